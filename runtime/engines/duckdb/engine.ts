import {
  DuckDBBlobValue,
  DuckDBListValue,
  DuckDBMapValue,
  DuckDBStructValue,
  type DuckDBValue,
} from '@duckdb/node-api';
import { jsonLines } from '../../../compiler/entry/duckdb.ts';
import type { DataType } from '../../../dsl/data-type.ts';
import type { Engine, ExactValue } from '../../ground/engine.ts';
import { type EngineAddress, serverOf } from '../../ground/engine-address.ts';
import { actualColumns } from '../../ground/parse-type.ts';
import { decodeValue } from '../decode.ts';
import type { Connection } from './connection.ts';
import { quickReader } from './quick-values.ts';

export function engineOn(connection: Connection, address: EngineAddress, runId: string): Engine {
  return {
    runId,
    server: serverOf(address, runId),
    execute: (sql, how) => connection.execute(sql, how),
    async *fetch(sql, schema) {
      for await (const rows of connection.stream(sql))
        yield rows.map((row) => schema.map(({ type }, at) => decode(row[at] ?? null, type)));
    },
    async *fetchColumns(sql, schema) {
      const readers = schema.map(({ type }) => quickReader(type));
      for await (const columns of connection.stream(sql, 'getColumns'))
        yield schema.map(({ type }, at) => {
          const quick = readers[at] as (typeof readers)[number];
          return (columns[at] as DuckDBValue[]).map((value) => quick(value) ?? decode(value, type));
        });
    },
    fetchJson(sql, schema) {
      const query = jsonLines(sql, schema);
      return query === undefined ? undefined : firstColumn(connection.stream(query));
    },
    async describe(sql) {
      const columns = await connection.execute(`describe ${sql}`);
      // `describe` calls a bare null an integer.
      const [types = []] = await connection.execute(`select typeof(first(columns(*))) from (${sql} limit 0)`);
      return actualColumns(
        columns.map(([name, type], at) => [name, /"NULL"/.test(String(types[at])) ? types[at] : type]),
      );
    },
    validate: async (sql) => void (await connection.execute(`explain ${sql}`)),
    close: () => connection.close(),
  };
}

async function* firstColumn(batches: AsyncIterable<DuckDBValue[][]>): AsyncGenerator<string[]> {
  for await (const rows of batches) yield rows.map((row) => row[0] as string);
}

/** The client's own conversion to JavaScript loses microseconds and decimal digits; its texts do not. */
function decode(value: DuckDBValue, type: DataType): ExactValue {
  // The dialect puts a character before each text.
  if (typeof value === 'string') return value.slice(1);
  if (value instanceof DuckDBListValue && type.kind === 'array')
    return value.items.map((item) => decode(item, type.element));
  if (value instanceof DuckDBBlobValue) return Buffer.from(value.bytes).toString('base64');
  if (value instanceof DuckDBMapValue && type.kind === 'map')
    return Object.fromEntries(value.entries.map((entry) => [String(entry.key), decode(entry.value, type.value)]));
  if (value instanceof DuckDBStructValue && type.kind === 'struct') {
    return Object.fromEntries(
      type.fields.map((field) => [field.name, decode(value.entries[field.name] ?? null, field.type)]),
    );
  }
  return decodeValue(value, type);
}
