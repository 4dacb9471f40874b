import type { Order } from '../../dsl/step.ts';
import { Problem } from '../diagnostics/problem.ts';
import { call, callAs, present } from '../expression/call.ts';
import { coalesce, onlyWhen } from '../expression/choose.ts';
import { convert, structOf } from '../expression/convert.ts';
import { toDouble } from '../expression/exactness.ts';
import { constant } from '../expression/literals.ts';
import { isNotNull, not } from '../expression/logic.ts';
import { letterOf } from '../functions/statistics.ts';
import { invoke } from '../lift/calls.ts';
import { Unreachable } from '../lift/flow.ts';
import { rowValue } from '../lift/lift.ts';
import type { Builtin, Lifter } from '../lift/lifter.ts';
import { fixed, truthy } from '../lift/operands.ts';
import { toExpr } from '../lift/to-expr.ts';
import { describeValue, Sym, symbolic, type Value } from '../lift/value.ts';
import { type Expr, literal } from '../terms/expr.ts';
import { BOOLEAN, DOUBLE, doubleType, INT, is64Bit, isNested, isNumeric, maxOf, withNullable } from '../terms/types.ts';
import type { SortKey } from './nodes.ts';
import { sortKeys } from './plan-rows.ts';
import type { Planner } from './planner.ts';
import { comparable, partsOf, ranked, rankOf } from './ranks.ts';
import { fieldNamed, type Relation } from './relation.ts';
import { reachableColumns } from './traverse.ts';

export interface Aggregation {
  readonly planner: Planner;
  readonly input: Relation;
  /** Whether every group has a row. */
  readonly neverEmpty: boolean;
  readonly isWindow?: true;
  /** Of a window: adds the first or the last of the values in its own order. */
  readonly edge?: (name: 'firstValue' | 'lastValue', values: Expr, nullable: boolean) => Expr;
  /** Adds an aggregate to the plan, and gives its column. */
  readonly collect: (aggregate: Expr, nullable: boolean) => Expr;
}

/** The value of `fn` in the rows that pass `tests`, and null in the others: every engine and window allows that. */
export function perRow(
  lifter: Lifter,
  { planner, input, isWindow }: Aggregation,
  tests: readonly Value[],
  fn: Value,
): Expr {
  const { flow } = lifter;
  if (typeof fn === 'string')
    throw new Problem(
      'badArgument',
      'This takes a function of the row, not a column’s name.',
      `Write (row) => row${/^[a-z_]\w*$/i.test(fn) ? `.${fn}` : `[${JSON.stringify(fn)}]`}.`,
    );
  const onRow = (user: Value): Value =>
    invoke(lifter, user, undefined, [rowValue(lifter, input.fields, input.dropped)]);
  const passing = (rest: readonly Value[]): Value =>
    rest.length === 0 ? onRow(fn) : flow.when(truthy(lifter, onRow(rest[0])), () => passing(rest.slice(1)), null);
  const valuesWhere = (all: readonly Value[]): Expr => planner.calledOn(input.node, () => toExpr(lifter, passing(all)));
  const { result, failures } = flow.apart(() => {
    try {
      return valuesWhere(tests);
    } catch (error) {
      throw error instanceof Unreachable
        ? new Problem('alwaysThrows', 'This throws for every row.', 'Put the throw under a condition.')
        : error;
    }
  });
  planner.guard(input.node, failures);
  const reachable = reachableColumns(input.node);
  if (
    planner.diagnostics.length === 0 &&
    planner.scalars.inputsOf([result]).some((column) => !reachable.has(column.id))
  ) {
    throw new Problem(
      'unsupported',
      `An aggregate cannot use ${isWindow ? 'the current row or ' : ''}another aggregate.`,
      'Work out the first in a step of its own.',
    );
  }
  // The tests may be known to leave no value. The aggregate still has the type of what it is given.
  const type = result.type.kind === 'null' && tests.length > 0 && typeIfSound(lifter, () => valuesWhere([]));
  return type ? convert(result, withNullable(type, true)) : result;
}

/** The type of what `work` would give, unless it has errors. Nothing that it does is kept. */
function typeIfSound(lifter: Lifter, work: () => Expr): Expr['type'] | undefined {
  const { flow, diagnostics, finalProblems } = lifter;
  const [known, undo] = [diagnostics.length, flow.tentatively()];
  try {
    const value = lifter.at(lifter.span, () => new Sym(flow.apart(work).result));
    return value instanceof Sym && diagnostics.length === known ? value.expr.type : undefined;
  } catch (error) {
    if (error instanceof Unreachable) return undefined;
    throw error;
  } finally {
    diagnostics.length = known;
    lifter.finalProblems = finalProblems;
    undo(true);
  }
}

const counting = (values: Expr): Expr => (values.type.nullable ? call('count', values) : call('countRows'));

/** The `g` that a grouping function is given. `tests` are those of the `where` calls so far. */
export function groupValue(
  lifter: Lifter,
  aggregation: Aggregation,
  tests: readonly Value[] = [],
  more: Record<string, Builtin> = {},
): Record<string, Value> {
  const { planner, input, collect, neverEmpty, isWindow } = aggregation;
  const valuesOf = (fn: Value): Expr => perRow(lifter, aggregation, tests, fn);
  const checked = (fn: Value, isFit: (type: Expr['type']) => boolean, need: string, hint: string): Expr => {
    const expr = valuesOf(fn);
    if (expr.type.kind === 'null' || isFit(expr.type)) return expr.type.kind === 'null' ? convert(expr, INT) : expr;
    throw new Problem('wrongType', `This aggregate needs ${need}, but is given ${describeValue(new Sym(expr))}.`, hint);
  };
  const numbers = (fn: Value): Expr =>
    checked(fn, isNumeric, 'numbers', 'Declare the column as a number, or parse it.');
  const ordered = (fn: Value): Expr =>
    checked(fn, (type) => !isNested(type), 'values that have an order', 'Use one field or element.');
  /** An aggregate that is null only over no values. */
  const over = (
    name: 'sum' | 'wideSum' | 'avg' | 'min' | 'max' | 'mode' | 'percentile' | 'anyTrue',
    values: Expr,
    ...others: Expr[]
  ): Expr => collect(call(name, values, ...others), !neverEmpty || values.type.nullable);
  const someRow = (test: Value, passes: boolean): Expr => {
    const outcome = lifter.intrinsic((_, __, [row]) => {
      const holds = truthy(lifter, invoke(lifter, test, undefined, [row]));
      return symbolic(passes ? holds : not(holds));
    });
    return coalesce([over('anyTrue', convert(valuesOf(outcome), BOOLEAN)), constant(false)], BOOLEAN);
  };
  const percentile = (fn: Value, fraction: number): Value => {
    if (!(fraction >= 0 && fraction <= 1))
      throw new Problem(
        'badArgument',
        `There is no percentile at ${fraction}.`,
        'Give a fraction from 0 to 1: 0.95 for the 95th.',
      );
    return new Sym(over('percentile', toDouble(numbers(fn)), literal(fraction, DOUBLE)));
  };
  const rowAt =
    (name: 'minBy' | 'maxBy'): Builtin =>
    (_, __, [fn]) => {
      const key = ordered(fn);
      const columns = [...input.fields.keys()].map((column) => [column, fieldNamed(input, column)] as const);
      const rank = rankOf([ranked(present(key)), ...columns.map(([, expr]) => comparable(expr))]);
      return new Sym(
        collect(call(name, structOf(columns), onlyWhen(isNotNull(key), rank)), !neverEmpty || key.type.nullable),
      );
    };
  const orderOf = (orderBy: Value): SortKey[] =>
    sortKeys(planner, input, fixed<Order>(lifter, orderBy, 'An order'), undefined, lifter.span);
  const collected = (values: Expr, keys: readonly SortKey[]): Expr =>
    collect(
      call(
        isWindow ? 'collectOver' : 'collect',
        values,
        constant(keys.map(letterOf).join('')),
        ...keys.map(({ expr }) => expr),
      ),
      false,
    );
  const valueAt =
    (end: 'first' | 'last'): Builtin =>
    (_, __, [fn, orderBy]) => {
      const values = valuesOf(fn);
      const nullable = !neverEmpty || values.type.nullable;
      if (orderBy === undefined && aggregation.edge) return new Sym(aggregation.edge(`${end}Value`, values, nullable));
      const given = orderOf(orderBy ?? {});
      const { descending } = given.at(-1) ?? {};
      if (descending === undefined)
        throw new Problem('badArgument', `${end}() needs an order.`, `Write g.${end}((row) => …, { column: 'asc' }).`);
      const keys = [...given, ...partsOf(values).map((expr) => ({ expr, descending }))];
      // Engines have one direction for a struct, so mixed ones need the values in an array.
      if (given.some((key) => key.descending !== descending)) {
        const element = call('element', collected(values, keys), constant(end === 'first' ? 1 : -1));
        return new Sym(nullable ? element : present(element));
      }
      const rank = rankOf([
        keys.flatMap((key: SortKey) => comparable(key.expr, descending !== Boolean(key.nullsFirst))),
      ]);
      const name = (end === 'first') === descending ? 'maxBy' : 'minBy';
      return new Sym(collect(call(name, values, onlyWhen(isNotNull(values), rank)), nullable));
    };

  const methods: Record<string, Builtin> = {
    count: (_, __, [fn]) => new Sym(collect(counting(valuesOf(fn ?? lifter.intrinsic(() => 1))), false)),
    countDistinct: (_, __, [fn]) =>
      new Sym(collect(call(isWindow ? 'countDistinctOver' : 'countDistinct', valuesOf(fn)), false)),
    sum: (_, __, [fn]) => {
      const total = over('sum', numbers(fn));
      return new Sym(coalesce([total, constant(0)], total.type));
    },
    sumOrNull: (_, __, [fn]) => new Sym(over('sum', numbers(fn))),
    first: valueAt('first'),
    last: valueAt('last'),
    avg: (_, __, [fn]) => {
      const values = numbers(fn);
      const { type } = values;
      if (type.kind !== 'decimal' && !is64Bit(type)) return new Sym(over('avg', values));
      // No rule can change an exact sum and a count, and so none changes the mean.
      const parts = [over(is64Bit(type) ? 'wideSum' : 'sum', values), collect(counting(values), false)];
      return new Sym(callAs('mean', parts, doubleType(maxOf(type))));
    },
    min: (_, __, [fn]) => new Sym(over('min', ordered(fn))),
    max: (_, __, [fn]) => new Sym(over('max', ordered(fn))),
    minBy: rowAt('minBy'),
    maxBy: rowAt('maxBy'),
    mode: (_, __, [fn]) => new Sym(over('mode', ordered(fn))),
    median: (_, __, [fn]) => percentile(fn, 0.5),
    percentile: (_, __, [fn, fraction]) => percentile(fn, fixed(lifter, fraction, 'A fraction')),
    stddev: (_, __, [fn]) => new Sym(collect(call('stddev', toDouble(numbers(fn))), true)),
    any: (_, __, [test]) => new Sym(someRow(test, true)),
    all: (_, __, [test]) => new Sym(not(someRow(test, false))),
    collect: (_, __, [fn, orderBy = {}]) => {
      const values = valuesOf(fn);
      return new Sym(
        collected(values, [...orderOf(orderBy), ...partsOf(values).map((expr) => ({ expr, descending: false }))]),
      );
    },
    where: (_, __, [test]) => groupValue(lifter, aggregation, [...tests, test]),
    ...more,
  };
  const group = lifter.own(
    Object.fromEntries(Object.entries(methods).map(([name, method]) => [name, lifter.intrinsic(method)])),
  );
  lifter.notesOf(group).members = 'aggregates';
  return group;
}
