// Rows from Node as `insert` statements, for an engine that cannot reach the file.

import type { DataType, NamedField } from '../../dsl/data-type.ts';
import type { EngineKind } from '../engine-kind.ts';
import { callAs } from '../expression/call.ts';
import { constant, mapOfParts } from '../expression/literals.ts';
import { callNode, type Expr, literal } from '../terms/expr.ts';
import { isNested, STRING } from '../terms/types.ts';
import type { Dialect } from './dialect.ts';
import { print } from './printer.ts';
import { Renderer } from './render.ts';
import { identifier, keyword, list, type Sql, sql, text, verbatim } from './tree.ts';

/** How rows travel. Each value is a text with all its digits, which the statement casts. */
export interface RowInserts {
  /** One row, and the characters that it adds to a statement. */
  encode(row: readonly unknown[]): { text: string; size: number };
  statement(rows: readonly string[]): string;
}

/** The functions that read the bytes of a text, and an element of an array. */
const DECODERS: Readonly<Record<EngineKind, { readonly fromBase64: string; readonly element: string }>> = {
  duckdb: { fromBase64: 'from_base64', element: 'list_extract' },
  trino: { fromBase64: 'from_base64', element: 'element_at' },
  spark: { fromBase64: 'unbase64', element: 'element_at' },
};

/** A server plans one JSON text many times faster than a list of `values`, which only arrays and structs need. */
export function rowInserts(dialect: Dialect, table: string, schema: readonly NamedField[]): RowInserts {
  const { fromBase64, element } = DECODERS[dialect.engine];
  const insert = (cell: (at: number) => Sql, from: Sql): string =>
    print(
      sql`insert into ${keyword(table)}\nselect ${list(schema.map(({ type }, at) => (type.kind === 'binary' ? sql`${keyword(fromBase64)}(cast(${cell(at)} as ${dialect.type(STRING)}))` : sql`cast(${cell(at)} as ${dialect.type(type)})`)))}\nfrom ${from}`,
      dialect,
    );
  const { textRows } = dialect;
  if (textRows && !schema.some(({ type }) => isNested(type)))
    return {
      encode(row) {
        const json = JSON.stringify(row.map((value) => (value === null ? null : textOf(value))));
        return { text: json, size: dialect.quoteText(json).length };
      },
      statement: (rows) =>
        insert(
          (at) => sql`${keyword(element)}(cells, ${keyword(String(at + 1))})`,
          textRows(text(`[${rows.join(',')}]`)),
        ),
    };
  const name = (at: number): Sql => identifier(`c${at}`);
  return {
    encode(row) {
      const tuple = tupleOf(dialect, schema, row);
      return { text: tuple, size: tuple.length + 1 };
    },
    statement: (rows) =>
      insert(name, sql`(values ${verbatim(rows.join(','))}) as given (${list(schema.map((_, at) => name(at)))}, one)`),
  };
}

const textOf = (value: unknown): string => (Object.is(value, -0) ? '-0.0' : String(value));

function tupleOf(dialect: Dialect, schema: readonly NamedField[], row: readonly unknown[]): string {
  const cell = (value: unknown, type: DataType): string => {
    if (isNested(type)) return print(new Renderer(dialect).node(exactly(value, type)), dialect);
    if (value === null) return 'null';

    return dialect.quoteText(textOf(value));
  };
  return `(${[...schema.map(({ type }, at) => cell(row[at] ?? null, type)), '1'].join(',')})`;
}

function exactly(value: unknown, type: DataType): Expr {
  if (value === null) return literal(null, type);
  if (type.kind === 'array')
    return callNode(
      'array',
      (value as unknown[]).map((element) => exactly(element, type.element)),
      type,
    );
  if (type.kind === 'struct')
    return callNode(
      'struct',
      type.fields.map((field) => exactly((value as Record<string, unknown>)[field.name] ?? null, field.type)),
      type,
    );
  if (type.kind === 'map')
    return mapOfParts(
      Object.keys(value as object),
      Object.values(value as object).map((part) => exactly(part, type.value)),
      type,
    );
  return callAs(type.kind === 'binary' ? 'fromText' : 'cast', [constant(textOf(value))], type);
}
