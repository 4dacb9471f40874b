// Aggregates that can be worked out in parts, and put together later.
import { call, callAs } from '../expression/call.ts';
import { coalesce } from '../expression/choose.ts';
import { convert } from '../expression/convert.ts';
import { toDouble } from '../expression/exactness.ts';
import { constant } from '../expression/literals.ts';
import type { Definition } from '../plan/nodes.ts';
import { type Call, type Expr, newColumn, ref } from '../terms/expr.ts';
import { decimalType, is64Bit, wholeDigits, withNullable } from '../terms/types.ts';

const MERGED_BY = { countRows: 'sum', count: 'sum', sum: 'sum', min: 'min', max: 'max', anyTrue: 'anyTrue' } as const;

export interface Split {
  readonly parts: readonly Call[];
  /** The aggregate, from the total of each part. */
  finish(totals: readonly Expr[]): Expr;
}

export function splitAggregate(expr: Expr): Split | undefined {
  if (expr.kind !== 'call') return undefined;
  if (expr.name === 'avg') {
    const [value] = expr.args as [Expr];
    // A mean cannot overflow, so its sum must not.
    const term = is64Bit(value.type) ? convert(value, decimalType(wholeDigits(value.type), 0)) : value;
    return {
      parts: [call('sum', term), call('count', value)] as Call[],
      finish: ([sum, count]) => call('divide', toDouble(sum as Expr), count as Expr),
    };
  }
  if (!(expr.name in MERGED_BY)) return undefined;
  const isCount = expr.name === 'count' || expr.name === 'countRows';
  return {
    parts: [expr],
    finish: ([total]) => (isCount ? coalesce([total as Expr, constant(0)], expr.type) : (total as Expr)),
  };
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
