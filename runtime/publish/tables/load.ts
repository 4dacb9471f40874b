// One load on its way into a table that keeps no versions.

import { Problem } from '../../../compiler/entry/errors.ts';
import type { LoadStep } from '../../../compiler/entry/plans.ts';
import type { Sql } from '../../../compiler/entry/statements.ts';
import { failingIfAny, qualified, sql, verbatim } from '../../../compiler/entry/statements.ts';
import { type Announce, Overtaken } from '../../ground/destination.ts';
import type { TableName } from '../../ground/table-name.ts';
import type { TableShape, Tables } from '../../stores/catalog.ts';
import { CHANGED, commit } from '../server-commit.ts';

export interface TableLoad {
  readonly tables: Tables;
  readonly name: TableName;
  readonly load: LoadStep;
  /** A free name for its rows, until they are published. */
  readonly staged: TableName;
  /** Its query may run in the statement that commits. */
  readonly mayBeLazy: boolean;
  /** The table's state as the job began to read it, where runs that take no lock can change it. */
  readonly stamp?: string | undefined;
}

/** The rows of a load, to select from. Those of a lazy one are not counted yet. */
export interface Incoming {
  readonly from: Sql;
  readonly rows?: number;
  cleanUp(): Promise<void>;
}

export async function incomingRows(
  how: TableLoad,
  query: string,
  isLazy: boolean,
  shape: TableShape = {},
): Promise<Incoming> {
  const { tables, staged } = how;
  if (isLazy) return { from: sql`(\v${verbatim(query)}\f)`, cleanUp: async () => undefined };
  try {
    return {
      from: qualified(staged),
      rows: await tables.create(query, staged, shape),
      cleanUp: () => tables.drop(staged),
    };
  } catch (error) {
    await tables.drop(staged).catch(() => undefined);
    throw error;
  }
}

/**
 * Stops a load whose rows were computed from a table that has since changed. Gives the rows with that test in
 * them, for a change that comes before the statement; one during it is the format's to find.
 */
export async function unlessChanged({ tables, name, load, stamp }: TableLoad, from: Sql): Promise<Sql> {
  if (stamp === undefined) return from;
  if ((await tables.stampOf(name)) !== stamp) throw new Overtaken(load.target.name);
  const changes = tables.changesSince(name, stamp);
  return changes ? failingIfAny(tables.dialect, load.schema, from, changes, CHANGED) : from;
}

/** Sends the statements that make the rows visible. Gives what counts the rows that they added. */
export async function commitLoad(
  { tables, name, stamp }: TableLoad,
  statements: readonly string[],
  announce: Announce,
  { creates = false, isMerge = false } = {},
): Promise<() => Promise<number>> {
  for (const statement of statements.slice(0, -1)) await tables.execute(statement);
  const { receipt, rows } = await commit(tables, name, {
    statement: statements.at(-1) as string,
    announce,
    isRepeatable: !creates && stamp === undefined,
  });
  // A merge counts what it deletes, too.
  return async () => (isMerge ? undefined : rows) ?? afterCommit(tables, name, tables.rowsAdded(name, receipt));
}

/** On a server the rows stay if a later step fails, and whoever runs again must know. */
export function afterCommit<T>({ isOnServer }: Tables, name: TableName, step: Promise<T>): Promise<T> {
  return step.catch((error: Error) => {
    if (!isOnServer) throw error;
    throw new Problem(
      'outcomeUnknown',
      `The rows have landed in ${name.join('.')}, but a step after that failed: ${error.message}`,
      'Run it again only with --resume, or with the same --run-key.',
    );
  });
}
