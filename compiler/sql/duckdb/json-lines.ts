// Rows as the lines of JSON that `preview` prints, made by the engine: Node is ten times slower at it.

import type { DataType, NamedField } from '../../../dsl/data-type.ts';
import { call } from '../../expression/call.ts';
import { variable } from '../../terms/expr.ts';
import { Renderer } from '../render.ts';
import { identifier, list, type Sql, sql, text, verbatim } from '../tree.ts';
import { duckdb, statement } from './dialect.ts';

function jsonOf(name: string, type: DataType): Sql | undefined {
  const value = identifier(name);
  const asText = (): Sql => new Renderer(duckdb).node(call('toText', variable(name, type)));
  switch (type.kind) {
    // A fetched text has a first character to lose.
    case 'string':
      return sql`cast(to_json(substr(${value}, 2)) as varchar)`;
    case 'boolean':
    case 'int':
    case 'long':
    case 'bigint':
      return sql`cast(${value} as varchar)`;
    case 'decimal':
      return asText();
    case 'double':
      return sql`case when isfinite(${value}) then ${asText()} else '"' || ${asText()} || '"' end`;
    case 'date':
    case 'timestamp':
      return sql`'"' || cast(${value} as varchar) || '"'`;
    default:
      return undefined;
  }
}

/** Of a query whose rows are to be fetched. Gives nothing if a column is nested, or of a rarer type. */
export function jsonLines(query: string, schema: readonly NamedField[]): string | undefined {
  const members = schema.flatMap(({ name, type }, at) => {
    const value = jsonOf(`c${at}`, type);
    return value ? sql`${text(`${at === 0 ? '{' : ','}${JSON.stringify(name)}:`)}, coalesce(${value}, 'null')` : [];
  });
  if (members.length < schema.length || schema.length === 0) return undefined;
  const names = list(schema.map((_, at) => identifier(`c${at}`)));
  return statement`select concat(${list(members)}, '}') from (\v${verbatim(query)}\f) as fetched (${names})`;
}
