// The partition values in a manifest.

import { Problem } from '../../../compiler/entry/errors.ts';
import type { AvroFile } from './avro.ts';
import type { TableMetadata } from './metadata.ts';

export interface PartitionSummary {
  readonly contains_null: boolean;
  readonly contains_nan?: boolean | null;
  readonly lower_bound: Buffer | null;
  readonly upper_bound: Buffer | null;
}

export interface Partitioned {
  readonly data_file: { readonly partition: Readonly<Record<string, unknown>> };
}

interface AvroType {
  readonly type: string;
  readonly fields?: readonly { readonly name: string; readonly type: AvroType }[];
  readonly precision?: number;
  size?: number;
}

const schemaOf = (header: AvroFile<unknown>['header']): AvroType => JSON.parse(String(header['avro.schema']));

function partitionFields(schema: AvroType): { readonly name: string; readonly type: AvroType }[] {
  const inner = (outer: AvroType | undefined, name: string): AvroType | undefined =>
    outer?.fields?.find((field) => field.name === name)?.type;
  const spelled = (type: AvroType | string): AvroType => (typeof type === 'string' ? { type } : type);
  return (inner(inner(schema, 'data_file'), 'partition')?.fields ?? []).map(({ name, type }) => ({
    name,
    type: [type]
      .flat()
      .map(spelled)
      .find((each) => each.type !== 'null') ?? { type: '' },
  }));
}

export const partitionTypes = (header: AvroFile<unknown>['header']): string[] =>
  partitionFields(schemaOf(header)).map(({ type }) => type.type);

/** DuckDB uses a partition field's name in Avro, which takes only ASCII words. Readers find the field by its id. */
export function withAvroNames(table: TableMetadata): TableMetadata {
  const escaped = (character: string): string => `_x${character.codePointAt(0)?.toString(16).toUpperCase()}`;
  const specs = table['partition-specs'].map((spec) => ({
    ...spec,
    fields: spec.fields.map((field) => ({ ...field, name: field.name.replace(/^\d|\W/gu, escaped) })),
  }));
  return { ...table, 'partition-specs': specs };
}

const signed = (bytes: Buffer): bigint => BigInt.asIntN(8 * bytes.length, BigInt(`0x${bytes.toString('hex')}`));

const bytesOf = (value: bigint, size: number): Buffer =>
  Buffer.from(
    BigInt.asUintN(8 * size, value)
      .toString(16)
      .padStart(2 * size, '0'),
    'hex',
  );

/**
 * DuckDB gives a decimal of 12 digits a byte too few, and then Iceberg's own reader fails on the whole table.
 * The bounds in the summary are whole, and tell what was cut off.
 */
export function withWholeDecimals<Row extends Partitioned>(
  { header, rows }: AvroFile<Row>,
  summaries: readonly PartitionSummary[] | null,
): AvroFile<Row> {
  const schema = schemaOf(header);
  const mends = partitionFields(schema).flatMap(({ name, type }, at) => {
    const { precision, size: cut } = type;
    if (!precision || !cut) return [];
    const size = Math.ceil((precision * Math.log2(10) + 1) / 8);
    if (size <= cut) return [];
    type.size = size;
    const { lower_bound: lower, upper_bound: upper } = summaries?.[at] ?? {};
    const whole = (bytes: Buffer): Buffer => {
      if (!lower || !upper || signed(upper) - signed(lower) >= 256n ** BigInt(cut))
        throw new Problem(
          'engineLimit',
          `DuckDB cannot write values of the partition field ${name} that lie so far apart. Nothing was changed.`,
          `Give its column more than ${precision} digits, or run the job on Trino or Spark.`,
        );
      return bytesOf(signed(lower) + BigInt.asUintN(8 * cut, signed(bytes) - signed(lower)), size);
    };
    return [{ name, whole }];
  });
  if (mends.length === 0) return { header, rows };
  return {
    header: { ...header, 'avro.schema': Buffer.from(JSON.stringify(schema)) },
    rows: rows.map((row) => {
      const partition = { ...row.data_file.partition };
      for (const { name, whole } of mends) partition[name] &&= whole(partition[name] as Buffer);
      return { ...row, data_file: { ...row.data_file, partition } };
    }),
  };
}
