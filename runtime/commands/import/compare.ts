// Compares the rows that a job would write with dbt's, on the engine. It writes nothing.
import { EtlcError } from '../../../compiler/entry/errors.ts';
import { type LoadStep, withNullable } from '../../../compiler/entry/plans.ts';
import {
  asStored,
  DIALECTS,
  identifier,
  list,
  print,
  type Sql,
  sql,
  verbatim,
} from '../../../compiler/entry/statements.ts';
import type { NamedField } from '../../../dsl/data-type.ts';
import { fromSql } from '../../../dsl/from-sql.ts';
import type { RecordType } from '../../../dsl/record.ts';
import { fromTable } from '../../../dsl/sources.ts';
import type { Step } from '../../../dsl/step.ts';
import type { EngineOptions } from '../../execute/request.ts';
import { withSession } from '../../execute/with-session.ts';
import { EngineError, READS } from '../../ground/engine.ts';
import { type CheckedJob, ownLoads } from '../../project/job-planner.ts';
import type { LoadedFiles } from '../../project/load-project.ts';

export interface Comparison {
  /** `close`: only doubles differ, and not in their first seven digits, as when a sum is taken in another order. */
  readonly rows: 'same' | 'close' | 'differing';
  /** How they differ. */
  readonly text?: string;
  /** Those that do not hold the same values. */
  readonly columns: readonly string[];
}

export type Expected = { readonly table: string } | { readonly sql: string };

export async function compare(
  loaded: LoadedFiles,
  job: CheckedJob,
  expected: Expected,
  { signal }: EngineOptions,
): Promise<Comparison> {
  const [address] = loaded.engines;
  const dialect = DIALECTS[address.kind];
  const fields = (ownLoads(job)[0] as LoadStep).schema.map(({ name, type }) => ({
    name,
    type: withNullable(asStored(type), true),
  }));
  const record = { fields } as unknown as RecordType;
  const other =
    'table' in expected
      ? fromTable(expected.table, record)
      : fromSql(record, { fragments: [expected.sql], values: [] });
  const sinks = [{ step: job.bound.sinks[0]?.step as Step }, { step: other.step }];
  const request = { ...job.bound, sinks, job: job.name, address, root: job.root, runTime: loaded.runTime, signal };

  const exactly = ({ name }: NamedField): Sql => identifier(name);
  const roughly = (field: NamedField): Sql =>
    field.type.kind === 'double' ? sql`cast(${exactly(field)} as real)` : exactly(field);
  const [own, theirs] = [sql`etlc_own`, sql`etlc_dbt`];
  const lacking = (values: readonly Sql[], from: Sql, but: Sql): Sql =>
    sql`(select count(*) from (select ${list(values)} from ${from} except all select ${list(values)} from ${but}) as lacking)`;
  const bothWays = (values: readonly Sql[]): Sql[] => [lacking(values, own, theirs), lacking(values, theirs, own)];
  try {
    return await withSession({ ...request, use: 'preview' }, async (session): Promise<Comparison> => {
      await session.runChecks();
      const [fresh, stored] = session.loads as readonly LoadStep[] as [LoadStep, LoadStep];
      const count = async (counts: readonly Sql[]): Promise<number[]> => {
        const query = sql`with ${own} as (${verbatim(fresh.sql)}), ${theirs} as (${verbatim(stored.sql)})\nselect ${list(counts)}`;
        return ((await session.engine.execute(print(query, dialect), READS))[0] ?? []).map(Number);
      };
      const asking = <T>(work: () => Promise<T>): Promise<T> =>
        session.during({ ...fresh, title: 'compare its rows' }, work);
      if (!(await asking(() => count(bothWays(fields.map(exactly))))).some(Boolean))
        return { rows: 'same', columns: [] };
      const [added = 0, missing = 0] = await asking(() => count(bothWays(fields.map(roughly))));
      if (added + missing === 0) return { rows: 'close', columns: [] };
      // A server may refuse so large a query.
      const byColumn =
        added !== missing
          ? []
          : await count(fields.map((field) => lacking([roughly(field)], own, theirs))).catch((error) => {
              if (error instanceof EngineError) return [];
              throw error;
            });
      const columns = fields.flatMap(({ name }, at) => (byColumn[at] === 0 ? [] : name));
      const where = columns.length > 0 && columns.length < fields.length ? `, by ${columns.join(', ')}` : '';
      return {
        rows: 'differing',
        columns,
        text: `${added} of its rows are not dbt’s, and it lacks ${missing}${where}`,
      };
    });
  } catch (error) {
    if (!(error instanceof EtlcError) || /^ETL40[89]$/.test(error.code)) throw error;
    const text = `it fails: ${error.diagnostics[0]?.message.split('\n')[0]}`;
    return { rows: 'differing', columns: fields.map(({ name }) => name), text };
  }
}
