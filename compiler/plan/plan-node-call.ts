import type { DataType } from '../../dsl/data-type.ts';
import type { NodeFunctionDescription } from '../../dsl/functions/node-function.ts';
import type { Span } from '../diagnostics/place.ts';
import { Problem } from '../diagnostics/problem.ts';
import { call, callAs, mayFail, present } from '../expression/call.ts';
import { ifElse, onlyWhen } from '../expression/choose.ts';
import { convert, fieldOf, mapElements } from '../expression/convert.ts';
import { constant } from '../expression/literals.ts';
import { and, compare, isNull, not } from '../expression/logic.ts';
import { failingWhen } from '../lift/arithmetic.ts';
import type { Fields } from '../lift/lift.ts';
import type { Lifter } from '../lift/lifter.ts';
import { concat } from '../lift/operands.ts';
import { newArray } from '../lift/state/backing.ts';
import type { Value } from '../lift/value.ts';
import type { Expr } from '../terms/expr.ts';
import { newColumn, ref } from '../terms/expr.ts';
import { STRING, withNullable } from '../terms/types.ts';
import { fitValue } from './fit.ts';
import type { PlanNode, Query, Shared, SharedRows } from './nodes.ts';
import { planDistinct } from './plan-group.ts';
import { keepWhere } from './plan-rows.ts';
import { numbered } from './plan-window.ts';
import { type Planner, standIn } from './planner.ts';
import type { Relation } from './relation.ts';
import { define } from './relation.ts';
import { reachableColumns } from './traverse.ts';

// `nodeFunction`: its distinct arguments are a query of their own, and its results a table that is joined back.

/** The outputs of the shared query. The arguments come between the two. */
export const NODE_KEY = 'call_key';
export const NODE_RESULT = 'result';

export interface NodeCall {
  readonly description: NodeFunctionDescription;
  readonly span: Span | undefined;
}

export function planNodeCall(
  planner: Planner,
  lifter: Lifter,
  input: PlanNode | undefined,
  description: NodeFunctionDescription,
  given: readonly Value[],
): Value {
  const { flow, span } = lifter;
  const { params, returns, maxDistinct } = description;
  const args = params.map((param, at) => fitValue(lifter, given[at], param));
  // The checks of `throw` come later, so the rows that they will stop are left out here.
  const reached = and(flow.reached, ...flow.failures.map(({ when }) => not(when)));
  const rows = checkedInput(planner, lifter, input, [reached, ...args]);
  if (args.some(({ type }) => holds(type, 'map')))
    throw new Problem(
      'unsupported',
      'A nodeFunction() cannot take a map.',
      'Pass Object.keys() and Object.values() of it.',
    );
  const [only] = args;
  const isOwnKey =
    only &&
    args.length === 1 &&
    !only.type.nullable &&
    ['string', 'int', 'long', 'bigint', 'date'].includes(only.type.kind);
  const key = isOwnKey ? only : concat(args.map(textKey));
  const named: Fields = new Map([[NODE_KEY, key], ...args.map((arg, at) => [`argument_${at + 1}`, arg] as const)]);
  const calls: Relation = { ...standIn(named), node: { kind: 'filter', input: rows, condition: reached } };
  const hasDoubles = args.some(({ type }) => holds(type, 'double'));
  const wanted = hasDoubles ? firstOfEach(calls, key) : planDistinct(calls);
  const columns = [...wanted.fields.values()] as Expr[];
  // It ties the result to the arguments, for lineage.
  const result = callAs('nodeResult', columns, returns.type);
  const outputs = [
    ...[...named.keys()].map((name, at) => ({ name, expr: columns[at] as Expr })),
    { name: NODE_RESULT, expr: result },
  ];
  const { mayStore = true } = planner.options;
  const query: Query = {
    input: { kind: 'limit', input: wanted.node, order: [], count: maxDistinct + 1 },
    outputs,
    order: [],
  };
  const shared: Shared = { name: 'node_results', isStored: mayStore, isState: true, query };
  const [theirs, value] = [
    newColumn(NODE_KEY, withNullable(key.type, true)),
    newColumn(NODE_RESULT, withNullable(returns.type, true)),
  ];
  const node: SharedRows = {
    kind: 'shared',
    shared,
    bindings: [theirs, value].map((column) => ({ column, output: column.name })),
  };
  planner.planned.set({}, { shared, nodeCall: { description, span }, refer: () => ({ ...standIn(), node }) });

  // The join sees every row, also those that never reach this call.
  const own = mayFail(key) ? onlyWhen(reached, key) : key;
  const outside = planner.scalars.add(node, { type: 'left', condition: call('eq', own, ref(theirs)) });
  const found = returns.type.nullable ? outside(ref(value)) : present(outside(ref(value)));
  const isNew = isNull(outside(ref(theirs)));
  return newArray(
    failingWhen(
      isNew,
      'The rows that a nodeFunction() is called on changed while the job ran. Put cache() before this step',
      found,
    ),
  );
}

function checkedInput(planner: Planner, lifter: Lifter, input: PlanNode | undefined, exprs: readonly Expr[]): PlanNode {
  const refuse = (where: string, hint: string): never => {
    throw new Problem('unsupported', `A nodeFunction() cannot be called ${where}.`, hint);
  };
  if (planner.options.makesViews) refuse('in a view, which the engine computes by itself', 'Use toTable().');
  if (planner.given.size > 0) refuse('in a round of an iteration', 'Call it before the iteration, or after it.');
  if (lifter.flow.isRepeating)
    refuse(
      'for each element of an array, or in a loop over a row’s values',
      'Pass it the whole array, and loop in its body.',
    );
  if (lifter.flow.isCatching) refuse('inside try', 'Catch the error in its body, and return null.');
  const columns = input && reachableColumns(input);
  const isInReach = columns && planner.scalars.inputsOf(exprs).every(({ id }) => columns.has(id));
  return isInReach ? input : refuse('here', 'Call it in an add() before this step, or after it.');
}

function holds(type: DataType, kind: DataType['kind']): boolean {
  return (
    type.kind === kind ||
    (type.kind === 'array' && holds(type.element, kind)) ||
    (type.kind === 'struct' && type.fields.some((field) => holds(field.type, kind)))
  );
}

/** One row for each key, as it is: `distinct` may give 0 for -0. */
function firstOfEach(calls: Relation, key: Expr): Relation {
  const named = define(NODE_KEY, key);
  const own = ref(named.column);
  const node: PlanNode = { kind: 'compute', input: calls.node, definitions: [named] };
  const fields = new Map([...calls.fields, [NODE_KEY, own]]);
  const { rows, position } = numbered({ ...calls, node, fields }, [own], [{ expr: own, descending: false }]);
  return keepWhere(rows, compare('eq', position, constant(1)));
}

function scalarKey(value: Expr): Expr {
  const text = convert(value, STRING);
  if (value.type.kind !== 'double') return text;
  const [one, zero] = [constant(1), constant(0)];
  const isNegativeZero = and(compare('eq', value, zero), compare('lt', call('divide', one, value), zero));
  return ifElse(isNegativeZero, constant('-0'), text, STRING);
}

/** A text that no other value of the type has, and that every engine can join on: null, NaN and -0 get one too. */
function textKey(value: Expr): Expr {
  const written = (there: Expr): Expr => {
    const { type } = there;
    const text =
      type.kind === 'array'
        ? call('joinArray', mapElements(there, textKey), constant(''))
        : type.kind === 'struct'
          ? concat(type.fields.map(({ name }) => textKey(fieldOf(there, name))))
          : scalarKey(there);
    return concat([convert(call('length', text), STRING), constant(':'), text]);
  };
  return ifElse(isNull(value), constant('-'), written(present(value)), STRING);
}
