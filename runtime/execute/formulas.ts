// Tells whether stored rows were made by the formulas that a job has now.

import { hash } from 'node:crypto';
import { compareDigests } from '../../compiler/entry/compiling.ts';
import type { Params } from '../../compiler/entry/loading.ts';
import { jsonText, type LoadStep } from '../../compiler/entry/plans.ts';
import { boundary, type Schedule, timeFrom } from '../../dsl/interval.ts';
import type { TimestampString } from '../../dsl/row-types.ts';
import { MASK } from '../observe/secrets.ts';
import { loadsOf } from '../project/job-graph.ts';
import type { CheckedJob } from '../project/job-planner.ts';
import type { Formula } from '../state/progress.ts';

/** It is `unknown` for a digest of another release's form. */
export type Comparison = ReturnType<typeof compareDigests>;

/** Whether a hint may speak of a full refresh. A table may be another program's, whose rows and columns it would drop. */
export function mayRefresh(job: CheckedJob): boolean {
  return loadsOf(job).every(({ target }) => target.layout !== 'table');
}

/** Those of a job and of the jobs that it reads, without secrets. */
export function openParams(job: CheckedJob): Formula['params'] {
  const jobs = new Set([job]);
  for (const each of jobs) for (const other of each.references) jobs.add(other);
  const open = ({ shownParams }: CheckedJob): Params =>
    Object.fromEntries(
      Object.entries(JSON.parse(jsonText(shownParams))).filter(([, value]) => !JSON.stringify(value).includes(MASK)),
    );
  return Object.fromEntries([...jobs].map((each) => [each.name, open(each)]));
}

type Inputs = Pick<Formula, 'runTime' | 'start'> & Partial<Pick<Formula, 'params'>>;

const replanned = new WeakMap<CheckedJob, Map<string, CheckedJob | undefined>>();

/** The job's code of now, with other inputs. Gives nothing if that fails. */
export function plannedWith(job: CheckedJob, { runTime, start, params = {} }: Inputs): CheckedJob | undefined {
  const known = replanned.get(job) ?? new Map<string, CheckedJob | undefined>();
  replanned.set(job, known);
  const key = JSON.stringify([runTime, start, params]);
  const plannedAt = (schedule: Schedule): TimestampString => boundary(start ?? schedule.start, schedule.every);
  try {
    if (!known.has(key)) known.set(key, job.under({ runTime, params, plannedAt }));
  } catch {
    known.set(key, undefined);
  }
  return known.get(key);
}

/** Of the load at a position. Its key decides which of the rows stay. */
function digestOf(job: CheckedJob, at: number): string {
  const { key, changedAt, compare } = loadsOf(job)[at]?.target ?? {};
  const keyed = key ? hash('sha256', JSON.stringify([key.toSorted(), changedAt, compare])).slice(0, 6) : '';
  return (job.fingerprint.loads[at]?.formula ?? '') + keyed;
}

/** That of the load at a position, in the job as it is now. `start` is that of an interval. */
export function formulaOf(job: CheckedJob, at: number, runTime: TimestampString, start?: TimestampString): Formula {
  const first = timeFrom(job.bound.interval?.start) ?? undefined;
  const other = start && start !== first ? plannedWith(job, { runTime, start }) : undefined;
  return { id: digestOf(other ?? job, at), runTime, start: other ? start : first, params: openParams(job) };
}

/** The time of a run is no change. Nor are other parameters, if `formula` has its own. */
export function compareFormula(job: CheckedJob, at: number, formula: Inputs & Pick<Formula, 'id'>): Comparison {
  const now = compareDigests(formula.id, digestOf(job, at));
  if (now !== 'changed') return now;
  const then = plannedWith(job, formula);
  return then && digestOf(then, at) === formula.id ? 'same' : 'changed';
}

/** Release 0.2.0 stored one digest for all of a job's own loads that state a mode, planned with `formula`'s inputs. */
export function compareReleasedFormula(job: CheckedJob, formula: Formula): Comparison {
  const then = plannedWith(job, formula);
  if (!then) return 'unknown';
  const stated = then.bound.sinks.flatMap(({ load }) => load ?? []).map(({ options }) => options.mode ?? 'replace');
  const parts = stated.flatMap((mode, at) => {
    const { digests } = loadsOf(then)[at] as LoadStep;
    return mode === 'replace' ? [] : [digests?.rows, Object.entries(digests?.columns ?? {}).sort()];
  });
  if (hash('sha256', JSON.stringify(parts)).slice(0, 12) === formula.id) return 'same';
  return then.isTranslatedAsReleased() ? 'changed' : 'unknown';
}
