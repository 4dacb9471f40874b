import { describeType } from '../../dsl/data-type.ts';
import type { WindowDescription } from '../../dsl/step.ts';
import { spanOfCall } from '../capture/captured.ts';
import { Problem } from '../diagnostics/problem.ts';
import { suggest } from '../diagnostics/suggest.ts';
import { bare, call } from '../expression/call.ts';
import { constant } from '../expression/literals.ts';
import { compare } from '../expression/logic.ts';
import { asTime } from '../expression/time-columns.ts';
import { lift, rowValue } from '../lift/lift.ts';
import type { Builtin, Lifter } from '../lift/lifter.ts';
import { fixed } from '../lift/operands.ts';
import { POISON, Sym, type Value } from '../lift/value.ts';
import { type Expr, newColumn, ref } from '../terms/expr.ts';
import { INT_LIMIT, isNested, isWhole, withNullable } from '../terms/types.ts';
import { type Aggregation, groupValue, perRow } from './group-value.ts';
import type { Definition, Frame, SortKey, WindowDefinition, Windowed } from './nodes.ts';
import { nameAfterFields } from './plan-group.ts';
import { keepWhere, type Of, requireCount, sortKeys } from './plan-rows.ts';
import type { Planner } from './planner.ts';
import { partsOf } from './ranks.ts';
import { readRow } from './read-row.ts';
import { define, mapColumns, type Relation, withFields } from './relation.ts';

type Site = Of<'window'>['site'];

function readSpec(
  planner: Planner,
  input: Relation,
  spec: WindowDescription,
  site: Site,
): { partitionBy: Expr[]; order: SortKey[] } {
  const { partitionBy = [], orderBy = {}, ...others } = spec;
  const [stray] = Object.keys(others);
  if (stray !== undefined)
    throw new Problem(
      'badArgument',
      `A window has no "${stray}".`,
      suggest(stray, ['partitionBy', 'orderBy'], 'options'),
    );
  return {
    partitionBy: partitionBy.map((name) => planner.field(input, name, site)).filter((expr) => expr !== POISON),
    order: sortKeys(planner, input, orderBy, site),
  };
}

export function planWindow(
  planner: Planner,
  input: Relation,
  { window, fn, site }: Of<'window'>,
): Relation | undefined {
  const { partitionBy, order } = readSpec(planner, input, window, site);
  const definitions = new Map<string, WindowDefinition>();
  const over =
    (keys: readonly SortKey[], frame?: Frame): Aggregation['collect'] =>
    (expr, nullable) => {
      const key = JSON.stringify([
        expr.id,
        keys.map((each) => each.expr.id),
        frame && [frame.unit, String(frame.from), String(frame.to)],
      ]);
      const known = definitions.get(key) ?? {
        column: newColumn(expr.kind === 'call' ? expr.name : 'value', withNullable(expr.type, nullable)),
        expr,
        order: keys,
        frame,
      };
      definitions.set(key, known);
      return ref(known.column);
    };
  // The current row has columns of its own, so that using it inside an aggregate is seen, and refused.
  const copies: Definition[] = [];
  const current = mapColumns(input.fields, (expr, name) =>
    ref((copies[copies.push(define(name, expr)) - 1] as Definition).column),
  );

  const { result, failures } = lift(planner, {
    fn,
    span: spanOfCall(site),
    args: (lifter) => [
      rowValue(lifter, current, input.dropped),
      windowValue(lifter, { planner, input, neverEmpty: true, isWindow: true, collect: over([]) }, order, over),
    ],
    read: readRow,
  });
  if (!result) return undefined;
  const windowed: Windowed = {
    kind: 'window',
    input: input.node,
    partitionBy,
    definitions: nameAfterFields([...definitions.values()], result),
  };
  const node = { kind: 'compute', input: windowed, definitions: copies } as const;
  planner.guard(node, failures);
  return withFields({ ...input, node }, new Map([...input.fields, ...result]));
}

function windowValue(
  lifter: Lifter,
  whole: Aggregation,
  order: readonly SortKey[],
  over: (keys: readonly SortKey[], frame?: Frame) => Aggregation['collect'],
): Value {
  const ordered = (name: string): readonly SortKey[] => {
    if (order.length > 0 || whole.planner.diagnostics.length > 0) return order;
    throw new Problem('badArgument', `${name}() needs an order.`, "Add orderBy: { column: 'asc' } to the window.");
  };
  const ranking =
    (name: 'rowNumber' | 'rank' | 'denseRank' | 'percentRank'): Builtin =>
    () =>
      new Sym(over(ordered(name))(call(name), false));
  const ntile: Builtin = (_, __, [given]) => {
    const count = fixed<number>(lifter, given, 'The number of parts');
    if (!Number.isInteger(count) || count < 1 || count >= INT_LIMIT)
      throw new Problem('badArgument', `ntile() cannot make ${count} parts.`, 'Give a whole number above 0.');
    return new Sym(over(ordered('ntile'))(call('ntile', constant(count)), false));
  };
  const edgeOf =
    (frame: Frame, keys?: readonly SortKey[]): NonNullable<Aggregation['edge']> =>
    (name, values, nullable) => {
      const own = keys ?? ordered(name.replace('Value', ''));
      // Where more keys leave the frame as it is, the values settle a tie.
      const { descending = false } = own.at(-1) ?? {};
      const ties = keys ? [] : partsOf(values).map((expr) => ({ expr, descending }));
      return over([...own, ...ties], frame)(call(name, values), nullable);
    };
  const shifting =
    (name: 'lag' | 'lead'): Builtin =>
    (_, __, [fn, given = 1]) => {
      const offset = fixed<number>(lifter, given, 'An offset');
      requireCount(offset, name);
      return new Sym(over(ordered(name))(call(name, perRow(lifter, whole, [], fn), constant(offset)), true));
    };
  const framing =
    (unit: Frame['unit']): Builtin =>
    (_, __, bounds) => {
      const [from, to] = [0, 1].map((at) => fixed<number>(lifter, bounds[at], 'The bound of a frame')) as [
        number,
        number,
      ];
      if (
        !(Number.isSafeInteger(from) || from === -Infinity) ||
        !(Number.isSafeInteger(to) || to === Infinity) ||
        from > to
      ) {
        throw new Problem(
          'badArgument',
          `${unit}(${from}, ${to}) is not a frame.`,
          'Give two whole numbers in order, negative for earlier rows. -Infinity and Infinity reach the ends.',
        );
      }
      const hasDistance = unit === 'range' && [from, to].some((bound) => Number.isFinite(bound) && bound !== 0);
      const keys = hasDistance ? [distanceKey(ordered(unit))] : ordered(unit);
      return groupValue(lifter, {
        ...whole,
        neverEmpty: from <= 0 && to >= 0,
        // The whole partition needs no order, and with one DuckDB mixes up partitions once there are a million.
        collect: from === -Infinity && to === Infinity ? over([]) : over(keys, { unit, from, to }),
        edge: edgeOf({ unit, from, to }, keys),
      });
    };
  const own = {
    rowNumber: ranking('rowNumber'),
    rank: ranking('rank'),
    denseRank: ranking('denseRank'),
    percentRank: ranking('percentRank'),
    ntile,
    lag: shifting('lag'),
    lead: shifting('lead'),
    rows: framing('rows'),
    range: framing('range'),
  };
  return groupValue(lifter, { ...whole, edge: edgeOf({ unit: 'rows', from: -Infinity, to: Infinity }) }, [], own);
}

function distanceKey([key, ...others]: readonly SortKey[]): SortKey {
  if (key && others.length === 0 && isWhole(key.expr.type)) return key;
  const day = key && others.length === 0 ? asTime(key.expr) : undefined;
  if (key && day?.type.kind === 'date') return { ...key, expr: call('epochDays', day) };
  const found = others.length > 0 || !key ? 'several' : describeType(key.expr.type);
  throw new Problem(
    'badArgument',
    `range() needs one orderBy column, a whole number or a date, but there is ${found}.`,
    'For a time, order by toEpoch() of it.',
  );
}

export function planTop(planner: Planner, input: Relation, { window, count, site }: Of<'top'>): Relation {
  requireCount(count, 'top');
  const { partitionBy, order } = readSpec(planner, input, window, site);
  if (Object.keys(window.orderBy ?? {}).length === 0)
    throw new Problem('badArgument', 'top() needs an order.', "Add orderBy: { column: 'desc' }.");
  // The other columns settle a tie, so that every engine keeps the same row.
  const used = new Set([...partitionBy, ...order.map(({ expr }) => expr)].map(bare));
  const ties = [...input.fields.values()].flatMap((expr) =>
    expr === POISON || used.has(bare(expr)) || isNested(expr.type) ? [] : { expr, descending: false },
  );
  const { rows, position } = numbered(input, partitionBy, [...order, ...ties]);
  return keepWhere(rows, compare('le', position, constant(count)));
}

/** The rows, each with its position in its partition. */
export function numbered(
  input: Relation,
  partitionBy: readonly Expr[],
  order: readonly SortKey[],
): { rows: Relation; position: Expr } {
  const definition = { ...define('position', call('rowNumber')), order };
  const node: Windowed = { kind: 'window', input: input.node, partitionBy, definitions: [definition] };
  return { rows: { ...input, node }, position: ref(definition.column) };
}
