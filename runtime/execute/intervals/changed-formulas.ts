// Which of the intervals that are done were made by other formulas or parameters than the job has now.

import { hash } from 'node:crypto';
import {
  codeDigest,
  fingerprintOf,
  isSameOutline,
  outlineOf,
  planJob,
  shapeOf,
} from '../../../compiler/entry/compiling.ts';
import { type BoundJob, type CheckedJob, intervalAt } from '../../project/job-planner.ts';
import { covers, type Formula, freshIn, joined, type Progress, type Range } from '../../state/progress.ts';
import { slowDigest } from '../../state/slow-digest.ts';
import {
  type Comparison,
  compareFormula,
  compareReleasedFormula,
  formulaOf,
  openParams,
  plannedWith,
} from '../formulas.ts';
import type { Batch } from './batches.ts';
import type { IntervalRun, JobTarget } from './interval-run.ts';

/** Each is planned again by every run. */
const MOST_FORMULAS = 32;

/** Gives the progress with its formulas in the form of now, and those of them that the job still has. */
export function reviewFormulas(
  run: IntervalRun,
  target: JobTarget,
  given: Progress,
): { progress: Progress; current: Formula[] } {
  const { job, intervalOptions } = run.context;
  let progress = given;
  const current: Formula[] = [];
  for (const stored of given.formulas) {
    const found = compare(run, target, stored);
    const made = joined(freshIn(given).filter(({ formula }) => formula === stored.id));
    const intervals = (): Range[] => run.scheduler.all.filter((interval) => covers(made, interval));
    if (found === 'changed' || paramsMatter(run, target, stored, intervals)) continue;
    const code = codeOf(job);
    const wereAlike = stored.shape !== undefined && given.formulas.length < MOST_FORMULAS;
    if (wereAlike && stored.code !== code && !areAlike(run, stored, intervals())) continue;
    const isOfNow = found === 'same' && !isReleased(stored);
    const formula = isOfNow
      ? { ...stored, code, params: openParams(job) }
      : formulaOf(job, target.at, intervalOptions.now, stored.start);
    current.push(formula);
    progress = {
      ...progress,
      formulas: [...progress.formulas.filter(({ id }) => id !== stored.id && id !== formula.id), formula],
      spans: progress.spans.map((span) => (span.formula === stored.id ? { ...span, formula: formula.id } : span)),
    };
  }
  return { progress, current };
}

const isReleased = ({ id }: Formula): boolean => !id.includes(':');

export function compare({ context: { job } }: IntervalRun, { at }: JobTarget, formula: Formula): Comparison {
  const { params: _, ...withParamsOfNow } = formula;
  if (!isReleased(formula)) return compareFormula(job, at, withParamsOfNow);
  return compareReleasedFormula(job, formula);
}

/** A parameter may bear on some intervals alone, so each is planned with the old values and the new. */
function paramsMatter(run: IntervalRun, { at }: JobTarget, { params }: Formula, intervals: () => Range[]): boolean {
  const { job, intervalOptions } = run.context;
  if (JSON.stringify(params) === JSON.stringify(openParams(job))) return false;
  const before = plannedWith(job, { runTime: intervalOptions.now, params });
  const digestOf = (bound: BoundJob): string | undefined =>
    fingerprintOf(planJob(job.name, bound.sinks, { ...run.options, ...bound })).loads[at]?.formula;
  return intervals().some((interval) => {
    if (!before) return false;
    try {
      const [then, now] = [before.during(interval), job.during(interval)];
      return !isSameOutline(outlineOf(then.sinks), outlineOf(now.sinks)) && digestOf(then) !== digestOf(now);
    } catch {
      return true;
    }
  });
}

/** An edit may bear on some intervals alone. Those of one formula are then no longer like the one that stands for them. */
function areAlike(run: IntervalRun, { start = run.schedule.start }: Formula, intervals: readonly Range[]): boolean {
  try {
    const sample = run.batch([intervalAt(start, run.schedule)], 1);
    const [outline, shape] = [outlineOf(sample.bound.sinks, sample.bound.interval), datelessShape(sample)];
    return intervals.every((interval) => {
      const { sinks, interval: planned } = run.context.job.during(interval);
      return isSameOutline(outline, outlineOf(sinks, planned)) || datelessShape(run.batch([interval], 1)) === shape;
    });
  } catch {
    return false;
  }
}

const datelessShape = ({ plan }: Batch): string => shapeOf(plan).replaceAll(/\d{4}-\d\d-\d\d(?: [\d:]{8})?/g, '');

const storableDigest = ({ holdsSecret }: CheckedJob, text: string): string =>
  holdsSecret ? slowDigest(text, 'formula') : hash('sha256', text).slice(0, 12);

const codes = new WeakMap<CheckedJob, string>();

function codeOf(job: CheckedJob): string {
  if (!codes.has(job)) codes.set(job, storableDigest(job, codeDigest(job.declared.plan)));
  return codes.get(job) as string;
}

/** The one that stands for a batch. `current` gains it if it is new. */
export function formulaFor({ context }: IntervalRun, { at }: JobTarget, batch: Batch, current: Formula[]): Formula {
  const { job, intervalOptions } = context;
  const shape = storableDigest(job, datelessShape(batch));
  const known = current.find((formula) => formula.shape === shape) ?? current[MOST_FORMULAS - 1];
  if (known) return known;
  const formula = { ...formulaOf(job, at, intervalOptions.now, batch.start), shape, code: codeOf(job) };
  current.push(formula);
  return formula;
}
