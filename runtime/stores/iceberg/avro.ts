// Avro files, as Iceberg needs them: with longs of 64 bits, and a header that is written back just as it was read.

import { randomBytes } from 'node:crypto';
import { deflateRawSync, inflateRawSync } from 'node:zlib';
import avro from 'avsc';

export interface AvroFile<Row> {
  readonly header: Readonly<Record<string, Buffer>>;
  readonly rows: readonly Row[];
}

const LONG = avro.types.LongType.__with({
  fromBuffer: (bytes: Buffer) => bytes.readBigInt64LE(),
  toBuffer: (value: bigint) => Buffer.from(BigInt64Array.of(value).buffer),
  fromJSON: BigInt,
  toJSON: Number,
  isValid: (value: unknown) => typeof value === 'bigint',
  compare: (a: bigint, b: bigint) => Math.sign(Number(a - b)),
});

const SYNC = { name: 'sync', type: { type: 'fixed', name: 'Sync', size: 16 } };
const record = (...fields: object[]): avro.Type => avro.Type.forSchema({ type: 'record', fields } as avro.Schema);
const START = record(
  { name: 'magic', type: { type: 'fixed', name: 'Magic', size: 4 } },
  { name: 'header', type: { type: 'map', values: 'bytes' } },
  SYNC,
);
const BLOCK = record({ name: 'count', type: 'long' }, { name: 'data', type: 'bytes' }, SYNC);

const typeOf = ({ header }: Pick<AvroFile<unknown>, 'header'>): avro.Type =>
  avro.Type.forSchema(JSON.parse(String(header['avro.schema'])), {
    typeHook: (schema) => (((schema as { type?: unknown }).type ?? schema) === 'long' ? LONG : undefined),
  });

function decodeAll<Value>(type: avro.Type, bytes: Buffer, from = 0): Value[] {
  const values: Value[] = [];
  for (let at = from; at < bytes.length; ) {
    const { value, offset } = type.decode(bytes, at);
    if (offset < 0) throw new Error('A manifest is cut short.');
    values.push(value);
    at = offset;
  }
  return values;
}

export const headerOf = (bytes: Buffer): AvroFile<never>['header'] => START.decode(bytes).value.header;

export function readAvro<Row>(bytes: Buffer): AvroFile<Row> {
  const { value: start, offset } = START.decode(bytes);
  const [type, codec] = [typeOf(start), String(start.header['avro.codec'] ?? 'null')];
  if (codec !== 'null' && codec !== 'deflate') throw new Error(`Its manifests are compressed with ${codec}, not gzip.`);
  const blocks = decodeAll<{ data: Buffer }>(BLOCK, bytes, offset);
  const rows = blocks.flatMap(({ data }) => decodeAll<Row>(type, codec === 'null' ? data : inflateRawSync(data)));
  return { header: start.header, rows };
}

export function writeAvro<Row>(file: AvroFile<Row>): Buffer {
  const [type, sync, count] = [typeOf(file), randomBytes(16), file.rows.length];
  const header = { ...file.header, 'avro.codec': Buffer.from('deflate') };
  const data = deflateRawSync(Buffer.concat(file.rows.map((row) => type.toBuffer(row))));
  const blocks = count > 0 ? [BLOCK.toBuffer({ count, data, sync })] : [];
  return Buffer.concat([START.toBuffer({ magic: Buffer.from('Obj\x01'), header, sync }), ...blocks]);
}
