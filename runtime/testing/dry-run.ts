import type { CompileOptions } from '../../compiler/entry/compiling.ts';
import { compile, type Sink, scriptOf } from '../../compiler/entry/compiling.ts';
import { EtlcError, failure, nearestName, Problem, suggest } from '../../compiler/entry/errors.ts';
import type { Params, Setting } from '../../compiler/entry/loading.ts';
import { createModuleLoader, findFiles, jobOutputs, loadJobs } from '../../compiler/entry/loading.ts';
import type { CompiledPlan } from '../../compiler/entry/plans.ts';
import { normalizeTimestamp } from '../../dsl/calendar.ts';
import type { Dataset } from '../../dsl/dataset.ts';
import { now } from '../../dsl/functions/zones.ts';
import type { Job } from '../../dsl/job.ts';
import type { Output } from '../../dsl/loads.ts';
import type { AuditResult, MetricValue } from '../../dsl/observe.ts';
import type { TimestampString } from '../../dsl/row-types.ts';
import { type Findings, runAudits } from '../execute/audit.ts';
import { isTargetOf } from '../execute/compile-request.ts';
import { fetchRows, toJavaScript } from '../execute/read-rows.ts';
import type { SessionRequest } from '../execute/request.ts';
import { withSession } from '../execute/with-session.ts';
import { pathResolver, serverOf } from '../ground/engine-address.ts';
import { boundParams } from '../project/load-project.ts';
import { ParamLayers } from '../project/param-layers.ts';
import { resolveEngine } from '../project/resolve-engine.ts';
import { openWorkspace } from '../project/workspace.ts';
import { markSorted } from './row-difference.ts';

export interface DryRunOptions<P = Params> {
  readonly params?: Partial<P>;
  /**
   * The rows of each source, by its path or table name. Columns that the plan never reads can be left out.
   * Under a target's name go the rows that it holds before the run.
   */
  readonly inputs?: Readonly<Record<string, readonly object[]>>;
  /** Embedded DuckDB by default, whatever the environment's engine is. */
  readonly engine?: string;
  /** An environment from `etlc.config.ts`. */
  readonly env?: string;
  /** Reads the real data of the sources that `inputs` leaves out. Without it, that is an error. */
  readonly readSources?: boolean;
  /** The working folder; by default the process's. */
  readonly cwd?: string;
  /** The time of the run in UTC, which `now()` gives; by default the clock's. */
  readonly now?: TimestampString;
  /** With false, the optimizer's rules are off. The rows are the same. */
  readonly optimize?: boolean;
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
  const { job, sinks, address, root, runTime, log, real, sql } = await compiled(given, options);
  const { inputs = {}, optimize } = options;
  const isStored = sinks.every((sink) => sink.load);
  const targets = isStored ? real.steps.flatMap((step) => (step.kind === 'load' ? step.target.name : [])) : [];
  const names = [
    ...real.sources.map(({ source }) => source.name),
    ...(real.queries ?? []).map(({ name }) => name),
    ...targets,
  ];
  const stray = Object.keys(inputs).find((name) => !names.includes(name));
  if (stray !== undefined)
    throw failure('fixture', `The input "${stray}" is not a source of this plan.`, suggest(stray, names, 'sources'));

  const supplied = fixtures(inputs, options.readSources ?? false);
  const earlier = (name: string): readonly object[] =>
    Object.hasOwn(inputs, name) && Array.isArray(inputs[name]) ? inputs[name] : [];
  const request: SessionRequest = {
    job,
    sinks,
    address,
    root,
    use: 'fetch',
    runTime,
    optimize,
    log,
    // A query is no target, though it may have the name of one.
    fixtureFor: (source, span, isOptional) =>
      isOptional === undefined && isTargetOf(sinks, source) && !options.readSources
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

    return {
      rows: [...outputs.values()][0] as R[],
      outputs: isStored ? Object.fromEntries(outputs) : {},
      sql,
      ...findings,
    };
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
  options: Omit<DryRunOptions<NoInfer<P>>, 'inputs' | 'readSources'> = {},
): Promise<string> {
  return (await compiled(subject, options)).sql;
}

interface Compiled extends Pick<SessionRequest, 'job' | 'sinks' | 'address' | 'root' | 'runTime' | 'log'> {
  /** The plan of a real run, with the real sources. */
  readonly real: CompiledPlan;
  readonly sql: string;
}

async function compiled<R, P>(
  given: Job<P, R> | Dataset<R> | Output<R> | string,
  options: DryRunOptions<P>,
): Promise<Compiled> {
  const { cwd = process.cwd(), optimize } = options;
  const runTime = normalizeTimestamp(options.now ?? now());
  if (!runTime) throw failure('usage', `now cannot be "${options.now}".`, "Write it as '2024-01-31 10:30:00'.");
  const { project, log } = await openWorkspace(cwd, options, (file) => createModuleLoader()(file));
  const address = resolveEngine(options.engine ?? 'duckdb', project);
  const { root } = project;

  const { subject, defaults } =
    typeof given === 'string' ? await jobIn(given, cwd, project.environment) : { subject: given, defaults: [] };
  const job = subject?.kind === 'job' ? subject.name : 'dry run';
  const layers = new ParamLayers(project, { params: options.params as Params }, {});
  const sinks = sinksOf(subject, layers, defaults, { environment: project.environment, runTime, log });
  const server = serverOf(address);
  const real = compile(job, sinks, {
    engine: address.kind,
    root,
    server,
    optimize,
    locate: pathResolver(address),
    // A query with no form for this engine has no SQL here, but its stand-in can run.
    standsIn: (name) => Object.hasOwn(options.inputs ?? {}, name),
  });
  const sql = sinks.every((sink) => sink.load) ? scriptOf(real, server) : (real.steps.at(-1)?.sql ?? '');
  return { job, sinks, address, root, runTime, log, real, sql };
}

async function jobIn(
  path: string,
  cwd: string,
  environment: string | undefined,
): Promise<{ subject: Job; defaults: readonly Setting[] }> {
  const { jobs, diagnostics } = await loadJobs(findFiles([path], cwd), createModuleLoader(), environment);
  if (diagnostics.length > 0) throw new EtlcError(diagnostics);
  const [only, other] = jobs;
  if (only && !other) return { subject: only.job, defaults: only.defaults };
  throw failure(
    'usage',
    `${path} has ${jobs.length} jobs.`,
    'Name a pipeline or a contract, or import the job and pass that.',
  );
}

function sinksOf<R, P>(
  subject: Job | Job<P, R> | Dataset<R> | Output<R>,
  layers: ParamLayers,
  defaults: readonly Setting[],
  context: Parameters<typeof jobOutputs>[2],
): readonly Sink[] {
  if (subject?.kind === 'dataset') return [{ step: subject.step, site: subject.step.site }];
  if (subject?.kind === 'output') return [subject];
  if (subject?.kind !== 'job')
    throw failure(
      'usage',
      'dryRun() takes a job or a dataset.',
      'To try a component, pipe fromRows(record, rows) through it.',
    );
  const unknown = layers.unknown([{ job: subject as Job }]);
  if (unknown.length > 0) throw new EtlcError(unknown);
  return jobOutputs(subject as Job, boundParams(subject as Job, layers.of({ defaults })), context);
}

function fixtures(inputs: NonNullable<DryRunOptions['inputs']>, readSources: boolean): CompileOptions['fixtureFor'] {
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
