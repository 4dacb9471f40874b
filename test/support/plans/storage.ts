// Stores generated tables where an engine can read them, each when it is first needed.
import { randomBytes } from 'node:crypto';
import { mkdirSync, rmSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { fromCsv, fromParquet, fromRows, fromTable, record, t, toParquet, toTable } from 'etlc';
import { parquetWriteBuffer } from 'hyparquet-writer';
import { withEngine } from '../../../dist/runtime/connect/connect.js';
import { runJob } from '../../../dist/runtime/execute/run-job.js';
import { addressOf, placeFor } from '../address.mjs';

const COLUMNS = ['a', 'b', 's', 'd', 'f', 'huge', 'when'];

export const textOf = (value) => (Object.is(value, -0) ? '-0' : String(value));

export function recordOf({ isLong, precision, scale, nullable }) {
  const fields = {
    a: t.int(),
    b: isLong ? t.long() : t.int(),
    s: t.string(),
    d: t.decimal(precision, scale),
    f: t.double(),
    huge: t.bigint(),
    when: t.date(),
  };
  return record({ ...fields, ...Object.fromEntries(nullable.map((name) => [name, fields[name].nullable()])) });
}

const inline = (table) =>
  fromRows(
    recordOf(table),
    table.rows.map((row) => ({ ...row, d: row.d && Number(row.d.toString()) })),
  );

const csvOf = ({ rows }) =>
  [COLUMNS, ...rows.map((row) => COLUMNS.map((name) => textOf(row[name] ?? '')))]
    .map((cells) => `${cells.join()}\n`)
    .join('');

/** As pyarrow and Polars do, this writer leaves NaN out of the range in a footer. */
function parquetOf({ rows, isLong, precision, scale, nullable }) {
  const decimal = precision > 18 ? { type: 'FIXED_LEN_BYTE_ARRAY', type_length: 11 } : { type: 'INT64' };
  const columns = {
    a: [{ type: 'INT32' }],
    b: isLong ? [{ type: 'INT64' }, BigInt] : [{ type: 'INT32' }],
    s: [{ type: 'BYTE_ARRAY', converted_type: 'UTF8' }],
    d: [{ ...decimal, converted_type: 'DECIMAL', precision, scale }, (value) => value.unscaled(scale)],
    f: [{ type: 'DOUBLE' }],
    huge: [{ type: 'INT64' }],
    when: [{ type: 'INT32', converted_type: 'DATE' }, (day) => new Date(day)],
  };
  const buffer = parquetWriteBuffer({
    columnData: COLUMNS.map((name) => {
      const [, convert = (value) => value] = columns[name];
      const data = rows.map((row) => (row[name] === null ? null : convert(row[name])));
      // Its dictionaries take the two zeros for one.
      return { name, data, encoding: name === 'f' ? 'PLAIN' : undefined };
    }),
    schema: [
      { name: 'root', num_children: COLUMNS.length },
      ...COLUMNS.map((name) => ({
        name,
        repetition_type: nullable.includes(name) ? 'OPTIONAL' : 'REQUIRED',
        ...columns[name][0],
      })),
    ],
    // Several groups, so that an engine can skip some.
    rowGroupSize: Math.max(4, Math.ceil(rows.length / 3)),
  });
  return new Uint8Array(buffer);
}

export class Storage {
  #id = `t${randomBytes(5).toString('hex')}`;
  #stored = new Map();

  /** `kind` is `duckdb`, `trino` or `spark`. */
  constructor(readonly kind) {
    const { folder, url } = placeFor(kind, this.#id);
    mkdirSync(folder, { recursive: true });
    this.folder = folder;
    this.address = addressOf(url, folder);
  }

  /** A new dataset at each call. The table must have been stored. */
  read(table) {
    const name = this.#stored.get(table);
    if (table.format === 'rows') return inline(table);
    if (table.format === 'table') return fromTable(name, recordOf(table));
    if (table.format === 'csv') return fromCsv(`${name}/rows.csv`, recordOf(table));
    return fromParquet(`${name}/rows.parquet`, recordOf(table));
  }

  async store(tables) {
    const [files, loads] = [[], []];
    for (const table of tables) {
      if (table.format === 'rows' || this.#stored.has(table)) continue;
      const name = `${this.#id}_${this.#stored.size}`;
      this.#stored.set(table, name);
      const rows = () =>
        table.size === 'large'
          ? fromParquet(this.#write(`${name}_all/rows.parquet`, parquetOf(table)), recordOf(table))
          : inline(table);
      if (table.format === 'csv') this.#write(`${name}/rows.csv`, csvOf(table));
      if (table.format === 'other') this.#write(`${name}/rows.parquet`, parquetOf(table));
      if (table.format === 'parquet') files.push(rows().into(toParquet(`${name}/rows.parquet`)));
      if (table.format === 'table') loads.push(rows().into(toTable(name)));
    }
    await this.#run(files, addressOf('duckdb', this.folder));
    await this.#run(loads, this.address);
  }

  async remove() {
    const names = [...this.#stored].flatMap(([{ format }, name]) => (format === 'table' ? name : []));
    if (this.kind !== 'duckdb')
      await withEngine(this.address, { readOnly: false }, async (engine) => {
        for (const name of names) await engine.execute(`drop table if exists ${name}`);
      });
    rmSync(this.folder, { recursive: true, force: true });
  }

  #write(path, content) {
    mkdirSync(join(this.folder, path, '..'), { recursive: true });
    writeFileSync(join(this.folder, path), content);
    return path;
  }

  async #run(sinks, address) {
    if (sinks.length > 0) await runJob({ job: 'store', sinks, address, root: this.folder, use: 'run' });
  }
}
