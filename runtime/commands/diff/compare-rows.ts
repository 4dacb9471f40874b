import type { Sink } from '../../../compiler/entry/compiling.ts';
import { failure, suggest } from '../../../compiler/entry/errors.ts';
import type { LoadStep, Target } from '../../../compiler/entry/plans.ts';
import { sameStorage, sourceOf, VALIDITY, withNullable } from '../../../compiler/entry/plans.ts';
import {
  asStored,
  columnsOf,
  DIALECTS,
  keyword,
  print,
  rowDifference,
  sql,
  variable,
} from '../../../compiler/entry/statements.ts';
import type { NamedField } from '../../../dsl/data-type.ts';
import { asPlanned, boundary } from '../../../dsl/interval.ts';
import type { Step } from '../../../dsl/step.ts';
import type { Task } from '../../execute/with-destinations.ts';
import { placeOfTarget, withDestinations } from '../../execute/with-destinations.ts';
import { withSession } from '../../execute/with-session.ts';
import { READS } from '../../ground/engine.ts';
import { objectJson } from '../../ground/row-text.ts';
import type { CheckedJob } from '../../project/job-planner.ts';
import { lastComplete } from '../../project/job-planner.ts';
import type { LoadedFiles } from '../../project/load-project.ts';
import { IntervalRecord } from '../../state/intervals.ts';
import type { Range } from '../../state/progress.ts';
import { joined } from '../../state/progress.ts';

export interface RowChanges {
  readonly target: string;
  /** With none, a changed row counts as one removed and one added. */
  readonly key: readonly string[];
  /** The columns that are new, gone or of another type, and so are not compared. */
  readonly skipped: readonly string[];
  readonly added: number;
  readonly removed: number;
  readonly changed: number;
  /** Rows as JSON. `was` has the old state of those in `changed`. */
  readonly samples: Readonly<Record<'added' | 'removed' | 'changed' | 'was', readonly string[]>>;
}

const SAMPLE_ROWS = 5;

/** Compares what a load would write with what is published. `before` is the load that wrote that. */
export async function compareRows(
  loaded: LoadedFiles,
  job: CheckedJob,
  load: LoadStep,
  before: LoadStep | undefined,
  given: {
    readonly key?: readonly string[] | undefined;
    readonly signal?: AbortSignal | undefined;
    /** Where a sandbox holds the load's rows, which then are not computed. */
    readonly built?: string | undefined;
  },
): Promise<RowChanges> {
  const { target, schema } = load;
  const address = loaded.engines[0];
  const dialect = DIALECTS[address.kind];
  const old = before?.schema ?? schema;
  const common = schema.filter(({ name, type }) =>
    old.some((field) => field.name === name && sameStorage(field.type, type)),
  );
  const stray = given.key?.find((name) => !schema.some((field) => field.name === name));
  if (stray !== undefined)
    throw failure('usage', `${target.name} has no column "${stray}".`, suggest(stray, schema, 'columns'));
  if (common.length === 0)
    throw failure(
      'usage',
      `${target.name} has no column that is as it was, so its rows cannot be compared.`,
      'Leave out --rows, or pick another job with --job.',
    );
  const unique = (job.plans[0]?.steps ?? []).flatMap((step) =>
    step.kind === 'audit' && step.name.startsWith('unique ') ? [step.name.slice('unique '.length).split(', ')] : [],
  );
  const key =
    [given.key, target.key, ...unique.reverse()].find((names) =>
      names?.every((name) => common.some((field) => field.name === name)),
    ) ?? [];

  const request = {
    job: job.name,
    address,
    root: job.root,
    use: 'preview',
    runTime: loaded.runTime,
    signal: given.signal,
    log: loaded.log,
  } as const;
  const { built } = given;
  const { schedule } = job.declared;
  const start = schedule && lastComplete(schedule, loaded.runTime, job.bound.timeZone);
  const last = start && { start, end: boundary(start, schedule.every, 1) };
  const spans = last && (built === undefined ? [last] : await doneIn(request, { ...target, name: built }));
  const storedAt = (name: string): Sink => {
    const fields = [...common, ...(target.mode === 'history' ? [VALIDITY[1]] : [])].map(({ name, type }) => ({
      name,
      type: asStored(type),
    }));
    const step: Step = {
      kind: 'source',
      source: sourceOf({ ...target, name }),
      fields,
      isWhole: true,
      site: undefined,
    };
    const time = target.interval?.time;
    const within = schedule && spans?.map((span) => asPlanned(span, schedule.every));
    return {
      step: time !== undefined && within ? { kind: 'within', time, spans: within, input: step, site: undefined } : step,
    };
  };
  const bound = built === undefined ? (last ? job.during(last) : job.bound) : { sinks: [storedAt(built)] };
  const isPublished = await withDestinations({ ...request, title: `look at ${target.name}`, readOnly: true }, (all) =>
    all.exists(placeOfTarget(request, target)),
  );
  const planned = isPublished ? [] : [target.name];
  return withSession(
    { ...request, ...bound, planned, sinks: [...bound.sinks, storedAt(target.name)] },
    async (session) => {
      await session.runChecks();
      const [fresh, published] = [
        session.loads.find((each) => built !== undefined || each.target.name === target.name) as LoadStep,
        session.loads.at(-1) as LoadStep,
      ];
      // Both queries give their values in the form in which they are fetched.
      const fields = common.map(
        ({ name, type }): NamedField => ({ name, type: withNullable(dialect.fetch(variable(name, type)).type, true) }),
      );
      const keyFields = fields.filter(({ name }) => key.includes(name));
      const queries = rowDifference({
        dialect,
        target,
        fields,
        key: keyFields,
        fresh: fresh.sql,
        stored: published.sql,
        isFreshStored: built !== undefined,
      });
      const look = async (kind: keyof typeof queries): Promise<{ count: number; rows: string[] }> =>
        session.during({ ...fresh, title: `compare the rows of ${target.name}` }, async () => {
          const count = Number(
            (
              await session.engine.execute(print(sql`select count(*) from (${queries[kind]}) as found`, dialect), READS)
            )[0]?.[0],
          );
          const sample = sql`select * from (${queries[kind]}) as found${keyFields.length > 0 ? sql` order by ${columnsOf(keyFields)}` : sql``} limit ${keyword(String(SAMPLE_ROWS))}`;
          const rows: string[] = [];
          for await (const batch of count > 0 ? session.engine.fetch(print(sample, dialect), common) : [])
            rows.push(...batch.map((row) => objectJson(row, common)));
          return { count, rows };
        });
      const [added, removed, changed] = [await look('added'), await look('removed'), await look('changed')];
      return {
        target: target.name,
        key,
        skipped: [...new Set([...schema, ...old].map(({ name }) => name))].filter(
          (name) => !common.some((field) => field.name === name),
        ),
        added: added.count,
        removed: removed.count,
        changed: changed.count,
        samples: {
          added: added.rows,
          removed: removed.rows,
          changed: changed.rows,
          was: changed.count > 0 ? (await look('was')).rows : [],
        },
      };
    },
  );
}

/** The intervals that a sandbox has computed. */
function doneIn(request: Omit<Task, 'title' | 'readOnly'>, target: Target): Promise<Range[]> {
  return withDestinations({ ...request, title: 'read what is done', readOnly: true }, async (destinations) => {
    const record = await IntervalRecord.open(destinations, placeOfTarget(request, target));
    return joined(record.progressOf(request.job).spans);
  });
}
