import type { CallSite } from '../../dsl/call-site.ts';
import { atRunTime } from '../../dsl/functions/zones.ts';
import type { Job } from '../../dsl/job.ts';
import type { Load } from '../../dsl/loads.ts';
import type { TimestampString } from '../../dsl/row-types.ts';
import { inputsOf, OPEN_INPUT, type Step, unwind } from '../../dsl/step.ts';
import { spanOfCall } from '../capture/captured.ts';
import type { LoadStep, PlanSource } from '../compiled-plan.ts';
import { type CompiledPlan, PLAN_FORMAT_VERSION, type SetupStep } from '../compiled-plan.ts';
import { EtlcError } from '../diagnostics/etlc-error.ts';
import { Problem, recovering } from '../diagnostics/problem.ts';
import { goesBySize } from '../optimize/estimate.ts';
import { UnplannedJob } from '../plan/plan-job-source.ts';
import { planLoad, planResult } from '../plan/plan-load.ts';
import { checkValues } from '../plan/plan-source.ts';
import { planOperation, planStep } from '../plan/plan-step.ts';
import type { Redirect } from '../plan/planner.ts';
import { Planner } from '../plan/planner.ts';
import type { Relation } from '../plan/relation.ts';
import { findShared } from '../plan/sharing.ts';
import { sourceKey } from '../plan/source-facts.ts';
import { storedSchema } from '../plan/stored-schema.ts';
import { allExprs, nodesOf } from '../plan/traverse.ts';
import { DIALECTS } from '../sql/dialects.ts';
import { placeKey } from '../sql/locations.ts';
import { hasLeaf } from '../sql/portable.ts';
import { print } from '../sql/printer.ts';
import { unlessTooDeep } from '../terms/depth.ts';
import { forgetExpressions, isCall } from '../terms/expr.ts';
import { visitAll } from '../terms/visit.ts';
import { auditSteps } from './audits.ts';
import { filteredScans, throwCheck } from './checks.ts';
import { Context } from './context.ts';
import { loadStep, type PlannedLoad } from './load-step.ts';
import type { CompileOptions, Settings } from './options.ts';
import { OwnQueries } from './own-queries.ts';
import { Queries } from './queries.ts';
import { describeInterval } from './slices.ts';
import { Sources } from './sources.ts';
import { exposeStaged } from './staged-rows.ts';
import { StepWriter } from './step-writer.ts';
import { USES } from './uses.ts';
import { forViews, guardedView, viewChecks } from './views.ts';

/** A dataset and its load. One that is only to be looked at has no load. */
export interface Sink {
  readonly step: Step;
  readonly load?: Load<never>;
  readonly site?: CallSite | undefined;
  /** Its rows go nowhere. */
  readonly isOnlyAudited?: true;
}

/** Compiles the sinks of one job. Throws an `EtlcError` with every error in them. */
export function compile(job: string, sinks: readonly Sink[], options: CompileOptions): CompiledPlan {
  const { publicationsOf = () => [] } = options;
  const published = new Map(jobsReadBy(sinks).map((other) => [other, publicationsOf(other)]));
  const given = { ...options, ...USES[options.use ?? 'build'], published };
  const settings =
    given.rowsGoTo === 'targets' && sinks.some(({ load }) => load?.options.view) ? forViews(given) : given;
  for (;;) {
    try {
      forgetExpressions();
      const plan = atRunTime(settings.runTime as TimestampString | undefined, () =>
        unlessTooDeep(() => compileSinks(job, sinks, settings)),
      );
      if (plan instanceof Problem) throw new EtlcError([plan.toDiagnostic(spanOfCall(sinks[0]?.site))]);
      return plan;
    } catch (error) {
      // A job that only a function or an iteration reads shows in planning.
      if (!(error instanceof UnplannedJob)) throw error;
      published.set(error.job, publicationsOf(error.job));
    }
  }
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

function compileSinks(job: string, sinks: readonly Sink[], options: Settings): CompiledPlan {
  const { planner, planned } = planSinks(sinks, options);
  const context = new Context(
    options,
    planner.diagnostics,
    planned.flatMap(({ load }) => load ?? []),
  );
  const stopOnErrors = (): void => {
    if (context.diagnostics.length > 0) throw new EtlcError(context.diagnostics);
  };
  checkTargets(
    planner,
    [...sinks, ...planner.sideLoads.values()].flatMap(({ load }) => load ?? []),
  );
  stopOnErrors();

  const queries = new Queries(planner, options);
  const loads = options.readsStaged && context.dialect.changesFiles ? withExposures(planner, planned) : planned;
  const writeLoads = loads.flatMap(
    (each) => planner.attempt(each.load?.site, [], () => loadStep(context, planner, queries, each)) ?? [],
  );
  const writeAudits = auditSteps(context, planner, queries);
  const throwChecks = planner.guarded
    .map((guarded) => throwCheck(context, guarded))
    .map((check) => ({ ...check, query: queries.add(check.title, check.query) }));
  queries.addShared();

  const nodes = queries.all.flatMap(({ input }) => nodesOf(input));
  for (const node of nodes)
    if (node.kind === 'values' && node.isFixture) recovering(context.diagnostics, node.span, () => checkValues(node));
  const sources = new Sources(
    context,
    queries.all.flatMap(({ input }) => filteredScans(input)),
  );
  const own = new OwnQueries(
    context,
    nodes.filter((node) => node.kind === 'sql'),
  );
  stopOnErrors();
  const wantsSizes = options.detailsSources && nodes.some(goesBySize);
  const opened = sources.list.map((entry) => (wantsSizes ? { ...entry, wantsSizes } : entry));
  const warnings = [...planner.warnings.values()].map(({ message, span }) => ({ message, place: context.place(span) }));
  const read = [
    ...opened,
    ...own.tables.filter((table) => !opened.some(({ source }) => sourceKey(source) === sourceKey(table.source))),
  ];

  const steps = recovering(context.diagnostics, spanOfCall(sinks[0]?.site), () => {
    const writer = new StepWriter(context, sources, queries, own);
    const stores = writer.stores(new Set(loads.flatMap(({ exposure }) => exposure?.shared ?? [])));
    const checks = writer.checks(throwChecks);
    const guarded = (step: LoadStep): LoadStep =>
      options.makesViews && step.target.view
        ? {
            ...step,
            sql: guardedView(
              context,
              step.sql,
              checks.map(({ sql }) => sql),
            ),
          }
        : step;
    const audits = writeAudits(writer);
    const loadSteps = writeLoads.map((write) => write(writer));
    return [
      ...settings(context, read, loads, queries),
      ...writer.functions(planner.jars),
      ...sources.setup,
      ...writer.sourceChecks().map((step) => ({ ...step, isOfSources: true }) as const),
      ...stores,
      ...checks,
      ...(options.makesViews ? viewChecks(context, loadSteps, nodes) : []),
      ...audits,
      ...loadSteps.map(guarded),
    ];
  });
  stopOnErrors();
  return {
    formatVersion: PLAN_FORMAT_VERSION,
    job,
    engine: options.engine,
    sources: read,
    ...(options.interval ? { interval: describeInterval(options.interval, planner, planned, queries.all) } : {}),
    ...own.list,
    steps: steps ?? [],
    faults: context.faults,
    ...(warnings.length > 0 ? { warnings } : {}),
  };
}

/** The datasets that functions use as values show only in planning. They may share rows, so then it is done again. */
function planSinks(
  sinks: readonly Sink[],
  options: Settings,
  scalars: readonly Step[] = [],
): { planner: Planner; planned: PlannedLoad[] } {
  const planner = new Planner(
    { ...options, dialect: DIALECTS[options.engine] },
    findShared(
      sinks.map(({ step }) => step),
      scalars,
      options,
    ),
  );
  const finish = (
    rows: Relation | undefined,
    { site, isOnlyAudited, ...sink }: Omit<Sink, 'step'>,
  ): PlannedLoad | [] => {
    if (isOnlyAudited) return [];
    const load = sink.load && redirected(sink.load, options.redirect);
    const result = rows && planner.attempt(site, [], () => (load ? planLoad(planner, rows, load) : planResult(rows)));
    return result ? { load, site, result } : [];
  };
  const planned = sinks.flatMap((sink) => finish(planStep(planner, sink.step), sink));
  for (const { rows, load } of options.skipsAudits ? [] : planner.sideLoads.values()) {
    const before = load.before ? unwind(load.before.attach(OPEN_INPUT, load.site)).operations : [];
    const prepared = before.reduce<Relation | undefined>(
      (relation, operation) => planOperation(planner, relation, operation),
      rows,
    );
    planned.push(...[finish(prepared, { load, site: load.site })].flat());
  }
  return scalars.length === 0 && planner.usedInFunctions.size > 0
    ? planSinks(sinks, options, [...planner.usedInFunctions])
    : { planner, planned };
}

/** Without the settings by which its files would still land where the job's own target has them. */
function redirected(load: Load<never>, redirect: Redirect | undefined): Load<never> {
  const target = redirect?.target(load.target, load.format === 'table') ?? load.target;
  if (target === load.target) return load;
  const { location: _, properties, ...options } = load.options;
  const kept = Object.entries(properties ?? {}).filter(([name]) => !/location|path/i.test(name));
  return {
    ...load,
    target,
    options: { ...options, ...(kept.length > 0 ? { properties: Object.fromEntries(kept) } : {}) },
  };
}

function withExposures(planner: Planner, loads: readonly PlannedLoad[]): PlannedLoad[] {
  return loads.map((each) => {
    const others = loads.filter((other) => other !== each).map(({ result }) => result.query);
    return { ...each, ...(each.load && exposeStaged(planner, each.load, each.result, others)) };
  });
}

function settings(
  { dialect, server, options }: Context,
  list: readonly PlanSource[],
  loads: readonly PlannedLoad[],
  { all, shared, nodeCalls }: Queries,
): SetupStep[] {
  const stored = [...shared].flatMap(([own, { outputs }]) =>
    own.isStored ? (nodeCalls.has(own) ? own.query.outputs : outputs).map(({ expr }) => expr) : [],
  );
  const targets = options.rowsGoTo === 'node' ? [] : loads.flatMap(({ load }) => load ?? []);
  const fields = [
    ...list.flatMap((source) => source.fields),
    ...loads.flatMap(({ result, load }) => storedSchema(result.schema, load?.options.mode)),
    ...stored,
  ];
  const needs = {
    usesFiles:
      (stored.length > 0 && !server.staging) ||
      list.some(({ source }) => source.kind === 'file') ||
      targets.some(({ format }) => format !== 'table'),
    hasManyLambdas: visitAll(all.flatMap(allExprs)).filter((expr) => isCall(expr, 'lambda')).length > 8,
    usesTimestamps: fields.some(({ type }) => hasLeaf(type, ({ kind }) => kind === 'timestamp' || kind === 'date')),

    tables: [
      ...list.flatMap(({ source }) => (source.kind === 'table' ? source.name : [])),
      ...targets.flatMap(({ format, target }) => (format === 'table' ? target : [])),
    ],
    server,
  };
  return dialect
    .settings(needs)
    .map((sql) => ({ kind: 'setup', title: 'set up the session', sql: print(sql, dialect) }));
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
