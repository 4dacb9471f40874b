// A table of PostgreSQL, as its own catalog tells it. DuckDB's account has a double for a `numeric`.

import { Problem } from '../../../compiler/entry/errors.ts';
import { isNumeric, isWhole, placesOf } from '../../../compiler/entry/plans.ts';
import type { Sql } from '../../../compiler/entry/statements.ts';
import { sql, text, verbatim } from '../../../compiler/entry/statements.ts';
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
  readonly isPrimary: boolean;
  /** Its collation takes some texts that differ for equal. */
  readonly isBlind: boolean;
  readonly comment: string | null;
  /** That from which it takes its default. */
  readonly sequence: { readonly name: string; readonly isRising: boolean; readonly mayMove: boolean } | null;
  /** The indexes, constraints and views that need it. */
  readonly dependents: readonly string[];
}

export type Verb = 'insert' | 'update' | 'delete';

export interface PostgresTable {
  /** Its schema and its own name, as they are spelt there. */
  readonly name: readonly [string, string];
  readonly isTable: boolean;
  readonly isUtf8: boolean;
  readonly columns: readonly PostgresColumn[];
  /** Its keys and checks, as the server words them. */
  readonly constraints: readonly string[];
  readonly comment: string | null;
  /** Its own id, and those of all its partitions and heirs. Their keys and triggers count as its own. */
  readonly family: readonly (number | string)[];
  /** The tables that inherit from it, and are no partitions. */
  readonly heirs: readonly string[];
  /** The foreign keys that point at it, with whether they change their own rows when it deletes or updates one. */
  readonly references: readonly {
    readonly name: string;
    readonly table: string;
    readonly isOwn: boolean;
    readonly columns: readonly string[];
    readonly onDelete: boolean;
    readonly onUpdate: boolean;
  }[];
  readonly triggers: readonly { readonly name: string; readonly verbs: readonly Verb[]; readonly isBefore: boolean }[];
  readonly rules: readonly { readonly name: string; readonly verb: Verb }[];
  /** Its policies apply to this login. */
  readonly hasRowSecurity: boolean;
  /** One of them lets this login see rows. */
  readonly hasReadPolicy: boolean;
}

/** As elsewhere in etlc, case does not matter. Of two names that differ only so, the exact one is meant. */
export async function describeTable(server: SqlSession, name: TableName): Promise<PostgresTable | undefined> {
  const [schema, table] = name.slice(-2).map(text) as [Sql, Sql];
  const [[found] = []] = await server.select(sql`select json_build_object(
  'name', array[n.nspname, c.relname],
  'isTable', c.relkind in ('r', 'p'),
  'isUtf8', current_setting('server_encoding') = 'UTF8',
  'comment', obj_description(c.oid, 'pg_class'),
  'family', f.ids,
  'heirs', array(select h.oid::regclass::text from pg_class h where h.oid = any(f.ids) and h.oid <> c.oid and not h.relispartition),
  'references', array(
    select json_build_object('name', k.conname, 'table', k.conrelid::regclass::text, 'isOwn', k.conrelid = any(f.ids),
      'columns', array(select attname from pg_attribute where attrelid = k.confrelid and attnum = any(k.confkey)),
      'onDelete', k.confdeltype in ('c', 'n', 'd'), 'onUpdate', k.confupdtype in ('c', 'n', 'd'))
    from pg_constraint k where k.confrelid = any(f.ids) order by k.oid),
  'triggers', array(
    select json_build_object('name', g.tgname, 'isBefore', bool_or(g.tgtype & 3 = 3), 'verbs', array_agg(v.verb))
    from pg_trigger g join (values (4, 'insert'), (8, 'delete'), (16, 'update')) v (flag, verb) on g.tgtype & v.flag <> 0
    where g.tgrelid = any(f.ids) and not g.tgisinternal and g.tgenabled <> 'D' group by g.tgname),
  'rules', array(
    select json_build_object('name', r.rulename, 'verb', case r.ev_type when '2' then 'update' when '3' then 'insert' else 'delete' end)
    from pg_rewrite r where r.ev_class = c.oid and r.ev_type <> '1' and r.ev_enabled <> 'D'),
  'hasRowSecurity', row_security_active(c.oid),
  'hasReadPolicy', exists (select from pg_policy p, unnest(p.polroles) r where p.polrelid = c.oid and p.polpermissive and p.polcmd in ('r', '*')
    and case when r = 0 then true else pg_has_role(r, 'usage') end),
  'constraints', array(select pg_get_constraintdef(k.oid) from pg_constraint k where k.conrelid = c.oid and k.contype <> 'n' order by k.oid),
  'columns', array(
    select json_build_object(
      'name', a.attname, 'typeName', format_type(a.atttypid, a.atttypmod), 'base', format_type(b.id, b.modifier),
      'castTo', format_type(b.id, -1), 'isArray', b.is_array, 'isRequired', a.attnotnull and c.relkind in ('r', 'p'),
      'isFilled', a.atthasdef or a.attidentity <> '',
      'isPrimary', exists (select from pg_constraint k where k.conrelid = c.oid and k.contype = 'p' and a.attnum = any(k.conkey)),
      'isBlind', exists (select from pg_collation o where o.oid = a.attcollation and not o.collisdeterministic),
      'comment', col_description(c.oid, a.attnum),
      'sequence', (
        select json_build_object('name', s.seqrelid::regclass::text, 'isRising', s.seqincrement > 0,
          'mayMove', has_sequence_privilege(s.seqrelid, 'select') and has_sequence_privilege(s.seqrelid, 'update'))
        from pg_sequence s where s.seqrelid in (
          select d.objid from pg_depend d where d.refclassid = 'pg_class'::regclass and d.refobjid = c.oid and d.refobjsubid = a.attnum and d.deptype = 'i'
          union all
          select d.refobjid from pg_attrdef e join pg_depend d on d.classid = 'pg_attrdef'::regclass and d.objid = e.oid where e.adrelid = c.oid and e.adnum = a.attnum)
        limit 1),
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
from pg_class c join pg_namespace n on n.oid = c.relnamespace, lateral (
  with recursive below (id) as (select c.oid union select i.inhrelid from pg_inherits i join below on i.inhparent = id)
  select array_agg(id) as ids from below) f
where c.relkind in ('r', 'p', 'v', 'm', 'f') and lower(n.nspname) = lower(${schema}) and lower(c.relname) = lower(${table})
order by n.nspname = ${schema} desc, c.relname = ${table} desc, c.oid limit 1`);
  return found === undefined ? undefined : JSON.parse(String(found));
}

/** A table that hides all its rows would pass for an empty one. */
export function requireVisible({ name, hasRowSecurity, hasReadPolicy }: PostgresTable): void {
  if (hasRowSecurity && !hasReadPolicy)
    throw new Problem(
      'source',
      `Row-level security hides all the rows of ${name.join('.')} from this login.`,
      'Give it a policy for select, or use a role with bypassrls.',
    );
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

export const typeOf = ({ castTo, isArray }: PostgresColumn): Sql => verbatim(isArray ? `${castTo}[]` : castTo);

/** A value as the server prints it. A cast would add `/32` to an address. */
export const asText = ({ castTo }: PostgresColumn, value: Sql): Sql =>
  castTo === 'inet' ? sql`abbrev(${value})` : sql`cast(${value} as text)`;

/** Whether the column stores each value of the type unchanged, or else it or `requireExact` refuses it. */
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
  if (kind === 'double') return type.kind === 'double' || type.kind === 'int';
  if (kind === 'timestamp' && type.kind === 'date') return true;
  // These cut what they are given.
  return kind === type.kind && !/^("char"|name)$/.test(column.base);
}
