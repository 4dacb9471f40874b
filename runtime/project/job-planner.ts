import { isDeepStrictEqual } from 'node:util';
import type { JobTarget, PlanningContext } from '../../compiler/entry/compiling.ts';
import {
  compile,
  compilePlan,
  isSameOutline,
  isTranslatedAsReleased,
  loadIn,
  type Outline,
  outlineOf,
  planJob,
  planJobOnce,
  replacingLoads,
} from '../../compiler/entry/compiling.ts';
import type { Diagnostic } from '../../compiler/entry/errors.ts';
import { diagnostic, EtlcError, failure, Problem, placeOf } from '../../compiler/entry/errors.ts';
import type { JobOutput, LoadedJob, Params, Setting } from '../../compiler/entry/loading.ts';
import {
  jobOutputs,
  resolveParams,
  settingOf,
  spanOfCall,
  startOf,
  thrownPlace,
} from '../../compiler/entry/loading.ts';
import type { CompiledPlan, Fingerprint, LoadStep } from '../../compiler/entry/plans.ts';
import { ENGINE_KINDS, sourceOf } from '../../compiler/entry/plans.ts';
import type { Interval, Schedule } from '../../dsl/interval.ts';
import { asPlanned, boundary } from '../../dsl/interval.ts';
import type { Job } from '../../dsl/job.ts';
import type { Load } from '../../dsl/loads.ts';
import { inZone, settledTime } from '../../dsl/local-zone.ts';
import { LOG_LEVELS, type Logger } from '../../dsl/observe.ts';
import type { TimestampString } from '../../dsl/row-types.ts';
import type { EngineAddress } from '../ground/engine-address.ts';
import { pathResolver, serverOf } from '../ground/engine-address.ts';
import type { GraphJob } from './job-graph.ts';
import { loadsIn, loadsOf } from './job-graph.ts';
import { located } from './located.ts';
import { definitionOf, sealedFingerprint, traceSecrets, withoutFingerprints, withStandIns } from './secret-flow.ts';
import type { Workspace } from './workspace.ts';

// Calls the plans of a project's jobs and compiles them, each once, and each after the jobs that it reads by `fromJob`.

/** A job's plan, called with its parameters. */
export interface BoundJob extends PlanningContext {
  readonly sinks: readonly JobOutput[];
}

/** Its `plans` are one for each engine asked for, with paths as the job wrote them. */
export interface CheckedJob extends GraphJob {
  readonly file: string;
  readonly declared: Job;
  /** That of its first plan. It is safe to store, whatever secrets went into it. */
  readonly fingerprint: Fingerprint;
  /** What `plans` were compiled from. */
  readonly bound: BoundJob;
  /** Its parameters, without secrets. */
  readonly shownParams: Params;
  /** The name of one of its targets was made from a secret. */
  readonly writesToSecret?: boolean | undefined;
  /** The jobs that it reads by `fromJob`. */
  readonly references: ReadonlySet<CheckedJob>;
  /** Of a job with intervals: its first plan, for the next interval, if that can be made. */
  readonly following?: CompiledPlan | undefined;
  /** Whether a job of this name is among those that were loaded, planned or not. */
  isLoaded(name: string): boolean;
  /** Whether release 0.2.0 would have come to the same formulas. */
  isTranslatedAsReleased(): boolean;
  /** Calls its plan for another span. */
  during(span: Interval<TimestampString>): BoundJob;
  /** The same code, planned with other inputs. */
  under(others: PlanInputs): CheckedJob;
}

/** What a plan depends on, beside the code. */
export interface PlanInputs {
  readonly runTime: TimestampString;
  /** The time whose interval is planned. Without it that is each job's first, so that a build gives the same bytes each time. */
  readonly plannedAt?: ((schedule: Schedule) => TimestampString) | undefined;
  /** By job. They override all others. */
  readonly params?: Readonly<Record<string, Params>>;
}

interface Setup extends Workspace, PlanInputs {
  readonly engines: readonly EngineAddress[];
  readonly optimize?: boolean | undefined;
  /** Only its columns matter, so a job that these engines cannot run is planned for one that can. */
  readonly takesAnyEngine?: boolean;
  /** Each job's relational plan is kept for its run. */
  readonly keepsPlans?: boolean | undefined;
  readonly loaded: ReadonlyMap<Job, LoadedJob>;
  layersOf(job: LoadedJob): readonly Setting[];
  /** The secrets have stand-ins, which keep this much of their start. */
  readonly kept?: number;
}

const SILENT = Object.fromEntries(LOG_LEVELS.map((level) => [level, (_: string): void => undefined])) as Logger;

export class JobPlanner {
  readonly #checked = new Map<Job, CheckedJob | Error>();
  readonly #underWay = new Set<Job>();
  readonly #withSecrets = new Set<Job>();
  readonly #withStandIns = new Map<number, JobPlanner>();
  /** The parameters of each job that has got them, without secrets. */
  readonly shownParams = new Map<Job, Params>();

  constructor(private readonly setup: Setup) {}

  /** Each job that has been asked for, with its errors if it has any. */
  get outcomes(): ReadonlyMap<Job, CheckedJob | Error> {
    return this.#checked;
  }

  check(job: Job): CheckedJob | Error {
    const known = this.#checked.get(job);
    if (known) return known;
    this.#underWay.add(job);
    try {
      this.#checked.set(job, this.#traced(this.#plan(job)));
    } catch (error) {
      this.#checked.set(job, error instanceof Error ? error : new Error(String(error)));
    }
    this.#underWay.delete(job);
    return this.#checked.get(job) as CheckedJob | Error;
  }

  /** Calls a job's plan. `references` gains the jobs that it turns out to read. */
  bind(job: Job, references = new Set<CheckedJob>()): Pick<CheckedJob, 'during' | 'shownParams'> & { bound: BoundJob } {
    const { project, log, secrets, runTime, plannedAt, kept } = this.setup;
    const { schedule } = job;
    const { schemas, timeZone } = project;
    const given = boundParams(job, [
      ...this.setup.layersOf(this.#entryOf(job)),
      settingOf(this.setup.params?.[job.name] ?? {}),
    ]);
    const shownParams = secrets.take(job.params, given);
    this.shownParams.set(job, shownParams);
    if (!isDeepStrictEqual(given, withStandIns(job.params, given, 0))) this.#withSecrets.add(job);
    const params = kept === undefined ? given : withStandIns(job.params, given, kept);
    const call = (interval: Interval | undefined, logger = log): readonly JobOutput[] =>
      inZone(timeZone, () =>
        jobOutputs(
          job,
          params,
          { environment: project.environment, runTime, log: logger, ...(interval ? { interval } : {}) },
          thrownPlace,
        ),
      ).map((output) => (output.load ? { ...output, load: loadOf(job, loadIn(schemas, output.load)) } : output));
    const targetsOfJob = (other: Job): readonly JobTarget[] | Problem => this.targetsOfJob(other, references);
    if (!schedule) {
      const during = (): BoundJob => ({ sinks: call(undefined), targetsOfJob, schemas, timeZone });
      return { shownParams, during, bound: during() };
    }
    const { every } = schedule;
    let samples: Map<string, Outline>[] | undefined;
    const during = (span: Interval<TimestampString>, logger = SILENT): BoundJob => {
      const interval = asPlanned(span, every);
      const sinks = call(interval, logger);
      const own = [...replacedOutlines(() => sinks)];
      if (own.length > 0 && !samples)
        samples = [0, 1].map((at) =>
          replacedOutlines(() => call(asPlanned(intervalAt(schedule.start, schedule, at), every), SILENT)),
        );
      const unchanging = own.flatMap(([target, outline]) =>
        samples?.every((sample) => isSameOutline(sample.get(target) ?? [], outline)) ? target : [],
      );
      return { sinks, interval: { ...interval, every }, unchanging, targetsOfJob, schemas, timeZone };
    };
    return { shownParams, during, bound: during(intervalAt(plannedAt?.(schedule) ?? schedule.start, schedule), log) };
  }

  #plan(job: Job): CheckedJob {
    const { project, engines } = this.setup;
    const references = new Set<CheckedJob>();
    const calls = this.bind(job, references);
    const { file } = this.#entryOf(job);
    const span = spanOfCall(job.site, job.name) ?? (file ? startOf(file) : undefined);
    const plans = engines.map((engine) => this.#compile(job, calls.bound, engine));
    return {
      ...calls,
      name: job.name,
      root: project.root,
      place: span && placeOf(span),
      file,
      declared: job,
      plans,
      fingerprint: plans[0]?.fingerprint as Fingerprint,
      references,
      following: this.#following(job, calls, plans[0] as CompiledPlan),
      isLoaded: (name) => [...this.setup.loaded.keys()].some((other) => other.name === name),
      isTranslatedAsReleased: () =>
        isTranslatedAsReleased(
          planJob(job.name, calls.bound.sinks, {
            ...calls.bound,
            engine: plans[0]?.engine ?? 'duckdb',
            root: project.root,
          }),
        ),
      under: (others) => {
        const again = new JobPlanner({ ...this.setup, ...others, engines: engines.slice(0, 1) }).check(job);
        if (again instanceof Error) throw again;
        return again;
      },
    };
  }

  /** A column may lie in the first interval by chance, so the next must come to the same loads. */
  #following(job: Job, { during }: Pick<CheckedJob, 'during'>, first: CompiledPlan): CompiledPlan | undefined {
    const { engines, plannedAt, kept } = this.setup;
    if (!job.schedule || plannedAt || kept !== undefined) return undefined;
    let bound: BoundJob | undefined;
    try {
      bound = during(intervalAt(job.schedule.start, job.schedule, 1));
      const plan = this.#compile(job, bound, engines[0] as EngineAddress);
      requireSameLoads(first, plan);
      return plan;
    } catch (error) {
      // Any other fault is told when that interval has its turn.
      if (bound && (error as EtlcError).code === 'ETL103') throw error;
      return undefined;
    }
  }

  /** Notes where its secrets flow, and refuses it if a run would store one. */
  #traced(job: CheckedJob): CheckedJob {
    const { declared, references, plans, root } = job;
    const hasSecrets = this.#withSecrets.has(declared) || [...references].some((other) => other.holdsSecret);
    if (!hasSecrets || this.setup.kept !== undefined) return job;
    const planWith = (kept: number): CheckedJob['plans'] | undefined => {
      const planner = this.#withStandIns.get(kept) ?? new JobPlanner({ ...this.setup, log: SILENT, kept });
      this.#withStandIns.set(kept, planner);
      const other = planner.check(declared);
      return other instanceof Error ? undefined : other.plans;
    };
    const flows = traceSecrets(plans, planWith, this.setup.secrets);
    for (const [at, { target, place }] of loadsOf(job).entries()) {
      // The readers of a job with intervals note the names of its targets.
      const stored = (load?: LoadStep): unknown => load && [definitionOf(load), declared.schedule && load.target.name];
      if (!(flows((all) => all.map((plan) => stored(loadsIn(plan)[at]))) ?? target.view)) continue;
      const found = diagnostic(
        'parameter',
        `A secret parameter of job "${job.name}" would be stored with ${target.view ? 'the view ' : ''}${target.name}.`,
        target.view
          ? 'A view keeps its SQL. Use toTable().'
          : 'Keep it out of names, descriptions and the options of the load.',
      );
      throw new EtlcError([{ ...found, ...located(root, place) }]);
    }
    const writesToSecret = flows(([plan]) => loadsIn(plan).map(({ target }) => target.name));
    const holdsSecret = flows(withoutFingerprints) ?? true;
    const sealed = plans.map((plan, at) => ({ ...plan, fingerprint: sealedFingerprint(plans, at, flows) }));
    return { ...job, plans: sealed, fingerprint: sealed[0]?.fingerprint as Fingerprint, holdsSecret, writesToSecret };
  }

  #compile(job: Job, { sinks, ...around }: BoundJob, address: EngineAddress): CompiledPlan {
    const { project, optimize, takesAnyEngine, keepsPlans } = this.setup;
    const options = {
      ...around,
      optimize,
      root: project.root,
      server: serverOf(address),
      locate: pathResolver(address),
    };
    const kinds = new Set([address.kind, ...(takesAnyEngine ? ENGINE_KINDS : [])]);
    for (const engine of kinds) {
      try {
        return keepsPlans
          ? compilePlan(planJobOnce(job.name, sinks, { ...options, engine }))
          : compile(job.name, sinks, { ...options, engine });
      } catch (error) {
        if (engine === [...kinds].at(-1) || (error as EtlcError).code !== 'ETL306') throw error;
      }
    }
    throw new Error('There is no engine to compile for.');
  }

  targetsOfJob(job: Job, references: Set<CheckedJob>): readonly JobTarget[] | Problem {
    if (this.#underWay.has(job)) {
      const names = [...this.#underWay].map(({ name }) => `"${name}"`);
      return new Problem(
        'acrossJobs',
        `These jobs form a cycle: ${[...names.slice([...this.#underWay].indexOf(job)), `"${job.name}"`].join(' reads ')}.`,
        'None of them can be planned first. A job reads its own target by fromTable(), with a record.',
      );
    }
    const checked = this.check(job);
    // The reader fails with the same errors, which are told once.
    if (checked instanceof Error) throw checked;
    references.add(checked);
    const loads = loadsOf(checked);
    return checked.bound.sinks
      .filter(({ load }) => load)
      .map(({ name }, at) => {
        const { target, schema } = loads[at] as LoadStep;
        return { name, target, schema, source: sourceOf(target) };
      });
  }

  /** A job may be imported from a file that no path names. */
  #entryOf(job: Job): LoadedJob {
    return this.setup.loaded.get(job) ?? { job, file: spanOfCall(job.site)?.source.file ?? '', defaults: [] };
  }
}

/** A view takes its job's description for its comment. */
function loadOf({ description }: Job, load: Load<never>): Load<never> {
  return description && load.options.view ? { ...load, options: { ...load.options, description } } : load;
}

function boundParams(job: Job, layers: readonly Setting[]): Params {
  const diagnostics: Diagnostic[] = [];
  const params = resolveParams(job, layers, diagnostics);
  if (diagnostics.length > 0) throw new EtlcError(diagnostics);
  return params;
}

/** The interval that holds a time, moved by `count` intervals. */
export function intervalAt(time: TimestampString, { every }: Schedule, count = 0): Interval<TimestampString> {
  return { start: boundary(time, every, count), end: boundary(time, every, count + 1) };
}

/** By target. A plan that throws has none. */
function replacedOutlines(plan: () => readonly JobOutput[]): Map<string, Outline> {
  try {
    return new Map([...replacingLoads(plan())].map(([target, steps]) => [target, outlineOf(steps)]));
  } catch {
    return new Map();
  }
}

/** Refuses a job whose intervals do not all go to the same targets in the same way. */
export function requireSameLoads(first: CompiledPlan, other: CompiledPlan): void {
  const [own, others] = [first, other].map((plan) =>
    loadsIn(plan).map(({ target: { name, mode, interval } }) => ({ name, how: [mode, interval?.time].join() })),
  ) as [{ name: string; how: string }[], { name: string; how: string }[]];
  const stray = [...others, ...own].find(
    ({ name }) => ![own, others].every((all) => all.some((load) => load.name === name)),
  );
  if (stray)
    throw failure(
      'declaration',
      `Job "${first.job}" writes ${stray.name} for one interval, and not for another.`,
      "What is done is kept with the target, so keep one for all, with mode: 'replaceInterval' and partitionBy.",
    );
  const changed = own.find((load, at) => !isDeepStrictEqual(load, others[at]));
  if (changed)
    throw failure(
      'declaration',
      `Job "${first.job}" does not write ${changed.name} in the same way for every interval.`,
      "Give that load one mode for all, such as mode: 'replaceInterval' with its time, and return the loads in one order.",
    );
}

/** The start of the last interval that is complete at a time, or of the first if none is. */
export function lastComplete(
  { every, start }: Schedule,
  now: TimestampString,
  zone: string | undefined,
): TimestampString {
  const time = settledTime(now, zone);
  return boundary(time, every) > start ? boundary(time, every, -1) : start;
}

/** The loads that a job's plan returns, without those of its audits and bad rows. */
export function ownLoads(job: CheckedJob): LoadStep[] {
  return loadsOf(job).slice(0, job.bound.sinks.filter(({ load }) => load).length);
}
