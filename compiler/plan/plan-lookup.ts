// `has` and `lookup`: a dataset asked for a key, inside the function of another's step.

import type { Step } from '../../dsl/step.ts';
import { Problem } from '../diagnostics/problem.ts';
import { call, mayFail, present, withGuarding } from '../expression/call.ts';
import { onlyWhen } from '../expression/choose.ts';
import { adaptLiterals } from '../expression/convert.ts';
import { constant } from '../expression/literals.ts';
import { and, compare, isNotNull } from '../expression/logic.ts';
import { rowValue } from '../lift/lift.ts';
import type { Lifter } from '../lift/lifter.ts';
import { withoutGetters } from '../lift/objects.ts';
import { concat } from '../lift/operands.ts';
import { toExpr } from '../lift/to-expr.ts';
import { Choice, isPlainObject, POISON, symbolic, type Value } from '../lift/value.ts';
import { type Expr, ref } from '../terms/expr.ts';
import { freeNames } from '../terms/lambdas.ts';
import { mayBeNaN } from '../terms/types.ts';
import type { Aggregate } from './nodes.ts';
import { planDistinct } from './plan-group.ts';
import { keysMatch, optionalSide } from './plan-join.ts';
import { referTo } from './plan-step.ts';
import type { Planner } from './planner.ts';
import { define, fieldNamed, mapColumns, type Relation } from './relation.ts';

export type LookupKind = 'has' | 'lookup';

export function planLookup(planner: Planner, lifter: Lifter, step: Step, kind: LookupKind, given: Value): Value {
  const key = keyOf(lifter, kind, given);

  const refer = (): Relation | undefined =>
    withGuarding(undefined, () => referTo(planner, step, planner.sharing.get(step) ?? 'query'));
  const rows = refer();
  if (!rows) return POISON;
  const names = [...key.keys()];
  const other = kind === 'has' ? planDistinct(narrowed(rows, names)) : rows;
  // The join compares every row's key, so what leads to this call has no part in its condition.
  const condition = and(
    ...[...key].map(([name, value]) =>
      withGuarding(undefined, () => keysMatch(adaptLiterals([value, fieldNamed(other, name)]), ['the key', name])),
    ),
  );
  if (condition.kind === 'literal') return kind === 'has' ? false : null;
  const isGrouped = step.kind === 'group' && !step.sets && step.keys.every((name) => names.includes(name));
  if (kind === 'lookup' && !isGrouped) requireOneEach(planner, lifter, narrowed(refer() as Relation, names));

  const { relation, fields, matchMarker } = optionalSide(other, condition);
  const outside = planner.scalars.add(relation.node, { type: 'left', condition, matchMarker });
  const isFound = isNotNull(ref(matchMarker));
  if (kind === 'has') return symbolic(isFound);
  return new Choice([{ when: isFound, value: rowValue(lifter, mapColumns(fields, outside), rows.dropped) }], null);
}

function keyOf(lifter: Lifter, kind: LookupKind, given: Value): Map<string, Expr> {
  const entries = isPlainObject(given) ? Object.entries(withoutGetters(lifter, given)) : [];
  if (entries.length === 0)
    throw new Problem('badArgument', `${kind}() takes the values of a key.`, `Write ${kind}({ id: row.otherId }).`);
  const key = new Map(entries.map(([name, value]) => [name, toExpr(lifter, value)]));
  if ([...key.values()].some((expr) => freeNames(expr).length > 0))
    throw new Problem(
      'unsupported',
      `${kind}() cannot take its key from an element of an array column, or from a turn of a loop over a row’s values.`,
      'Make a row of each element with flatMap() first.',
    );
  // The join sees every row, also those that never reach this call.
  return new Map([...key].map(([name, expr]) => [name, mayFail(expr) ? onlyWhen(lifter.flow.reached, expr) : expr]));
}

function narrowed(rows: Relation, names: readonly string[]): Relation {
  return { ...rows, fields: new Map(names.map((name) => [name, fieldNamed(rows, name)])), order: [] };
}

/** A key that is there twice would double the row that looks it up. */
function requireOneEach(planner: Planner, lifter: Lifter, keys: Relation): void {
  const { node, fields } = planDistinct(keys);
  const count = define('rows', call('countRows'));
  const values = [...fields] as [string, Expr][];
  const shown = values.flatMap(([name, value], at) => [
    constant(`${at > 0 ? ',' : ''} ${name}`),
    ...(mayBeNaN(value.type) || value.type.kind === 'binary' ? [] : [constant(' = '), call('toText', present(value))]),
  ]);
  planner.guard({ ...(node as Aggregate), aggregates: [count] }, [
    {
      when: and(...values.map(([, value]) => isNotNull(value)), compare('gt', ref(count.column), constant(1))),
      message: concat([constant('lookup() needs one row for each key, but several have'), ...shown]),
      span: lifter.span,
    },
  ]);
}
