// Finds a run's commit in the log of an Iceberg or a Delta table, by a tag that the session puts on each.

import { qualified, sql, verbatim } from '../../../compiler/entry/statements.ts';
import { startOfRun } from '../../ground/run-id.ts';
import type { TableName } from '../../ground/table-name.ts';
import type { Tables } from '../catalog.ts';
import type { TableDefinition } from '../table-definition.ts';

const TAG = 'etlc.run';

export function commitTags(runId: string): [key: string, value: string][] {
  return [
    [`spark.sql.iceberg.snapshot-property.${TAG}`, runId],
    ['spark.databricks.delta.commitInfo.userMetadata', runId],
  ];
}

export interface LoggedCommit {
  readonly id: string;
  readonly tag: string | undefined;
  /** It was made on Spark with an Iceberg that takes no tags, and may be anybody's. */
  readonly isAnonymous: boolean;
  readonly rows: number;
}

/** Clocks may differ by this much. */
const SKEW_SECONDS = 30;

/** The commits that changed rows since a run began, the latest first. `hasGap` if some of that time have expired. */
export async function commitsSince(
  tables: Tables,
  name: TableName,
  format: NonNullable<TableDefinition['format']>,
  runId: string,
): Promise<{ commits: LoggedCommit[]; hasGap: boolean }> {
  const since = startOfRun(runId) - SKEW_SECONDS;
  if (format === 'delta') {
    const rows = await tables.finish(sql`describe history ${qualified(name)}`);
    const recent = rows.filter(([, time]) => Date.parse(`${String(time).replace(' ', 'T')}Z`) / 1000 >= since);
    const commits = recent.flatMap((row) => {
      const { numOutputRows, numTargetRowsInserted } = JSON.parse(String(row[12])) ?? {};
      return /^(WRITE|MERGE|.*AS SELECT)$/.test(String(row[4]))
        ? {
            id: String(row[0]),
            tag: row[13] as string,
            isAnonymous: false,
            rows: Number(numTargetRowsInserted ?? numOutputRows ?? 0),
          }
        : [];
    });
    return { commits, hasGap: recent.length === rows.length && !/^CREATE/.test(String(rows.at(-1)?.[4])) };
  }
  const snapshots = qualified([...name, 'snapshots']);
  const rows = await tables.finish(
    sql`select cast(own.snapshot_id as string), to_json(own.summary), own.parent_id is not null and parent.snapshot_id is null
from ${snapshots} as own left join ${snapshots} as parent on parent.snapshot_id = own.parent_id
where unix_seconds(own.committed_at) >= ${verbatim(String(since))} order by own.committed_at desc`,
  );
  const commits = rows.map(([id, json]) => {
    const summary = JSON.parse(String(json)) as Record<string, string | undefined>;
    const minor = Number(/ 1\.(\d+)\./.exec(summary['iceberg-version'] ?? '')?.[1] ?? 0);
    const isAnonymous = summary[TAG] === undefined && 'spark.app.id' in summary && minor < 12;
    return { id: String(id), tag: summary[TAG], isAnonymous, rows: Number(summary['added-records'] ?? 0) };
  });
  return { commits, hasGap: rows.some(([, , isOrphan]) => isOrphan) };
}
