import type { Order } from '../../dsl/step.ts';
import { Problem } from '../diagnostics/problem.ts';
import { bare, call, present } from '../expression/call.ts';
import { choose, coalesce, onlyWhen } from '../expression/choose.ts';
import { convert, fieldOf, structOf } from '../expression/convert.ts';
import { toDouble } from '../expression/exactness.ts';
import { anyValueOf, constant } from '../expression/literals.ts';
import { isNotNull, isNull, not } from '../expression/logic.ts';
import { invoke } from '../lift/calls.ts';
import { Unreachable } from '../lift/flow.ts';
import { rowValue } from '../lift/lift.ts';
import type { Builtin, Lifter } from '../lift/lifter.ts';
import { fixed, notNaN, truthy } from '../lift/operands.ts';
import { toExpr } from '../lift/to-expr.ts';
import { describeValue, Sym, symbolic, type Value } from '../lift/value.ts';
import { type Expr, literal } from '../terms/expr.ts';
import { BOOLEAN, DOUBLE, INT, isNested, isNumeric, mayBeNaN } from '../terms/types.ts';
import { columnsIn } from '../terms/visit.ts';
import { sortKeys } from './plan-rows.ts';
import type { Planner } from './planner.ts';
import { fieldNamed, type Relation } from './relation.ts';
import { reachableColumns } from './traverse.ts';

export interface Aggregation {
  readonly planner: Planner;
  readonly input: Relation;
  /** Whether every group has a row. */
  readonly neverEmpty: boolean;
  readonly isWindow?: true;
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
    rest.length === 0
      ? onRow(fn)
      : flow.branch(
          truthy(lifter, onRow(rest[0])),
          () => passing(rest.slice(1)),
          () => null,
        );
  const { result, failures } = flow.apart(() => {
    try {
      return toExpr(lifter, passing(tests));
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
    columnsIn([result]).some((column) => !reachable.has(column.id) && !planner.scalars.has(column))
  ) {
    throw new Problem(
      'unsupported',
      `An aggregate cannot use ${isWindow ? 'the current row or ' : ''}another aggregate.`,
      'Work out the first in a step of its own.',
    );
  }
  return result;
}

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
    name: 'sum' | 'avg' | 'min' | 'max' | 'mode' | 'percentile' | 'anyTrue',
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
      const rank = structOf(
        [...ranked(present(key)), ...columns.flatMap(([, expr]) => comparable(expr))].map((expr, at) => [
          `k${at}`,
          expr,
        ]),
      );
      return new Sym(
        collect(call(name, structOf(columns), onlyWhen(isNotNull(key), rank)), !neverEmpty || key.type.nullable),
      );
    };

  const methods: Record<string, Builtin> = {
    count: (_, __, args) => {
      if (args.length > 0)
        throw new Problem(
          'badArgument',
          'count() takes no argument.',
          'To count some rows, write g.where((row) => …).count().',
        );
      return new Sym(
        collect(tests.length === 0 ? call('countRows') : call('count', valuesOf(lifter.intrinsic(() => 1))), false),
      );
    },
    countDistinct: (_, __, [fn]) =>
      new Sym(collect(call(isWindow ? 'countDistinctOver' : 'countDistinct', valuesOf(fn)), false)),
    sum: (_, __, [fn]) => {
      const total = over('sum', numbers(fn));
      return new Sym(coalesce([total, constant(0)], total.type));
    },
    avg: (_, __, [fn]) => new Sym(over('avg', numbers(fn))),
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
      const given = sortKeys(planner, input, fixed<Order>(lifter, orderBy, 'An order'), undefined, lifter.span);
      const keys = [...given, ...partsOf(values).map((expr) => ({ expr, descending: false }))];
      return new Sym(
        collect(
          call(
            'collect',
            values,
            constant(keys.map(({ descending }) => (descending ? 'd' : 'a')).join('')),
            ...keys.map(({ expr }) => expr),
          ),
          false,
        ),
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

/** The scalars inside a value, by which it can be ordered. Arrays have no order. */
function partsOf(expr: Expr): Expr[] {
  const { type } = expr;
  if (type.kind === 'struct') return type.fields.flatMap(({ name }) => partsOf(fieldOf(expr, name)));
  return type.kind === 'array' || bare(expr).kind === 'literal' ? [] : [expr];
}

/** Engines order a null inside a struct differently, or refuse to, so it becomes a flag that sorts it last. */
function comparable(value: Expr): Expr[] {
  return partsOf(value).flatMap((expr) => {
    if (expr.type.kind === 'null') return [];
    return expr.type.nullable
      ? [isNull(expr), ...ranked(coalesce([expr, anyValueOf(expr.type)], expr.type))]
      : ranked(expr);
  });
}

/** Trino's `max_by` passes NaN over, so a flag puts it above all numbers. */
function ranked(value: Expr): Expr[] {
  if (!mayBeNaN(value.type)) return [value];
  const isNotANumber = not(notNaN(value));
  return [isNotANumber, choose([{ when: isNotANumber, value: constant(0) }], value, value.type)];
}
