import type { CompileOptions } from '../../compiler/entry/compiling.ts';
import { failure, nearestName, Problem, suggest } from '../../compiler/entry/errors.ts';
import type { Params } from '../../compiler/entry/loading.ts';
import type { LoadStep } from '../../compiler/entry/plans.ts';
import type { Dataset } from '../../dsl/dataset.ts';
import type { Job } from '../../dsl/job.ts';
import type { Output } from '../../dsl/loads.ts';
import { settledTime } from '../../dsl/local-zone.ts';
import type { AuditResult, MetricValue } from '../../dsl/observe.ts';
import type { RunOptions } from '../commands/run-options.ts';
import { rangeOf } from '../commands/run-options.ts';
import { addAudits, type Findings, runAudits } from '../execute/audit.ts';
import { batchingOf, firstBatch } from '../execute/intervals/batches.ts';
import { IntervalScheduler } from '../execute/intervals/scheduler.ts';
import { isTargetOf } from '../execute/plan-request.ts';
import { fetchRows, toJavaScript } from '../execute/read-rows.ts';
import type { SessionRequest } from '../execute/request.ts';
import { withSession } from '../execute/with-session.ts';
import { loadsIn } from '../project/job-graph.ts';
import type { BoundJob, CheckedJob } from '../project/job-planner.ts';
import { ownLoads } from '../project/job-planner.ts';
import { noProgress } from '../state/progress.ts';
import { markSorted } from './row-difference.ts';
import type { Planned, SubjectOptions } from './subject.ts';
import { isStored, TestHarness } from './subject.ts';

type Inputs = Readonly<Record<string, readonly object[]>>;

export interface DryRunOptions<P = Params> extends SubjectOptions<P>, Pick<RunOptions, 'from' | 'to'> {
  /**
   * The rows of each source, by its path, its table, its name, or the job that `fromJob` reads. Columns that the plan never
   * reads can be left out. Under a target's name go the rows that it holds before the run.
   */
  readonly inputs?: Inputs;
  /** Reads the real data of the sources that `inputs` leaves out. Without it, that is an error. */
  readonly readSources?: boolean;
  /** Computes the jobs that `fromJob` reads and `inputs` leaves out, and so on up to the first sources. */
  readonly upstream?: boolean;
}

export interface DryRunResult<R> {
  /** The rows of the first load. */
  readonly rows: R[];
  readonly audits: readonly AuditResult[];
  readonly metrics: Readonly<Record<string, MetricValue>>;
  /** What each target holds after the run, by its path or table name. */
  readonly outputs: Record<string, Record<string, unknown>[]>;
  /** The SQL that a real run would use, with the real sources. */
  readonly sql: string;
}

/**
 * Runs a job, a dataset, or the pipeline or contract at a path, on the given rows, and writes nothing.
 *
 * @example
 * const Sale = record({ id: t.string(), amount: t.int() });
 * const large = fromCsv('sales.csv', Sale).filter((sale) => sale.amount > 5);
 * const { rows } = await dryRun(large, { inputs: { 'sales.csv': [{ id: 'a', amount: 7 }] } });
 */
export async function dryRun<R, P = Params>(
  given: Job<P, R> | Dataset<R> | Output<R> | string,
  options: DryRunOptions<NoInfer<P>> = {},
): Promise<DryRunResult<R>> {
  const { inputs: named = {}, readSources = false } = options;
  const harness = await TestHarness.open(given, options, Object.keys(named), !readSources);
  const subject = harness.plan();
  const chain = new Map<string, Planned>();
  const inputs: Record<string, readonly object[]> = { ...named };
  const names: string[] = [];
  const visit = (planned: Planned): void => {
    const { real, references, bound } = planned;
    names.push(...real.sources.map(({ source }) => source.name), ...(real.queries ?? []).map(({ name }) => name));
    names.push(...real.steps.flatMap((step) => (step.kind === 'store' && step.iterable?.name) || []));
    if (isStored(bound)) names.push(...loadsIn(real).map(({ target }) => target.name));
    for (const other of references) {
      for (const [alias, target] of aliasesOf(other)) {
        names.push(alias);
        if (Object.hasOwn(named, alias) && !Object.hasOwn(named, target)) inputs[target] = named[alias] as object[];
      }
      const isWanted = ({ target }: LoadStep): boolean =>
        !Object.hasOwn(inputs, target.name) && real.sources.some(({ source }) => source.name === target.name);
      if (options.upstream && !chain.has(other.name) && ownLoads(other).some(isWanted))
        visit(harness.plan(other.declared));
    }
    chain.set(planned.name, planned);
  };
  visit(subject);
  const stray = Object.keys(named).find((name) => !names.includes(name));
  if (stray !== undefined)
    throw failure('fixture', `The input "${stray}" is not a source of this plan.`, suggest(stray, names, 'sources'));

  let result: Fetched = { outputs: {}, audits: [], metrics: {} };
  for (const planned of chain.values()) {
    result = {
      outputs: Object.fromEntries(loadsIn(planned.real).map(({ target }) => [target.name, []])),
      audits: [],
      metrics: {},
    };
    for (const bound of batchesOf(harness, planned, options)) {
      const { outputs, audits, metrics } = await fetchAll(
        { ...harness.request, ...bound, job: planned.name },
        inputs,
        readSources,
      );
      result = { outputs, audits: addAudits(result.audits, audits), metrics };
      Object.assign(inputs, outputs);
    }
    for (const [name, rows] of Object.entries(result.outputs)) inputs[name] ??= rows;
  }
  const rows = (Object.values(result.outputs)[0] ?? []) as R[];
  return { ...result, rows, outputs: isStored(subject.bound) ? result.outputs : {}, sql: harness.sqlOf(subject) };
}

/** `job` for its first load, and `job.name` for a named one. */
function aliasesOf(job: CheckedJob): [alias: string, target: string][] {
  return job.bound.sinks
    .filter(({ load }) => load)
    .flatMap(({ name, load }, at): [string, string][] =>
      name !== undefined || at === 0
        ? [[name === undefined ? job.name : `${job.name}.${name}`, load?.target as string]]
        : [],
    );
}

/** A job with intervals computes all that are complete, as its first run would. */
function* batchesOf(
  harness: TestHarness,
  planned: Planned,
  options: Pick<RunOptions, 'from' | 'to'>,
): Generator<BoundJob> {
  const { schedule, real } = planned;
  if (!schedule) return yield planned.bound;
  const intervalOptions = {
    now: settledTime(harness.request.runTime, harness.request.timeZone),
    range: rangeOf(options),
  };
  const due = new IntervalScheduler(schedule, intervalOptions).missing([noProgress(0)]);
  const batching = batchingOf(real, planned, harness.compileOptions);
  while (due.length > 0) {
    const { bound, intervals } = firstBatch(batching, due, Infinity);
    due.splice(0, intervals.length);
    yield bound;
  }
}

type Fetched = Pick<DryRunResult<unknown>, 'outputs' | 'audits' | 'metrics'>;

function fetchAll(given: Omit<SessionRequest, 'use'>, inputs: Inputs, readSources: boolean): Promise<Fetched> {
  const supplied = fixtures(inputs, readSources);
  const earlier = (name: string): readonly object[] =>
    Object.hasOwn(inputs, name) && Array.isArray(inputs[name]) ? inputs[name] : [];
  const request: SessionRequest = {
    ...given,
    use: 'fetch',
    // A query is no target, though it may have the name of one.
    fixtureFor: (source, span, isOptional) =>
      isOptional === undefined && isTargetOf(given, source) && !readSources
        ? earlier(source.name)
        : supplied?.(source, span, isOptional),
    earlierRows: ({ target }) => earlier(target),
  };
  return withSession(request, async (session) => {
    await session.runChecks();
    const findings: Findings = { audits: [], metrics: {} };
    await runAudits(session, findings);
    const outputs = new Map<string, Record<string, unknown>[]>();
    for (const load of session.loads) {
      const rows: Record<string, unknown>[] = [];
      for await (const batch of fetchRows(session, load))
        for (const row of batch) rows.push(toJavaScript(row, load.schema));
      outputs.set(load.target.name, load.sorted && !load.target.mode ? markSorted(rows) : rows);
    }

    return { outputs: Object.fromEntries(outputs), ...findings };
  });
}

/**
 * The SQL of a job or a dataset for any engine, with no connection. It is the same on every machine, so it suits a snapshot.
 *
 * @example
 * const text = await sqlOf(fromTable('sales', record({ id: t.int() })).distinct(), { engine: 'trino' });
 */
export async function sqlOf<R, P = Params>(
  subject: Job<P, R> | Dataset<R> | Output<R> | string,
  options: SubjectOptions<NoInfer<P>> = {},
): Promise<string> {
  const harness = await TestHarness.open(subject, options);
  return harness.sqlOf(harness.plan());
}

function fixtures(inputs: Inputs, readSources: boolean): CompileOptions['fixtureFor'] {
  return ({ name }, _, isOptional) => {
    if (Object.hasOwn(inputs, name) && Array.isArray(inputs[name])) return inputs[name];
    if (readSources || isOptional) return undefined;
    const nearest = nearestName(name, Object.keys(inputs));
    const hint = `Add inputs: { ${JSON.stringify(name)}: [rows] }, or pass readSources: true to read the real data.`;
    throw new Problem(
      'fixture',
      `The source "${name}" has no rows in this dry run.`,
      nearest && !Array.isArray(inputs[nearest]) ? 'Give its rows as an array.' : hint,
    );
  };
}
