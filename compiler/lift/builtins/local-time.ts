// Between a `Date`'s time and what the clocks of the project's zone show, both as milliseconds since 1970.

import { fromEpoch, toEpoch } from '../../../dsl/functions/time.ts';
import { fromUtc, toUtc } from '../../../dsl/functions/zones.ts';
import { call, callAs } from '../../expression/call.ts';
import { ifElse } from '../../expression/choose.ts';
import { constant } from '../../expression/literals.ts';
import { compare } from '../../expression/logic.ts';
import type { Expr } from '../../terms/expr.ts';
import { maxOf, wholeType } from '../../terms/types.ts';
import { combine, extreme } from '../arithmetic.ts';
import { Sym } from '../value.ts';
import { inUtc, microseconds } from './time.ts';

/** After 400 years the calendar repeats, and with it the changes of the clocks. */
const CYCLE = 146_097 * 86_400_000;
/** In 1621, before any zone's first change. */
const EARLIEST = -1.1e13;
const LARGEST_OFFSET = 86_400_000;

/** A time with the same offset, which every engine's timestamps can hold. */
function withinRange(time: Expr): Expr {
  const type = wholeType('long', 2 * CYCLE);
  if (maxOf(time.type) <= -EARLIEST) return time;
  const repeated = combine('+', call('remainder', time, constant(CYCLE)), constant(CYCLE));
  const usual = extreme('greatest', time, constant(EARLIEST));
  return callAs('retype', [ifElse(compare('gt', time, constant(2 * CYCLE)), repeated, usual, time.type)], type);
}

/** `time` is a valid one. Of a time that the clocks skip or show twice, the offset before the change holds. */
export function shifted(time: Sym | number, to: 'local' | 'utc', zone: string): Sym | number {
  if (zone === 'UTC') return time;
  if (!(time instanceof Sym)) {
    const near = time > 2 * CYCLE ? (time % CYCLE) + CYCLE : Math.max(time, EARLIEST);
    const moved = (to === 'local' ? fromUtc : toUtc)(fromEpoch(near, 'millisecond'), zone);
    return time + toEpoch(moved, 'millisecond') - near;
  }
  const near = combine('*', withinRange(time.expr), constant(1000));
  const given = call('fromMicroseconds', near);
  const moved = to === 'local' ? call('fromUtc', given, constant(zone)) : inUtc(given, constant(zone));
  const step = combine('-', microseconds(moved), near);
  const offset = callAs('quotient', [step, constant(1000)], wholeType('long', LARGEST_OFFSET));
  return new Sym(combine('+', time.expr, offset));
}
