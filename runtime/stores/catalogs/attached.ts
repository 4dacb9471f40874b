// What a catalog of another system is to DuckDB's engine, and what the kinds have in common.

import { rm } from 'node:fs/promises';
import { limitFunction } from 'p-limit';
import { duckdb, pathList } from '../../../compiler/entry/duckdb.ts';
import { Problem, suggest } from '../../../compiler/entry/errors.ts';
import type { LoadStep } from '../../../compiler/entry/plans.ts';
import type { Dialect, Sql } from '../../../compiler/entry/statements.ts';
import { identifier, list, sql, text, verbatim } from '../../../compiler/entry/statements.ts';
import type { Connection } from '../../engines/duckdb/connection.ts';
import type { Scratch } from '../../files/scratch.ts';
import type { ConnectOptions, Engine } from '../../ground/engine.ts';
import type { CatalogAddress, EngineAddress } from '../../ground/engine-address.ts';
import type { TableName } from '../../ground/table-name.ts';
import { lastPart } from '../../ground/table-name.ts';
import { Catalog, countIn } from '../catalog.ts';
import type { S3Store } from '../s3/store.ts';
import { SqlSession } from '../sql-session.ts';
import type { StagedRows } from '../table-store.ts';
import { TableStore } from '../table-store.ts';

export interface CatalogContext extends Pick<ConnectOptions, 'runId' | 'signal'> {
  readonly catalog: CatalogAddress;
  readonly address: EngineAddress;
  /** The job's own. */
  readonly connection: Connection;
  readonly store: S3Store;
  readonly scratch: Scratch;
  /** One more, which lasts as long as the session. */
  another(): Promise<Connection>;
  atEnd(work: () => Promise<void>): void;
}

/** Sessions on one database file share their attachments. */
export async function attachOnce({ connection, catalog }: CatalogContext, attach: () => Promise<void>): Promise<void> {
  const mark = JSON.stringify(catalog);
  if ((await connection.once(`catalog ${catalog.name}`, attach, mark)) !== mark)
    throw new Problem(
      'connection',
      `Another run in this process has another catalog named ${catalog.name}.`,
      'Give the two different names.',
    );
}

/** Its helper tables go over a connection of their own, so that they commit apart from the job's work. */
export abstract class AttachedCatalog extends Catalog {
  override readonly doubtsRefusals = true;

  constructor(
    readonly context: CatalogContext,
    dialect: Dialect,
    execute: Engine['execute'],
  ) {
    const { runId, catalog } = context;
    const staging = catalog.stagingSchema === undefined ? undefined : [catalog.name, catalog.stagingSchema];
    // A lock is renewed by a timer, and a connection takes one statement at a time.
    super(dialect, { execute: limitFunction(execute, { concurrency: 1 }), runId, server: { runId, staging } });
  }

  /** Their rows are staged on their own machines, out of reach. */
  override async fence(name: TableName, dead: readonly string[]): Promise<readonly string[]> {
    const outcomes = await Promise.all(dead.map((runId) => this.outcomeOf(name, runId)));
    return dead.filter((_, at) => outcomes[at]?.is !== 'landed');
  }

  /** The login may have no right to make one. */
  override async makeSchemaFor(name: TableName): Promise<void> {
    if (!(await this.schemasBeside(name)).includes(name.at(-2) ?? '')) await super.makeSchemaFor(name);
  }

  protected async noSuchTable(given: string, name: TableName): Promise<Problem> {
    const others = (await this.siblings(name.with(-1, ''))).filter((other) => !other.includes('__etlc_'));
    return new Problem(
      'source',
      `There is no table ${given}.`,
      others.length > 0 ? suggest(lastPart(name), others, 'tables') : 'Check the name of its schema.',
    );
  }
}

/** Computes a load's rows into a local file, so that its transaction is short, and can be tried again. */
export class AttachedStore<Home extends AttachedCatalog = AttachedCatalog> extends TableStore<Home> {
  override async stage({ sql: query, schema }: LoadStep): Promise<StagedRows> {
    const { connection, scratch } = this.catalog.context;
    const file = scratch.next();
    const columns = list(
      schema.map(({ name, type }) => sql`cast(${identifier(name)} as ${duckdb.type(type)}) as ${identifier(name)}`),
    );
    const copied = await connection.run(
      sql`copy (select ${columns} from (\v${verbatim(query)}\f)) to ${text(file)} (format parquet)`,
    );
    return {
      from: sql`(select ${columns} from read_parquet(${pathList([file])}, hive_partitioning = false))`,
      session: sessionOn(connection),
      count: countIn(copied) ?? 0,
      cleanUp: () => rm(file, { force: true }),
    };
  }
}

export const sessionOn = (connection: Connection): SqlSession =>
  new SqlSession(duckdb, (statement, how) => connection.execute(statement, how));

/** Takes back what a connection has not committed, runs `more`, and closes it. */
export async function discard(connection: Connection, ...more: Sql[]): Promise<void> {
  for (const statement of [sql`rollback`, ...more])
    await sessionOn(connection)
      .finish(statement)
      .catch(() => undefined);
  await connection.close();
}
