// Between which times the filters of a plan keep a column.

import { fieldValue } from '../../dsl/check-value.ts';
import { dateAdd, dateTrunc } from '../../dsl/functions/time.ts';
import { type Interval, timeFrom } from '../../dsl/interval.ts';
import type { TimestampString } from '../../dsl/row-types.ts';
import { bare } from '../expression/call.ts';
import { conjunctsOf } from '../expression/logic.ts';
import { type Expr, isCall } from '../terms/expr.ts';
import type { Definition, PlanNode, Shared } from './nodes.ts';

/** `to` lies outside. A missing side is open. */
export interface Bounds {
  readonly from?: TimestampString | undefined;
  readonly to?: TimestampString | undefined;
}

type Unit = Parameters<typeof dateTrunc>[1];

/** What is known above a node. A column goes by its id, and any other time by its expression. */
interface Known {
  readonly bounds: ReadonlyMap<Expr | number, Bounds>;
  readonly definitions: ReadonlyMap<number, Expr>;
}

const NOTHING: Known = { bounds: new Map(), definitions: new Map() };
const FLIPPED = { ge: 'le', gt: 'lt', le: 'ge', lt: 'gt', eq: 'eq' } as const;

const isTime = ({ type }: Expr): boolean => type.kind === 'date' || type.kind === 'timestamp';
const keyOf = (expr: Expr): Expr | number => (expr.kind === 'column' ? expr.column.id : expr);
const sorted = (...times: (TimestampString | undefined)[]): TimestampString[] =>
  times.filter((time) => time !== undefined).sort();

/** The first boundary after a time. The last year has none. */
const after = (time: TimestampString, unit: Unit): TimestampString | undefined =>
  time < '9999' ? dateAdd(dateTrunc(time, unit), 1, unit) : undefined;

const ceiling = (time: TimestampString | undefined, unit: Unit): TimestampString | undefined =>
  time && (dateTrunc(time, unit) === time ? time : after(time, unit));

const both = (a: Bounds = {}, b: Bounds = {}): Bounds => ({
  from: sorted(a.from, b.from).at(-1),
  to: sorted(a.to, b.to)[0],
});

export const either = (a: Bounds, b: Bounds): Bounds => ({
  from: a.from && b.from && sorted(a.from, b.from)[0],
  to: a.to && b.to && sorted(a.to, b.to)[1],
});

function around(values: readonly unknown[]): Bounds {
  const times = values.map(timeFrom);
  if (times.length === 0 || times.includes(null)) return {};
  const all = (times as TimestampString[]).sort();
  return { from: all[0], to: after(all.at(-1) as TimestampString, 'second') };
}

/** Of a call that rounds a time down, or only changes its type. */
function roundingOf(expr: Expr): { time: Expr; unit: Unit } | undefined {
  if (isCall(expr, 'dateTrunc') && expr.args[1].kind === 'literal')
    return { time: expr.args[0], unit: expr.args[1].value as Unit };
  if ((isCall(expr, 'cast') || isCall(expr, 'retype')) && isTime(expr) && isTime(expr.args[0]))
    return { time: expr.args[0], unit: expr.type.kind === 'date' ? 'day' : 'second' };
  return undefined;
}

export class TimeBounds {
  readonly #known = new Map<PlanNode, Known>();

  /** Those of each value above a node. A value that may be null has none. */
  of(node: PlanNode, expr: Expr): Bounds {
    return boundsOf(expr, this.#above(node));
  }

  /** Whether each value above a node lies in the interval. */
  isWithin(node: PlanNode, expr: Expr, interval: Interval): boolean {
    const { from, to } = this.of(node, expr);
    const [start, end] = [interval.start, interval.end].map(timeFrom) as [string, string];
    return from !== undefined && to !== undefined && start <= from && to <= end;
  }

  #above(last: PlanNode): Known {
    // A chain of steps may be too long for the stack.
    const chain = [last];
    for (let node = last; 'input' in node && !this.#known.has(node); node = node.input) chain.push(node.input);
    for (const node of chain.reverse()) if (!this.#known.has(node)) this.#known.set(node, this.#learn(node));
    return this.#known.get(last) as Known;
  }

  #learn(node: PlanNode): Known {
    const columns = (found: readonly (readonly [{ id: number }, Bounds])[]): Known => ({
      ...NOTHING,
      bounds: new Map(found.map(([{ id }, bounds]) => [id, bounds])),
    });
    switch (node.kind) {
      case 'scan':
      case 'sql':
        return NOTHING;
      case 'values':
        return columns(
          node.bindings
            .filter(({ field }) => !node.isFixture && /date|timestamp/.test(field.type.kind))
            .map(({ column, field }) => [column, around(node.rows.map((row) => fieldValue(row, field)))]),
        );
      case 'shared':
        return columns(node.bindings.map(({ column, output }) => [column, this.#ofOutput(node.shared, output)]));
      case 'compute':
        return defining(this.#above(node.input), node.definitions);
      case 'filter':
        return assuming(this.#above(node.input), conjunctsOf(node.condition));
      case 'aggregate': {
        // With no keys there is a row even for no input, and a set of keys leaves the others null.
        if (node.sets || node.keys.length === 0) return NOTHING;
        const picked = node.aggregates.flatMap(({ column, expr }) =>
          isCall(expr, 'min') || isCall(expr, 'max') ? { column, expr: expr.args[0] } : [],
        );
        return columns([...node.keys, ...picked].map(({ column, expr }) => [column, this.of(node.input, expr)]));
      }
      case 'combine':
        return columns(
          node.columns.map(({ column, left, right }) => {
            const first = this.of(node.left, left);
            return [column, node.how === 'union' ? either(first, this.of(node.right, right)) : first];
          }),
        );
      case 'join': {
        const left = node.type === 'right' || node.type === 'full' ? NOTHING : this.#above(node.left);
        const right = node.type === 'right' || node.type === 'inner' ? this.#above(node.right) : NOTHING;
        const joined = {
          bounds: new Map([...left.bounds, ...right.bounds]),
          definitions: new Map([...left.definitions, ...right.definitions]),
        };
        return node.type === 'inner' ? assuming(joined, conjunctsOf(node.condition)) : joined;
      }
      case 'window':
      case 'unnest':
      case 'limit':
      case 'hint':
        return this.#above(node.input);
    }
  }

  #ofOutput({ query, isState }: Shared, name: string): Bounds {
    const output = query.outputs.find((each) => each.name === name);
    return output && !isState ? this.of(query.input, output.expr) : {};
  }
}

/** The bounds that conditions set on columns, by the columns' ids. */
export function boundsSetBy(conditions: readonly Expr[], definitions: readonly Definition[]): Known['bounds'] {
  return assuming(defining(NOTHING, definitions), conditions).bounds;
}

function defining(known: Known, added: readonly Definition[]): Known {
  const times = added.filter(({ expr }) => isTime(expr) || bare(expr).kind === 'literal');
  if (times.length === 0) return known;
  const entries = times.map(({ column, expr }) => [column.id, expr] as const);
  return { ...known, definitions: new Map([...known.definitions, ...entries]) };
}

function resolved(given: Expr, known: Known): Expr {
  const expr = bare(given);
  const definition = expr.kind === 'column' && known.definitions.get(expr.column.id);
  return definition ? resolved(definition, known) : expr;
}

function boundsOf(given: Expr, known: Known): Bounds {
  const expr = resolved(given, known);
  if (expr.kind === 'literal') return around([expr.value]);
  const rounding = roundingOf(expr);
  if (rounding) {
    const { from, to } = boundsOf(rounding.time, known);
    // Times after `to` round to the same value, which is thus not theirs alone.
    return { from: from && dateTrunc(from, rounding.unit), to: ceiling(to, rounding.unit) };
  }
  const own = known.bounds.get(keyOf(expr));
  const isOfText = isCall(expr, 'cast') && isTime(expr) && expr.args[0].type.kind === 'string';
  return isOfText ? both(own, boundsOf(expr.args[0], known)) : (own ?? {});
}

function assuming(known: Known, conditions: readonly Expr[]): Known {
  const bounds = new Map(known.bounds);
  const narrow = (given: Expr, { from, to }: Bounds): void => {
    const time = resolved(given, known);
    const rounding = roundingOf(time);
    if (rounding) narrow(rounding.time, { from, to: ceiling(to, rounding.unit) });
    else bounds.set(keyOf(time), both(bounds.get(keyOf(time)), { from, to }));
  };
  for (const term of conditions) {
    if (term.kind !== 'call' || !Object.hasOwn(FLIPPED, term.name) || !term.args.every(isTime)) continue;
    const [name, [left, right]] = [term.name as keyof typeof FLIPPED, term.args as [Expr, Expr]];
    for (const [operator, time, other] of [
      [name, left, right],
      [FLIPPED[name], right, left],
    ] as const) {
      const limit = resolved(other, known);
      const { from, to } = boundsOf(limit, known);
      const isDay = time.type.kind === 'date';
      if (operator === 'lt') narrow(time, { to: limit.kind === 'literal' ? from : to });
      else if (operator === 'gt') narrow(time, { from: from && isDay ? after(from, 'day') : from });
      else {
        const last = isDay ? ceiling(to, 'day') : to;
        narrow(time, { from: operator === 'le' ? undefined : from, to: operator === 'ge' ? undefined : last });
      }
    }
  }
  return { ...known, bounds };
}
