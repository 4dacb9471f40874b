// A generated job is plain data. This says how jobs hang together, and which rows each computes.
import { BAD, IDS } from './rows.ts';
import { STEPS, WINDOW } from './steps.ts';

/** Rows with this id go to the job's side load. */
export const SIDE_ID = 1;

export const isKeyed = ({ mode }) => ['merge', 'history', 'update'].includes(mode);

export const loadsOf = ({ load, side }) => (side ? [load, side] : [load]);

/** The names of the sources and targets that it reads, without its own. */
export const inputsOf = (job) => [...new Set([job, ...job.steps].flatMap(({ input }) => input?.name ?? []))];

export const writersOf = (jobs, name) => jobs.filter((job) => loadsOf(job).some((load) => load.name === name));

export const isShared = (jobs, job) => writersOf(jobs, job.load.name).length > 1;

export function ancestorsOf(jobs, job) {
  const parents = inputsOf(job).flatMap((name) => writersOf(jobs, name));
  return [...new Set([...parents, ...parents.flatMap((parent) => ancestorsOf(jobs, parent))])];
}

/** With those that its load needs. */
export function stepsOf({ steps, load }) {
  return [
    ...steps,
    ...(load.mode === 'update' ? [{ kind: 'knownIds' }] : []),
    ...(isKeyed(load) ? [{ kind: 'byId' }] : []),
    ...(load.isSecond ? [{ kind: 'ownIds' }] : []),
  ];
}

/** The rows of a target that are this job's. */
export const ownRows = (jobs, job, load, rows) =>
  load === job.load && isShared(jobs, job) ? rows?.filter(({ id }) => id >= IDS === Boolean(load.isSecond)) : rows;

/** What a job hands to one of its loads. `stored(name)` gives the rows of a source or a target. */
export function compute(job, load, { stored, bonus, interval, earlier }) {
  const read = ({ name }) => (stored(name) ?? []).filter(({ isClosed }) => !isClosed);
  const windowed = (input) => (interval ? WINDOW.rows(read(input), job.window, interval) : read(input));
  const rows = stepsOf(job)
    .reduce((so, step) => STEPS[step.kind].rows(so, step, { read, windowed, bonus }), windowed(job.input))
    .filter((row) => !job.readsItself || !earlier.some(({ id }) => id === row.id));
  if (!job.side) return rows;
  return rows.filter(({ id }) => (id === SIDE_ID) === (load.name === job.side.name));
}

export const failsAudit = (job, rows) => job.hasAudit && rows.some(({ region }) => region === BAD);

/** What a load with no intervals leaves in a target that held `earlier`. */
export function published({ mode, missing, partitionBy }, earlier, rows) {
  const lacks = (column) => (old) => !rows.some((row) => row[column] === old[column]);
  if (mode === 'append') return [...earlier, ...rows];
  if (mode === 'replacePartitions') return [...earlier.filter(lacks(partitionBy)), ...rows];
  if (mode === 'update') return earlier.map((old) => rows.find(({ id }) => id === old.id) ?? old);
  if (mode === 'merge') return missing ? rows : [...earlier.filter(lacks('id')), ...rows];
  if (mode !== 'history') return rows;
  const isAlike = (row, old) => !old.isClosed && Object.keys(row).every((name) => row[name] === old[name]);
  const goesOn = (old) => (lacks('id')(old) ? !missing : rows.some((row) => isAlike(row, old)));
  return [
    ...earlier.map((old) => (goesOn(old) ? old : { ...old, isClosed: true })),
    ...rows.filter((row) => !earlier.some((old) => isAlike(row, old))),
  ];
}

/** In a job with intervals, each would undo the one before. */
export const destroysIntervals = ({ mode, missing, partitionBy }) =>
  mode === 'replace' || missing !== undefined || (mode === 'replacePartitions' && partitionBy !== 'day');
