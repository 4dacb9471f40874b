import { posix } from 'node:path';
import type { CallSite } from '../../dsl/call-site.ts';
import type { Load } from '../../dsl/loads.ts';
import type { Step } from '../../dsl/step.ts';
import { spanOfCall } from '../capture/captured.ts';
import {
  type CheckStep,
  type CompiledPlan,
  type LoadStep,
  PLAN_FORMAT_VERSION,
  type SetupStep,
} from '../compiled-plan.ts';
import { EtlcError } from '../diagnostics/etlc-error.ts';
import type { Place } from '../diagnostics/place.ts';
import { Problem, recovering } from '../diagnostics/problem.ts';
import { forgetExpressions, originOf } from '../expression/expr.ts';
import { visitAll } from '../expression/visit.ts';
import { optimize } from '../optimize/optimize.ts';
import type { Query } from '../plan/nodes.ts';
import { planLoad, planResult, type Result } from '../plan/plan-load.ts';
import { checkValues } from '../plan/plan-source.ts';
import { planStep } from '../plan/plan-step.ts';
import { Planner } from '../plan/planner.ts';
import { exprsOf, nodesOf, queryExprs } from '../plan/traverse.ts';
import { withoutSlash } from '../sql/locations.ts';
import { lowerQuery } from '../sql/lower.ts';
import { hasLeaf } from '../sql/portable.ts';
import { print } from '../sql/printer.ts';
import { type Check, sourceChecks, throwCheck } from './checks.ts';
import { Context } from './context.ts';
import type { CompileOptions } from './options.ts';
import { finishQuery, lineageOf, targetOf } from './outputs.ts';
import { Sources } from './sources.ts';

/** A dataset and its load. One that is only to be looked at has no load. */
export interface Sink {
  readonly step: Step;
  readonly load?: Load;
  readonly site?: CallSite | undefined;
}

interface Planned extends Sink {
  readonly result: Result;
  readonly query: Query;
}

/** Compiles the sinks of one job. Throws an `EtlcError` with every error in them. */
export function compile(job: string, sinks: readonly Sink[], options: CompileOptions): CompiledPlan {
  forgetExpressions();
  const planner = new Planner(options.fixtureFor);
  const context = new Context(options, planner.diagnostics);
  const stopOnErrors = (): void => {
    if (context.diagnostics.length > 0) throw new EtlcError(context.diagnostics);
  };

  const results = sinks.map(({ step, load, site }) => {
    const relation = planStep(planner, step);
    return (
      relation && planner.attempt(site, [], () => (load ? planLoad(planner, relation, load) : planResult(relation)))
    );
  });
  checkTargets(planner, sinks);
  stopOnErrors();

  const loads = sinks.flatMap((sink, at): Planned | [] => {
    const result = results[at] as Result;
    const query = planner.attempt(sink.load?.site, [], () =>
      optimize(finishQuery(context, result, sink.load), options.engine),
    );
    return query ? { ...sink, result, query } : [];
  });
  const throwChecks = planner.guarded
    .map((guarded) => throwCheck(context, guarded))
    .map((check) => ({ ...check, query: optimize(check.query, options.engine) }));
  const queries = [...throwChecks, ...loads].map(({ query }) => query);
  const nodes = queries.flatMap(({ input }) => nodesOf(input));
  for (const node of nodes)
    if (node.kind === 'values' && node.isFixture) recovering(context.diagnostics, node.span, () => checkValues(node));
  const sources = new Sources(
    context,
    nodes.filter((node) => node.kind === 'scan'),
  );
  stopOnErrors();

  const toSql = (query: Query, read: Parameters<typeof lowerQuery>[2] = (scan) => sources.read(scan)): string =>
    print(lowerQuery(query, context.dialect, read), context.dialect);
  const checkStep = ({ title, query, span }: Check, sql: string): CheckStep => ({
    kind: 'check',
    title,
    sql,
    place: context.place(span),
    risks: risksOf(context, query),
  });
  const steps = recovering(context.diagnostics, spanOfCall(sinks[0]?.site), () => {
    const checks = [
      ...queries
        .flatMap(({ input }) => sourceChecks(sources, input))
        .map((check) =>
          checkStep(
            check,
            toSql(check.query, () => check.scan),
          ),
        ),
      ...throwChecks.map((check) => checkStep(check, toSql(check.query))),
    ];
    const uniqueChecks = new Map(checks.map((check) => [check.sql, check])).values();
    return [
      ...settings(context, sources, loads),
      ...sources.setup,
      ...uniqueChecks,
      ...loads.map((load) => loadStep(context, load, toSql(load.query))),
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
}

function loadStep(context: Context, { load, site, result, query }: Planned, sql: string): LoadStep {
  const target = load
    ? targetOf(context, load)
    : ({ format: 'table', name: 'result', location: 'result', layout: 'table', partitionBy: [] } as const);
  return {
    kind: 'load',
    title: load ? `${context.options.purpose === 'fetch' ? 'compute' : 'write'} ${load.target}` : 'compute the rows',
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
    risks: risksOf(context, query),
  };
}

function settings({ dialect, server, options }: Context, { list }: Sources, loads: readonly Planned[]): SetupStep[] {
  const targets = options.purpose === 'fetch' ? [] : loads.flatMap(({ load }) => load ?? []);
  const fields = [...list.flatMap((source) => source.fields), ...loads.flatMap(({ result }) => result.schema)];
  const needs = {
    usesFiles: list.some(({ source }) => source.kind === 'file') || targets.some(({ format }) => format !== 'table'),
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

function risksOf(context: Context, query: Query): Place[] {
  const exprs = visitAll([...queryExprs(query), ...nodesOf(query.input).flatMap(exprsOf)]);
  return [...new Set(exprs.flatMap((expr) => (expr.kind === 'call' && originOf(expr).span) || []))].flatMap(
    (span) => context.place(span) ?? [],
  );
}

function checkTargets(planner: Planner, sinks: readonly Sink[]): void {
  const loads = sinks.flatMap(({ load }) => load ?? []);
  const keyOf = ({ format, target }: Load): string =>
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
