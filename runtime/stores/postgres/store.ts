// The server itself changes a table, in one transaction, from rows that are uploaded inside it.

import { Problem } from '../../../compiler/entry/errors.ts';
import type { LoadStep, Target } from '../../../compiler/entry/plans.ts';
import { storedSchema, tableName } from '../../../compiler/entry/plans.ts';
import type { Change, Sql } from '../../../compiler/entry/statements.ts';
import { identifier, keyword, list, print, qualified, sql, verbatim } from '../../../compiler/entry/statements.ts';
import type { DataType, NamedField } from '../../../dsl/data-type.ts';
import { describeType } from '../../../dsl/data-type.ts';
import type { Announce } from '../../ground/destination.ts';
import type { TableName } from '../../ground/table-name.ts';
import type { Capabilities } from '../capabilities.ts';
import { ALL_MODES } from '../capabilities.ts';
import { AttachedStore } from '../catalogs/attached.ts';
import type { Feature, FoundTable } from '../table-definition.ts';
import type { Alterations, StagedRows } from '../table-store.ts';
import { Transaction } from '../table-store.ts';
import type { PostgresCatalog } from './catalog.ts';
import { changing, speltAs, UPLOADED, uploaded, uploadedName } from './change-rows.ts';
import { advanceSequences, requireDistinctKeys, requireExact } from './check-rows.ts';
import { altering, creating, isOwnColumn, isOwnTable, loosened, marking } from './define-table.ts';
import type { PostgresColumn, PostgresTable } from './describe.ts';
import { columnNamed, describeTable, takes } from './describe.ts';
import { LONGEST_NAME, postgres } from './dialect.ts';
import { PostgresServer } from './server.ts';
import { requireNoSideEffects, watchSideEffects } from './side-effects.ts';
import { ServerTransaction } from './transaction.ts';

export const POSTGRES: Capabilities = {
  modes: ALL_MODES,
  commits: 'transaction',
  // The transaction locks the table.
  settlesOverlaps: ALL_MODES,
  partitions: 'none',
  replaces: 'alter',
  hasViews: false,
  runsQueries: false,
};

/** Behind a pooler the connection outlives the run, and its temporary tables with it. */
const DROP_UPLOADED = sql`drop table if exists pg_temp.${keyword(UPLOADED)}`;

export function definitionOf(catalog: PostgresCatalog, table: PostgresTable | undefined): FoundTable {
  if (!table?.isTable) return table && 'view';
  const constraints = table.constraints.filter((what) => !(isOwnTable(table) && what.startsWith('PRIMARY KEY')));
  const ofColumn = (column: PostgresColumn): Feature[] => {
    const { name, dependents, isRequired, isFilled } = column;
    const isTheirs = !isOwnColumn(table, column);
    const needs = [
      ...dependents,
      ...(isRequired && isTheirs ? ['its NOT NULL'] : []),
      ...(isFilled ? ['its default'] : []),
    ];
    if (isTheirs && needs.length + constraints.length === 0) needs.push('the program that made it');
    return needs.map((what) => ({ what, columns: [name] }));
  };
  return {
    store: new PostgresStore(catalog, table.name, table),
    columns: table.columns.map((column) => ({ ...column, takes: (type) => takes(column, type) })),
    features: [...table.columns.flatMap(ofColumn), ...constraints.map((what) => ({ what }))],
  };
}

export class PostgresStore extends AttachedStore<PostgresCatalog> {
  /** It begins as soon as the table is reserved, or the rows are uploaded. */
  #transaction: Promise<ServerTransaction> | undefined;

  constructor(
    catalog: PostgresCatalog,
    name: TableName,
    readonly described?: PostgresTable,
  ) {
    super(catalog, name, POSTGRES);
  }

  override check(load: LoadStep): void {
    const { target, schema } = load;
    requireStorable(target, storedSchema(schema, target.mode));
    if (this.described) requireNoSideEffects(this.described, load);
  }

  override async reserve(): Promise<void> {
    const own = await this.#begun();
    await own.limitIdleTime();
    await own.lock([this.catalog.context.catalog.name, ...this.name].join('.'), this.name);
    own.keepAlive();
  }

  /** A table that is reserved cannot change, so all that matters is that it was there. */
  override async snapshot(): Promise<string> {
    return 'reserved';
  }

  override async stage(load: LoadStep): Promise<StagedRows> {
    const rows = await super.stage(load);
    const cleanUp = (): Promise<void> => this.end().finally(rows.cleanUp);
    try {
      const own = await this.#begun();
      const { server } = own;
      await own.resume();
      await server.run(DROP_UPLOADED);
      const columns = load.schema.map(({ name }, at) => sql`${identifier(name)} as ${keyword(uploadedName(at))}`);
      await server.connection.run(
        sql`create table ${qualified([server.alias, 'pg_temp', UPLOADED])} as select ${list(columns)} from ${rows.from}`,
      );
      await server.run(sql`analyze pg_temp.${keyword(UPLOADED)}`);
      own.keepAlive();
      return { ...rows, cleanUp };
    } catch (error) {
      await cleanUp();
      throw error;
    }
  }

  override async begin(load: LoadStep): Promise<Transaction> {
    const { target, schema } = load;
    const own = await this.#begun();
    await own.resume();
    await own.limitIdleTime();
    const onlyAdds = (table: PostgresTable): boolean =>
      schema.every(({ name }) => columnNamed(table, name)?.sequence === null) && loosened(table, schema).length === 0;
    const table = await own.lock(target.name, this.name, target.mode === 'append' ? onlyAdds : undefined);
    const found = definitionOf(this.catalog, table);
    if (typeof found === 'object') found.store.check(load);
    await own.server.run(sql`set local datestyle = 'ISO'`);
    return new PostgresTransaction(this, found, own, load.target, table);
  }

  async end(): Promise<void> {
    const ending = await this.#transaction?.catch(() => undefined);
    this.#transaction = undefined;
    await ending?.close();
  }

  #begun(): Promise<ServerTransaction> {
    const { context } = this.catalog;
    if (!this.#transaction) context.atEnd(() => this.end());
    this.#transaction ??= ServerTransaction.begin(context, this.catalog);
    return this.#transaction;
  }
}

class PostgresTransaction extends Transaction<PostgresStore> {
  #watch: Awaited<ReturnType<typeof watchSideEffects>> | undefined;
  #verify: (() => Promise<void>) | undefined;

  constructor(
    store: PostgresStore,
    found: FoundTable,
    private readonly open: ServerTransaction,
    private readonly target: Target,
    private described: PostgresTable | undefined,
  ) {
    const { connection, alias } = open.server;
    const session = new PostgresServer(connection, alias, described && speltAs(described));
    super(store, found, session, verbatim(print(qualified(described?.name ?? store.name), postgres)));
  }

  override async alter(alterations: Alterations, load: LoadStep): Promise<void> {
    const { server } = this.open;
    const before = this.described;
    this.#watch = before && (await watchSideEffects(this.session, before, load.target));
    const statements = before ? altering(before, alterations, load) : creating(this.store.name, load);
    if (statements.length === 0) return;
    for (const statement of statements) await server.run(statement);
    this.described = (await describeTable(server, before?.name ?? this.store.name)) as PostgresTable;
    for (const statement of marking(this.described, before)) await server.run(statement);
  }

  override own(change: Change): Change {
    return uploaded(this.described as PostgresTable, change);
  }

  override async changing(given: Change): Promise<Sql[]> {
    const { session, target } = this;
    const [table, change] = [this.described as PostgresTable, this.own(given)];
    await requireExact(session, target.name, table, change);
    await requireDistinctKeys(session, target.name, table, change);
    await advanceSequences(session, target.name, table, change);
    const statements = changing(table, this.into, change);
    if (statements.first) await session.run(statements.first);
    this.#verify = await this.#watch?.(statements);
    return [...statements.writes];
  }

  override async commit(last: string, announce: Announce): Promise<undefined> {
    await this.session.execute(last);
    // Here a constraint or a trigger that waits for the commit acts as any other.
    await this.session.run(sql`set constraints all immediate`);
    await this.#verify?.();
    await this.session.run(DROP_UPLOADED);
    await announce(this.open.id);
    await this.open.commit();
  }

  override close(): Promise<void> {
    return this.store.end();
  }
}

function requireStorable({ name }: Target, fields: readonly NamedField[]): void {
  const isFlat = (type: DataType): boolean => !/array|struct|map/.test(type.kind);
  const nested = fields.find(({ type }) => !isFlat(type.kind === 'array' ? type.element : type));
  if (nested)
    throw new Problem(
      'engineLimit',
      `PostgreSQL has no column for "${nested.name}", which is ${describeType(nested.type)}.`,
      'Write it as JSON.stringify() of the value. That text fits a column of json or jsonb too.',
    );
  const long = [...tableName(name), ...fields.map((field) => field.name)].find(
    (each) => Buffer.byteLength(each) > LONGEST_NAME,
  );
  if (long)
    throw new Problem(
      'engineLimit',
      `PostgreSQL would cut the name "${long}" to ${LONGEST_NAME} bytes.`,
      'Shorten it.',
    );
}
