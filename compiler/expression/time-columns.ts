import { isDate, isTimestamp } from '../../dsl/calendar.ts';
import type { DataType } from '../../dsl/data-type.ts';
import type { Expr } from '../terms/expr.ts';
import { convert } from './convert.ts';

/**
 * A plan gets `interval.start`, `now()` and its date parameters as JavaScript strings, so a column of one is text.
 * Where a time is needed, and all the column's values are known to be such, this makes it one.
 */
export function asTime(column: Expr, wanted?: DataType): Expr {
  const { type } = column;
  const values = (type.kind === 'string' && type.values) || [];
  const kind = values.every(isDate) ? 'date' : values.every(isTimestamp) ? 'timestamp' : undefined;
  return kind && values.length > 0 && kind === (wanted?.kind ?? kind)
    ? convert(column, { kind, nullable: type.nullable })
    : column;
}
