// A load into an Iceberg table is one transaction of DuckDB, and so one commit. The catalog turns down the later of two.

import { setTimeout as sleep } from 'node:timers/promises';
import { duckdb } from '../../../compiler/entry/duckdb.ts';
import { Problem } from '../../../compiler/entry/errors.ts';
import type { LoadStep } from '../../../compiler/entry/plans.ts';
import { storedSchema, tableName } from '../../../compiler/entry/plans.ts';
import type { Sql } from '../../../compiler/entry/statements.ts';
import { changeTable, insertRows, qualified, rowsAfter, sql, text } from '../../../compiler/entry/statements.ts';
import type { Connection } from '../../engines/duckdb/connection.ts';
import type { Announce, Outcome } from '../../ground/destination.ts';
import { Overtaken } from '../../ground/destination.ts';
import { EngineError } from '../../ground/engine.ts';
import { actualColumns } from '../../ground/parse-type.ts';
import { RUN_ID } from '../../ground/run-id.ts';
import { besideTable, dropHelpers } from '../../publish/beside-table.ts';
import type { FlatDestination } from '../../publish/flat-destination.ts';
import { validFrom } from '../../publish/tables/validity.ts';
import type { CatalogMeans } from '../catalogs/attached.ts';
import { requirePlainTable, stageRows, unknownCommit } from '../catalogs/attached.ts';
import { altering, creating, dress } from './define.ts';
import type { IcebergHelpers } from './helpers.ts';
import type { TableMetadata } from './rest.ts';

const COLLISION = /Conflict_409|CommitFailedException|AlreadyExists|already exists|is (already )?outdated/;
const MOST_TRIES = 20;

/** The receipt is a property of the table, set by the same commit. */
const receiptOf = (runId: string): string => `etlc.landed.${runId}`;

const stampOf = (table: TableMetadata | undefined): string =>
  `${table?.['table-uuid']} ${table?.['current-snapshot-id']}`;

export async function icebergDestination(
  means: CatalogMeans,
  helpers: IcebergHelpers,
  target: string,
): Promise<FlatDestination> {
  const { rest } = helpers;
  const { runId } = means;
  const name = await helpers.resolve(tableName(target));
  const table = qualified(name);
  /** The table as it was before the job read it, and the runs that were taken for dead and had not landed. */
  let [stamp, rivals]: [string | undefined, readonly string[]] = [undefined, []];
  let isRead = false;

  const hasLanded = (found: TableMetadata | undefined, receipt: string): boolean =>
    found?.properties?.[receiptOf(receipt)] !== undefined;
  const outcomeOf = async (receipt: string): Promise<Outcome> =>
    new RegExp(`^${RUN_ID.source}$`).test(receipt)
      ? { is: hasLanded(await rest.load(name), receipt) ? 'landed' : 'absent' }
      : { is: 'unknown' };

  /** Does all but commit. Gives whether it makes the table. */
  const change = async (connection: Connection, load: LoadStep, incoming: Sql, time: string): Promise<boolean> => {
    const run = (statement: Sql): Promise<unknown[][]> => connection.run(statement);
    const isNew = (await rest.load(name)) === undefined;
    await run(sql`begin`);
    if (isNew) await run(creating(name, load));
    // From here on the commit fails if the table changes, so what is asked next holds until then.
    const columns = actualColumns(await run(sql`describe ${table}`));
    const found = isNew ? undefined : await rest.load(name);
    if (isRead && stampOf(found) !== stamp) throw new Overtaken(target);
    if (rivals.some((rival) => hasLanded(found, rival)))
      throw new Problem(
        'conflict',
        `A run that was taken for dead has just written ${target}. Nothing was published there.`,
        'Look whether its rows are these, before you run again.',
      );

    const { mode } = load.target;
    if (!mode && found) await run(sql`delete from ${table}`);
    for (const statement of found ? altering(name, load, found, columns) : []) await run(statement);
    const since = await validFrom({ dialect: duckdb, run }, load.target, found && table, time);
    const rows = { dialect: duckdb, target: load.target, schema: load.schema, incoming, time: since };
    const whole = (): Sql => insertRows(table, storedSchema(load.schema, mode), sql`(${rowsAfter(rows, undefined)})`);
    for (const statement of mode && found ? changeTable(rows, table) : [whole()]) await run(statement);
    await run(sql`call set_iceberg_table_properties(${table}, {${text(receiptOf(runId))}: 'true'})`);
    return isNew;
  };

  const publish = async (load: LoadStep, incoming: Sql, time: string, announce: Announce): Promise<void> => {
    for (let tries = 1; ; tries++) {
      const connection = await means.connection.another();
      let isSent = false;
      try {
        const isNew = await change(connection, load, incoming, time);
        await announce(runId);
        isSent = true;
        await connection.run(sql`commit`, { evenIfCancelled: true });
        if (isNew)
          await dress(rest, name, load).catch((error: Error) =>
            connection.notify(`${target} lacks its order or its descriptions. ${error.message}`),
          );
        return;
      } catch (error) {
        if (!(error instanceof EngineError)) throw error;
        const isCollision = COLLISION.test(error.message);
        // A commit whose answer was lost may have been sent again, and have collided with itself.
        const { is } = isSent ? await outcomeOf(runId).catch((): Outcome => ({ is: 'unknown' })) : { is: 'absent' };
        if (is === 'landed') return;
        const isRefused =
          !isSent || isCollision || /status code \(\w*_4\d\d\)/.test(error.message) || !/\/v1\//.test(error.message);
        if (is === 'unknown' || !isRefused) throw unknownCommit(target, error);
        if (!isCollision) throw error;
        if (tries === MOST_TRIES) throw new Overtaken(target);
      } finally {
        await connection.run(sql`rollback`, { evenIfCancelled: true }).catch(() => undefined);
        await connection.close();
      }
      await sleep(Math.random() * 100 * tries);
    }
  };

  return {
    ...besideTable(helpers, name),
    outcomeOf,
    forget: (receipt) => rest.update(name, [{ action: 'remove-properties', removals: [receiptOf(receipt)] }]),
    exists: async () => (await rest.load(name)) !== undefined,
    async remove() {
      await helpers.drop(name);
      await dropHelpers(helpers, name);
    },
    // Trino locks a history, and so must this.
    settlesOverlaps: async (load) => load.target.mode !== 'history',
    async recover({ dead }) {
      const found = await rest.load(name);
      [stamp, rivals] = [stampOf(found), dead.filter((other) => !hasLanded(found, other))];
    },
    async check(load, options) {
      requirePlainTable(load.target, 'an Iceberg catalog');
      isRead = options.isRead && load.target.mode !== 'append';
      const found = await rest.load(name);
      if (found) altering(name, load, found, await helpers.columns(name));
    },
    async stage(load, { time }) {
      const rows = await stageRows(means, load);
      return {
        publish: (announce) => publish(load, rows.from, time, announce).then(() => rows.published),
        cleanUp: async () => rows.remove(),
      };
    },
  };
}
