import { type CompileOptions, compile, shapeOf } from '../../../compiler/entry/compiling.ts';
import { failure } from '../../../compiler/entry/errors.ts';
import type { CompiledPlan } from '../../../compiler/entry/plans.ts';
import type { IntervalUnit } from '../../../dsl/interval.ts';
import { loadsIn } from '../../project/job-graph.ts';
import type { BoundJob, CheckedJob } from '../../project/job-planner.ts';
import type { Range } from '../../state/progress.ts';
import { mayBeSame } from '../session.ts';

/** Intervals that one statement computes. */
export interface Batch extends Range {
  readonly intervals: readonly Range[];
  readonly bound: BoundJob;
}

/** So that a long backfill commits now and then, and a failure costs little. */
export const LARGEST_BATCH: Readonly<Record<IntervalUnit, number>> = { hour: 7 * 24, day: 92, month: 12 };

interface Batching {
  readonly name: string;
  readonly during: CheckedJob['during'];
  readonly options: CompileOptions;
  /** False for a job that reads its own target. */
  readonly mayJoin: boolean;
  /** Those of its first interval. */
  readonly targets: readonly string[];
}

/**
 * Takes as many intervals from the front as can go together. A plan is any code, so it is called for each, and for
 * the whole: all must differ in the bounds alone, and be divisible.
 */
export function firstBatch(job: Batching, intervals: readonly Range[], most: number): Batch {
  const planned = (span: Range): { bound: BoundJob; shape: string | undefined } => {
    const bound = job.during(span);
    const stray = bound.sinks.find(({ load }) => load && !job.targets.includes(load.target))?.load;
    if (stray)
      throw failure(
        'declaration',
        `Job "${job.name}" writes ${stray.target} for one interval, and not for another.`,
        "What is done is kept with the target, so keep one for all, with mode: 'replaceInterval' and partitionBy.",
      );
    if (!job.mayJoin || Math.min(most, intervals.length) < 2) return { bound, shape: undefined };
    const plan = compile(job.name, bound.sinks, { ...job.options, ...bound });
    return { bound, shape: plan.interval?.isDivisible ? shapeOf(plan) : undefined };
  };
  const first = intervals[0] as Range;
  const alone = planned(first);
  const isAlike = (span: Range): boolean => {
    try {
      return planned(span).shape === alone.shape;
    } catch {
      // Its own turn will tell the error.
      return false;
    }
  };
  let count = 1;
  for (let next = intervals[1]; alone.shape && next && count < most; next = intervals[++count])
    if (next.start !== intervals[count - 1]?.end || !isAlike(next)) break;
  const span = { start: first.start, end: (intervals[count - 1] as Range).end };
  return count > 1 && isAlike(span)
    ? { ...span, intervals: intervals.slice(0, count), bound: job.during(span) }
    : { ...first, intervals: [first], bound: alone.bound };
}

/** How a job is batched, by its plan for any one interval. */
export function batchingOf(
  plan: CompiledPlan,
  { bound, during }: Pick<CheckedJob, 'bound' | 'during'>,
  options: CompileOptions,
): Batching {
  return {
    name: plan.job,
    during,
    options,
    mayJoin: !readsItself(plan),
    targets: bound.sinks.flatMap(({ load }) => load?.target ?? []),
  };
}

export function readsItself(plan: CompiledPlan): boolean {
  return plan.sources.some(({ source }) => loadsIn(plan).some(({ target }) => mayBeSame(source, target)));
}
