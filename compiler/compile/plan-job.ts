// The front of the compiler: from a job's datasets to its relational plan.
import type { CallSite } from '../../dsl/call-site.ts';
import type { NamedField } from '../../dsl/data-type.ts';
import { atRunTime } from '../../dsl/functions/zones.ts';
import type { Job } from '../../dsl/job.ts';
import type { Load } from '../../dsl/loads.ts';
import { inZone } from '../../dsl/local-zone.ts';
import type { TimestampString } from '../../dsl/row-types.ts';
import { inputsOf, OPEN_INPUT, type Step, unwind } from '../../dsl/step.ts';
import { spanOfCall } from '../capture/captured.ts';
import type { StoredSource } from '../compiled-plan.ts';
import { EtlcError } from '../diagnostics/etlc-error.ts';
import { Problem } from '../diagnostics/problem.ts';
import { forInterval } from '../plan/plan-interval-load.ts';
import { UnplannedJob } from '../plan/plan-job-source.ts';
import { planLoad, planResult } from '../plan/plan-load.ts';
import { planOperation, planStep } from '../plan/plan-step.ts';
import type { PlannerOptions, Redirect } from '../plan/planner.ts';
import { Planner } from '../plan/planner.ts';
import type { Relation } from '../plan/relation.ts';
import { loadIn, withTarget } from '../plan/schemas.ts';
import { findShared } from '../plan/sharing.ts';
import { DIALECTS } from '../sql/dialects.ts';
import { placeKey } from '../sql/locations.ts';
import { forgetDepth, unlessTooDeep } from '../terms/depth.ts';
import { newExpressionPool } from '../terms/expr.ts';
import type { JobPlan, PlannedLoad } from './job-plan.ts';
import type { CompileOptions, Settings } from './options.ts';
import { USES } from './uses.ts';
import { forViews } from './views.ts';

/** A dataset and its load. One that is only to be looked at has no load. */
export interface Sink {
  readonly step: Step;
  readonly load?: Load<never>;
  readonly site?: CallSite | undefined;
  /** Its rows go nowhere. */
  readonly isOnlyAudited?: true;
}

/** Plans the sinks of one job. Throws an `EtlcError` with every error in them. */
export function planJob(job: string, sinks: readonly Sink[], given: CompileOptions): JobPlan {
  const { targetsOfJob = () => [] } = given;
  const jobTargets = new Map(jobsReadBy(sinks).map((other) => [other, targetsOfJob(other)]));
  const plain = { ...given, ...USES[given.use ?? 'build'], jobTargets };
  const options =
    plain.rowsGoTo === 'targets' && sinks.some(({ load }) => load?.options.view) ? forViews(plain) : plain;
  const span = spanOfCall(sinks[0]?.site);
  const ownTimes = new Map<string, NamedField | undefined>();
  const timeOfOwn = ({ name, kind, version }: StoredSource): NamedField | undefined => {
    const key = placeKey(name, kind === 'table');
    return version === undefined ? ownTimes.set(key, ownTimes.get(key)).get(key) : undefined;
  };
  for (;;) {
    try {
      const expressions = newExpressionPool();
      forgetDepth();
      const { planner, planned } = atRunTime(options.runTime as TimestampString | undefined, () =>
        inZone(options.timeZone, () => unlessTooDeep(span, () => planSinks(sinks, { ...options, timeOfOwn }))),
      );
      if (findOwnTimes(planned, ownTimes)) continue;
      const sideLoads = [...planner.sideLoads.values()].map(({ load }) => loadIn(options.schemas, load));
      checkTargets(planner, [...sinks.flatMap(({ load }) => load ?? []), ...sideLoads]);
      if (planner.diagnostics.length > 0) throw new EtlcError(planner.diagnostics);
      const { guarded, scalars, jars, budgets } = planner;
      return {
        ...{ job, span, options, sideLoads, guarded, scalars, jars, budgets, expressions },
        loads: planned,
        shared: [...planner.planned.values()].flatMap((dataset) => dataset ?? []),
        audits: [...planner.audits.values()],
        metrics: [...planner.metrics.values()],
        warnings: [...planner.warnings.values()],
      };
    } catch (error) {
      // A job that only a function or an iteration reads shows in planning.
      if (!(error instanceof UnplannedJob)) throw error;
      jobTargets.set(error.job, targetsOfJob(error.job));
    }
  }
}

/**
 * A job that reads the target whose intervals it replaces must see only the earlier ones, as it did the first time.
 * `read` has a key for each source. Gives whether one has turned out to be such a target.
 */
function findOwnTimes(loads: readonly PlannedLoad[], read: Map<string, NamedField | undefined>): boolean {
  let hasFound = false;
  for (const { load, result } of loads) {
    const key = load ? placeKey(load.target, load.format === 'table') : '';
    const time = result.schema.find(({ name }) => name === load?.options.time);
    if (!time || !read.has(key) || read.get(key)) continue;
    read.set(key, time);
    hasFound = true;
  }
  return hasFound;
}

function jobsReadBy(sinks: readonly Sink[]): Job[] {
  const steps = new Set(sinks.map(({ step }) => step));
  for (const step of steps) for (const input of inputsOf(step)) steps.add(input);
  return [
    ...new Set(
      [...steps].flatMap((step) => (step.kind === 'source' && step.source.kind === 'job' ? step.source.job : [])),
    ),
  ];
}

/** The datasets that functions use as values show only in planning. They may share rows, so then it is done again. */
function planSinks(
  sinks: readonly Sink[],
  options: Settings & Pick<PlannerOptions, 'timeOfOwn'>,
  scalars: readonly Step[] = [],
): { planner: Planner; planned: PlannedLoad[] } {
  const steps = sinks.map(({ step }) => step);
  const dialect = DIALECTS[options.engine];
  const watchesFiles = dialect.changesFiles === true && !options.storesFiles;
  const planner = new Planner({ ...options, dialect }, findShared(steps, scalars, { ...options, watchesFiles }));
  const finish = (
    rows: Relation | undefined,
    { site, isOnlyAudited, ...sink }: Omit<Sink, 'step'>,
    isSide = false,
  ): PlannedLoad | [] => {
    if (isOnlyAudited) return [];
    const { interval, unchanging = [] } = options;
    const given = sink.load;
    const isUnchanging = unchanging.includes(given?.target ?? '');
    const safe =
      rows && given && interval
        ? planner.attempt(given.site, ['missing', 'mode'], () =>
            forInterval({ rows, load: given }, { interval, isSide, isUnchanging }),
          )
        : rows && { rows, load: given };
    if (!safe) return [];
    const load = safe.load && redirected(loadIn(options.schemas, safe.load), options.redirect);
    const result = planner.attempt(site, [], () => (load ? planLoad(planner, safe.rows, load) : planResult(safe.rows)));
    return result ? { load, site, result } : [];
  };
  const planned = sinks.flatMap((sink) => finish(planStep(planner, sink.step), sink));
  for (const { rows, load } of options.skipsAudits ? [] : planner.sideLoads.values()) {
    const before = load.before ? unwind(load.before.attach(OPEN_INPUT, load.site)).operations : [];
    const prepared = before.reduce<Relation | undefined>(
      (relation, operation) => planOperation(planner, relation, operation),
      rows,
    );
    planned.push(...[finish(prepared, { load, site: load.site }, true)].flat());
  }
  return scalars.length === 0 && planner.usedInFunctions.size > 0
    ? planSinks(sinks, options, [...planner.usedInFunctions])
    : { planner, planned };
}

function redirected(load: Load<never>, redirect: Redirect | undefined): Load<never> {
  const moved = withTarget(load, redirect?.target(load.target, load.format === 'table') ?? load.target);
  return moved !== load && redirect?.isPlainCopy?.(moved.target)
    ? { ...moved, options: { ...moved.options, versioned: undefined, version: undefined } }
    : moved;
}

function checkTargets(planner: Planner, loads: readonly Load<never>[]): void {
  const keyOf = ({ format, target }: Load<never>): string => placeKey(target, format === 'table');
  for (const [at, load] of loads.entries()) {
    const other = loads
      .slice(0, at)
      .find((earlier) => keyOf(earlier).startsWith(keyOf(load)) || keyOf(load).startsWith(keyOf(earlier)));
    planner.attempt(load.site, [load.target], () => {
      if (other)
        throw new Problem(
          'badArgument',
          `This load and the one into "${other.target}" would overwrite each other.`,
          'Give each load a target of its own.',
        );
    });
  }
}
