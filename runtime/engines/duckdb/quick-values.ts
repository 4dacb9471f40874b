// The client prints a time or a decimal by arithmetic on `bigint`s, which takes most of the time of a long stream.

import { DuckDBDateValue, DuckDBDecimalValue, DuckDBTimestampValue, type DuckDBValue } from '@duckdb/node-api';
import type { DataType } from '../../../dsl/data-type.ts';
import { timestampWriter } from '../../ground/time-text.ts';

/** A double keeps any fifteen digits. */
const EXACT = 1e15;
/** The greatest power of ten that is a double. */
const MOST_PLACES = 22;

/** Gives the usual values of a column as JavaScript has them, and nothing for any other. */
export function quickReader(type: DataType): (value: DuckDBValue) => string | number | undefined {
  if (type.kind === 'int' || type.kind === 'double') return (value) => (typeof value === 'number' ? value : undefined);
  if (type.kind === 'decimal') {
    const units = Array.from({ length: MOST_PLACES + 1 }, (_, places) => Number(`1e${places}`));
    return (value) => {
      if (!(value instanceof DuckDBDecimalValue) || value.scale > MOST_PLACES) return undefined;
      const whole = Number(value.value);
      return Math.abs(whole) < EXACT ? whole / (units[value.scale] as number) : undefined;
    };
  }
  const write = timestampWriter();
  if (type.kind === 'date')
    return (value) => (value instanceof DuckDBDateValue ? write(value.days * 86_400, 0)?.slice(0, 10) : undefined);
  if (type.kind !== 'timestamp') return () => undefined;
  return (value) => {
    const micros = value instanceof DuckDBTimestampValue ? Number(value.micros) : Number.NaN;
    if (!Number.isSafeInteger(micros)) return undefined;
    const fraction = ((micros % 1e6) + 1e6) % 1e6;
    return write(Math.round((micros - fraction) / 1e6), fraction);
  };
}
