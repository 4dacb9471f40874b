// Replaces a table on a server without ever leaving it lost.
import type { LoadStep } from '../../compiler/compiled-plan.ts';
import { tableName } from '../../compiler/plan/table-name.ts';
import type { Dialect } from '../../compiler/sql/dialect.ts';
import { print } from '../../compiler/sql/printer.ts';
import { qualified, type Sql, sql } from '../../compiler/sql/tree.ts';
import type { Engine, StagedLoad } from './engine.ts';

export type TableName = readonly string[];

/** What differs between servers in handling tables. */
export interface Tables {
  readonly dialect: Dialect;
  readonly execute: Engine['execute'];
  /** The names of the tables in the same schema, in lower case. */
  siblings(name: TableName): Promise<string[]>;
  /** Whether this target can be replaced in one commit. */
  isAtomic(name: TableName): Promise<boolean>;
  /** Gives the number of rows. */
  create(
    query: string,
    name: TableName,
    how: { readonly replace: boolean; readonly partitionBy: readonly string[] },
  ): Promise<number>;
}

/** A helper this old belongs to a run that is dead. */
const STALE_SECONDS = 24 * 60 * 60;

const HELPER = /etlc_([0-9a-z]+)_[0-9a-f]{6}_\w+$/;

export function isStaleHelper(name: string): boolean {
  const started = HELPER.exec(name)?.[1];
  return started !== undefined && Date.now() / 1000 - Number.parseInt(started, 36) > STALE_SECONDS;
}

export async function stageTable(
  tables: Tables,
  { sql: query, target }: LoadStep,
  runId: string,
  isOnly: boolean,
): Promise<StagedLoad> {
  const name = tableName(target.name);
  const last = (name.at(-1) as string).toLowerCase();
  const [staged, parked] = [name.with(-1, `${last}__${runId}_new`), name.with(-1, `${last}__${runId}_old`)];
  const finish = (statement: Sql): Promise<unknown> =>
    tables.execute(print(statement, tables.dialect), { evenIfCancelled: true });
  const rename = (from: TableName, to: TableName): Promise<unknown> =>
    finish(sql`alter table ${qualified(from)} rename to ${qualified(to)}`);
  const drop = (table: TableName): Promise<unknown> => finish(sql`drop table if exists ${qualified(table)}`);
  const { partitionBy } = target;

  const siblings = await tables.siblings(name);
  const leftovers = siblings.filter((other) => other.startsWith(`${last}__etlc_`) && HELPER.test(other)).sort();
  // A run that died between its two renames left the table under another name.
  const orphan = siblings.includes(last) ? undefined : leftovers.findLast((other) => other.endsWith('_old'));
  if (orphan) await rename(name.with(-1, orphan), name);
  for (const other of leftovers) if (other !== orphan && isStaleHelper(other)) await drop(name.with(-1, other));

  const isAtomic = await tables.isAtomic(name);
  if (isAtomic && isOnly)
    return {
      publish: () => tables.create(query, name, { replace: true, partitionBy }),
      cleanUp: async () => undefined,
    };
  const rows = await tables.create(query, staged, { replace: false, partitionBy }).catch(async (error: unknown) => {
    await drop(staged).catch(() => undefined);
    throw error;
  });

  let isReplaced = false;
  const swap = async (): Promise<number> => {
    const exists = orphan !== undefined || siblings.includes(last);
    if (exists) await rename(name, parked);
    await rename(staged, name).catch(async (error: unknown) => {
      if (exists) await rename(parked, name).catch(() => undefined);
      throw error;
    });
    isReplaced = true;
    return rows;
  };
  return {
    publish: isAtomic
      ? () =>
          tables.create(print(sql`select * from ${qualified(staged)}`, tables.dialect), name, {
            replace: true,
            partitionBy,
          })
      : swap,
    cleanUp: async () => void (await drop(isReplaced ? parked : staged)),
  };
}
