import type { Interval, IntervalUnit } from '../../dsl/interval.ts';
import type { CompiledPlan, PlanInterval, PlanSource } from '../compiled-plan.ts';
import { bare } from '../expression/call.ts';
import { conjunctsOf } from '../expression/logic.ts';
import { jsonText } from '../json-text.ts';
import type { Definition, Filter, Join, PlanNode, Query, Shared, SharedRows } from '../plan/nodes.ts';
import { timesIn } from '../plan/plan-interval-load.ts';
import { exprsOf, inputsOf, queryExprs } from '../plan/traverse.ts';
import type { Expr } from '../terms/expr.ts';
import { isCall, ref } from '../terms/expr.ts';
import { visitAll } from '../terms/visit.ts';
import { windowsRead } from './interval-reads.ts';
import type { JobPlan, PlannedLoad } from './job-plan.ts';

// Whether a plan for a span of several intervals gives the rows that the plans for each of them would.

type Span = Interval & { readonly every: IntervalUnit };

/**
 * Rows are `fixed` if the span has no bearing on them, and `mixed` if they may come from several intervals.
 * Else each comes from one, and the set holds the expressions whose value lies in that interval.
 */
type IntervalDependence = 'fixed' | 'mixed' | ReadonlySet<Expr>;

const FINER: Readonly<Record<IntervalUnit, readonly unknown[]>> = {
  hour: ['second', 'minute', 'hour'],
  day: ['second', 'minute', 'hour', 'day'],
  month: ['second', 'minute', 'hour', 'day', 'month'],
};

/** What a plan says of its span. `optimized` are all of its queries. */
export function describeInterval(
  span: Span,
  plan: JobPlan,
  sources: readonly PlanSource[],
  optimized: readonly Query[],
): PlanInterval {
  const attach = (query: Query): Query => plan.scalars.attach(query);
  const analysis = new IntervalAnalysis(span, attach);
  const isLoadDivisible = ({ load, result }: PlannedLoad): boolean =>
    load?.options.time === undefined
      ? // A load that still replaces all gets the same rows for every interval.
        load !== undefined && (load.options.mode ?? 'replace') === 'replace'
      : analysis.timesOf(attach(result.query)).includes(load.options.time);
  // Rows that are unique over several intervals are so in each.
  const audits = plan.audits.filter(({ name }) => !name.startsWith('unique '));
  return {
    ...span,
    isDivisible:
      // Nothing shows what an iterable makes of the bounds.
      !plan.shared.some(({ loop, iterable }) => loop || iterable) &&
      plan.loads.every(isLoadDivisible) &&
      audits.every(
        ({ sample }) => analysis.of(attach({ input: sample.node, outputs: [], order: [] }).input) !== 'mixed',
      ),
    reads: windowsRead(sources, optimized),
    times: plan.loads.map((load) => timesTouched(load, span).map((name) => name.toLowerCase())),
  };
}

/** A row that is replaced by its key may have had any other time. */
function timesTouched({ load, result: { query } }: PlannedLoad, span: Span): string[] {
  const { mode, time, key } = load?.options ?? {};
  if (time !== undefined) return [time];
  if (mode !== 'append' && !key) return [];
  const fields = new Map(query.outputs.map(({ name, expr }) => [name, expr]));
  return timesIn({ node: query.input, fields }, span).filter((name) => key?.includes(name) ?? true);
}

class IntervalAnalysis {
  readonly #shared = new Map<Shared, IntervalDependence>();

  constructor(
    private readonly span: Span,
    private readonly attach: (query: Query) => Query,
  ) {}

  /** The outputs of a query whose value lies in the interval that the row comes from. */
  timesOf(query: Query): string[] {
    const dependence = this.#ofQuery(query);
    return query.outputs.flatMap(({ name, expr }) => (this.#isTime(expr, dependence) ? name : []));
  }

  /** The time that some of the conditions keep within the span, and the other conditions. */
  #windowIn(conditions: readonly Expr[]): { time: Expr; others: Expr[] } | undefined {
    const bounded = (term: Expr, name: 'ge' | 'lt', flipped: 'le' | 'gt', bound: string): Expr | undefined => {
      const [time, value] = isCall(term, name) ? term.args : isCall(term, flipped) ? term.args.toReversed() : [];
      return time && value && this.#isBound(value, [bound]) ? bare(time) : undefined;
    };
    for (const lower of conditions) {
      const time = bounded(lower, 'ge', 'le', this.span.start);
      const upper = time && conditions.find((term) => bounded(term, 'lt', 'gt', this.span.end) === time);
      if (time && upper && time.type.kind !== 'string')
        return { time, others: conditions.filter((term) => term !== lower && term !== upper) };
    }
    return undefined;
  }

  of(node: PlanNode): IntervalDependence {
    if (node.kind === 'filter') return this.#ofFilters(node);
    const inputs = inputsOf(node).map((input) => this.of(input));
    const values = node.kind === 'sql' ? node.values.filter((value) => typeof value !== 'number') : [];
    if (inputs.includes('mixed') || this.#usesBounds([...exprsOf(node), ...values])) return 'mixed';
    if (node.kind === 'values')
      return [this.span.start, this.span.end].some((bound) => jsonText(node.rows).includes(bound)) ? 'mixed' : 'fixed';
    if (node.kind === 'shared') return this.#ofShared(node);
    if (inputs.every((input) => input === 'fixed')) return 'fixed';
    const [first, second] = inputs as [IntervalDependence, IntervalDependence];
    const timesAmong = (definitions: readonly Definition[]): Expr[] =>
      definitions.flatMap(({ column, expr }) => (this.#isTime(expr, first) ? ref(column) : []));
    switch (node.kind) {
      case 'compute':
        return new Set([...(first as Set<Expr>), ...timesAmong(node.definitions)]);
      case 'unnest':
      case 'hint':
        return first;
      case 'window':
        return node.partitionBy.some((key) => this.#isTime(key, first)) ? first : 'mixed';
      case 'aggregate':
        return !node.sets && timesAmong(node.keys).length > 0 ? new Set(timesAmong(node.keys)) : 'mixed';
      case 'join':
        return this.#ofJoin(node, first, second);
      case 'combine': {
        const times = node.columns.filter(
          ({ left, right }) => this.#isTime(left, first) && this.#isTime(right, second),
        );
        return times.length > 0 ? new Set(times.map(({ column }) => ref(column))) : 'mixed';
      }
      default:
        return 'mixed';
    }
  }

  #ofFilters(top: Filter): IntervalDependence {
    const conditions: Expr[] = [];
    let below: PlanNode = top;
    for (; below.kind === 'filter'; below = below.input) conditions.push(...conjunctsOf(below.condition));
    const input = this.of(below);
    const { time, others = conditions } = this.#windowIn(conditions) ?? {};
    if (input === 'mixed' || this.#usesBounds([...others, ...(time ? [time] : [])])) return 'mixed';
    if (!time) return input;
    if (input !== 'fixed') return this.#isTime(time, input) ? input : 'mixed';
    return new Set([this.#finest(time)]);
  }

  #ofJoin({ type, condition }: Join, left: IntervalDependence, right: IntervalDependence): IntervalDependence {
    if (right === 'fixed') return type === 'right' || type === 'full' ? 'mixed' : left;
    if (left === 'fixed') return type === 'inner' || type === 'right' ? right : 'mixed';
    const joinsTimes = (term: Expr): boolean =>
      isCall(term, 'eq') &&
      [term.args, term.args.toReversed()].some(
        ([a, b]) => this.#isTime(a as Expr, left) && this.#isTime(b as Expr, right),
      );
    if (type === 'full' || !conjunctsOf(condition).some(joinsTimes)) return 'mixed';
    return new Set([
      ...(type === 'right' ? [] : (left as Set<Expr>)),
      ...(type === 'inner' || type === 'right' ? (right as Set<Expr>) : []),
    ]);
  }

  #ofShared({ shared, bindings }: SharedRows): IntervalDependence {
    const dependence = this.#shared.get(shared) ?? this.#ofQuery(this.attach(shared.query));
    this.#shared.set(shared, dependence);
    if (typeof dependence === 'string') return dependence;
    const times = shared.query.outputs.filter(({ expr }) => this.#isTime(expr, dependence));
    return new Set(
      bindings.flatMap(({ column, output }) => (times.some(({ name }) => name === output) ? ref(column) : [])),
    );
  }

  #ofQuery(query: Query): IntervalDependence {
    return this.#usesBounds(queryExprs(query)) ? 'mixed' : this.of(query.input);
  }

  #isTime(expr: Expr, dependence: IntervalDependence): boolean {
    return typeof dependence !== 'string' && dependence.has(this.#finest(expr));
  }

  /** Without the roundings that keep a time in its interval. */
  #finest(given: Expr): Expr {
    const expr = bare(given);
    if (expr.kind !== 'call') return expr;
    const [time, unit] = expr.args as [Expr, Expr | undefined];
    const rounding = isCall(expr, 'dateTrunc')
      ? unit?.kind === 'literal' && unit.value
      : (isCall(expr, 'cast') || isCall(expr, 'retype')) &&
        [time, expr].every(({ type }) => type.kind === 'date' || type.kind === 'timestamp') &&
        (expr.type.kind === 'date' ? 'day' : 'second');
    return FINER[this.span.every].includes(rounding) ? this.#finest(time) : expr;
  }

  #isBound(expr: Expr, bounds: readonly string[]): boolean {
    return (
      expr.kind === 'literal' && bounds.some((bound) => expr.value === bound || expr.value === `${bound} 00:00:00`)
    );
  }

  #usesBounds(exprs: readonly Expr[]): boolean {
    return visitAll(exprs).some((expr) => this.#isBound(expr, [this.span.start, this.span.end]));
  }
}

/**
 * A plan's statements, with marks in place of the bounds of its span, and its sources and targets with all their
 * options. Plans that differ in nothing else have the same, but for the bodies of `nodeFunction`s.
 */
export function shapeOf({ steps, sources, interval }: CompiledPlan): string {
  const statements = jsonText(steps.map((step) => step.sql)).replaceAll(
    new RegExp(`'(${interval?.start}|${interval?.end})(?=( 00:00:00)?(\\.0+)?')`, 'g'),
    (_, bound) => (bound === interval?.start ? '\0start' : '\0end'),
  );
  const targets = steps.map((step) => step.kind === 'load' && { ...step.target, interval: step.target.interval?.time });
  return statements + jsonText([sources.map(({ source }) => source), targets]);
}
