// Makes a history that fails as small as it can be.
import { inputsOf, isShared, loadsOf } from './jobs.ts';

const without = (list, at) => list.toSpliced(at, 1);

/** Each of `names` that is set, in turn, is left out. */
const plainer = (object, names) =>
  names.filter((name) => object[name]).map((name) => ({ ...object, [name]: undefined }));

function* plainerJobs(job, jobs) {
  const isRead = (load) => jobs.flatMap(inputsOf).includes(load.name);
  for (const at of job.steps.keys()) yield { ...job, steps: without(job.steps, at) };
  yield* plainer(job, ['hasAudit', 'readsItself', 'lookback', 'partial', 'onChange']);
  if (job.side && !isRead(job.side)) yield { ...job, side: undefined };
  if (job.every && job.window.span !== 'own') yield { ...job, window: { ...job.window, span: 'own' } };
  if (job.every && job.window.time !== 'day') yield { ...job, window: { ...job.window, time: 'day' } };
  if (job.input.name !== 'facts') yield { ...job, input: { name: 'facts' } };
  if (isShared(jobs, job)) return;
  const optional = ['versioned', 'missing', ...(job.load.mode === 'replacePartitions' ? [] : ['partitionBy'])];
  for (const load of plainer(job.load, optional)) yield { ...job, load };
}

/** The greatest cuts come first. An event that names what is gone does nothing. */
function* smallerThan(history) {
  const { jobs, events, sources } = history;
  for (const [at, job] of [...jobs.entries()].reverse()) {
    const isRead = loadsOf(job).some(({ name }) => jobs.flatMap(inputsOf).includes(name));
    if (jobs.length > 1 && (job.load.isSecond || (!isRead && !isShared(jobs, job))))
      yield { ...history, jobs: without(jobs, at) };
  }
  for (const at of [...events.keys()].reverse()) yield { ...history, events: without(events, at) };
  yield* plainer(history, ['repeats', 'reopens']);
  for (const [at, event] of events.entries())
    for (const smaller of plainer(event, ['strike', 'resumes', 'key', 'sandbox', 'force', 'isParallel', 'prunes']))
      yield { ...history, events: events.with(at, smaller) };
  for (const [at, job] of jobs.entries())
    for (const smaller of plainerJobs(job, jobs)) yield { ...history, jobs: jobs.with(at, smaller) };
  if (sources.dimension && !jobs.flatMap(inputsOf).includes('dimension'))
    yield { ...history, sources: { facts: sources.facts } };
  for (const [piece, rows] of Object.entries(sources.facts.pieces))
    for (const at of rows.length > 1 ? rows.keys() : []) {
      const pieces = { ...sources.facts.pieces, [piece]: without(rows, at) };
      yield { ...history, sources: { ...sources, facts: { ...sources.facts, pieces } } };
    }
}

/** Gives the outcome of the smallest history that fails in the same way. At most `tries` are played. */
export async function shrink(given, outcome, play, tries) {
  let [history, smallest, left] = [given, outcome, tries];
  // Going on from the same place spares playing again what has just failed to help.
  for (let [skip, hasShrunk] = [0, false]; left > 0; skip++) {
    const smaller = [...smallerThan(history)][skip];
    if (!smaller) {
      if (!hasShrunk) break;
      [skip, hasShrunk] = [-1, false];
      continue;
    }
    left--;
    const found = await play(smaller);
    if (found.fault?.kind === outcome.fault.kind)
      [history, smallest, skip, hasShrunk] = [smaller, found, skip - 1, true];
  }
  return smallest;
}
