// Aggregates that can be worked out in parts, and put together later.
import { call, callAs, mayFail } from '../expression/call.ts';
import { coalesce } from '../expression/choose.ts';
import { toDouble } from '../expression/exactness.ts';
import { constant } from '../expression/literals.ts';
import type { Definition } from '../plan/nodes.ts';
import { type Call, type Expr, isCall, newColumn, ref } from '../terms/expr.ts';
import { INT_LIMIT, isWhole, maxOf, withNullable } from '../terms/types.ts';

const MERGED_BY = {
  countRows: 'sum',
  count: 'sum',
  sum: 'sum',
  wideSum: 'sum',
  min: 'min',
  max: 'max',
  anyTrue: 'anyTrue',
} as const;

export interface Split {
  readonly parts: readonly Call[];
  /** The aggregate, from the total of each part. */
  finish(totals: readonly Expr[]): Expr;
}

export function splitAggregate(expr: Expr): Split | undefined {
  if (expr.kind !== 'call') return undefined;
  if (expr.name === 'avg') {
    const [value] = expr.args as [Expr];
    return {
      parts: [call('sum', value), call('count', value)] as Call[],
      finish: ([sum, count]) => call('divide', toDouble(sum as Expr), count as Expr),
    };
  }
  // A part may overflow where the whole does not, or hold only rows that a join drops.
  if (isCall(expr, 'sum') && isWhole(expr.type) && maxOf(expr.args[0].type) > INT_LIMIT)
    return { parts: [call('wideSum', ...expr.args) as Call], finish: (totals) => callAs('cast', totals, expr.type) };
  if (!(expr.name in MERGED_BY)) return undefined;
  const isCount = expr.name === 'count' || expr.name === 'countRows';
  return {
    parts: [expr],
    finish: ([total]) => (isCount ? coalesce([total as Expr, constant(0)], expr.type) : (total as Expr)),
  };
}

/** A million of the largest decimals of this many digits still add up. */
const ROOMY_DIGITS = 32;

/** Whether a part can be worked out for rows that a join will drop, with no risk of an error. */
export function isHarmless({ name, args }: Call): boolean {
  const mayOverflow = ({ type }: Expr): boolean => type.kind === 'decimal' && type.precision > ROOMY_DIGITS;
  return !args.some((arg) => mayFail(arg) || (name === 'sum' && mayOverflow(arg)));
}

/** The aggregate that totals a part, of which `value` holds one result a row. */
export function mergePart(part: Call, value: Expr): Expr {
  return callAs(MERGED_BY[part.name as keyof typeof MERGED_BY], [value], part.type);
}

/** Gives each different expression one column. */
export class Definitions {
  readonly #known = new Map<Expr, Definition>();

  get all(): Definition[] {
    return [...this.#known.values()];
  }

  columnFor(name: string, expr: Expr, mayBeNull = expr.type.nullable): Expr {
    const known = this.#known.get(expr) ?? { column: newColumn(name, withNullable(expr.type, mayBeNull)), expr };
    this.#known.set(expr, known);
    return ref(known.column);
  }
}
