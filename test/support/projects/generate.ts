// Draws a history: a project, its outside rows, and the events that befall it. All of it is plain data.
import { Random } from '../plans/random.ts';
import { inputsOf, isShared, loadsOf } from './jobs.ts';
import { BAD, DAYS } from './rows.ts';
import { STORES } from './stores.ts';

/** As `{ value: weight }`. */
function weighted(random, weights) {
  return random.pick(Object.entries(weights).flatMap(([value, weight]) => Array(Number(weight)).fill(value)));
}

const REGIONS = ['n', 's', 'w'];

/** Few ids, so that keys come again; mostly days that are done early, so that rows come late. */
function drawRows(random, count) {
  const day = () => DAYS[Math.min(random.below(DAYS.length), random.below(DAYS.length + 2))];
  return Array.from({ length: count }, () => ({
    id: random.below(6),
    day: day(),
    due: day(),
    region: random.pick(REGIONS),
    amount: 1 + random.below(9),
  }));
}

const drawDimension = (random) =>
  drawRows(random, 2 + random.below(2)).map((row, at) => ({ ...row, region: REGIONS[at] }));

function drawLoad(random, place, name, mode) {
  const needsPartitions = mode === 'replacePartitions';
  const fits = (store) =>
    mode === 'view'
      ? store.hasViews
      : mode === 'update'
        ? store.format === 'Table' && !store.onlyReplaces
        : store.hasPartitions || !needsPartitions;
  const stores = place.stores.filter((store) => fits(STORES[store]));
  if (stores.length === 0) return drawLoad(random, place, name, 'replace');
  const store = random.pick(stores);
  if (mode === 'view' || mode === 'update') return { name, store, mode };
  const { hasPartitions, takesVersions, onlyReplaces } = STORES[store];
  const isPartitioned = needsPartitions || (hasPartitions && random.oneIn(5));
  return {
    name,
    store,
    mode,
    partitionBy: isPartitioned ? random.pick(['day', 'region']) : undefined,
    versioned: takesVersions && ((onlyReplaces && mode !== 'replace') || random.oneIn(place.isServer ? 6 : 4)),
    missing: random.oneIn(3) ? { merge: 'delete', history: 'close' }[mode] : undefined,
  };
}

const PLAIN_MODES = { replace: 12, append: 3, merge: 3, history: 2, replacePartitions: 2, update: 1, view: 2 };
const INTERVAL_MODES = { replaceInterval: 20, append: 6, merge: 6, history: 1, replacePartitions: 4, replace: 1 };
const KINDS = { add: 5, bonus: 3, filter: 2, byDay: 3, byRegion: 2, join: 3, exists: 1, union: 2, limit: 1, top: 1 };

export const drawWindow = (random) => ({
  span: weighted(random, { own: 8, next: 2, previous: 1, untilNow: 2, all: 1 }),
  time: random.oneIn(4) ? 'due' : 'day',
});

function drawJob(random, place, name, earlier, hasIntervals, isOfPieces) {
  const targets = earlier.flatMap(loadsOf).map((load) => load.name);
  const inputOf = (names) => ({ name: random.pick(names), byJob: random.oneIn(2) });
  const mode =
    isOfPieces && !random.oneIn(8) ? 'replace' : weighted(random, hasIntervals ? INTERVAL_MODES : PLAIN_MODES);
  const load = drawLoad(random, place, name, mode);
  const isView = load.mode === 'view';
  const steps = Array.from({ length: 1 + random.below(2) }, (_, at) => {
    const kind = weighted(random, { ...KINDS, distinct: 1, inNode: !isView && at === 0 });
    const inputs = { join: ['dimension'], exists: ['dimension', ...targets], union: ['facts', ...targets] }[kind];
    return { kind, n: 1 + random.below(4), input: inputs && inputOf(inputs) };
  });
  const input = inputOf(earlier.length === 0 ? ['facts'] : random.oneIn(5) ? targets : [earlier.at(-1).load.name]);
  const job = { name, input, steps, load };
  if (isView) return job;
  job.hasAudit = random.oneIn(6);
  const addsUp = mode === 'append' || (hasIntervals && mode === 'history');
  if (random.oneIn(place.isServer ? 16 : 8)) {
    const sideMode = addsUp ? 'append' : hasIntervals && !random.oneIn(6) ? 'replaceInterval' : 'replace';
    job.side = drawLoad(random, place, `${name}_side`, sideMode);
  }
  if (!hasIntervals) return { ...job, readsItself: mode === 'append' && random.oneIn(3) };
  // Now and then a form stays that would destroy other intervals.
  if (!random.oneIn(6)) {
    load.missing = undefined;
    if (mode === 'replacePartitions') load.partitionBy = 'day';
  }
  return {
    ...job,
    every: random.oneIn(7) ? 'month' : 'day',
    window: drawWindow(random),
    lookback: !addsUp && random.oneIn(4) ? 1 : undefined,
    onChange: random.pick([undefined, undefined, 'rebuild', 'rebuild', 'keep']),
    partial: (mode === 'replaceInterval' && random.oneIn(8)) || undefined,
  };
}

function drawJobs(random, place, isOfPieces) {
  const jobs = [];
  const count = place.isServer ? 2 : random.pick([2, 2, 3, 3, 3]);
  // One project in four has no intervals.
  const isPlain = isOfPieces || random.oneIn(4);
  for (const name of ['a', 'b', 'c'].slice(0, count)) {
    const last = jobs.at(-1);
    const canShare = last?.load.mode === 'append' && !last.readsItself && last.name === 'a';
    if (canShare && random.oneIn(3)) {
      Object.assign(last, { side: undefined, onChange: last.onChange && 'keep' });
      jobs.push({ ...last, name, load: { ...last.load, isSecond: true } });
    } else jobs.push(drawJob(random, place, name, jobs, !isPlain && !random.oneIn(3), isOfPieces));
  }
  return jobs;
}

const nameOf = (random, jobs) => random.pick(jobs).name;

/** Something that happens between two runs. */
function drawChange(random, { jobs, sources, isOfPieces }) {
  const loads = jobs.flatMap(loadsOf);
  const versioned = loads.filter((load) => load.versioned);
  const withIntervals = jobs.filter(({ every }) => every);
  const weights = {
    piece: isOfPieces ? 40 : 8,
    dimension: sources.dimension ? (isOfPieces ? 20 : 3) : 0,
    day: withIntervals.length > 0 ? 6 : 0,
    edit: 5,
    move: 1,
    window: withIntervals.length > 0 ? 1 : 0,
    every: withIntervals.length > 0 ? 1 : 0,
    bonus: jobs.some(({ steps }) => steps.some(({ kind }) => kind === 'bonus')) ? 3 : 0,
    rollback: versioned.length > 0 ? 6 : 0,
    delete: 2,
    tamper: 3,
    forget: 2,
  };
  const kind = weighted(random, weights);
  return {
    piece() {
      const how = weighted(random, { add: isOfPieces ? 8 : 3, rewrite: 2, amounts: 3, remove: 1 });
      const rows = drawRows(random, 1 + random.below(3));
      if (jobs.some(({ hasAudit }) => hasAudit) && random.oneIn(2)) rows[0].region = BAD;
      return { kind, source: 'facts', how, at: random.below(3), rows: ['add', 'rewrite'].includes(how) ? rows : [] };
    },
    dimension: () => ({ kind: 'piece', source: 'dimension', how: 'rewrite', at: 0, rows: drawDimension(random) }),
    day: () => ({ kind, count: random.pick([1, 1, 2]) }),
    edit: () => ({ kind, job: nameOf(random, jobs), by: random.pick([1, 1, -1]) }),
    move: () => ({ kind, job: nameOf(random, jobs) }),
    window: () => ({ kind, job: nameOf(random, withIntervals), window: drawWindow(random) }),
    every: () => ({ kind, job: nameOf(random, withIntervals) }),
    bonus: () => ({ kind, bonus: random.below(3) }),
    rollback: () => ({
      kind,
      target: nameOf(random, versioned),
      times: random.pick([1, 1, 2]),
      prunes: random.oneIn(3),
    }),
    delete: () => ({ kind, target: nameOf(random, loads) }),
    tamper: () => ({ kind, target: nameOf(random, loads) }),
    forget: () => ({ kind, what: random.pick(['local', 'manifest', 'intervals', 'all']) }),
  }[kind]();
}

/** `hasRun`: a job can be run alone, since those before it have been. */
function drawRun(random, place, { jobs }, habits, hasRun) {
  const withIntervals = jobs.filter(({ every }) => every);
  const unshared = jobs.filter((job) => !isShared(jobs, job));
  const form = weighted(random, {
    all: 8,
    job: hasRun ? 3 : 1,
    file: hasRun ? 1 : 0,
    restate: hasRun && withIntervals.length > 0 ? 5 : 0,
    refresh: hasRun && unshared.length > 0 ? 1 : 0,
    force: hasRun ? 1 : 0,
  });
  const run = { kind: 'run' };
  if (form === 'job') Object.assign(run, { job: nameOf(random, jobs), downstream: random.oneIn(4) });
  if (form === 'file') Object.assign(run, { job: nameOf(random, jobs), byFile: true });
  if (form === 'refresh') Object.assign(run, { job: nameOf(random, unshared), fullRefresh: true });
  if (form === 'force') run.force = true;
  if (form === 'restate') {
    const [from, to] = [random.pick(DAYS.slice(0, 2)), random.pick(DAYS.slice(0, 3))].sort();
    Object.assign(run, { from, to, job: random.oneIn(4) ? undefined : withIntervals[0].name });
    run.downstream = run.job !== undefined && !random.oneIn(4);
  }
  if (habits.usesSandbox && hasRun && form !== 'file' && !random.oneIn(4)) run.sandbox = true;
  else if (habits.usesKeys && form !== 'refresh' && !random.oneIn(5)) run.key = random.pick(['one', 'one', 'two']);
  if (random.oneIn(5)) {
    const how = weighted(random, place.isLocal ? { die: 40, cancel: 9, kill: 1 } : { cancel: 1, kill: 1 });
    run.strike = { how, at: 1 + random.below(place.isLocal ? 14 * jobs.length : 40 * jobs.length) };
    run.resumes = !run.sandbox && !run.key && random.oneIn(3);
  } else run.isParallel = random.oneIn(3);
  return run;
}

export function generateHistory(seed, place) {
  const random = new Random(`history ${seed}`);
  // In one history of four, plain jobs read files that keep changing. Most others are computed in pieces where they can be.
  const hasFiles = ({ format, isOneFile }) => format !== 'Table' && !isOneFile;
  const isOfPieces = seed % 4 === 1 && place.stores.some((store) => hasFiles(STORES[store]));
  const jobs = drawJobs(random, place, isOfPieces);
  const storeOf = (fits) => random.pick(place.stores.filter((store) => fits(STORES[store])));
  const sources = {
    facts: {
      name: 'facts',
      store: storeOf(isOfPieces ? hasFiles : ({ isOneFile }) => !isOneFile),
      pieces: Object.fromEntries(
        Array.from({ length: isOfPieces ? 4 : 2 }, (_, at) => [`p${at}`, drawRows(random, isOfPieces ? 2 : 3)]),
      ),
    },
  };
  if (jobs.flatMap(inputsOf).includes('dimension'))
    sources.dimension = { name: 'dimension', store: storeOf(() => true), pieces: { p0: drawDimension(random) } };
  const project = { jobs, sources, isOfPieces };
  const habits = { usesSandbox: random.oneIn(7), usesKeys: random.oneIn(5) };
  const events = [drawRun(random, place, project, habits, false)];
  for (let rounds = place.isServer ? 1 : (isOfPieces ? 3 : 1) + random.below(2); rounds > 0; rounds--) {
    for (let count = 1 + random.below(2); count > 0; count--) events.push(drawChange(random, project));
    events.push(drawRun(random, place, project, habits, true));
  }
  events.push(drawChange(random, project));
  return { seed, ...project, events, reopens: random.oneIn(10), repeats: place.isServer || random.oneIn(2) };
}
