import { posix } from 'node:path';
import { planJob, type Sink } from '../../../compiler/entry/compiling.ts';
import { Problem } from '../../../compiler/entry/errors.ts';
import type { Target } from '../../../compiler/entry/plans.ts';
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
import type { Destinations } from '../../publish/destinations.ts';
import type { IntervalRecord } from '../../state/intervals.ts';
import { covers, joined, noProgress, type Progress } from '../../state/progress.ts';
import type { StateRecorder } from '../request.ts';
import type { Session } from '../session.ts';
import { placeOfTarget, withDestinations } from '../with-destinations.ts';
import type { Batch } from './batches.ts';
import type { IntervalRun, JobTarget } from './interval-run.ts';
import { Retention } from './retention.ts';

// A full refresh of a job with intervals. What one statement cannot compute is gathered in a scratch target, which
// then replaces the real one in one step.

export async function rebuild(run: IntervalRun): Promise<void> {
  const { job, request } = run.context;
  const prefix = helperPrefix(newRunId());
  const kept = run.targets.filter(({ load }) => makesTarget(load.target));
  const scratch = new Map(
    kept.map(({ at, load: { target } }) => [target.name, scratchFor(run, target, `${prefix}_anew_${at}`)]),
  );

  let made: Progress[] = [];
  const { ready, first } = await run.withRecords(async (records, connection) => {
    const { destinations } = connection;
    const oldest = request.use === 'run' ? await new Retention(run).oldest() : undefined;
    for (const target of run.targets)
      made.push(run.described(target, { ...noProgress(0), oldest, inputs: await run.firstInputs(target, connection) }));
    const due = run.split(run.scheduler.all);
    for (const target of run.targets) requireSoleWriter(run, target, records[target.at] as IntervalRecord);
    // The intervals that must wait would be lost.
    const done = records.map((record) => joined(record.progressOf(job.name).spans));
    const lost = due.waiting.filter((interval) => done.some((spans) => covers(spans, interval)));
    if (lost.length > 0)
      throw new Problem(
        'acrossJobs',
        `A full refresh of "${job.name}" would lose ${run.describe(lost)}, which "${due.on[0]}" has not done.`,
        'Run that job first.',
      );
    run.reportWaiting(due);
    const batch = due.ready.length > 0 ? run.batch(due.ready, Infinity) : undefined;
    if (request.use !== 'run') run.simulate(records, due.ready);
    else if (batch)
      await noteScratch(run, destinations, records, batch.intervals.length < due.ready.length ? scratch : new Map());
    return { ready: due.ready, first: batch };
  });
  if (!first) return;
  if (request.use !== 'run') {
    for (const interval of ready) run.computed.push(interval);
    await run.perform({ ...first.bound, fromNothing: true });
    return;
  }

  /** A batch that begins again is noted twice, to the same end. */
  const note = async (batch: Batch, session: Session): Promise<void> => {
    const next: Progress[] = [];
    for (const target of run.targets)
      next.push((await run.noting(batch, target, session))(made[target.at] as Progress, 0));
    made = next;
  };
  const finishing = (session: Session): Promise<StateRecorder> => refreshRecorder(session, run, made, ready);
  if (first.intervals.length === ready.length) {
    const openRecorder = (session: Session): Promise<StateRecorder> =>
      note(first, session).then(() => finishing(session));
    await run.perform({ ...first.bound, fromNothing: true, openRecorder });
    return;
  }

  const aside =
    (role: 'source' | 'target') =>
    (name: string, isTable: boolean): string => {
      const own = kept.find(
        ({ load: { target } }) => placeKey(target.name, target.layout === 'table') === placeKey(name, isTable),
      );
      return scratch.get(own?.load.target.name ?? '') ?? request.redirect?.[role](name, isTable) ?? name;
    };
  const redirect = { source: aside('source'), target: aside('target') };
  try {
    for (let done = 0; done < ready.length; ) {
      const batch = done === 0 ? first : run.batch(ready.slice(done), run.largestBatch);
      const openRecorder = (session: Session): Promise<StateRecorder> => note(batch, session).then(() => UNRECORDED);
      await run.perform({ ...batch.bound, redirect, fromNothing: done === 0, openRecorder }, false);
      done += batch.intervals.length;
      run.reportProgress(batch, done, ready.length);
    }
    const { loads } = planJob(job.name, job.bound.sinks, { ...run.options, ...job.bound });
    const copies = kept.map((target) =>
      copyOf(target, loads[target.at]?.load as Load<never>, scratch.get(target.load.target.name) as string),
    );
    await run.perform({ sinks: copies, fromNothing: false, openRecorder: finishing });
  } finally {
    await withDestinations(
      { ...request, signal: undefined, title: 'tidy up', readOnly: false },
      async (destinations) => {
        for (const { target } of kept.map(({ load }) => load))
          await removeScratch(run, destinations, target, scratch.get(target.name) as string);
      },
    ).catch((error: Error) => request.log?.debug(`The next full refresh will clear what is left: ${error.message}`));
  }
}

const UNRECORDED: StateRecorder = { keyOf: () => undefined, end: async () => undefined };

/** A job that was never run under this name may have had the one that the record has. */
function requireSoleWriter({ context }: IntervalRun, { load, writers }: JobTarget, record: IntervalRecord): void {
  const { name } = context.job;
  const recorded = Object.entries(record.body.jobs).flatMap(([job, { spans }]) => (spans.length > 0 ? job : []));
  const isShared = load.target.mode === 'append' && !context.isSandbox;
  const other = [...writers, ...(record.has(name) ? recorded : [])].find((job) => isShared && job !== name);
  if (other !== undefined)
    throw new Problem(
      'acrossJobs',
      `A full refresh of "${name}" would wipe the rows that "${other}" has added to ${load.target.name}.`,
      'Drop the target, and run them both.',
    );
}

function scratchFor({ context: { request } }: IntervalRun, { name, layout }: Target, stem: string): string {
  if (layout !== 'table') return `.etlc/${stem}_${posix.basename(withoutSlash(name))}`;
  return writtenName(tableName(request.redirect?.target(name, true) ?? name).with(-1, stem));
}

/** Notes where this run gathers its rows, and removes what dead runs have gathered. */
async function noteScratch(
  run: IntervalRun,
  destinations: Destinations,
  records: readonly IntervalRecord[],
  scratch: ReadonlyMap<string, string>,
): Promise<void> {
  const { name: job } = run.context.job;
  for (const { at, load } of run.targets) {
    const [{ target }, record] = [load, records[at] as IntervalRecord];
    const noted = record.progressOf(job).scratch ?? [];
    const dead = noted.filter((name) => isAbandoned(name.slice(name.search(RUN_ID))));
    for (const name of dead) await removeScratch(run, destinations, target, name);
    const left = [...noted.filter((name) => !dead.includes(name)), ...[scratch.get(target.name) ?? []].flat()];
    if (left.length + dead.length > 0) record.set(job, { ...record.progressOf(job), scratch: left });
    await record.save();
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
function copyOf({ load: { target, schema } }: JobTarget, load: Load<never>, scratch: string): Sink {
  const { partitionBy, sortBy, properties, location, versioned, version, allow } = load.options;
  const fields = storedSchema(schema, target.mode);
  return {
    step: { kind: 'source', source: sourceOf({ ...target, name: scratch }), fields, site: load.site },
    load: {
      ...load,
      before: undefined,
      options: { partitionBy, sortBy, properties, location, versioned, version, allow },
    },
  };
}

/** The record is in doubt from just before the rows are replaced until it says so. */
async function refreshRecorder(
  session: Session,
  run: IntervalRun,
  made: readonly Progress[],
  intervals: Batch['intervals'],
): Promise<StateRecorder> {
  const { destinations, loads, engine } = session;
  const { name: job } = run.context.job;
  // A target that is only updated is written already.
  const isLocked = ({ name }: TargetPlace): boolean => loads.some(({ target }) => target.name === name);
  await destinations.lockAll(run.targets.map(({ place }) => place).filter((place) => !isLocked(place)));
  const records = await run.openRecords(destinations);
  return {
    keyOf: () => undefined,
    async beforePublishing() {
      for (const { at, load } of run.targets) {
        const record = records[at] as IntervalRecord;
        if (load.target.versioned) record.announce(engine.runId, { [job]: made[at] as Progress });
        record.set(job, { ...record.progressOf(job), isUnsure: true });
        await record.save();
      }
    },
    async end() {
      for (const interval of intervals) run.computed.push(interval);
      for (const target of run.targets) {
        const { at } = target;
        const [record, own] = [records[at] as IntervalRecord, made[at] as Progress];
        const { stamp } = record;
        const spans = own.spans.map((span) => ({ ...span, stamp, run: engine.runId }));
        const progress = { ...own, generation: stamp, spans, scratch: record.progressOf(job).scratch };
        await run.leave(target, record, session);
        record.change({ jobs: { [job]: progress }, disturbed: stamp });
        await record.save();
        if (at === 0) run.record(progress);
      }
    },
  };
}
