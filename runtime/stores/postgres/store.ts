import { setTimeout as sleep } from 'node:timers/promises';
import type { LoadStep } from '../../../compiler/entry/plans.ts';
import { tableName } from '../../../compiler/entry/plans.ts';
import type { Sql } from '../../../compiler/entry/statements.ts';
import {
  identifier,
  keyword,
  list,
  print,
  qualified,
  sql,
  text,
  verbatim,
} from '../../../compiler/entry/statements.ts';
import type { Announce, Outcome } from '../../ground/destination.ts';
import { Overtaken } from '../../ground/destination.ts';
import { orNothingIf } from '../../ground/engine.ts';
import { besideTable, dropHelpers } from '../../publish/beside-table.ts';
import type { FlatDestination } from '../../publish/flat-destination.ts';
import { validFrom } from '../../publish/tables/validity.ts';
import type { CatalogMeans } from '../catalogs/attached.ts';
import { requirePlainTable, stageRows, unknownCommit } from '../catalogs/attached.ts';
import { altering, changing, creating, speltAs, UPLOADED, uploadedName } from './change-rows.ts';
import type { PostgresTable } from './describe.ts';
import { describeTable } from './describe.ts';
import { postgres } from './dialect.ts';
import { fitTable } from './fit-table.ts';
import type { PostgresHelpers } from './helpers.ts';
import { Transaction } from './transaction.ts';

const STATUS_PAUSES_MS = [50, 200, 1000, 3000];

export async function postgresDestination(
  means: CatalogMeans,
  helpers: PostgresHelpers,
  target: string,
): Promise<FlatDestination> {
  const name = await helpers.resolve(tableName(target));
  const describe = (): Promise<PostgresTable | undefined> => describeTable(helpers, name);
  let transaction: Promise<Transaction> | undefined;
  let [mayLose, isRead, wasMissing] = [false, false, false];
  const begun = (): Promise<Transaction> => (transaction ??= Transaction.begin(means, helpers));
  const end = async (): Promise<void> => {
    const ending = transaction;
    transaction = undefined;
    await ending?.then(
      (each) => each.close(),
      () => undefined,
    );
  };
  means.atEnd(end);

  const outcomeOf = async (receipt: string): Promise<Outcome> => {
    for (const pause of /^\d+$/.test(receipt) ? STATUS_PAUSES_MS : []) {
      const [[status] = []] = await helpers
        .finish(sql`select txid_status(${keyword(receipt)})`)
        .catch(orNothingIf(/in the future/));
      if (status !== 'in progress')
        return { is: status === 'committed' ? 'landed' : status === 'aborted' ? 'absent' : 'unknown' };
      await sleep(pause);
    }
    return { is: 'unknown' };
  };

  const publish = async (load: LoadStep, time: string, announce: Announce): Promise<void> => {
    const own = await begun();
    const { server } = own;
    await own.expectHaste();
    const found = await own.hold(
      target,
      load.target.mode === 'append' ? (table) => fitTable(load, table, mayLose).added.length === 0 : undefined,
    );
    if (found && isRead && wasMissing) throw new Overtaken(target);
    const alterations = fitTable(load, found, mayLose);
    const definitions = found ? altering(found, alterations) : creating(name, load);
    for (const statement of definitions) await server.run(statement);
    const table = (definitions.length > 0 ? await describeTable(server, name) : found) as PostgresTable;
    await server.run(sql`set local datestyle = 'ISO'`);
    const spelt = speltAs(table);
    const run = (statement: Sql): Promise<unknown[][]> => server.execute(print(statement, spelt));
    const since = await validFrom(
      { dialect: spelt, run },
      load.target,
      verbatim(print(qualified(table.name), postgres)),
      time,
    );
    for (const statement of changing(table, load, since)) await server.execute(statement);
    // Here a constraint that waits for the commit fails as any other.
    await server.run(sql`set constraints all immediate`);
    await announce(own.id);
    await own.commit().catch(async (error: Error) => {
      const { is } = await outcomeOf(own.id).catch((): Outcome => ({ is: 'unknown' }));
      if (is !== 'landed') throw is === 'absent' ? error : unknownCommit(target, error);
    });
  };

  return {
    ...besideTable(helpers, name),
    outcomeOf,
    exists: async () => (await describe()) !== undefined,
    async remove() {
      const table = await describe();
      if (table) await helpers.drop(table.name);
      await dropHelpers(helpers, name);
    },
    // The transaction locks the table.
    settlesOverlaps: async () => true,
    async recover({ dead }) {
      // A run that was taken for dead may still have its transaction open.
      for (const runId of dead)
        await helpers
          .finish(sql`select pg_terminate_backend(pid) from pg_stat_activity where application_name = ${text(runId)}`)
          .catch(orNothingIf(/./));
      wasMissing = (await describe()) === undefined;
    },
    async check(load, options) {
      requirePlainTable(load.target, 'PostgreSQL');
      ({ mayLose } = options);
      // No row may be written between the job's reading of the table and its writing.
      isRead = options.isRead && load.target.mode !== 'append' && !means.readOnly;
      fitTable(load, await (isRead ? (await begun()).hold(target) : describe()), mayLose);
    },
    async stage(load, { time }) {
      const rows = await stageRows(means, load);
      const cleanUp = (): Promise<void> => end().finally(rows.remove);
      try {
        const { server } = await begun();
        const columns = load.schema.map(
          ({ name: column }, at) => sql`${identifier(column)} as ${keyword(uploadedName(at))}`,
        );
        await server.connection.run(
          sql`create table ${qualified([server.alias, 'pg_temp', UPLOADED])} as select ${list(columns)} from ${rows.from}`,
        );
        await server.run(sql`analyze pg_temp.${keyword(UPLOADED)}`);
      } catch (error) {
        await cleanUp();
        throw error;
      }
      return {
        async publish(announce) {
          await publish(load, time, announce).finally(end);
          return rows.published;
        },
        cleanUp,
      };
    },
  };
}
