// How the server is to send one column, so that DuckDB gets just its value or the statement fails.

import type { Sql } from '../../../compiler/entry/statements.ts';
import { identifier, keyword, sql, text } from '../../../compiler/entry/statements.ts';
import type { DataType, NamedField } from '../../../dsl/data-type.ts';
import { columnName, describeExpected, MAX_PRECISION } from '../../../dsl/data-type.ts';
import { raising } from '../../engines/duckdb/postgres-errors.ts';
import type { PostgresColumn } from './describe.ts';
import { asText, digitsIn, hasZone, kindOf } from './describe.ts';
import { postgres } from './dialect.ts';

export interface SentColumn {
  readonly type: DataType;
  readonly value: Sql;
}

interface Scalar {
  readonly type: DataType;
  value(stored: Sql): Sql;
  /** DuckDB would take NaN for 0, and infinity for a date. */
  isValid?(stored: Sql): Sql;
}

/** `source` names the table in messages. */
export function sentColumn(source: string, column: PostgresColumn, field: NamedField): SentColumn {
  const wanted = column.isArray && field.type.kind === 'array' ? field.type.element : field.type;
  const stored = identifier(column.name);
  const isWhole = column.isArray && field.type.kind === 'string';
  const { type, value, isValid } = isWhole ? AS_TEXT : scalarOf(column, wanted);
  const checked = (test: Sql | undefined, found: Sql, result: Sql): Sql => {
    if (!test) return result;
    const expected = `${source}, column ${columnName(field)}: expected ${describeExpected(field.type)}, found "`;
    return sql`case when case when not (${test}) then ${raising(sql`${text(expected)} || cast(${found} as text) || '"'`)} end is null then ${result} end`;
  };
  const cast = (result: Sql, to: DataType): Sql => sql`cast(${result} as ${postgres.type(to)})`;
  if (!column.isArray || isWhole) return { type, value: cast(checked(isValid?.(stored), stored, value(stored)), type) };

  const element = sql`elements.element`;
  const elements = sql`array(select ${checked(isValid?.(element), element, value(element))} from unnest(${stored}) with ordinality as elements (element, place) order by place)`;
  const array: DataType = { kind: 'array', element: type, nullable: true };
  const flat = checked(
    sql`array_ndims(${stored}) = 1`,
    stored,
    sql`case when ${stored} is not null then ${elements} end`,
  );
  return { type: array, value: cast(flat, array) };
}

const AS_TEXT: Scalar = { type: { kind: 'string', nullable: true }, value: (stored) => sql`cast(${stored} as text)` };

function scalarOf(column: PostgresColumn, wanted: DataType): Scalar {
  const kind = kindOf(column);
  const type = { kind, nullable: true } as DataType;
  if (kind === 'string') return { ...AS_TEXT, value: (stored) => asText(column, stored) };
  if (kind === 'decimal') return numberOf(column, wanted);
  if (kind === 'time')
    return wanted.kind === 'string'
      ? AS_TEXT
      : { type, value: (stored) => stored, isValid: (stored) => sql`${stored} < time '24:00'` };
  if (kind !== 'date' && kind !== 'timestamp') return { type, value: (stored) => stored };
  const value = (stored: Sql): Sql => (hasZone(column) ? sql`(${stored} at time zone 'UTC')` : stored);
  // JSON's form does not depend on the server's DateStyle.
  if (wanted.kind === 'string')
    return { ...AS_TEXT, value: (stored) => sql`replace(to_json(${value(stored)}) #>> '{}', 'T', ' ')` };
  return {
    type,
    value,
    isValid: (stored) => sql`${value(stored)} between '0001-01-01' and '9999-12-31 23:59:59.999999'`,
  };
}

function numberOf(column: PostgresColumn, wanted: DataType): Scalar {
  const value = (stored: Sql): Sql => (column.base === 'money' ? sql`cast(${stored} as numeric)` : stored);
  if (wanted.kind === 'string') return { ...AS_TEXT, value: (stored) => AS_TEXT.value(value(stored)) };
  if (wanted.kind === 'double') return { type: { kind: 'double', nullable: true }, value };
  const own = decimalOf(column);
  if (own && column.base !== 'money') return { type: own, value, isValid: (stored) => sql`${stored} <> 'NaN'` };
  const { precision, scale } = wanted.kind === 'decimal' ? wanted : { precision: MAX_PRECISION, scale: 0 };
  const [places, limit] = [keyword(String(scale)), keyword(`1e${precision - scale}`)];
  return {
    type: { kind: 'decimal', precision, scale, nullable: true },
    value,
    isValid: (stored) =>
      sql`${value(stored)} = round(${value(stored)}, ${places}) and abs(${value(stored)}) < ${limit}`,
  };
}

/** The decimal that holds every number of the column, if there is one. */
export function decimalOf(column: PostgresColumn): DataType | undefined {
  const digits = digitsIn(column);
  const fits = digits && digits.precision <= MAX_PRECISION && digits.scale >= 0 && digits.scale <= digits.precision;
  return fits ? { kind: 'decimal', ...digits, nullable: true } : undefined;
}
