import { posix } from 'node:path';
import type { Sink } from '../../../compiler/entry/compiling.ts';
import { Problem } from '../../../compiler/entry/errors.ts';
import type { LoadStep, Target } from '../../../compiler/entry/plans.ts';
import {
  placeKey,
  sourceOf,
  storedSchema,
  tableName,
  withoutSlash,
  writtenName,
} from '../../../compiler/entry/plans.ts';
import { type Load, makesTarget } from '../../../dsl/loads.ts';
import { helperPrefix, isAbandoned, newRunId, RUN_ID } from '../../ground/run-id.ts';
import type { TargetPlace } from '../../ground/stores.ts';
import { type CheckedJob, ownLoads } from '../../project/job-planner.ts';
import type { Destinations } from '../../publish/destinations.ts';
import { IntervalState } from '../../state/intervals.ts';
import { covers, type Formula, joined, noProgress, type Progress, type Range } from '../../state/progress.ts';
import { currentFormula } from '../formulas.ts';
import type { StateRecorder } from '../request.ts';
import type { Session } from '../session.ts';
import { placeOfTarget, withDestinations } from '../with-destinations.ts';
import { LARGEST_BATCH } from './batches.ts';
import type { IntervalRun } from './interval-run.ts';

// A full refresh of a job with intervals. What one statement cannot compute is gathered in a scratch target, which
// then replaces the real one in one step.

export async function rebuild(run: IntervalRun): Promise<void> {
  const { job, request, intervalOptions } = run.context;
  const formula = currentFormula(job, intervalOptions.now, []);
  const prefix = helperPrefix(newRunId());
  const kept = ownLoads(job).filter(({ target }) => target.mode && makesTarget(target));
  const scratch = new Map(kept.map(({ target }, at) => [target.name, scratchFor(run, target, `${prefix}_anew_${at}`)]));

  const { ready, saw, first } = await run.withStates(async (scheduler, states, destinations) => {
    const due = scheduler.split(scheduler.complete);
    // The intervals that must wait would be lost.
    const lost = due.waiting.filter((interval) => states.some(({ progress }) => covers(progress.spans, interval)));
    if (lost.length > 0)
      throw new Problem(
        'acrossJobs',
        `A full refresh of "${job.name}" would lose ${run.describe(lost)}, which "${due.on[0]}" has not done.`,
        'Run that job first.',
      );
    run.reportWaiting(due);
    const batch = due.ready.length > 0 ? run.batch(due.ready, Infinity) : undefined;
    if (request.use !== 'run') run.simulate(states, due.ready, formula);
    else if (batch)
      await noteScratch(run, destinations, states, batch.intervals.length < due.ready.length ? scratch : new Map());
    return { ready: due.ready, saw: scheduler.invalidate(noProgress(0)).saw, first: batch };
  });
  if (!first) return;
  const openRecorder =
    request.use === 'run' ? (session: Session) => refreshRecorder(session, run, ready, formula, saw) : undefined;
  if (request.use !== 'run') run.computed.push(...ready);
  if (request.use !== 'run' || first.intervals.length === ready.length) {
    await run.perform({ ...first.bound, fromNothing: true, openRecorder });
    return;
  }

  const aside =
    (role: 'source' | 'target') =>
    (name: string, isTable: boolean): string => {
      const own = kept.find(
        ({ target }) => placeKey(target.name, target.layout === 'table') === placeKey(name, isTable),
      );
      return scratch.get(own?.target.name ?? '') ?? request.redirect?.[role](name, isTable) ?? name;
    };
  const redirect = { source: aside('source'), target: aside('target') };
  try {
    for (let done = 0; done < ready.length; ) {
      const batch = done === 0 ? first : run.batch(ready.slice(done), LARGEST_BATCH[run.schedule.every]);
      await run.perform({ ...batch.bound, redirect, fromNothing: done === 0 }, false);
      done += batch.intervals.length;
      run.reportProgress(batch, done, ready.length);
    }
    const copies = kept.map((step) => copyOf(job, step, scratch.get(step.target.name) as string));
    await run.perform({ sinks: copies, fromNothing: false, openRecorder });
  } finally {
    await withDestinations(
      { ...request, signal: undefined, title: 'tidy up', readOnly: false },
      async (destinations) => {
        for (const { target } of kept)
          await removeScratch(run, destinations, target, scratch.get(target.name) as string);
      },
    ).catch((error: Error) => request.log?.debug(`The next full refresh will clear what is left: ${error.message}`));
  }
}

function scratchFor({ context: { request } }: IntervalRun, { name, layout }: Target, stem: string): string {
  if (layout !== 'table') return `.etlc/${stem}_${posix.basename(withoutSlash(name))}`;
  return writtenName(tableName(request.redirect?.target(name, true) ?? name).with(-1, stem));
}

/** Notes where this run gathers its rows, and removes what dead runs have gathered. */
async function noteScratch(
  run: IntervalRun,
  destinations: Destinations,
  states: readonly IntervalState[],
  scratch: ReadonlyMap<string, string>,
): Promise<void> {
  for (const [at, { target }] of ownLoads(run.context.job).entries()) {
    const state = states[at] as IntervalState;
    const noted = state.progress.scratch ?? [];
    const dead = noted.filter((name) => isAbandoned(name.slice(name.search(RUN_ID))));
    for (const name of dead) await removeScratch(run, destinations, target, name);
    const left = [...noted.filter((name) => !dead.includes(name)), ...[scratch.get(target.name) ?? []].flat()];
    if (left.length + dead.length > 0) await state.save({ ...state.progress, scratch: left });
  }
}

async function removeScratch(
  { context }: IntervalRun,
  destinations: Destinations,
  { layout }: Target,
  name: string,
): Promise<void> {
  await (await destinations.of(placeOfTarget(context.request, { name, layout }))).remove();
}

/** The load that replaces a target with the rows of its scratch. */
function copyOf(job: CheckedJob, { target, schema }: LoadStep, scratch: string): Sink {
  const load = job.bound.sinks.find((sink) => sink.load?.target === target.name)?.load as Load<never>;
  const { partitionBy, sortBy, properties, location, versioned, version, allow } = load.options;
  const fields = storedSchema(schema, target.mode);
  return {
    step: { kind: 'source', source: sourceOf({ ...target, name: scratch }), fields, site: load.site },
    load: { ...load, options: { partitionBy, sortBy, properties, location, versioned, version, allow } },
  };
}

/** The record is in doubt from just before the rows are replaced until it says so. */
async function refreshRecorder(
  { destinations, loads, engine }: Session,
  run: IntervalRun,
  ranges: readonly Range[],
  formula: Formula,
  saw: Progress['saw'],
): Promise<StateRecorder> {
  // A target that each interval replaces is written already.
  const isLocked = ({ name }: TargetPlace): boolean => loads.some(({ target }) => target.name === name);
  await destinations.lockAll(run.targets.map(({ place }) => place).filter((place) => !isLocked(place)));
  const states = await IntervalState.openAll(destinations, run.targets);
  return {
    keyOf: () => undefined,
    async beforePublishing() {
      for (const state of states) await state.save({ ...state.progress, isUnsure: true });
    },
    async end() {
      run.computed.push(...ranges);
      for (const state of states) {
        const { stamp } = state;
        const spans = joined(ranges).map((range) => ({ ...range, stamp, formula: formula.id, run: engine.runId }));
        await state.save({ generation: stamp, spans, saw, formulas: [formula], scratch: state.progress.scratch });
        run.record(state.progress);
      }
    },
  };
}
