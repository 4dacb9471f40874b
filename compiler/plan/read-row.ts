import type { NamedField } from '../../dsl/data-type.ts';
import { Problem } from '../diagnostics/problem.ts';
import type { Fields } from '../lift/lift.ts';
import type { Lifter } from '../lift/lifter.ts';
import { expandStruct } from '../lift/members.ts';
import { withoutGetters } from '../lift/objects.ts';
import { toExpr } from '../lift/to-expr.ts';
import { Choice, describeValue, isPlainObject, POISON, Poisoned, Sym, type Value } from '../lift/value.ts';
import type { Expr } from '../terms/expr.ts';
import { fitRow } from './fit.ts';

/** What a function returned, as columns: those of a record, or else whatever it has. */
export function readRow(lifter: Lifter, returned: Value, record?: readonly NamedField[]): Fields {
  const { flow } = lifter;
  // Each arm writes its columns into one object, and the heap merges them.
  const row = lifter.own<Record<string, Value>>({});
  const names = new Set<string>();
  flow.each(returned, (leaf) => {
    const object = objectOf(lifter, leaf);
    const spans = lifter.notes.get(object)?.spans;
    const infer = ([name, value]: [string, Value]): [string, Value] => [
      name,
      lifter.at(spans?.get(name) ?? lifter.span, () => toExpr(lifter, value)),
    ];
    for (const [name, expr] of record ? fitRow(lifter, object, record) : Object.entries(object).map(infer)) {
      names.add(name);
      flow.heap.write(row, name, expr === POISON ? POISON : new Sym(expr as Expr));
    }
    return undefined;
  });
  return new Map(
    [...names].map((name) => [name, lifter.at(lifter.span, () => toExpr(lifter, row[name])) as Expr | typeof POISON]),
  );
}

function objectOf(lifter: Lifter, value: Value): Record<string, Value> {
  if (value === POISON) throw new Poisoned();
  if (value instanceof Sym && value.expr.type.kind === 'struct') return expandStruct(lifter, value);
  if (isPlainObject(value)) return withoutGetters(lifter, value);
  const hint =
    value === undefined
      ? 'Return an object on every path. An arrow function needs parentheses around one: (row) => ({ … }).'
      : 'Return a plain object: ({ name: value }), or ({ ...instance }).';
  throw new Problem(
    value === null ? 'nullable' : 'wrongType',
    `This function must return a row, but ${value instanceof Choice ? 'returns' : 'can return'} ${describeValue(value)}.`,
    hint,
  );
}
