// Rows from Node as `insert` statements, for an engine that cannot reach the file.
import type { DataType, NamedField } from '../../dsl/data-type.ts';
import { callAs } from '../expression/call.ts';
import { callNode, type Expr, literal } from '../expression/expr.ts';
import { constant } from '../expression/literals.ts';
import { isNested } from '../expression/types.ts';
import type { Dialect } from './dialect.ts';
import { print } from './printer.ts';
import { Renderer } from './render.ts';
import { identifier, keyword, list, qualified, sql, verbatim } from './tree.ts';

/** One row of a `values` list. Each value is a text with all its digits, which the statement casts. */
export function tupleOf(dialect: Dialect, schema: readonly NamedField[], row: readonly unknown[]): string {
  const cell = (value: unknown, type: DataType): string => {
    if (isNested(type)) return print(new Renderer(dialect).node(exactly(value, type)), dialect);
    if (value === null) return 'null';
    // Refuses what no literal can hold.
    if (typeof value === 'string' && value.includes('\0')) constant(value);
    return dialect.quoteText(Object.is(value, -0) ? '-0.0' : String(value));
  };
  return `(${[...schema.map(({ type }, at) => cell(row[at] ?? null, type)), '1'].join(',')})`;
}

export function insertTuples(
  dialect: Dialect,
  table: readonly string[],
  schema: readonly NamedField[],
  tuples: readonly string[],
): string {
  const names = schema.map((_, at) => identifier(`c${at}`));
  const values = schema.map(({ type }, at) => sql`cast(${names[at] ?? keyword('null')} as ${dialect.type(type)})`);
  return print(
    sql`insert into ${qualified(table)}\nselect ${list(values)}\nfrom (values ${verbatim(tuples.join(','))}) as given (${list(names)}, one)`,
    dialect,
  );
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
  return callAs('cast', [constant(String(value))], type);
}
