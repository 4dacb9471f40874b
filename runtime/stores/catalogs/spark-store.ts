// What all formats have in common on Spark. Iceberg and Delta log each commit, with a tag that the session puts on it.

import type { LoadStep } from '../../../compiler/entry/plans.ts';
import type { Sql } from '../../../compiler/entry/statements.ts';
import { columnsOf, keyword, qualified, sql } from '../../../compiler/entry/statements.ts';
import type { NamedField } from '../../../dsl/data-type.ts';
import type { DataVersion } from '../../ground/data-version.ts';
import type { Outcome } from '../../ground/destination.ts';
import { startOfRun } from '../../ground/run-id.ts';
import type { TableName } from '../../ground/table-name.ts';
import type { Capabilities } from '../capabilities.ts';
import { wideningColumn } from '../catalog.ts';
import type { FoundTable } from '../table-definition.ts';
import { TableStore, type Transaction, UNVERSIONED } from '../table-store.ts';
import type { SparkCatalog } from './spark.ts';

export interface LoggedCommit {
  readonly tag: string | undefined;
  /** It was made on Spark with an Iceberg that takes no tags, and may be anybody's. */
  readonly isAnonymous?: boolean;
  readonly rows: number;
}

/** The commits that changed rows since some time, the latest first. `hasGap` if some of that time have expired. */
export interface CommitLog {
  readonly commits: readonly LoggedCommit[];
  readonly hasGap: boolean;
}

/** Clocks may differ by this much. */
const SKEW_SECONDS = 30;

export class SparkStore extends TableStore<SparkCatalog> {
  /** A view in another catalog than Spark's own cannot be altered in one step, where it can be made at all. */
  constructor(catalog: SparkCatalog, name: TableName, can: Capabilities) {
    super(catalog, name, { ...can, hasViews: can.hasViews && catalog.isSessionCatalog(name) });
  }

  /** Of a table that the session has just refreshed. */
  async version(): Promise<DataVersion> {
    return UNVERSIONED;
  }

  override async begin(load: LoadStep, table: FoundTable, isRetry: boolean): Promise<Transaction> {
    if (isRetry) await this.catalog.refresh(this.name);
    return super.begin(load, table, isRetry);
  }

  override overwriting(from: Sql, fields: readonly NamedField[], _findsConflicts?: boolean): Sql[] {
    const columns = columnsOf(fields);
    return [sql`insert overwrite table ${qualified(this.name)} (${columns})\nselect ${columns} from ${from} as fresh`];
  }
}

export abstract class LoggedStore extends SparkStore {
  /** `since` is in seconds. */
  protected abstract log(since: number): Promise<CommitLog>;

  override asOf(version: string): Sql {
    return sql`${qualified(this.name)} version as of ${keyword(version)}`;
  }

  override async widen(field: NamedField): Promise<void> {
    await this.catalog.run(wideningColumn(this.catalog.dialect, this.name, field, sql`type`));
  }

  override async findCommit(runId: string): Promise<Outcome> {
    const { commits, hasGap } = await this.log(startOfRun(runId) - SKEW_SECONDS);
    const isOwn = ({ tag }: LoggedCommit): boolean => tag === runId;
    // If this machine's clock is far ahead, the commit seems older than its run.
    const own = commits.find(isOwn) ?? (await this.log(0)).commits.find(isOwn);
    if (own) return { is: 'landed', rows: own.rows };
    return { is: hasGap || commits.some(({ isAnonymous }) => isAnonymous) ? 'unknown' : 'absent' };
  }

  override async rowsAdded(runId: string): Promise<number> {
    const { commits } = await this.log(startOfRun(runId) - SKEW_SECONDS);
    // Delta makes no commit for an insert of no rows.
    return (commits.find(({ tag }) => tag === runId) ?? commits.find(({ isAnonymous }) => isAnonymous))?.rows ?? 0;
  }
}
