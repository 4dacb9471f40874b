import type { DataType } from '../../dsl/data-type.ts';
import { shapeOf } from '../../dsl/text-shapes.ts';
import { call, callAs } from './call.ts';
import { onlyWhen } from './choose.ts';
import type { Expr } from './expr.ts';
import { constant } from './literals.ts';

/** A text as a type; null if it does not spell one exactly. */
export function parseStrictly(text: Expr, type: DataType): Expr {
  if (type.kind !== 'string')
    return onlyWhen(call('hasShape', text, constant(shapeOf(type))), callAs('fromText', [text], type));
  return type.values ? onlyWhen(call('in', text, ...type.values.map(constant)), callAs('retype', [text], type)) : text;
}
