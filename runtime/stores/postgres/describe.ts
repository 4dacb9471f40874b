// A table of PostgreSQL, as its own catalog tells it. DuckDB's account has a double for a `numeric`.

import { isNumeric, isWhole, placesOf } from '../../../compiler/entry/plans.ts';
import type { Sql } from '../../../compiler/entry/statements.ts';
import { sql, text } from '../../../compiler/entry/statements.ts';
import type { DataType } from '../../../dsl/data-type.ts';
import { sameName } from '../../ground/same-name.ts';
import type { TableName } from '../../ground/table-name.ts';
import type { SqlSession } from '../sql-session.ts';

export interface PostgresColumn {
  readonly name: string;
  /** As the server prints it. */
  readonly typeName: string;
  /** Past domains, and of an array its element's: `numeric(12,2)`. An enum or a user's type has its own name. */
  readonly base: string;
  /** The type with no length or precision, to which a cast cuts nothing off. */
  readonly castTo: string;
  readonly isArray: boolean;
  readonly isRequired: boolean;
  /** The server gives it a value: by a default, a sequence or a formula. */
  readonly isFilled: boolean;
  /** The indexes, constraints and views that need it. */
  readonly dependents: readonly string[];
}

export interface PostgresTable {
  /** Its schema and its own name, as they are spelt there. */
  readonly name: readonly [string, string];
  readonly isTable: boolean;
  readonly isUtf8: boolean;
  readonly columns: readonly PostgresColumn[];
  /** Its keys and checks, as the server words them. */
  readonly constraints: readonly string[];
  /** The tables whose rows change when one of its own is deleted. */
  readonly cascades: readonly string[];
}

/** As elsewhere in etlc, case does not matter. Of two names that differ only so, the exact one is meant. */
export async function describeTable(server: SqlSession, name: TableName): Promise<PostgresTable | undefined> {
  const [schema, table] = name.slice(-2).map(text) as [Sql, Sql];
  const [[found] = []] = await server.select(sql`select json_build_object(
  'name', array[n.nspname, c.relname],
  'isTable', c.relkind in ('r', 'p'),
  'isUtf8', current_setting('server_encoding') = 'UTF8',
  'cascades', array(select distinct k.conrelid::regclass::text from pg_constraint k where k.confrelid = c.oid and k.conrelid <> c.oid and k.confdeltype in ('c', 'n', 'd')),
  'constraints', array(select pg_get_constraintdef(k.oid) from pg_constraint k where k.conrelid = c.oid and k.contype <> 'n' order by k.oid),
  'columns', array(
    select json_build_object(
      'name', a.attname, 'typeName', format_type(a.atttypid, a.atttypmod), 'base', format_type(b.id, b.modifier),
      'castTo', format_type(b.id, -1), 'isArray', b.is_array, 'isRequired', a.attnotnull and c.relkind in ('r', 'p'),
      'isFilled', a.atthasdef or a.attidentity <> '',
      'dependents', array(select distinct pg_describe_object(d.classid, d.objid, 0) from pg_depend d where d.refclassid = 'pg_class'::regclass and d.refobjid = c.oid and d.refobjsubid = a.attnum and d.classid <> 'pg_attrdef'::regclass
        and not exists (select from pg_constraint k where d.classid = 'pg_constraint'::regclass and k.oid = d.objid and k.contype = 'n')))
    from pg_attribute a, lateral (
      with recursive inside (id, modifier, is_array, depth) as (
        select a.atttypid, a.atttypmod, false, 0
        union all
        select case when t.typtype = 'd' then t.typbasetype else t.typelem end, greatest(t.typtypmod, modifier), is_array or t.typtype <> 'd', depth + 1
        from inside join pg_type t on t.oid = id where t.typtype = 'd' or t.typcategory = 'A')
      select * from inside order by depth desc limit 1) b
    where a.attrelid = c.oid and a.attnum > 0 and not a.attisdropped order by a.attnum))::text
from pg_class c join pg_namespace n on n.oid = c.relnamespace
where c.relkind in ('r', 'p', 'v', 'm', 'f') and lower(n.nspname) = lower(${schema}) and lower(c.relname) = lower(${table})
order by n.nspname = ${schema} desc, c.relname = ${table} desc, c.oid limit 1`);
  return found === undefined ? undefined : JSON.parse(String(found));
}

export function columnNamed({ columns }: PostgresTable, name: string): PostgresColumn | undefined {
  return columns.find((column) => column.name === name) ?? columns.find((column) => sameName(column.name, name));
}

const KINDS: readonly (readonly [RegExp, DataType['kind']])[] = [
  [/^boolean$/, 'boolean'],
  [/^(smallint|integer)$/, 'int'],
  [/^(bigint|oid)$/, 'long'],
  [/^(real|double precision)$/, 'double'],
  [/^(numeric(\(.*)?|money)$/, 'decimal'],
  [/^date$/, 'date'],
  [/^timestamp(\(\d\))? with/, 'timestamp'],
  [/^time(\(\d\))? without/, 'time'],
  [/^bytea$/, 'binary'],
];

/** Any other type is read and written as its text. */
export function kindOf({ base }: PostgresColumn): DataType['kind'] {
  return KINDS.find(([pattern]) => pattern.test(base))?.[1] ?? 'string';
}

/** Nothing for a `numeric` that takes any number. */
export function digitsIn({ base }: PostgresColumn): { precision: number; scale: number } | undefined {
  const [, precision, scale] = /^numeric\((\d+),(-?\d+)\)$/.exec(base === 'money' ? 'numeric(19,2)' : base) ?? [];
  return precision === undefined ? undefined : { precision: Number(precision), scale: Number(scale) };
}

export const hasZone = ({ base }: PostgresColumn): boolean => base.endsWith(' with time zone');
export const isPlainText = ({ castTo }: PostgresColumn): boolean => /^(text|character varying)$/.test(castTo);

/** Whether the column stores each value of the type unchanged, or else refuses it. */
export function takes(column: PostgresColumn, given: DataType): boolean {
  if (given.kind === 'null') return true;
  if (column.isArray !== (given.kind === 'array')) return false;
  const type = given.kind === 'array' ? given.element : given;
  const kind = kindOf(column);
  if (kind === 'decimal')
    return (
      isNumeric(type) &&
      (digitsIn(column)?.scale ?? Infinity) >= (type.kind === 'double' ? Infinity : (placesOf(type) ?? 0))
    );
  if (kind === 'int' || kind === 'long') return isWhole(type);
  if (kind === 'double') return column.base !== 'real' && (type.kind === 'double' || type.kind === 'int');
  if (kind === 'timestamp' && type.kind === 'date') return true;
  // These round or cut what they are given.
  return kind === type.kind && !/^time(stamp)?\([0-5]\)|^("char"|name)$/.test(column.base);
}
