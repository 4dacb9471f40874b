// What the catalogs of Trino and of Spark have in common, whatever the format of a table.

import { setTimeout as sleep } from 'node:timers/promises';
import type { ActualColumn, PlanSource, SourceFacts } from '../../../compiler/entry/plans.ts';
import { type Dialect, list, qualified, type Sql, sql } from '../../../compiler/entry/statements.ts';
import type { Outcome, Verdict } from '../../ground/destination.ts';
import type { Engine } from '../../ground/engine.ts';
import { EngineError, unreadable } from '../../ground/engine.ts';
import type { TableName } from '../../ground/table-name.ts';
import { helperName, lastPart } from '../../ground/table-name.ts';
import { Catalog, type TableVersion } from '../catalog.ts';
import { CHANGED } from '../table-store.ts';

/** How Iceberg, Delta and the catalogs turn down the later of two commits. */
const CONFLICT =
  /Found (new )?conflicting|Missing required files to delete|Cannot commit|Cannot determine history|CommitFailedException|Version \d+ already exists|Failed to commit changes using rename|DELTA_(CONCURRENT|METADATA_CHANGED|PROTOCOL_CHANGED)|TRANSACTION_CONFLICT|(TABLE_|VIEW_|\()ALREADY_EXISTS|[Tt]able (\S+ )?(already exists|was created concurrently)/;

const VANISHED =
  /TABLE_(OR_VIEW_)?NOT_FOUND|Table '[^']*' (does not exist|not found)|FILE_NOT_(EXIST|FOUND)|FileNotFound|NoSuchFile|CANNOT_OPEN_SPLIT|location does not exist|PARTITION_DROPPED/i;

const LATE_COMMIT_MS = 2500;

/** A query that reads each table, to be explained. */
export const countingAll = (names: readonly TableName[]): Sql =>
  list(
    names.map((name) => sql`select count(*) from ${qualified(name)}`),
    ' union all ',
  );

/** A server does not tell whether a view gives the same rows each time. */
export const viewOnServer = (view: string): TableVersion => ({ reason: 'is a view on a server', view });

export interface ServerEngine extends Engine {
  /** Those of the job's sources, where the session's first query has told them. */
  readonly columns: ReadonlyMap<string, readonly ActualColumn[]>;
}

export abstract class ServerCatalog<Own extends ServerEngine = ServerEngine> extends Catalog {
  constructor(
    dialect: Dialect,
    protected readonly engine: Own,
    /** What an engine's URL says of a table's place. */
    private readonly defaults: string,
  ) {
    super(dialect, engine);
  }

  async inspect({ source }: PlanSource, name: TableName): Promise<SourceFacts> {
    const hint = `Check its name, and the ${this.defaults} in the engine’s URL.`;
    const known = this.engine.columns.get(source.name);
    return { schema: { columns: known ?? (await this.columns(name).catch(unreadable(source.name, hint))) } };
  }

  /** A statement that was stopped in the middle of its commit shows a moment later. */
  protected async afterLateCommits(look: () => Promise<Outcome>): Promise<Outcome> {
    const first = await look();
    return first.is === 'landed' ? first : sleep(LATE_COMMIT_MS).then(look);
  }

  override judge(error: Error): Verdict {
    if (!(error instanceof EngineError) || /Commit ?State ?Unknown|Cannot determine whether/i.test(error.message))
      return 'unanswered';
    return (error.raised === undefined ? CONFLICT.test(error.message) : error.raised === CHANGED)
      ? 'conflict'
      : 'refused';
  }

  /** A format with no commits is replaced by two renames, and a reader may come between them or lose its files. */
  override async wasReplaced(name: TableName, error: unknown): Promise<boolean> {
    if (!VANISHED.test((error as Error).message)) return false;
    const helpers = lastPart(helperName(name, 'etlc_'));
    return (await this.siblings(name)).some((other) => other === lastPart(name) || other.startsWith(helpers));
  }
}
