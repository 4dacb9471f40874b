// Sends the one statement by which a load lands on a server, and finds out what became of it.

import { setTimeout as sleep } from 'node:timers/promises';
import { Problem } from '../../compiler/entry/errors.ts';
import { type Announce, type Outcome, Overtaken } from '../ground/destination.ts';
import { EngineError } from '../ground/engine.ts';
import type { TableName } from '../ground/table-name.ts';
import type { Tables } from '../stores/catalog.ts';

/** How Iceberg, Delta and the catalogs turn down the later of two commits. */
const CONFLICT =
  /Found (new )?conflicting|Missing required files to delete|Cannot commit|CommitFailedException|Version \d+ already exists|Failed to commit changes using rename|DELTA_(CONCURRENT|METADATA_CHANGED|PROTOCOL_CHANGED)|TRANSACTION_CONFLICT|(TABLE_|VIEW_|\()ALREADY_EXISTS|[Tt]able (\S+ )?(already exists|was created concurrently)/;

/** What a statement raises if the table is no longer as the job read it. */
export const CHANGED = 'etlc: the table has changed';

const MOST_TRIES = 10;

export interface Commit {
  readonly statement: string;
  readonly announce: Announce;
  /** It is as right after another run's commit as before it. */
  readonly isRepeatable: boolean;
}

/** Gives the receipt, and the number of rows if the server has told it. */
export async function commit(
  tables: Tables,
  name: TableName,
  { statement, announce, isRepeatable }: Commit,
): Promise<{ receipt: string; rows: number | undefined }> {
  for (let tries = 1; ; tries++) {
    let receipt = '';
    try {
      const rows = await tables.send(statement, async (given) => {
        await announce(given);
        receipt = given;
      });
      return { receipt, rows };
    } catch (error) {
      if (!receipt) throw error;
      const isRefused =
        error instanceof EngineError && !/Commit ?State ?Unknown|Cannot determine whether/i.test(error.message);
      if (!isRefused) return { receipt, rows: await findOut(tables, name, receipt, error) };
      if (error.raised === undefined ? !CONFLICT.test(error.message) : error.raised !== CHANGED) throw error;
      if (!isRepeatable || tries === MOST_TRIES) throw new Overtaken(name.join('.'));
    }
    await sleep(Math.random() * 200 * tries);
    await tables.refresh(name);
  }
}

/** A server goes through with a commit that it has begun, whatever becomes of the client. */
async function findOut(tables: Tables, name: TableName, receipt: string, error: unknown): Promise<number | undefined> {
  const outcome = await tables.outcomeOf(name, receipt).catch((): Outcome => ({ is: 'unknown' }));
  if (outcome.is === 'landed') return outcome.rows;
  const said = (error as Error).message;
  const found =
    outcome.is === 'absent' ? `${name.join('.')} shows no commit of it so far` : `It was writing ${name.join('.')}`;
  throw new Problem(
    'outcomeUnknown',
    /outcome unknown/.test(said)
      ? `${said} ${found}.`
      : `${said} ${found}, and the server may still commit: outcome unknown.`,
    `Run it again with --resume, or with the same --run-key: etlc then looks first whether the rows have landed.${error instanceof Problem && error.kind === 'outcomeUnknown' ? ` ${error.hint}` : ''}`,
  );
}

const LATE_COMMIT_MS = 2500;

/** A statement that was stopped in the middle of its commit shows a moment later. */
export async function afterLateCommits(look: () => Promise<Outcome>): Promise<Outcome> {
  const first = await look();
  if (first.is === 'landed') return first;
  await sleep(LATE_COMMIT_MS);
  return look();
}
