import type { Sql } from '../../../compiler/entry/statements.ts';
import { columnsOf, qualified, sql, text, verbatim } from '../../../compiler/entry/statements.ts';
import type { NamedField } from '../../../dsl/data-type.ts';
import type { DataVersion } from '../../ground/data-version.ts';
import type { TableName } from '../../ground/table-name.ts';
import type { Capabilities } from '../capabilities.ts';
import type { SparkCatalog } from '../catalogs/spark.ts';
import type { CommitLog } from '../catalogs/spark-store.ts';
import { LoggedStore } from '../catalogs/spark-store.ts';
import { type LandedLoad, rowsLeft } from '../table-store.ts';
import { type LogEntry, lastWriteIn, versionOfCommit, versionOfLog } from './metadata-log.ts';
import { ICEBERG_ON_TRINO } from './on-trino.ts';

export const ICEBERG_ON_SPARK: Capabilities = { ...ICEBERG_ON_TRINO, replaces: 'overwrite', hasViews: false };

const TAG = 'etlc.run';

/** The session's setting that tags each commit with its value. */
export const ICEBERG_TAG = `spark.sql.iceberg.snapshot-property.${TAG}`;

export class IcebergOnSpark extends LoggedStore {
  #wasAsked = false;

  constructor(
    catalog: SparkCatalog,
    name: TableName,
    private readonly properties = '',
  ) {
    super(catalog, name, ICEBERG_ON_SPARK);
  }

  override async snapshot(): Promise<string> {
    // The first time, the session has only just looked at the table.
    if (this.#wasAsked) await this.catalog.refresh(this.name);
    this.#wasAsked = true;
    const [[id = ''] = []] = await this.catalog.select(
      sql`select cast(snapshot_id as string) from ${qualified([...this.name, 'refs'])} where name = 'main'`,
    );
    return String(id);
  }

  override async lastWrite(): Promise<string | undefined> {
    const current = await this.snapshot();
    const snapshots = sql`select cast(snapshot_id as string), cast(parent_id as string), operation from ${qualified([...this.name, 'snapshots'])}`;
    return lastWriteIn(await this.catalog.select(snapshots), current);
  }

  override async version(): Promise<DataVersion> {
    return versionOfLog(await this.#metadataLog());
  }

  override async versionMade(landed: LandedLoad): Promise<DataVersion> {
    const { catalog, name } = this;
    await catalog.refresh(name);
    const log = await this.#metadataLog();
    const rows = await catalog.select(
      sql`select cast(snapshot_id as string), summary[${text(TAG)}] from ${qualified([...name, 'snapshots'])}
where snapshot_id = (select max(snapshot_id) from ${qualified([...name, 'refs'])} where name = 'main')
union all select null, null from ${rowsLeft(name, landed)}`,
    );
    const afterwards = { main: rows.find(([id]) => id !== null), hasRowsLeft: rows.some(([id]) => id === null) };
    return versionOfCommit(log, afterwards, landed, 1);
  }

  async #metadataLog(): Promise<LogEntry[]> {
    const { catalog, name } = this;
    const rows = await catalog.select(
      sql`select file, cast(unix_millis(timestamp) as string), cast(latest_snapshot_id as string) from ${qualified([...name, 'metadata_log_entries'])}`,
    );
    return rows.map(([file, time, snapshot]) => [file, time, snapshot]);
  }

  override async isSerializable(): Promise<boolean> {
    return !/write\.\w+\.isolation-level=snapshot/i.test(this.properties);
  }

  override changesSince(version: string): Sql {
    return sql`${qualified([...this.name, 'refs'])} where name = 'main' and cast(snapshot_id as string) <> ${text(version)}`;
  }

  /** An overwrite takes no notice of a commit that came while it ran, and a merge does. */
  override overwriting(from: Sql, fields: readonly NamedField[], findsConflicts = false): Sql[] {
    if (!findsConflicts) return super.overwriting(from, fields);
    return [
      sql`merge into ${qualified(this.name)} as kept using ${from} as given on false\nwhen not matched then insert (${columnsOf(fields)}) values (${columnsOf(fields, sql`given`)})\nwhen not matched by source then delete`,
    ];
  }

  protected async log(since: number): Promise<CommitLog> {
    const snapshots = qualified([...this.name, 'snapshots']);
    const rows = await this.catalog.ask(
      sql`select cast(own.snapshot_id as string), to_json(own.summary), own.parent_id is not null and parent.snapshot_id is null
from ${snapshots} as own left join ${snapshots} as parent on parent.snapshot_id = own.parent_id
where unix_seconds(own.committed_at) >= ${verbatim(String(since))} order by own.committed_at desc`,
    );
    const commits = rows.map(([, json]) => {
      const summary = JSON.parse(String(json)) as Record<string, string | undefined>;
      const minor = Number(/ 1\.(\d+)\./.exec(summary['iceberg-version'] ?? '')?.[1] ?? 0);
      const isAnonymous = summary[TAG] === undefined && 'spark.app.id' in summary && minor < 12;
      return { tag: summary[TAG], isAnonymous, rows: Number(summary['added-records'] ?? 0) };
    });
    return { commits, hasGap: rows.some(([, , isOrphan]) => isOrphan) };
  }
}
