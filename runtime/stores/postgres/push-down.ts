// A job's filters, for the server. DuckDB applies them again, so more rows than they keep may come, but never fewer.

import type { Condition } from '../../../compiler/entry/plans.ts';
import type { Sql } from '../../../compiler/entry/statements.ts';
import { identifier, keyword, list, sql, text } from '../../../compiler/entry/statements.ts';
import type { DataType, NamedField } from '../../../dsl/data-type.ts';
import type { PostgresColumn, PostgresTable } from './describe.ts';
import { asText, hasZone, isPlainText, kindOf } from './describe.ts';

const UUID = /^[0-9a-f]{8}(-[0-9a-f]{4}){3}-[0-9a-f]{12}$/;
const NUMBER = /^-?\d+(\.\d+)?(e[+-]?\d+)?$/;

/** Gives nothing if all rows must come. */
export function pushedDown(
  condition: Condition,
  table: PostgresTable,
  columnOf: (field: NamedField) => PostgresColumn | undefined,
): Sql | undefined {
  if ('terms' in condition) {
    if (condition.kind === 'or' && condition.terms.length === 0) return sql`false`;
    const all = condition.terms.map((term) => pushedDown(term, table, columnOf));
    const known = all.filter((term) => term !== undefined);
    if (known.length === 0 || (condition.kind === 'or' && known.length < all.length)) return undefined;
    return known.length === 1 ? known[0] : sql`(${list(known, ` ${condition.kind} `)})`;
  }
  if (condition.kind === 'pending') return undefined;
  const { field } = condition;
  const column = columnOf(field);
  if (!column || column.isArray || familyOf(kindOf(column)) !== familyOf(field.type.kind)) return undefined;
  const stored = identifier(column.name);
  // A row of nulls is null too, unless it is text.
  const nullable = kindOf(column) === 'string' && !isPlainText(column) ? sql`cast(${stored} as text)` : stored;
  const test =
    condition.kind === 'null'
      ? sql`${nullable} is ${keyword(condition.isNegated ? 'not null' : 'null')}`
      : comparison(condition, column, table);
  // A null must come if it is to be refused, or to give way to a default.
  return test && !column.isRequired && (!field.type.nullable || field.default)
    ? sql`(${test} or ${stored} is null)`
    : test;
}

const familyOf = (kind: DataType['kind']): string => (/^(int|long|bigint|decimal)$/.test(kind) ? 'exact' : kind);

function comparison(
  { operator, values: texts }: Condition & { kind: 'compare' },
  column: PostgresColumn,
  { isUtf8 }: PostgresTable,
): Sql | undefined {
  const stored = identifier(column.name);
  const against = (subject: Sql, literal: (value: string) => Sql): Sql =>
    texts.length === 1
      ? sql`${subject} ${keyword(operator)} ${literal(texts[0] as string)}`
      : sql`${subject} ${keyword(operator === '=' ? 'in' : 'not in')} (${list(texts.map(literal))})`;
  const kind = kindOf(column);
  switch (familyOf(kind)) {
    case 'boolean':
      return against(stored, text);
    case 'exact':
      return /^(money|oid)$/.test(column.base) || !texts.every((each) => NUMBER.test(each))
        ? undefined
        : against(stored, keyword);
    case 'double':
      return sql`(${against(sql`cast(${stored} as double precision)`, text)} or ${stored} = 'NaN')`;
    case 'date':
    case 'time':
    case 'timestamp':
      return texts.some((each) => each.startsWith('0000')) ||
        (kind === 'date' && texts.some((each) => each.length > 10))
        ? undefined
        : against(stored, (value) => text(hasZone(column) ? `${value}${value.length > 10 ? '' : ' 00:00'}+00` : value));
    case 'string':
      if (!isUtf8 || texts.some((each) => /[\0\p{Cs}]/u.test(each))) return undefined;
      // Only the column as it is can use its index. For all else, a language's order would leave out other rows.
      return operator === '=' &&
        (isPlainText(column) || (column.base === 'uuid' && texts.every((each) => UUID.test(each))))
        ? against(stored, text)
        : against(sql`${asText(column, stored)} collate "C"`, text);
    default:
      return undefined;
  }
}
