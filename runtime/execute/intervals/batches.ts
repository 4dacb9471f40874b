import type { CompileOptions } from '../../../compiler/entry/compiling.ts';
import { compilePlan, isSameOutline, outlineOf, planJobOnce, shapeOf } from '../../../compiler/entry/compiling.ts';
import type { CompiledPlan } from '../../../compiler/entry/plans.ts';
import type { IntervalUnit } from '../../../dsl/interval.ts';
import { loadsIn } from '../../project/job-graph.ts';
import { type BoundJob, type CheckedJob, requireSameLoads } from '../../project/job-planner.ts';
import type { Range } from '../../state/progress.ts';
import { mayBeSame } from '../session.ts';

/** Intervals that one statement computes. */
export interface Batch extends Range {
  readonly intervals: readonly Range[];
  readonly bound: BoundJob;
  readonly plan: CompiledPlan;
}

/** So that a long backfill commits now and then. Trino writes to 100 partitions at once at most. */
export const LARGEST_BATCH: Readonly<Record<IntervalUnit, number>> = { hour: 7 * 24, day: 92, month: 12 };

interface Batching {
  /** For any one interval. */
  readonly plan: CompiledPlan;
  readonly during: CheckedJob['during'];
  readonly options: CompileOptions;
}

export const batchingOf = (
  plan: CompiledPlan,
  { during }: Pick<CheckedJob, 'during'>,
  options: CompileOptions,
): Batching => ({
  plan,
  during,
  options,
});

/**
 * Takes as many intervals from the front as can go together. A plan is any code, so it is called for each, and for
 * the whole: all must differ in the bounds alone, and be divisible. Only where their outlines do not show that is
 * each compiled.
 */
export function firstBatch(job: Batching, intervals: readonly Range[], most: number): Batch {
  const planned = (span: Range, own: readonly Range[], bound = job.during(span)): Batch => {
    const plan = compilePlan(planJobOnce(job.plan.job, bound.sinks, { ...job.options, ...bound }));
    requireSameLoads(job.plan, plan);
    return { start: span.start, end: span.end, intervals: own, bound, plan };
  };
  const first = intervals[0] as Range;
  const alone = planned(first, [first]);
  if (Math.min(most, intervals.length) < 2 || !alone.plan.interval?.isDivisible || readsItself(alone.plan))
    return alone;

  const [outline, shape] = [outlineOf(alone.bound.sinks, alone.bound.interval), shapeOf(alone.plan)];
  const callsNode = alone.plan.fingerprint?.unpinned.some(({ kind }) => kind === 'nodeFunction');
  const hasOutline = ({ sinks, interval }: BoundJob): boolean => isSameOutline(outline, outlineOf(sinks, interval));
  const hasShape = ({ plan }: Batch): boolean => plan.interval?.isDivisible === true && shapeOf(plan) === shape;
  // An interval's own turn will tell its error.
  const attempt = <T>(work: () => T): T | undefined => {
    try {
      return work();
    } catch {
      return undefined;
    }
  };
  const isAlike = (span: Range): boolean => {
    const bound = job.during(span);
    return hasOutline(bound) || (!callsNode && hasShape(planned(span, [], bound)));
  };
  let count = 1;
  for (let next = intervals[1]; next && count < most; next = intervals[++count])
    if (next.start !== intervals[count - 1]?.end || !attempt(() => isAlike(next as Range))) break;
  const span = { start: first.start, end: (intervals[count - 1] as Range).end };
  const whole = count > 1 ? attempt(() => planned(span, intervals.slice(0, count))) : undefined;
  if (whole && hasShape(whole) && (!callsNode || hasOutline(whole.bound))) return whole;
  // The calls since may have changed what its functions close over.
  return { ...alone, bound: job.during(first) };
}

export function readsItself(plan: CompiledPlan): boolean {
  return plan.sources.some(({ source }) => loadsIn(plan).some(({ target }) => mayBeSame(source, target)));
}
