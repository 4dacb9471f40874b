// The record of a `fromSql`. Its job need not compile, since the record that it has may be what is wrong.

import { failure, type Place, placeOf, suggest } from '../../../compiler/entry/errors.ts';
import { findFiles, jobOutputs, type LoadedJobs, spanOfCall, thrownPlace } from '../../../compiler/entry/loading.ts';
import { STRING } from '../../../compiler/entry/plans.ts';
import { asPlanned } from '../../../dsl/interval.ts';
import type { Job } from '../../../dsl/job.ts';
import { inputsOf, OPEN_INPUT, type SourceStep, type Step } from '../../../dsl/step.ts';
import { withEngine } from '../../connect/connect.ts';
import { explaining } from '../../execute/explain-failure.ts';
import { describeQuery } from '../../execute/inspected-sources.ts';
import type { Inferred } from '../../files/infer-record.ts';
import { intervalAt } from '../../project/job-planner.ts';
import { loadFiles } from '../../project/load-project.ts';
import { recordOfColumns } from '../describe-source.ts';
import { lookingAt } from '../looking-at.ts';
import type { PullOptions } from './pull.ts';

interface Query {
  readonly step: SourceStep;
  readonly name: string;
  /** The variable that holds its record. */
  readonly record: string | undefined;
  readonly place: Place;
}

const ANY = [{ name: 'any', type: STRING }];

/** Asks the engine for the columns of the query in a module, or of the one that `object` names. */
export async function recordOfQuery(file: string, options: PullOptions): Promise<Inferred & Omit<Query, 'step'>> {
  const { cwd = process.cwd(), object } = options;
  const [path] = findFiles([file], cwd) as [string];
  const queries = new Map<string, Query>();
  const namesOf = ({ name, record }: Query): string[] => [name, record ?? []].flat();
  let chosen: { readonly query: Query; readonly job: string } | undefined;
  const choose = (job: string, outputs: readonly Step[]): Step => {
    for (const query of queriesIn(outputs, path)) {
      queries.set(JSON.stringify(query.place), query);
      if (object === undefined || namesOf(query).includes(object)) chosen ??= { query, job };
    }
    return { ...(chosen?.job === job ? chosen.query.step : OPEN_INPUT), fields: ANY };
  };
  const jobsOf = ({ jobs, datasets }: LoadedJobs): LoadedJobs['jobs'] => [
    ...jobs.map((entry) => {
      const { name, params } = entry.job;
      const job = lookingAt(name, (...args) => choose(name, outputsOf(entry.job, ...args)));
      return { ...entry, job: { ...job, params } };
    }),
    ...datasets.map(({ name, step }) => {
      const job = lookingAt(`export ${name}`, () => choose(`export ${name}`, [step]));
      return { job, file: path, defaults: [] };
    }),
  ];
  const checkTypes = async () => ({ syntax: [], types: [] });
  const { jobs, engines, project, secrets } = await loadFiles([path], [options.engine], {
    ...options,
    jobsOf,
    checkTypes,
  });

  const names = [...new Set([...queries.values()].map(({ name, record }) => record ?? name))];
  if (queries.size === 0)
    throw failure('usage', `No job or export of ${file} has a fromSql in that file.`, 'Name the file that has it.');
  if (!chosen) throw failure('usage', `${file} has no query "${object}".`, suggest(object ?? '', names, 'queries'));
  if ([...queries.values()].filter((each) => object === undefined || namesOf(each).includes(object)).length > 1)
    throw failure(
      'usage',
      `${file} has several queries: ${names.join(', ')}.`,
      'Choose one with --object, by its record or by its option name.',
    );
  const { query, job } = chosen;
  const { step: _, ...found } = query;
  const probes = jobs.find(({ name }) => name === job)?.plans[0]?.queries ?? [];
  // The others are those of its datasets.
  const own = probes.find(({ place }) => place?.line === query.place.line && place.column === query.place.column);
  const columns = await explaining({ job, engine: engines[0].kind, root: project.root }, 'read the query', () =>
    withEngine(engines[0], { readOnly: true }, (engine) => describeQuery(engine, query.name, own?.probe as string)),
  ).catch(secrets.rethrow);
  return { ...recordOfColumns(`the query "${query.name}"`, columns), ...found };
}

function outputsOf(job: Job, ...[params, context]: Parameters<Job['plan']>): Step[] {
  const { schedule } = job;
  const interval = schedule && asPlanned(intervalAt(schedule.start, schedule), schedule.every);
  return jobOutputs(job, params as never, { ...context, interval }, thrownPlace).map(({ step }) => step);
}

function queriesIn(outputs: readonly Step[], file: string): Query[] {
  const steps = new Set(outputs);
  for (const step of steps) for (const input of inputsOf(step)) steps.add(input);
  return [...steps].flatMap((step) => {
    const span = spanOfCall(step.site);
    if (step.kind !== 'source' || step.source.kind !== 'sql' || span?.source.file !== file) return [];
    const record = /^\s*\(\s*([\p{L}\p{N}_$]+)\s*,/u.exec(span.source.text.slice(span.end))?.[1];
    return { step, name: step.source.name, record, place: placeOf(span) };
  });
}
