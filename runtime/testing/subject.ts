import type { CompileOptions, Sink } from '../../compiler/entry/compiling.ts';
import { compile, scriptOf } from '../../compiler/entry/compiling.ts';
import { EtlcError, failure } from '../../compiler/entry/errors.ts';
import type { LoadedJob, Params } from '../../compiler/entry/loading.ts';
import { createModuleLoader, findFiles, loadJobs } from '../../compiler/entry/loading.ts';
import type { CompiledPlan } from '../../compiler/entry/plans.ts';
import type { Dataset } from '../../dsl/dataset.ts';
import type { Schedule } from '../../dsl/interval.ts';
import type { Job } from '../../dsl/job.ts';
import type { Output } from '../../dsl/loads.ts';
import type { TimestampString } from '../../dsl/row-types.ts';
import type { SessionRequest } from '../execute/request.ts';
import { pathResolver, serverOf } from '../ground/engine-address.ts';
import type { BoundJob, CheckedJob } from '../project/job-planner.ts';
import { JobPlanner } from '../project/job-planner.ts';
import { runTimeOf } from '../project/load-project.ts';
import { ParamLayers } from '../project/param-layers.ts';
import { resolveEngine } from '../project/resolve-engine.ts';
import type { OpenOptions, Workspace } from '../project/workspace.ts';
import { openWorkspace } from '../project/workspace.ts';

// What a test is about, planned as a run would plan it.

export type Subject<R, P> = Job<P, R> | Dataset<R> | Output<R> | string;

export interface SubjectOptions<P> extends Pick<OpenOptions, 'env' | 'cwd'> {
  readonly params?: Partial<P>;
  /** Embedded DuckDB by default, whatever the environment's engine is. */
  readonly engine?: string;
  /** The time of the run in UTC, which `now()` gives; by default the clock's. */
  readonly now?: TimestampString;
  /** With false, the optimizer's rules are off. The rows are the same. */
  readonly optimize?: boolean;
}

/** A job, or a dataset in place of one. */
export interface Planned extends Pick<CheckedJob, 'name' | 'bound' | 'during' | 'references'> {
  readonly schedule: Schedule | undefined;
  /** The plan of a real run, with the real sources. */
  readonly real: CompiledPlan;
}

export const testWorkspace = (options: OpenOptions): Promise<Workspace> =>
  openWorkspace(options.cwd ?? process.cwd(), options, (file) => createModuleLoader()(file));

export class TestHarness {
  private constructor(
    readonly request: Pick<SessionRequest, 'address' | 'root' | 'log' | 'optimize' | 'schemas' | 'timeZone'> & {
      readonly runTime: TimestampString;
    },
    private readonly planner: JobPlanner,
    private readonly layers: ParamLayers,
    private readonly subject: Job | Sink,
    /** The names for which the test has rows. */
    private readonly given: readonly string[],
  ) {}

  static async open<R, P>(
    given: Subject<R, P>,
    options: SubjectOptions<P>,
    names: readonly string[] = [],
    /** No table is read, so each goes by the name that the job gives it. */
    isStandalone = false,
  ): Promise<TestHarness> {
    const { cwd = process.cwd(), optimize } = options;
    const runTime = runTimeOf(options);
    const workspace = await testWorkspace(options);
    const { log } = workspace;
    const project = isStandalone ? { ...workspace.project, schemas: undefined } : workspace.project;
    const address = resolveEngine(options.engine ?? 'duckdb', project);
    const entry = typeof given === 'string' ? await jobIn(given, cwd, project.environment) : undefined;
    const layers = new ParamLayers(project, { params: options.params as Params }, {});
    const planner = new JobPlanner({
      ...workspace,
      project,
      engines: [address],
      runTime,
      takesAnyEngine: true,
      loaded: new Map(entry && [[entry.job, entry]]),
      layersOf: ({ defaults }) => layers.of({ defaults }),
    });
    const subject = entry?.job ?? sinkOrJob(given as Exclude<typeof given, string>);
    return new TestHarness(
      { address, root: project.root, runTime, log, optimize, schemas: project.schemas, timeZone: project.timeZone },
      planner,
      layers,
      subject,
      names,
    );
  }

  get compileOptions(): CompileOptions {
    const { address, root, optimize } = this.request;
    // A query with no form for this engine has no SQL here, but its stand-in can run.
    const standsIn = (name: string): boolean => this.given.includes(name);
    return { engine: address.kind, root, server: serverOf(address), optimize, locate: pathResolver(address), standsIn };
  }

  /** The subject, or a job that it reads. */
  plan(subject = this.subject): Planned {
    const references = new Set<CheckedJob>();
    const job = 'kind' in subject && subject.kind === 'job' ? subject : undefined;
    const refuseStrays = (): void => {
      const all = [...this.planner.outcomes.keys(), ...(job ? [job] : [])].map((each) => ({ job: each }));
      const unknown = job && subject === this.subject ? this.layers.unknown(all) : [];
      if (unknown.length > 0) throw new EtlcError(unknown);
    };
    try {
      const alone = {
        sinks: [subject as Sink],
        schemas: this.request.schemas,
        timeZone: this.request.timeZone,
        targetsOfJob: (other: Job) => this.planner.targetsOfJob(other, references),
      };
      const { bound, during } = job ? this.planner.bind(job, references) : { bound: alone, during: () => alone };
      const name = job?.name ?? 'dry run';
      const real = compile(name, bound.sinks, { ...this.compileOptions, ...bound });
      return { name, bound, during, references, schedule: job?.schedule, real };
    } finally {
      // A misspelt parameter is the cause of a missing one, so it is told in its place.
      refuseStrays();
    }
  }

  sqlOf({ bound, real }: Planned): string {
    if (isStored(bound)) return scriptOf(real, serverOf(this.request.address));
    const routines = real.steps.flatMap((step) => (step.kind === 'setup' && step.routine ? step.sql : []));
    return [...routines, real.steps.at(-1)?.sql ?? ''].join(';\n\n');
  }
}

/** Whether it is a job's or a load's, and no bare dataset. */
export const isStored = ({ sinks }: BoundJob): boolean =>
  sinks.every(({ load, isOnlyAudited }) => load || isOnlyAudited);

async function jobIn(path: string, cwd: string, environment: string | undefined): Promise<LoadedJob> {
  const { jobs, diagnostics } = await loadJobs(findFiles([path], cwd), createModuleLoader(), environment);
  if (diagnostics.length > 0) throw new EtlcError(diagnostics);
  const [only, other] = jobs;
  if (only && !other) return only;
  throw failure(
    'usage',
    `${path} has ${jobs.length} jobs.`,
    'Name a pipeline or a contract, or import the job and pass that.',
  );
}

function sinkOrJob<R, P>(subject: Job<P, R> | Dataset<R> | Output<R>): Job | Sink {
  if (subject?.kind === 'dataset') return { step: subject.step, site: subject.step.site };
  if (subject?.kind === 'output' || subject?.kind === 'job') return subject as Job | Sink;
  throw failure(
    'usage',
    'dryRun() takes a job or a dataset.',
    'To try a component, pipe fromRows(record, rows) through it.',
  );
}
