// Counts and times the rows of each step of a job, by a query for each.

import { compile } from '../../compiler/entry/compiling.ts';
import { EtlcError, failure, type Place, placeOf } from '../../compiler/entry/errors.ts';
import { spanOfCall } from '../../compiler/entry/loading.ts';
import type { LoadStep } from '../../compiler/entry/plans.ts';
import { isNumeric } from '../../compiler/entry/plans.ts';
import { columnName, type NamedField } from '../../dsl/data-type.ts';
import { Dataset } from '../../dsl/dataset.ts';
import { inputsOf, type Step } from '../../dsl/step.ts';
import { withEngine } from '../connect/connect.ts';
import { explaining } from '../execute/explain-failure.ts';
import { isTargetOf } from '../execute/plan-request.ts';
import { fetchRows } from '../execute/read-rows.ts';
import type { EngineOptions } from '../execute/request.ts';
import { withSession } from '../execute/with-session.ts';
import { stopwatch } from '../ground/stopwatch.ts';
import { loadsIn, sourcesOf } from '../project/job-graph.ts';
import type { CheckedJob } from '../project/job-planner.ts';
import { type LoadedProject, loadProject, type ProjectOptions } from '../project/load-project.ts';
import { isUnwritten } from './check-live.ts';

export interface AnalyzeOptions extends ProjectOptions, EngineOptions {}

export interface StepAnalysis {
  /** The name of its method or its source, such as `filter`. */
  readonly step: string;
  readonly place: Place | undefined;
  /** Its line of TypeScript, from the call on. */
  readonly code: string;
  /** The positions of the steps whose rows it takes. */
  readonly inputs: readonly number[];
  /** The rows after it. */
  readonly rows: number;
  /** How much longer its rows took to compute than those of its inputs. */
  readonly seconds: number;
}

export interface JobAnalysis {
  readonly job: string;
  /** Each after its inputs. */
  readonly steps: readonly StepAnalysis[];
}

/** These change no row and no value, and so need no query. */
const PASSING: readonly Step['kind'][] = ['select', 'drop', 'rename', 'describe', 'accept', 'sort', 'metrics'];

/**
 * Gives the rows after each step of a file's jobs, and the time that each adds. It writes to no target.
 *
 * @example
 * for (const { steps } of await analyze('revenue.etl.ts')) console.log(steps);
 */
export async function analyze(file: string, options: AnalyzeOptions = {}): Promise<JobAnalysis[]> {
  const loaded = await loadProject([file], [options.engine], { ...options, plansLatest: true });
  const { project, engines, jobs, secrets } = loaded;
  const found: JobAnalysis[] = [];
  // The first step is not to pay for loading the engine's client.
  await explaining({ job: 'explain', engine: engines[0].kind, root: project.root }, 'connect', () =>
    withEngine(engines[0], { readOnly: true, signal: options.signal }, async () => undefined),
  ).catch(secrets.rethrow);
  for (const job of jobs)
    found.push({ job: job.name, steps: await stepsOf(loaded, job, options).catch(secrets.rethrow) });
  return secrets.scrub(found);
}

async function stepsOf(loaded: LoadedProject, job: CheckedJob, options: AnalyzeOptions): Promise<StepAnalysis[]> {
  const measure = await measurer(loaded, job, options);
  const order = new Map<Step, number>();
  const visit = (step: Step): void => {
    if (order.has(step)) return;
    for (const input of inputsOf(step)) visit(input);
    order.set(step, order.size);
  };
  for (const { step } of job.bound.sinks) visit(step);

  const steps: StepAnalysis[] = [];
  const totals: Measured[] = [];
  for (const step of order.keys()) {
    const inputs = inputsOf(step).map((input) => order.get(input) as number);
    const before = inputs.map((at) => totals[at] as Measured);
    const own = PASSING.includes(step.kind) ? { ...(before[0] as Measured), opening: 0 } : await measure(step);
    totals.push(own);
    const added = before.reduce((left, { seconds }) => left - seconds, own.seconds);
    const span = spanOfCall(step.site);
    steps.push({
      step: step.site?.callee ?? step.kind,
      place: span && placeOf(span),
      code: span ? (/.*/.exec(span.source.text.slice(span.start))?.[0].trim() ?? '') : '',
      inputs,
      rows: own.rows,
      seconds: Math.max(0, added) + (step.kind === 'source' ? own.opening : 0),
    });
  }
  return steps;
}

interface Measured {
  readonly rows: number;
  /** To compute them from the sources. */
  readonly seconds: number;
  /** To connect and to look at the sources, which may read a text file whole. */
  readonly opening: number;
}

async function measurer(
  loaded: LoadedProject,
  job: CheckedJob,
  { optimize, signal, onProgress }: AnalyzeOptions,
): Promise<(step: Step) => Promise<Measured>> {
  const { name, root, bound } = job;
  const address = loaded.engines[0];
  const own = sourcesOf(job).filter(({ source }) => isTargetOf(bound, source));
  if (bound.interval && own.length > 0)
    throw failure(
      'usage',
      `Job "${name}" reads its own target by intervals, so its steps have no rows apart from its load.`,
      'Use etlc preview.',
    );
  const planned: string[] = [];
  for (const { source } of own) if (await isUnwritten(loaded, job, source, address)) planned.push(source.name);
  const read = new Set(
    sourcesOf(job).flatMap(({ source, fields }) => fields.map((field) => `${source.name}\0${columnName(field)}`)),
  );
  const request = {
    ...bound,
    job: name,
    address,
    root,
    runTime: loaded.runTime,
    optimize,
    planned,
    signal,
    onProgress,
  };

  const count = async (step: Step, columns: readonly NamedField[]): Promise<Measured> => {
    const sinceStart = stopwatch();
    return withSession({ ...request, sinks: [{ step: counted(step, columns) }], use: 'preview' }, async (session) => {
      const [opening, elapsed] = [sinceStart(), stopwatch()];
      await session.runChecks();
      let rows = 0;
      for await (const [row] of fetchRows(session, session.loads[0] as LoadStep)) rows += Number(row?.[0] ?? 0);
      return { rows, seconds: elapsed(), opening };
    });
  };
  return (step) => {
    const plan = compile(name, [{ step }], { ...bound, engine: address.kind, root, use: 'preview' });
    const { schema, lineage } = loadsIn(plan)[0] as LoadStep;
    const columns = schema.filter((field) =>
      lineage[field.name]?.every(({ source, column }) => read.has(`${source}\0${column}`)),
    );
    // A value that cannot be computed may be one that the job drops before it needs it.
    return count(step, columns).catch((error: unknown) => {
      if (!(error instanceof EtlcError) || signal?.aborted || columns.length === 0) throw error;
      return count(step, []);
    });
  };
}

/** A bare count would let the engine skip the values, so each column has an aggregate too. */
function counted(step: Step, columns: readonly NamedField[]): Step {
  const wanted = columns.map(
    ({ name, type }) => [name, isNumeric(type) || /string|date|timestamp/.test(type.kind)] as const,
  );
  return new Dataset<Record<string, string>>(step).aggregate((g) => ({
    rows: g.count(),
    ...Object.fromEntries(
      wanted.map(([name, hasOrder], at) => [
        `column_${at}`,
        hasOrder ? g.max((row) => row[name] as string) : g.count((row) => row[name]),
      ]),
    ),
  })).step;
}
