import { Problem } from '../diagnostics/problem.ts';
import { call } from '../expression/call.ts';
import { coalesce } from '../expression/choose.ts';
import { convert } from '../expression/convert.ts';
import type { Expr } from '../expression/expr.ts';
import { constant } from '../expression/literals.ts';
import { isNested, isNumeric } from '../expression/types.ts';
import { columnsIn } from '../expression/visit.ts';
import { invoke } from '../lift/calls.ts';
import { Unreachable } from '../lift/flow.ts';
import { rowValue } from '../lift/lift.ts';
import type { Builtin, Lifter } from '../lift/lifter.ts';
import { truthy } from '../lift/operands.ts';
import { toExpr } from '../lift/to-expr.ts';
import { describeValue, Sym, type Value } from '../lift/value.ts';
import type { Planner } from './planner.ts';
import type { Relation } from './relation.ts';
import { reachableColumns } from './traverse.ts';

export interface Aggregation {
  readonly planner: Planner;
  readonly input: Relation;
  /** Whether every group has a row. */
  readonly neverEmpty: boolean;
  /** Adds an aggregate to the plan, and gives its column. */
  readonly collect: (aggregate: Expr, nullable: boolean) => Expr;
}

/** The `g` that a grouping function is given. `tests` are those of the `where` calls so far. */
export function groupValue(
  lifter: Lifter,
  aggregation: Aggregation,
  tests: readonly Value[] = [],
): Record<string, Value> {
  const { planner, input, collect, neverEmpty } = aggregation;

  /** A filter is folded into the argument as a `case`, which every engine and every window allows. */
  const perRow = (fn: Value): Expr => {
    const { flow } = lifter;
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
    if (planner.diagnostics.length === 0 && columnsIn([result]).some((column) => !reachable.has(column.id))) {
      throw new Problem(
        'unsupported',
        'An aggregate cannot be used inside another.',
        'Work out the first in a step of its own, and join it back.',
      );
    }
    return result;
  };

  const numeric = (fn: Value, name: string): Expr => {
    const expr = perRow(fn);
    if (isNumeric(expr.type) || expr.type.kind === 'null')
      return expr.type.kind === 'null' ? convert(expr, constant(0).type) : expr;
    throw new Problem(
      'wrongType',
      `${name}() needs numbers, but this is ${describeValue(new Sym(expr))}.`,
      'Declare the column as a number, or parse it.',
    );
  };
  const mayBeNull = (argument: Expr): boolean => !neverEmpty || argument.type.nullable;
  const extreme =
    (name: 'min' | 'max'): Builtin =>
    (_, __, [fn]) => {
      const expr = perRow(fn);
      if (isNested(expr.type))
        throw new Problem('wrongType', `${name}() needs values that have an order.`, 'Use one field or element.');
      return new Sym(collect(call(name, expr), mayBeNull(expr)));
    };

  const methods: Record<string, Builtin> = {
    count: (_, __, args) => {
      if (args.length > 0)
        throw new Problem(
          'badArgument',
          'count() takes no argument.',
          'To count some rows, write g.where((row) => …).count().',
        );
      const counted = tests.length === 0 ? call('countRows') : call('count', perRow(lifter.intrinsic(() => 1)));
      return new Sym(collect(counted, false));
    },
    countDistinct: (_, __, [fn]) => new Sym(collect(call('countDistinct', perRow(fn)), false)),
    sum: (_, __, [fn]) => {
      const expr = numeric(fn, 'sum');
      const total = collect(call('sum', expr), mayBeNull(expr));
      return new Sym(coalesce([total, constant(0)], total.type));
    },
    avg: (_, __, [fn]) => {
      const expr = numeric(fn, 'avg');
      return new Sym(collect(call('avg', expr), mayBeNull(expr)));
    },
    min: extreme('min'),
    max: extreme('max'),
    where: (_, __, [test]) => groupValue(lifter, aggregation, [...tests, test]),
  };
  const group = lifter.own(
    Object.fromEntries(Object.entries(methods).map(([name, method]) => [name, lifter.intrinsic(method)])),
  );
  lifter.notesOf(group).members = 'aggregates';
  return group;
}
