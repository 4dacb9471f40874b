import type { DataType } from '../../dsl/data-type.ts';
import { shapeOf } from '../../dsl/text-shapes.ts';
import type { Expr } from '../terms/expr.ts';
import { isWhole } from '../terms/types.ts';
import { call, callAs } from './call.ts';
import { onlyWhen } from './choose.ts';
import { constant } from './literals.ts';

const DAY = '[1-9][0-9][0-9][0-9]-[01][0-9]-[0-3][0-9]';

/** Texts that pass this, and that the engine can cast, have the shape of the type. */
function quickShape(type: DataType): string | undefined {
  if (type.kind === 'boolean' || type.kind === 'time' || type.kind === 'binary') return undefined;
  if (type.kind === 'date') return DAY;
  if (type.kind === 'timestamp')
    return ['[01][0-9]', '2[0-3]'].map((hour) => `${DAY} ${hour}:[0-5][0-9]:[0-5][0-9]`).join('|');
  if (isWhole(type)) return type.kind;
  // In a glob the dash must come first to mean itself.
  const digits = '!*[!-.0-9]*|!*[-.]';
  return type.kind === 'decimal' ? `${digits}|!*.${'?'.repeat(type.scale + 1)}*` : digits;
}

/** A text as a type; null if it does not spell one exactly. `isQuick` makes the SQL longer, and faster. */
export function parseStrictly(text: Expr, type: DataType, isQuick = false): Expr {
  if (type.kind !== 'string') {
    const quick = isQuick ? quickShape(type) : undefined;
    return onlyWhen(
      call('hasShape', text, ...[shapeOf(type), quick ?? []].flat().map(constant)),
      callAs('fromText', [text], type),
    );
  }
  return type.values ? onlyWhen(call('in', text, ...type.values.map(constant)), callAs('retype', [text], type)) : text;
}
