import { EtlcError, Problem } from '../../../compiler/entry/errors.ts';
import { asPlanned } from '../../../dsl/interval.ts';
import { isRepeatable } from '../../../dsl/loads.ts';
import { stopwatch } from '../../ground/stopwatch.ts';
import type { Formula } from '../formulas.ts';
import { currentFormula } from '../formulas.ts';
import type { RunHooks } from '../request.ts';
import type { RunSummary } from '../run-job.ts';
import { type Agenda, onwardFrom } from './agenda.ts';
import type { Batch } from './batches.ts';
import { LARGEST_BATCH } from './batches.ts';
import type { Assignment } from './interval-run.ts';
import { IntervalRun } from './interval-run.ts';
import type { Progress, Span } from './progress.ts';
import { covers, describeRange, freshIn, withDone, withStale } from './progress.ts';
import { openStores, type ProgressStore } from './progress-store.ts';
import { rebuild } from './rebuild.ts';

// Computes the intervals that are due, batch by batch. A batch is noted after its commit, so a kill between the two
// has it computed again, and a load that would take its rows twice lands under a key.

/** Those that another interval may well not have: a bad value, a throw, a row outside, an audit. */
const OF_THE_ROWS = ['ETL402', 'ETL403', 'ETL405', 'ETL411'];

/** After so many, the fault is taken to lie with the job. */
const MOST_FAILURES = 3;

/** Runs a job with intervals. */
export async function runIntervals(assignment: Assignment): Promise<RunSummary> {
  const { job, request, tally } = assignment;
  const elapsed = stopwatch();
  const run = new IntervalRun(assignment);
  const opening = request.fromNothing ? undefined : await open(run);
  await (opening ? catchUp(run, opening) : rebuild(run));
  const { loads, audits, metrics } = tally;
  const intervals = run.computed.map((interval) => asPlanned(interval, run.nature.every));
  return { job: job.name, loads, audits, metrics, seconds: elapsed(), intervals };
}

interface Opening {
  readonly agenda: Agenda;
  readonly formula: Formula;
  readonly states: readonly Progress[];
}

/** Gives nothing if the targets must be made anew. */
function open(run: IntervalRun): Promise<Opening | undefined> {
  const { job, request, wishes, renewsOutdated } = run.assignment;
  const { log } = request;
  return run.survey(async (agenda, stores) => {
    const { progress: first } = stores[0] as ProgressStore;
    const formula = currentFormula(job, wishes.now, first.formulas);
    const outdatedIn = (progress: Progress): Span[] => freshIn(progress).filter((span) => span.formula !== formula.id);
    if (stores.some(({ progress }) => progress.isUnsure))
      return log?.info(`${job.name}: a full refresh was cut off, and is done again.`) ?? undefined;
    if (renewsOutdated && !wishes.range && outdatedIn(first).length > 0) return undefined;

    const refused = run.nature.isRepeatable ? [] : agenda.unwanted(first);
    if (refused.length > 0)
      log?.warn(
        `Job "${job.name}" leaves the intervals that it has done as they are, since its load would take their rows twice. Use mode: 'replaceInterval', or --full-refresh.`,
      );
    for (const store of stores) {
      const opened = agenda.opened(store.progress);
      if (request.use !== 'run') store.progress = opened;
      else if (JSON.stringify(opened) !== store.text) await store.save(opened);
    }
    const states = stores.map(({ progress }) => progress);
    const outdated = outdatedIn(states[0] as Progress);
    if (outdated.length > 0)
      log?.warn(
        `The formulas of job "${job.name}" have changed since its rows of ${run.describe(outdated)} were made. To make them again, run it with --full-refresh, or with --from and --to.`,
      );
    if (request.use !== 'run') run.pretend(stores, agenda.split(agenda.lacking(states)).ready, formula);
    return { agenda, formula, states };
  });
}

async function catchUp(run: IntervalRun, { agenda, formula, ...opening }: Opening): Promise<void> {
  const { request } = run.assignment;
  const { every, isOrdered } = run.nature;
  let { states } = opening;
  const due = agenda.split(agenda.lacking(states));
  run.tellWaiting(due);
  run.record(states[0] as Progress);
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
      await run.perform({ ...batch.bound, hooks: noting(run, batch, formula, (now) => (states = now)) });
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
    ready = agenda.split(agenda.lacking(states)).ready.filter(({ start }) => start >= batch.end);
    run.record(states[0] as Progress);
    run.tell(batch, run.computed.length, run.computed.length + ready.length + errors.length);
  }
  if (errors.length > 0) throw new EtlcError(errors.flatMap(({ diagnostics }) => diagnostics));
}

function noting(run: IntervalRun, batch: Batch, formula: Formula, onChange: (states: Progress[]) => void): RunHooks {
  const { isOrdered, isRepeatable: canRepeat } = run.nature;
  let stores: ProgressStore[] = [];
  return {
    async begin({ destinations }) {
      stores = await openStores(destinations, run.stations);
      const states = stores.map(({ progress }) => progress);
      if (states.some(({ isUnsure }) => isUnsure))
        throw new Problem('conflict', 'A full refresh of this job was cut off meanwhile.', 'Run it again.');
      onChange(states);
      // Another run may have had its turn first.
      return !states.every((progress) => covers(freshIn(progress), batch));
    },
    keyOf({ target }) {
      const { progress } =
        stores.find(({ station }) => station.place.name === target.name) ?? (stores[0] as ProgressStore);
      return isRepeatable(target) ? undefined : `interval ${progress.generation} ${batch.start}`;
    },
    async end({ engine }) {
      for (const store of stores) {
        const { start, end } = batch;
        const done = withDone(
          store.progress,
          { start, end, stamp: store.stamp, formula: formula.id, run: engine.runId },
          formula,
        );
        await store.save(isOrdered && canRepeat ? withStale(done, [onwardFrom(end)]) : done);
      }
      run.computed.push(...batch.intervals);
      onChange(stores.map(({ progress }) => progress));
    },
  };
}
