import { EtlcError, failure, Problem } from '../../../compiler/entry/errors.ts';
import { asPlanned } from '../../../dsl/interval.ts';
import { isRepeatable } from '../../../dsl/loads.ts';
import { stopwatch } from '../../ground/stopwatch.ts';
import { IntervalState } from '../../state/intervals.ts';
import type { Formula, Progress, Span } from '../../state/progress.ts';
import { covers, describeRange, freshIn, withDone, withStale } from '../../state/progress.ts';
import { currentFormula, mayRefresh } from '../formulas.ts';
import type { StateRecorder } from '../request.ts';
import type { RunSummary } from '../run-job.ts';
import type { Session } from '../session.ts';
import { type Batch, LARGEST_BATCH } from './batches.ts';
import { type IntervalJob, IntervalRun } from './interval-run.ts';
import { rebuild } from './rebuild.ts';
import { type IntervalScheduler, onwardFrom } from './scheduler.ts';

// Computes the intervals that are due, batch by batch. A batch is noted after its commit, so a kill between the two
// has it computed again, and a load that would take its rows twice lands under a key.

/** Those that another interval may well not have: a bad value, a throw, a row outside, an audit. */
const OF_THE_ROWS = ['ETL402', 'ETL403', 'ETL405', 'ETL411'];

/** After so many, the fault is taken to lie with the job. */
const MOST_FAILURES = 3;

/** Runs a job with intervals. */
export async function runIntervals(context: IntervalJob): Promise<RunSummary> {
  const { job, request, stats } = context;
  const elapsed = stopwatch();
  const run = new IntervalRun(context);
  const prepared = request.fromNothing ? undefined : await prepare(run);
  await (prepared ? backfill(run, prepared) : rebuild(run));
  const intervals = run.computed.map((interval) => asPlanned(interval, run.schedule.every));
  return { ...stats.summary(job.name, elapsed()), intervals };
}

interface Backfill {
  readonly scheduler: IntervalScheduler;
  readonly formula: Formula;
  readonly perTarget: readonly Progress[];
}

/** Gives nothing if the targets must be made anew. */
function prepare(run: IntervalRun): Promise<Backfill | undefined> {
  const { job, request, intervalOptions, renewsOutdated } = run.context;
  const { log } = request;
  return run.withStates(async (scheduler, states) => {
    const { progress: first } = states[0] as IntervalState;
    const formula = currentFormula(job, intervalOptions.now, first.formulas);
    const outdatedIn = (progress: Progress): Span[] => freshIn(progress).filter((span) => span.formula !== formula.id);
    if (states.some(({ progress }) => progress.isUnsure))
      return log?.info(`${job.name}: a full refresh was cut off, and is done again.`) ?? undefined;
    if (renewsOutdated && !intervalOptions.range && outdatedIn(first).length > 0) return undefined;

    const orRefresh = mayRefresh(job) ? ', or with --full-refresh' : '';
    const refused = run.schedule.isRepeatable ? [] : scheduler.outdated(first);
    if (refused.length > 0 && !run.schedule.onChange && scheduler.restated(first).length > 0)
      throw failure(
        'acrossJobs',
        `A job upstream has made again the rows from which job "${job.name}" made its own, and its load would take those twice.`,
        `Run it with mode: 'replaceInterval'${orRefresh}. To leave its rows as they are, give the job onChange: 'keep'.`,
      );
    if (refused.length > 0)
      log?.warn(
        `Job "${job.name}" leaves the intervals that it has done as they are, since its load would take their rows twice. Run it with mode: 'replaceInterval'${orRefresh}.`,
      );
    for (const state of states) {
      const invalidated = scheduler.invalidate(state.progress);
      if (request.use !== 'run') state.progress = invalidated;
      else if (JSON.stringify(invalidated) !== JSON.stringify(state.stored)) await state.save(invalidated);
    }
    const perTarget = states.map(({ progress }) => progress);
    const outdated = outdatedIn(perTarget[0] as Progress);
    if (outdated.length > 0)
      log?.warn(
        `The formulas of job "${job.name}" have changed since its rows of ${run.describe(outdated)} were made. To make them again, run it with --from and --to${orRefresh}.`,
      );
    if (request.use !== 'run') run.simulate(states, scheduler.split(scheduler.missing(perTarget)).ready, formula);
    return { scheduler, formula, perTarget };
  });
}

async function backfill(run: IntervalRun, { scheduler, formula, ...prepared }: Backfill): Promise<void> {
  const { request } = run.context;
  const { every, isOrdered } = run.schedule;
  let { perTarget } = prepared;
  const due = scheduler.split(scheduler.missing(perTarget));
  run.reportWaiting(due);
  run.record(perTarget[0] as Progress);
  if (request.use !== 'run') {
    run.computed.push(...due.ready);
    if (due.ready.length > 0) await run.perform(run.batch(due.ready, 1).bound);
    return;
  }

  const errors: EtlcError[] = [];
  let [ready, most] = [due.ready, LARGEST_BATCH[every]];
  while (ready.length > 0 && errors.length < (isOrdered ? 1 : MOST_FAILURES)) {
    const batch = run.batch(ready, most);
    try {
      await run.perform({
        ...batch.bound,
        openRecorder: (session) => batchRecorder(session, run, batch, formula, (now) => (perTarget = now)),
      });
      most = Math.min(2 * most, LARGEST_BATCH[every]);
    } catch (error) {
      if (!(error instanceof EtlcError)) throw error;
      const isOfRows = OF_THE_ROWS.includes(error.code);
      // Halved until the bad interval is alone, so that the others land.
      most = Math.ceil(batch.intervals.length / 2);
      if (isOfRows && batch.intervals.length > 1) continue;
      const where = `In ${describeRange(batch, every)}: `;
      errors.push(new EtlcError(error.diagnostics.map((found) => ({ ...found, message: where + found.message }))));
      if (!isOfRows) break;
    }
    ready = scheduler.split(scheduler.missing(perTarget)).ready.filter(({ start }) => start >= batch.end);
    run.record(perTarget[0] as Progress);
    run.reportProgress(batch, run.computed.length, run.computed.length + ready.length + errors.length);
  }
  if (errors.length > 0) throw new EtlcError(errors.flatMap(({ diagnostics }) => diagnostics));
}

async function batchRecorder(
  { destinations, engine }: Session,
  run: IntervalRun,
  batch: Batch,
  formula: Formula,
  onChange: (perTarget: Progress[]) => void,
): Promise<StateRecorder | undefined> {
  const { isOrdered, isRepeatable: canRepeat } = run.schedule;
  const states = await IntervalState.openAll(destinations, run.targets);
  const perTarget = states.map(({ progress }) => progress);
  if (perTarget.some(({ isUnsure }) => isUnsure))
    throw new Problem('conflict', 'A full refresh of this job was cut off meanwhile.', 'Run it again.');
  onChange(perTarget);
  // Another run may have had its turn first.
  if (perTarget.every((progress) => covers(freshIn(progress), batch))) return undefined;
  return {
    keyOf({ target }) {
      const { progress } =
        states.find((state) => state.target.place.name === target.name) ?? (states[0] as IntervalState);
      return isRepeatable(target) ? undefined : `interval ${progress.generation} ${batch.start}`;
    },
    async end() {
      const { start, end } = batch;
      for (const state of states) {
        const span = { start, end, stamp: state.stamp, formula: formula.id, run: engine.runId };
        const done = withDone(state.progress, span, formula);
        await state.save(isOrdered && canRepeat ? withStale(done, [onwardFrom(end)]) : done);
      }
      run.computed.push(...batch.intervals);
      onChange(states.map(({ progress }) => progress));
    },
  };
}
