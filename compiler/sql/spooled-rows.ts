// Rows that Node has written into a file, a JSON object a line, with each column's position as its key.

import type { DataType, NamedField } from '../../dsl/data-type.ts';
import type { EngineKind } from '../engine-kind.ts';
import type { Dialect } from './dialect.ts';
import { print } from './printer.ts';
import { identifier, keyword, list, sql, text } from './tree.ts';

export interface Spooled {
  readonly path: string;
  /** No line has more. */
  readonly lineBytes: number;
}

interface SpoolReader {
  /** Bytes as the text that the engine casts to them. */
  bytes(value: Uint8Array): string;
  /** A view keeps no row in memory. */
  view(dialect: Dialect, name: string, schema: readonly NamedField[], file: Spooled): string;
}

/** DuckDB's default, of which it takes twice for each thread. */
const LEAST_BUFFER = 2 ** 24;

/** An engine that has none is sent the rows in statements. */
export const SPOOL_READERS: Readonly<Record<EngineKind, SpoolReader | undefined>> = {
  duckdb: {
    bytes: (value) => Buffer.from(value).toString('hex').replace(/../g, '\\x$&'),
    view(dialect, name, schema, { path, lineBytes }) {
      const keyed = schema.map(
        ({ type }, at) => sql`${text(String(at))}: ${text(print(dialect.type(bytesAsText(type)), dialect))}`,
      );
      const columns = schema.map(
        (field, at) => sql`cast(${identifier(String(at))} as ${dialect.type(field.type)}) as ${identifier(field.name)}`,
      );
      const most = keyword(String(Math.max(LEAST_BUFFER, lineBytes)));
      return print(
        sql`create or replace temporary view ${keyword(name)} as\nselect ${list(columns)}\nfrom read_json(${text(path)}, format = 'newline_delimited', records = true, hive_partitioning = false, maximum_object_size = ${most}, columns = {${list(keyed)}})`,
        dialect,
      );
    },
  },
  trino: undefined,
  spark: undefined,
};

function bytesAsText(type: DataType): DataType {
  if (type.kind === 'array') return { ...type, element: bytesAsText(type.element) };
  if (type.kind === 'map') return { ...type, value: bytesAsText(type.value) };
  if (type.kind === 'struct')
    return { ...type, fields: type.fields.map((field) => ({ ...field, type: bytesAsText(field.type) })) };
  return type.kind === 'binary' ? { kind: 'string', nullable: type.nullable } : type;
}
