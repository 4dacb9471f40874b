import { DuckDBListValue, DuckDBStructValue, type DuckDBValue } from '@duckdb/node-api';
import { Problem } from '../../../compiler/diagnostics/problem.ts';
import type { DataType } from '../../../dsl/data-type.ts';
import { type EngineAddress, serverOf } from '../../project/engine-address.ts';
import { decodeValue } from '../decode.ts';
import type { ConnectOptions, Engine, ExactValue } from '../engine.ts';
import { Connection } from './connection.ts';
import { inspect } from './inspect.ts';
import { locate } from './locate.ts';
import { checkFileTarget, stageFiles } from './stage-files.ts';
import { stageTable } from './stage-table.ts';

export async function connect(address: EngineAddress, options: ConnectOptions): Promise<Engine> {
  const connection = await Connection.open(address, options);
  return {
    server: serverOf(address, options.runId),
    inspect: (source, location) => inspect(connection, source, location, address),
    execute: (sql, how) => connection.execute(sql, how),
    async *fetch(sql, schema) {
      for await (const rows of connection.stream(sql))
        yield rows.map((row) => schema.map(({ type }, at) => decode(row[at] ?? null, type)));
    },
    validate: async (sql) => void (await connection.execute(`explain ${sql}`)),
    async checkTarget({ target }) {
      if (target.layout !== 'table') return checkFileTarget(target);
      if (!address.file)
        throw new Problem(
          'publish',
          `The table ${target.name} would be lost: this DuckDB is in memory.`,
          'Name a database file: --engine duckdb:file.db.',
        );
    },
    stage: (load) =>
      load.target.layout === 'table' ? stageTable(connection, load) : stageFiles(connection, load, options.runId),
    locate: (source, field, facts) => locate(connection, source, field, facts),
    close: async () => connection.close(),
  };
}

/** The client's own conversion to JavaScript loses microseconds and decimal digits; its texts do not. */
function decode(value: DuckDBValue, type: DataType): ExactValue {
  // The dialect puts a character before each text.
  if (typeof value === 'string') return value.slice(1);
  if (value instanceof DuckDBListValue && type.kind === 'array')
    return value.items.map((item) => decode(item, type.element));
  if (value instanceof DuckDBStructValue && type.kind === 'struct') {
    return Object.fromEntries(
      type.fields.map((field) => [field.name, decode(value.entries[field.name] ?? null, field.type)]),
    );
  }
  return decodeValue(value, type);
}
