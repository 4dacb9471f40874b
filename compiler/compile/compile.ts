import { posix } from 'node:path';
import type { CallSite } from '../../dsl/call-site.ts';
import { atRunTime } from '../../dsl/functions/zones.ts';
import type { Load } from '../../dsl/loads.ts';
import type { TimestampString } from '../../dsl/row-types.ts';
import type { Step } from '../../dsl/step.ts';
import { spanOfCall } from '../capture/captured.ts';
import { type CompiledPlan, type LoadStep, PLAN_FORMAT_VERSION, type SetupStep } from '../compiled-plan.ts';
import { EtlcError } from '../diagnostics/etlc-error.ts';
import type { Place } from '../diagnostics/place.ts';
import { Problem, recovering } from '../diagnostics/problem.ts';
import { forgetExpressions } from '../expression/expr.ts';
import type { Query } from '../plan/nodes.ts';
import { planLoad, planResult, type Result } from '../plan/plan-load.ts';
import { checkValues } from '../plan/plan-source.ts';
import { planStep } from '../plan/plan-step.ts';
import { Planner } from '../plan/planner.ts';
import { findShared } from '../plan/sharing.ts';
import { nodesOf } from '../plan/traverse.ts';
import { withoutSlash } from '../sql/locations.ts';
import { hasLeaf } from '../sql/portable.ts';
import { print } from '../sql/printer.ts';
import { throwCheck } from './checks.ts';
import { Context } from './context.ts';
import type { CompileOptions } from './options.ts';
import { finishQuery, lineageOf, targetOf } from './outputs.ts';
import { Queries } from './queries.ts';
import { Sources } from './sources.ts';
import { StepWriter } from './step-writer.ts';

/** A dataset and its load. One that is only to be looked at has no load. */
export interface Sink {
  readonly step: Step;
  readonly load?: Load<never>;
  readonly site?: CallSite | undefined;
}

interface Planned extends Sink {
  readonly result: Result;
  readonly query: Query;
}

/** Compiles the sinks of one job. Throws an `EtlcError` with every error in them. */
export function compile(job: string, sinks: readonly Sink[], options: CompileOptions): CompiledPlan {
  forgetExpressions();
  return atRunTime(options.runTime as TimestampString | undefined, () => {
    const { planner, results } = planSinks(sinks, options);
    const context = new Context(options, planner.diagnostics);
    const stopOnErrors = (): void => {
      if (context.diagnostics.length > 0) throw new EtlcError(context.diagnostics);
    };
    checkTargets(planner, sinks);
    stopOnErrors();

    const queries = new Queries(planner, options);
    const loads = sinks.flatMap((sink, at): Planned | [] => {
      const result = results[at] as Result;
      const query = planner.attempt(sink.load?.site, [], () =>
        queries.add(titleOf(options, sink), finishQuery(context, result, sink.load)),
      );
      return query ? { ...sink, result: { ...result, query: planner.scalars.attach(result.query) }, query } : [];
    });
    const throwChecks = planner.guarded
      .map((guarded) => throwCheck(context, guarded))
      .map((check) => ({ ...check, query: queries.add(check.title, check.query) }));
    queries.addShared();
    const nodes = queries.all.flatMap(({ input }) => nodesOf(input));
    for (const node of nodes)
      if (node.kind === 'values' && node.isFixture) recovering(context.diagnostics, node.span, () => checkValues(node));
    const sources = new Sources(
      context,
      nodes.filter((node) => node.kind === 'scan'),
    );
    stopOnErrors();

    const steps = recovering(context.diagnostics, spanOfCall(sinks[0]?.site), () => {
      const writer = new StepWriter(context, sources, queries);
      const stores = writer.stores();
      return [
        ...settings(context, sources, loads, queries),
        ...writer.functions(planner.jars),
        ...sources.setup,
        ...writer.sourceChecks(),
        ...stores,
        ...writer.checks(throwChecks),
        ...loads.map((load) => loadStep(context, load, writer.sql(load.query), writer.risks(load.query))),
      ];
    });
    stopOnErrors();
    return {
      formatVersion: PLAN_FORMAT_VERSION,
      job,
      engine: options.engine,
      sources: sources.list,
      steps: steps ?? [],
      faults: context.faults,
    };
  });
}

/** The datasets that functions use as values show only in planning. They may share rows, so then it is done again. */
function planSinks(
  sinks: readonly Sink[],
  options: CompileOptions,
  scalars: readonly Step[] = [],
): { planner: Planner; results: (Result | undefined)[] } {
  const planner = new Planner(
    options,
    findShared(
      sinks.map(({ step }) => step),
      scalars,
      options,
    ),
  );
  const results = sinks.map(({ step, load, site }) => {
    const relation = planStep(planner, step);
    return (
      relation && planner.attempt(site, [], () => (load ? planLoad(planner, relation, load) : planResult(relation)))
    );
  });
  return scalars.length === 0 && planner.scalarRows.size > 0
    ? planSinks(sinks, options, [...planner.scalarRows.keys()])
    : { planner, results };
}

function titleOf({ purpose }: CompileOptions, { load }: Sink): string {
  return load ? `${purpose === 'fetch' ? 'compute' : 'write'} ${load.target}` : 'compute the rows';
}

function loadStep(context: Context, planned: Planned, sql: string, risks: readonly Place[]): LoadStep {
  const { load, site, result, query } = planned;
  const target = load
    ? targetOf(context, load)
    : ({ format: 'table', name: 'result', location: 'result', layout: 'table', partitionBy: [] } as const);
  return {
    kind: 'load',
    title: titleOf(context.options, planned),
    sql,
    place: context.place(spanOfCall(load?.site ?? site)),
    target,
    schema: result.schema.map(({ name, type, description }) => ({
      name,
      type: JSON.parse(JSON.stringify(type, (key, value) => (key === 'default' ? undefined : value))),
      description,
    })),
    sorted: query.order.length > 0,
    lineage: lineageOf(result.query),
    risks,
  };
}

function settings(
  { dialect, server, options }: Context,
  { list }: Sources,
  loads: readonly Planned[],
  { shared }: Queries,
): SetupStep[] {
  const stored = [...shared].flatMap(([{ isStored }, { outputs }]) =>
    isStored ? outputs.map(({ expr }) => expr) : [],
  );
  const targets = options.purpose === 'fetch' ? [] : loads.flatMap(({ load }) => load ?? []);
  const fields = [
    ...list.flatMap((source) => source.fields),
    ...loads.flatMap(({ result }) => result.schema),
    ...stored,
  ];
  const needs = {
    usesFiles:
      stored.length > 0 ||
      list.some(({ source }) => source.kind === 'file') ||
      targets.some(({ format }) => format !== 'table'),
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

function checkTargets(planner: Planner, sinks: readonly Sink[]): void {
  const loads = sinks.flatMap(({ load }) => load ?? []);
  const keyOf = ({ format, target }: Load<never>): string =>
    format === 'table' ? `table ${target.toLowerCase()}/` : `${withoutSlash(posix.normalize(target))}/`;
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
