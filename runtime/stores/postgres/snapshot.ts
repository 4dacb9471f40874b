// All statements of a job read the database as it was at one moment.

import { keyword, sql } from '../../../compiler/entry/statements.ts';
import { Overtaken } from '../../ground/destination.ts';
import type { CatalogContext } from '../catalogs/attached.ts';
import type { SqlSession } from '../sql-session.ts';
import { PostgresServer } from './server.ts';
import { cancelling, statementLimit } from './transaction.ts';

/** After `truncate`, or an `alter` that writes a table anew, an older snapshot finds it empty. */
const REWRITTEN = sql`select c.oid::regclass::text from pg_locks l join pg_class c on c.oid = l.relation
where l.pid = pg_backend_pid() and c.relkind in ('r', 'm') and c.relfilenode not in (0, pg_relation_filenode(c.oid))`;

/** One transaction keeps the snapshot, and locks nothing. Each statement of the job that names the catalog takes it over. */
export async function shareSnapshot(context: CatalogContext, control: SqlSession): Promise<void> {
  const { connection, catalog, address, signal } = context;
  const keeper = new PostgresServer(await context.another(), catalog.name);
  await keeper.connection.run(sql`begin`);
  await keeper.run(sql`set local idle_in_transaction_session_timeout = 0`);
  const [[snapshot] = []] = await keeper.select(sql`select pg_export_snapshot()`);
  const server = new PostgresServer(connection, catalog.name);
  let unwatch = (): void => undefined;
  connection.surround({
    pattern: new RegExp(`postgres_query\\('${catalog.name}'|\\b${catalog.name}"?\\s*\\.`, 'i'),
    async begin() {
      await server.run(sql`set transaction snapshot ${keyword(`'${snapshot}'`)}; ${statementLimit(address)}`);
      const [[pid] = []] = await server.select(sql`select pg_backend_pid()`);
      unwatch = cancelling(control, pid, signal);
    },
    async verify() {
      const [[table] = []] = await server.select(REWRITTEN);
      if (table !== undefined) throw new Overtaken(`${catalog.name}.${table}`);
    },
    end: () => unwatch(),
  });
}
