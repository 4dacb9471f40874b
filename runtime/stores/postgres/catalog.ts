// A PostgreSQL database as a catalog of DuckDB. Its names are short, and its statements have no catalog.

import { createHash } from 'node:crypto';
import type { PlanSource, SourceFacts } from '../../../compiler/entry/plans.ts';
import { keyword, list, qualified, sql, text } from '../../../compiler/entry/statements.ts';
import type { DeclaredTable } from '../../ground/declared-table.ts';
import type { LockPlace, Outcome } from '../../ground/destination.ts';
import { orNothingIf } from '../../ground/engine.ts';
import { Again, MOST_TRIES, retrying } from '../../ground/retrying.ts';
import { sameName } from '../../ground/same-name.ts';
import type { TableName } from '../../ground/table-name.ts';
import { lastPart } from '../../ground/table-name.ts';
import type { Catalog } from '../catalog.ts';
import type { CatalogContext } from '../catalogs/attached.ts';
import { AttachedCatalog, attachOnce } from '../catalogs/attached.ts';
import type { Measured, MeasuredTable } from '../statistics/measures.ts';
import { measurePostgres } from '../statistics/postgres.ts';
import type { FoundTable } from '../table-definition.ts';
import type { TableStore } from '../table-store.ts';
import { attachPostgres } from './attach.ts';
import { checkScan } from './check-scan.ts';
import { declaredTable, tablesIn } from './declared.ts';
import { describeTable, requireVisible } from './describe.ts';
import { LONGEST_NAME, postgres } from './dialect.ts';
import { ownColumns, readTable } from './read-table.ts';
import { PostgresServer } from './server.ts';
import { shareSnapshot } from './snapshot.ts';
import { definitionOf, PostgresStore } from './store.ts';

/** The room that the table of a text, and a lock's marker, take after the name that they begin with. */
const [STATE_ROOM, MARKER_ROOM] = [28, 52];

export async function openPostgres(context: CatalogContext): Promise<Catalog> {
  const { connection, catalog, address } = context;
  await attachOnce(context, () => attachPostgres(connection, catalog.name, catalog, address, 'repeatable read'));
  const control = new PostgresServer(await context.another(), catalog.name);
  return new PostgresCatalog(context, postgres, (statement, how) => control.execute(statement, how));
}

export class PostgresCatalog extends AttachedCatalog {
  readonly #reader = new PostgresServer(this.context.connection, this.context.catalog.name);
  #snapshot: Promise<void> | undefined;

  async inspect(entry: PlanSource, name: TableName): Promise<SourceFacts> {
    const table = await describeTable(this, name);
    if (!table) throw await this.noSuchTable(entry.source.name, await this.resolve(name));
    if (entry.declared.length === 0) return { schema: { columns: await ownColumns(this.#reader, table) } };
    requireVisible(table);
    await this.#beginReading();
    return readTable(this.#reader, table, entry);
  }

  override readableBeside(name: TableName): Promise<string[]> {
    return tablesIn(this, name.at(-2) ?? '');
  }

  override declared(name: TableName): Promise<DeclaredTable | undefined> {
    return declaredTable(this, this.#reader, name);
  }

  override async checkScan(name: TableName, columns: readonly string[]): Promise<void> {
    await this.#beginReading();
    await checkScan(this.#reader, name, columns);
  }

  #beginReading(): Promise<void> {
    this.#snapshot ??= shareSnapshot(this.context, this);
    return this.#snapshot;
  }

  async define(name: TableName): Promise<FoundTable> {
    return definitionOf(this, await describeTable(this, name));
  }

  override async fingerprint(name: TableName): Promise<string> {
    const rows = sql`select concat(min(tableoid::bigint), ' ', count(*), ' ', sum(hashtext(etlc_row::text))) from ${qualified(name)} as etlc_row`;
    return (await this.define(name)) === 'view' ? 'view' : String(await this.select(rows));
  }

  override async tablesBehind(names: readonly TableName[]): Promise<TableName[]> {
    const given = list(names.map((name) => text(name.slice(-2).join('.').toLowerCase())));
    const tables = sql`pg_class c join pg_namespace n on n.oid = c.relnamespace`;
    const rows = await this.select(
      sql`with recursive behind (id) as (select c.oid from ${tables} where c.relkind = 'v' and lower(n.nspname || '.' || c.relname) in (${given})
union select d.refobjid from behind join pg_rewrite r on r.ev_class = id join pg_depend d on d.objid = r.oid and d.refclassid = 'pg_class'::regclass)
select n.nspname::text, c.relname::text from ${tables} join behind on id = c.oid`,
    );
    return rows.map((row) => row.map(String));
  }

  async storeFor(name: TableName): Promise<TableStore> {
    return new PostgresStore(this, name);
  }

  /** The receipt is the id of the transaction. */
  async outcomeOf(_name: TableName, receipt: string): Promise<Outcome> {
    if (!/^\d+$/.test(receipt)) return { is: 'unknown' };
    const look = async (count: number): Promise<Outcome> => {
      const [[status] = []] = await this.ask(sql`select txid_status(${keyword(receipt)})`).catch(
        orNothingIf(/in the future/),
      );
      if (status === 'in progress' && count < MOST_TRIES) throw new Again(status);
      return { is: status === 'committed' ? 'landed' : status === 'aborted' ? 'absent' : 'unknown' };
    };
    return retrying(look);
  }

  /** A run that was taken for dead may still have its transaction open. */
  override async fence(_name: TableName, dead: readonly string[]): Promise<readonly string[]> {
    for (const runId of dead)
      await this.ask(
        sql`select pg_terminate_backend(pid) from pg_stat_activity where application_name = ${text(runId)}`,
      ).catch(orNothingIf(/./));
    return [];
  }

  override async dropAny(name: TableName): Promise<void> {
    const table = await describeTable(this, name);
    if (table) await this.drop(table.name);
  }

  override measure(tables: readonly MeasuredTable[]): Promise<Measured> {
    return measurePostgres(
      this,
      tables.map(({ name }) => name),
    );
  }

  async siblings(name: TableName): Promise<string[]> {
    const rows = await this.ask(
      sql`select lower(c.relname) from pg_class c join pg_namespace n on n.oid = c.relnamespace where c.relkind in ('r', 'p', 'v', 'm', 'f') and n.nspname = ${text(name.at(-2) ?? '')} and starts_with(lower(c.relname), ${text(lastPart(name))})`,
    );
    return rows.map(([table]) => String(table));
  }

  override async schemasBeside(): Promise<string[]> {
    return (await this.select(sql`select nspname::text from pg_namespace`)).map(([schema]) => String(schema));
  }

  /** A schema and a table, with the schema spelt as the server has it. */
  override async resolve(name: TableName): Promise<TableName> {
    const [schema = '', table = ''] = name.slice(-2);
    const all = await this.schemasBeside();
    return [all.includes(schema) ? schema : (all.find((other) => sameName(other, schema)) ?? schema), table];
  }

  override homeOf(name: TableName): TableName {
    const { staging } = this.server;
    return staging
      ? [staging.at(-1) as string, shortened(name, STATE_ROOM, true)]
      : name.with(-1, shortened(name, STATE_ROOM));
  }

  override locks(name: TableName): LockPlace {
    return super.locks(name.with(-1, shortened(name, MARKER_ROOM)));
  }
}

function shortened(name: TableName, room: number, isAlways = false): string {
  const own = lastPart(name);
  if (!isAlways && Buffer.byteLength(own) + room <= LONGEST_NAME) return own;
  const hash = createHash('sha256').update(name.join('.').toLowerCase()).digest('hex').slice(0, 10);
  return `${own.replace(/\W/g, '').slice(0, LONGEST_NAME - room - hash.length - 1)}_${hash}`;
}
