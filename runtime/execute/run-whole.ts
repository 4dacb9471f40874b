// A job with no intervals. What its modes keep cannot be computed again, so a change of its formulas stops nothing.

import { hash } from 'node:crypto';
import { readFileSync, writeFileSync } from 'node:fs';
import { jsonText } from '../../compiler/entry/plans.ts';
import { makesTarget } from '../../dsl/loads.ts';
import type { TimestampString } from '../../dsl/row-types.ts';
import type { Stores, TargetPlace } from '../ground/stores.ts';
import { stateFile } from '../observe/run-history.ts';
import { type CheckedJob, ownLoads } from '../project/job-planner.ts';
import { IntervalRecord } from '../state/intervals.ts';
import type { FormulaNote } from '../state/manifests.ts';
import type { Formula } from '../state/progress.ts';
import {
  type Comparison,
  compareFormula,
  compareReleasedFormula,
  formulaOf,
  mayRefresh,
  openParams,
} from './formulas.ts';
import { digestOf } from './inputs.ts';
import type { SessionRequest } from './request.ts';
import type { RunContext } from './run-checked.ts';
import { type JobStats, type RunSummary, runJob } from './run-job.ts';
import { placeOfTarget, withDestinations } from './with-destinations.ts';

export async function runWhole(
  job: CheckedJob,
  { engine, skipping: { manifests }, graph }: RunContext,
  request: SessionRequest,
  stats: JobStats,
): Promise<RunSummary> {
  const { redirect, runTime, use, log } = request;
  const kept = ownLoads(job).flatMap(({ target }, at) => {
    const { name, layout } = target;
    if (!target.mode || !makesTarget(target)) return [];
    return {
      at,
      target,
      place: placeOfTarget(request, { layout, name: redirect?.target(name, layout === 'table') ?? name }),
    };
  });
  if (kept.length === 0) return runJob(request, stats);
  const writersOf = ({ target: { name, layout } }: (typeof kept)[number]): CheckedJob[] =>
    graph.writersOf(graph.keyOf(job, name, layout === 'table')).map((writer) => writer.job);

  const shared = kept.filter((load) => use === 'run' && writersOf(load).some(({ declared }) => declared.schedule));
  for (const { place } of shared) await forgetIfGone(request, place);

  const [outdated, unnoted] = [[] as typeof kept, [] as typeof kept];
  await engine.use(job.name, async ({ stores }) => {
    for (const load of kept) {
      const stored = await manifests.formulaOf(stores, load.place);
      const found = stored ? compareNote(job, load.at, stored) : compareReleased(job, request, kept);
      if (found === 'changed' && !request.fromNothing && (await exists(stores, load.place))) outdated.push(load);
      else if (found !== 'same' || !stored) unnoted.push(load);
    }
  });
  // The old states of a history are meant to stay as they were, and a sandbox's rows are there to be made again.
  const isHistory = outdated.some(({ target }) => target.mode === 'history');
  const fromNothing = request.fromNothing || (outdated.length > 0 && redirect !== undefined);
  const isMixed = outdated.some(({ target }) => target.mode !== 'merge' || !target.missing);
  if (isMixed && !fromNothing)
    log?.warn(
      `The formulas of job "${job.name}" have changed since its stored rows were made. ${isHistory ? 'Each row that now differs gets a new state.' : mayRefresh(job) ? 'To make them again, run it with --full-refresh.' : 'Those that it does not write again stay as they are.'}`,
    );
  const summary = await runJob({ ...request, fromNothing }, stats);
  const settled = [...unnoted, ...(fromNothing || isHistory || !isMixed ? outdated : [])];
  if (use === 'run' && settled.length > 0)
    await engine
      .use(job.name, async ({ stores }) => {
        for (const { at, place } of settled)
          await manifests.noteFormula(stores, place, noteOf(job, at, runTime as TimestampString));
      })
      .catch((error: Error) => log?.debug(`The formulas of "${job.name}" were not noted: ${error.message}`));
  return summary;
}

/** No value of a parameter is stored with the target. The project's folder has them, if it can be written. */
function noteOf(job: CheckedJob, at: number, runTime: TimestampString): FormulaNote {
  const { id, params } = formulaOf(job, at, runTime);
  try {
    if (Object.values(params).some((own) => Object.keys(own).length > 0))
      writeFileSync(stateFile(job.root, `params-${digestOf(params)}.json`, { create: true }), JSON.stringify(params));
  } catch {
    // It serves a warning alone.
  }
  return { job: job.name, id, runTime, params: digestOf(params) };
}

/** Other parameters are no change, so the job is planned with those of the note. */
function compareNote(job: CheckedJob, at: number, { job: writer, params, ...formula }: FormulaNote): Comparison {
  // Of several jobs that append to one target, the first has the note.
  if (writer !== job.name && ownLoads(job)[at]?.target.mode === 'append') return 'same';
  if (params === digestOf(openParams(job))) return compareFormula(job, at, formula);
  const file = stateFile(job.root, `params-${params}.json`);
  try {
    return compareFormula(job, at, { ...formula, params: JSON.parse(readFileSync(file, 'utf8')) });
  } catch {
    return 'same';
  }
}

async function exists(stores: Stores, place: TargetPlace): Promise<boolean> {
  return (await stores.destination(place)).exists();
}

/** Once this job has made the target again, those that append to it by intervals could not tell that it was gone. */
function forgetIfGone(request: SessionRequest, place: TargetPlace): Promise<void> {
  return withDestinations({ ...request, title: 'look at its targets', readOnly: false }, async (destinations) => {
    await destinations.lockAll([place]);
    if (await destinations.exists(place)) return;
    const record = await IntervalRecord.open(destinations, place);
    if (record.latest > 0) await (record.forget() ?? record.save());
  });
}

/** Release 0.2.0 kept the formula in the project's folder. */
function compareReleased(
  job: CheckedJob,
  { address }: SessionRequest,
  loads: readonly { readonly place: TargetPlace }[],
): Comparison {
  const server = [address.kind, address.host, address.port, address.file, address.path];
  const key = jsonText([job.name, loads.map(({ place }) => [place.location, place.layout === 'table' && server])]);
  try {
    const file = stateFile(job.root, `formula-${hash('sha256', key).slice(0, 16)}.json`);
    const formula: Formula = JSON.parse(readFileSync(file, 'utf8'));
    return compareReleasedFormula(job, formula);
  } catch {
    return 'unknown';
  }
}
