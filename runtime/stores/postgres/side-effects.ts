// What could make a load's statements do less than they say, or more. What the catalog tells is refused beforehand.
// What a trigger does shows only afterwards, in the server's own counts.

import { Problem } from '../../../compiler/entry/errors.ts';
import type { LoadStep, Target } from '../../../compiler/entry/plans.ts';
import type { Sql } from '../../../compiler/entry/statements.ts';
import { keyword, list, sql } from '../../../compiler/entry/statements.ts';
import { allows, requireAllowed } from '../../ground/risks.ts';
import type { SqlSession } from '../sql-session.ts';
import type { Statements } from './change-rows.ts';
import type { PostgresTable, Verb } from './describe.ts';
import { columnNamed } from './describe.ts';

function verbsOf({ mode, key, missing }: Target): Verb[] {
  if (mode === 'append') return ['insert'];
  if (mode === 'update') return ['update'];
  if (!key) return ['delete', 'insert'];
  return missing === 'delete' ? ['delete', 'update', 'insert'] : ['update', 'insert'];
}

const refusal = (message: string, hint: string): Problem =>
  new Problem('publish', `${message} Nothing was changed.`, hint);

export function requireNoSideEffects(table: PostgresTable, { target, schema }: LoadStep): void {
  const { name, mode, key = [] } = target;
  const verbs = verbsOf(target);
  const rule = table.rules.find(({ verb }) => verbs.includes(verb));
  if (rule)
    throw refusal(
      `The rule ${rule.name} of ${name} would make its ${rule.verb} do something else.`,
      'Write the table that the rule leads to, or drop the rule.',
    );
  // A policy that stops a new row says so, and a new row belongs to no other table.
  if (mode === 'append') return;
  if (table.hasRowSecurity)
    throw refusal(
      `Row-level security applies to this login in ${name}, so the load might not reach the stored rows.`,
      'Use a role with bypassrls, or the table’s owner if the policies are not forced.',
    );
  if (table.heirs.length > 0)
    throw refusal(
      `Changing the rows of ${name} would change those of ${table.heirs.join(' and ')} too, by inheritance.`,
      'Write a table that none inherits from, or make them partitions.',
    );
  const set = mode === 'history' ? [] : schema.filter((field) => !key.includes(field.name));
  const reached = table.references.find(
    ({ onDelete, onUpdate, columns, isOwn }) =>
      // Where all rows go, a key to the table itself has none left to reach.
      (onDelete && verbs.includes('delete') && !(isOwn && !mode)) ||
      (onUpdate &&
        verbs.includes('update') &&
        set.some((field) => columns.includes(columnNamed(table, field.name)?.name ?? ''))),
  );
  if (reached)
    throw refusal(
      `Changing the rows of ${name} would change ${reached.isOwn ? 'others of its rows' : `those of ${reached.table}`} too, by a foreign key: ${reached.name}.`,
      "Use mode: 'merge', which updates rows in place, with the columns that the foreign key points at as its key. Delete rows yourself.",
    );
}

const OTHER_TABLE = 'Write a table that has no such trigger.';

/** The rows inserted, updated and deleted. */
type Counts = readonly [number, number, number];

/** The server's counts include earlier transactions of the same connection, so only a difference tells. */
async function countsByTable(server: SqlSession, { family }: PostgresTable): Promise<Map<string, Counts>> {
  const rows = await server.select(
    sql`select case when relid in (${list(family.map((id) => keyword(String(id))))}) then '' else relid::regclass::text end, sum(n_tup_ins)::bigint as inserted, sum(n_tup_upd)::bigint as updated, sum(n_tup_del)::bigint as deleted
from pg_stat_xact_user_tables where schemaname !~ '^pg_temp_' and n_tup_ins + n_tup_upd + n_tup_del > 0 group by 1`,
  );
  return new Map(rows.map(([name, ...counts]) => [String(name), counts.map(Number) as unknown as Counts]));
}

/** Call it before the first statement. Gives a check of the statements, which gives one to run after them. */
export async function watchSideEffects(
  server: SqlSession,
  table: PostgresTable,
  target: Target,
): Promise<(statements: Statements) => Promise<() => Promise<void>>> {
  const verbs = verbsOf(target);
  const triggers = table.triggers.filter((trigger) => trigger.verbs.some((verb) => verbs.includes(verb)));
  const cause =
    triggers.length > 0 ? `The trigger ${triggers.map(({ name }) => name).join(' or ')}` : 'A default or a foreign key';
  const allowing = (what: string, instead: string): void =>
    requireAllowed(target, 'triggers', `${cause} of ${target.name} would ${what}.`, instead);
  const first = await countsByTable(server, table);
  const countOf = async (rows: Sql | undefined): Promise<number> =>
    rows ? Number((await server.select(sql`select count(*) from ${rows}`))[0]?.[0]) : 0;

  return async ({ inserted, updated, deleted, unstored }) => {
    const own = (await countsByTable(server, table)).get('') ?? [0, 0, 0];
    const wanted = triggers.length > 0 && [await countOf(inserted), await countOf(updated), await countOf(deleted)];
    return async () => {
      const after = await countsByTable(server, table);
      const others = [...after].filter(([name, counts]) => name && String(counts) !== String(first.get(name)));
      if (others.length > 0) allowing(`change ${others.map(([name]) => name).join(' and ')} too`, OTHER_TABLE);
      if (!wanted) return;
      const done = (after.get('') ?? [0, 0, 0]).map((count, at) => count - (own[at] ?? 0));
      // A row that moves to another partition counts as deleted and inserted.
      const [added = 0, changed = 0, removed = 0] = done.map((count, at) => count - (wanted[at] ?? 0));
      const counted = `have the load insert, update and delete ${done.join(', ')} rows, in place of ${wanted.join(', ')}`;
      if (added !== removed || changed + removed < 0)
        throw refusal(`${cause} of ${target.name} would ${counted}.`, OTHER_TABLE);
      if (changed + removed > 0) allowing(counted, OTHER_TABLE);
      if (!allows(target, 'triggers') && triggers.some(({ isBefore }) => isBefore) && (await countOf(unstored)) > 0)
        allowing('store other values than the rows have', 'Leave out the columns that it sets.');
    };
  };
}
