import { spanOfCall } from '../capture/captured.ts';
import type { LoadStep, PlanSource } from '../compiled-plan.ts';
import { type CompiledPlan, PLAN_FORMAT_VERSION, type SetupStep } from '../compiled-plan.ts';
import { EtlcError } from '../diagnostics/etlc-error.ts';
import { recovering } from '../diagnostics/problem.ts';
import { goesBySize } from '../optimize/estimate.ts';
import type { Query } from '../plan/nodes.ts';
import { checkValues } from '../plan/plan-source.ts';
import { sourceKey } from '../plan/source-facts.ts';
import { storedSchema } from '../plan/stored-schema.ts';
import { allExprs, nodesOf } from '../plan/traverse.ts';
import { hasLeaf } from '../sql/portable.ts';
import { print } from '../sql/printer.ts';
import { unlessTooDeep } from '../terms/depth.ts';
import { inExpressionPool, isCall } from '../terms/expr.ts';
import { visitAll } from '../terms/visit.ts';
import { auditSteps } from './audits.ts';
import { filteredScans, throwCheck } from './checks.ts';
import { conditionOf } from './conditions.ts';
import { Context } from './context.ts';
import { fingerprintOf } from './fingerprint.ts';
import { describeInterval } from './interval-analysis.ts';
import type { JobPlan, PlannedLoad } from './job-plan.ts';
import { boundedScans } from './known-values.ts';
import { loadStep } from './load-step.ts';
import type { CompileOptions } from './options.ts';
import { planJob, type Sink } from './plan-job.ts';
import { Queries } from './queries.ts';
import { RawQueries } from './raw-queries.ts';
import { Sources } from './sources.ts';
import { readFromStaged } from './staged-rows.ts';
import { StepWriter } from './step-writer.ts';
import { guardedView, viewChecks } from './views.ts';

/** Compiles the sinks of one job. Throws an `EtlcError` with every error in them. */
export function compile(job: string, sinks: readonly Sink[], options: CompileOptions): CompiledPlan {
  return compilePlan(planJob(job, sinks, options));
}

/** The back of the compiler: optimizes a relational plan and writes its SQL. The plan stays as it is. */
export function compilePlan(plan: JobPlan): CompiledPlan {
  return inExpressionPool(plan.expressions, () => unlessTooDeep(plan.span, () => writeSteps(plan)));
}

function writeSteps(plan: JobPlan): CompiledPlan {
  const { job, options, loads: planned } = plan;
  const context = new Context(options, planned);
  const stopOnErrors = (): void => {
    if (context.diagnostics.length > 0) throw new EtlcError(context.diagnostics);
  };
  const queries = new Queries(plan);
  const loads = options.readsStaged && context.dialect.changesFiles ? withStagedViews(plan) : planned;
  const writeLoads = loads.flatMap(
    (each) =>
      recovering(context.diagnostics, spanOfCall(each.load?.site), () => loadStep(context, plan, queries, each)) ?? [],
  );
  const writeAudits = auditSteps(context, plan, queries);
  const throwChecks = plan.guarded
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
  const raw = new RawQueries(
    context,
    nodes.filter((node) => node.kind === 'sql'),
  );
  stopOnErrors();
  const wantsSizes =
    options.detailsSources && !options.makesViews && nodes.some((node) => goesBySize(node, context.dialect));
  const opened = sources.list
    .map((entry) => (wantsSizes ? { ...entry, wantsSizes } : entry))
    .map((entry) => (mustReadAllFiles(plan, entry, sources.list) ? { ...entry, filters: [] } : entry));
  const warnings = plan.warnings.map(({ message, span }) => ({ message, place: context.place(span) }));
  let read = [
    ...opened,
    ...raw.tables.filter((table) => !opened.some(({ source }) => sourceKey(source) === sourceKey(table.source))),
  ];

  const steps = recovering(context.diagnostics, plan.span, () => {
    const writer = new StepWriter(context, sources, queries, raw);
    const stores = writer.stores(new Set(loads.flatMap(({ stagedView }) => stagedView?.shared ?? [])));
    const checks = writer.checks(throwChecks);
    const guarded = (step: LoadStep): LoadStep =>
      options.makesViews && step.target.view ? { ...step, sql: guardedView(context, step.sql, checks) } : step;
    const audits = writeAudits(writer);
    const loadSteps = writeLoads.map((write) => write(writer));
    const sourceChecks = writer.sourceChecks();
    if (options.detailsSources) read = read.map((entry) => withConditions(entry, queries, writer));
    return [
      ...settings(context, read, loads, queries),
      ...writer.routines(),
      ...writer.functions(plan.jars),
      ...sources.setup,
      ...sourceChecks.map((step) => ({ ...step, isOfSources: true }) as const),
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
    ...((options.use ?? 'build') === 'build' ? { fingerprint: fingerprintOf(plan) } : {}),
    sources: read,
    ...(options.interval ? { interval: describeInterval(options.interval, plan, read, queries.all) } : {}),
    ...raw.list,
    steps: steps ?? [],
    faults: context.faults,
    ...(warnings.length > 0 ? { warnings } : {}),
  };
}

/** Where each interval replaces the bad rows of a source, each must find them all. */
function mustReadAllFiles({ options }: JobPlan, { source, filters }: PlanSource, all: readonly PlanSource[]): boolean {
  return (
    filters !== undefined &&
    (options.unchanging?.length ?? 0) > 0 &&
    all.some((other) => other.source.kind === 'file' && other.source.rejectsOf === sourceKey(source))
  );
}

/** Only for a table that a database reads by a query of its own do values pay that must be computed first. */
function withConditions(entry: PlanSource, { all, plan }: Queries, writer: StepWriter): PlanSource {
  const { source } = entry;
  if (source.kind === 'file' || !entry.record) return entry;
  const write = plan.options.facts?.(source)?.access?.isReadOnce ? (query: Query) => writer.sql(query) : undefined;
  const uses = all
    .flatMap(({ input }) => boundedScans(input))
    .filter(({ scan }) => sourceKey(scan.source) === sourceKey(source));
  return { ...entry, conditions: uses.map((use) => conditionOf(use, write)) };
}

function withStagedViews(plan: JobPlan): PlannedLoad[] {
  const { loads } = plan;
  return loads.map((each) => {
    const others = loads.filter((other) => other !== each).map(({ result }) => result.query);
    return { ...each, ...(each.load && readFromStaged(plan, each.load, each.result, others)) };
  });
}

function settings(
  { dialect, server, options }: Context,
  list: readonly PlanSource[],
  loads: readonly PlannedLoad[],
  { all, shared, nodeCalls, isStored }: Queries,
): SetupStep[] {
  const stored = [...shared].flatMap(([own, { outputs }]) =>
    isStored(own) ? (nodeCalls.has(own) ? own.query.outputs : outputs).map(({ expr }) => expr) : [],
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
