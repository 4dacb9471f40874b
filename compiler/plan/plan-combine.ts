import { describeType } from '../../dsl/data-type.ts';
import { Problem } from '../diagnostics/problem.ts';
import { suggest } from '../diagnostics/suggest.ts';
import { convert } from '../expression/convert.ts';
import { asTime } from '../expression/time-columns.ts';
import { type Expr, newColumn } from '../terms/expr.ts';
import { unifyAlike, withNullable } from '../terms/types.ts';
import type { Combine } from './nodes.ts';
import type { Of } from './plan-rows.ts';
import { fieldNamed, type Relation, relationOf, withFields } from './relation.ts';

export function planCombine(first: Relation, second: Relation, { how }: Pick<Of<'combine'>, 'how'>): Relation {
  for (const [one, other, which] of [
    [first, second, 'The other'],
    [second, first, 'This'],
  ] as const) {
    const lacking = [...one.fields.keys()].find((name) => !other.fields.has(name));
    const unmatched = [...other.fields.keys()].filter((name) => !one.fields.has(name));
    if (lacking !== undefined)
      throw new Problem(
        'unknownColumn',
        `${which} dataset of this ${how} has no column "${lacking}".`,
        unmatched.length > 0 ? suggest(lacking, unmatched, 'columns left') : 'Add it there, or drop it from both.',
      );
  }
  const types = new Map(
    [...first.fields.keys()].map((name) => [name, commonType(name, fieldNamed(first, name), fieldNamed(second, name))]),
  );
  const [left, right] = [first, second].map((side) =>
    withFields(side, new Map([...types].map(([name, type]) => [name, convert(fieldNamed(side, name), type)]))),
  ) as [Relation, Relation];
  const columns = [...types].map(([name, type]) => {
    const [a, b] = [fieldNamed(left, name), fieldNamed(right, name)];
    const nullable = how === 'union' ? type.nullable : a.type.nullable && (how === 'subtract' || b.type.nullable);
    return { column: newColumn(name, withNullable(type, nullable)), left: a, right: b };
  });
  const node: Combine = { kind: 'combine', how, left: left.node, right: right.node, columns };
  return { ...relationOf(node, columns), dropped: first.dropped };
}

function commonType(name: string, first: Expr, second: Expr): Expr['type'] {
  const [a, b] = [asTime(first, second.type).type, asTime(second, first.type).type];
  const type = unifyAlike(a, b);
  if (type) return type;
  throw new Problem(
    'wrongType',
    `The column "${name}" is ${describeType(a)} in one dataset and ${describeType(b)} in the other.`,
    'Convert one with cast().',
  );
}
