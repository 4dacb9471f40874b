// What a catalog of another system is to DuckDB's engine, and what the kinds have in common.

import { duckdb, pathList } from '../../../compiler/entry/duckdb.ts';
import { Problem, suggest } from '../../../compiler/entry/errors.ts';
import type { LoadStep, PlanSource, SourceFacts, Target } from '../../../compiler/entry/plans.ts';
import { tableName } from '../../../compiler/entry/plans.ts';
import type { Server, Sql } from '../../../compiler/entry/statements.ts';
import { countPartitions, identifier, list, sql, text, verbatim } from '../../../compiler/entry/statements.ts';
import type { Connection } from '../../engines/duckdb/connection.ts';
import { outcomeUnknown } from '../../engines/login.ts';
import type { Scratch } from '../../files/scratch.ts';
import type { Published } from '../../ground/destination.ts';
import type { ConnectOptions, Engine, ExecuteOptions } from '../../ground/engine.ts';
import type { CatalogAddress, EngineAddress } from '../../ground/engine-address.ts';
import { inTurn } from '../../ground/in-turn.ts';
import type { Schemas } from '../../ground/stores.ts';
import type { TableName } from '../../ground/table-name.ts';
import { lastPart } from '../../ground/table-name.ts';
import type { FlatDestination } from '../../publish/flat-destination.ts';
import { partitionNames, partitionsFrom } from '../../publish/history.ts';
import { remove } from '../local/place.ts';
import type { S3Store } from '../s3/store.ts';

export interface Catalog {
  readonly schemas: Schemas;
  inspect(entry: PlanSource, name: TableName): Promise<SourceFacts>;
  destination(target: string): Promise<FlatDestination>;
  /** Rejects if DuckDB's own scan would change a value of these columns. */
  checkScan?(name: TableName, columns: readonly string[]): Promise<void>;
}

export interface CatalogMeans extends Pick<ConnectOptions, 'runId' | 'readOnly' | 'signal'> {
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
export async function attachOnce({ connection, catalog }: CatalogMeans, attach: () => Promise<void>): Promise<void> {
  const mark = JSON.stringify(catalog);
  if ((await connection.once(`catalog ${catalog.name}`, attach, mark)) !== mark)
    throw new Problem(
      'connection',
      `Another run in this process has another catalog named ${catalog.name}.`,
      'Give the two different names.',
    );
}

export function serverFor({ runId, catalog }: CatalogMeans): Server {
  return { runId, staging: catalog.stagingSchema === undefined ? undefined : [catalog.name, catalog.stagingSchema] };
}

/** A lock is renewed by a timer, and a connection takes one statement at a time. */
export function sharedWithTimers(control: Pick<Engine, 'execute'>): Engine['execute'] {
  return inTurn((statement: string, how?: ExecuteOptions) => control.execute(statement, how));
}

export function noSuchTable(name: string, others: readonly string[]): Problem {
  const own = others.filter((other) => !other.includes('__etlc_'));
  return new Problem(
    'source',
    `There is no table ${name}.`,
    own.length > 0 ? suggest(lastPart(tableName(name)), own, 'tables') : 'Check the name of its schema.',
  );
}

export function requirePlainTable({ name, view, versioned }: Target, system: string): void {
  if (view)
    throw new Problem(
      'engineLimit',
      `${name} cannot be a view, since ${system} cannot run DuckDB’s SQL.`,
      'Use toTable().',
    );
  if (versioned)
    throw new Problem(
      'engineLimit',
      `On DuckDB, a table of ${system} keeps no versions, so ${name} cannot be versioned.`,
      'Leave that option out. Each mode is one commit without it.',
    );
}

export function unknownCommit(target: string, error: Error): Problem {
  return outcomeUnknown(
    error.message.split('\n')[0] ?? '',
    `Run it again with --resume, or with the same --run-key: etlc then looks first whether the rows have landed in ${target}.`,
  );
}

export interface StagedRows {
  /** What any connection can select them from. */
  readonly from: Sql;
  readonly published: Published;
  remove(): void;
}

/** Computes a load's rows into a local file, so that its transaction is short, and can be tried again. */
export async function stageRows(
  { connection, scratch }: CatalogMeans,
  { sql: query, schema, target }: LoadStep,
): Promise<StagedRows> {
  const file = scratch.next();
  const columns = list(
    schema.map(({ name, type }) => sql`cast(${identifier(name)} as ${duckdb.type(type)}) as ${identifier(name)}`),
  );
  const [[rows] = []] = await connection.run(
    sql`copy (select ${columns} from (\v${verbatim(query)}\f)) to ${text(file)} (format parquet)`,
  );
  const from = sql`(select ${columns} from read_parquet(${pathList([file])}, hive_partitioning = false))`;
  const { mode, partitionBy } = target;
  const partitions =
    mode === 'replacePartitions' &&
    partitionNames(partitionBy, partitionsFrom(await connection.run(countPartitions(duckdb, partitionBy, from))));
  return { from, published: { rows: Number(rows), ...(partitions ? { partitions } : {}) }, remove: () => remove(file) };
}
