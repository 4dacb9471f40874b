// Rough sizes, to choose between plans that give the same rows. No result depends on them.

import { columnName } from '../../dsl/data-type.ts';
import { bare } from '../expression/call.ts';
import { conjunctsOf } from '../expression/logic.ts';
import type { Definition, Join, PlanNode, RawSql, Scan, Values } from '../plan/nodes.ts';
import type { FactsOf, SourceStatistics } from '../plan/source-facts.ts';
import { inputsOf, memoized } from '../plan/traverse.ts';
import type { Dialect } from '../sql/dialect.ts';
import { type Expr, isCall } from '../terms/expr.ts';
import { isWhole } from '../terms/types.ts';
import { columnsIn } from '../terms/visit.ts';

interface Spread {
  readonly distinct: number;
  readonly range?: readonly [number, number] | undefined;
  /** If it may well tell the rows of its source apart: how many those were before any filter. */
  readonly keyOf?: number | undefined;
  /** Its values were counted, or fill their range. Else `distinct` is only the most that they can be. */
  readonly isCounted?: boolean | undefined;
  /** Its source tells nothing of its columns, so any may be a key. */
  readonly isBlank?: true;
}

export interface Size {
  readonly rows: number;
  /** By column id. A column that is missing may have a value for each row. */
  readonly columns: ReadonlyMap<number, Spread>;
}

/** The share of rows that pass a test of which nothing is known. */
const GUESS = { equal: 0.1, other: 0.4 };

/** A source of unknown size is taken for a large one, so that no rule counts on it to narrow a join. */
const UNKNOWN: SourceStatistics = { rows: 1_000_000, columns: new Map() };

/** Counts of values are approximate, so a key may show only this share of the rows. */
const NEARLY_ALL = 0.9;

const MS_A_DAY = 86_400_000;

/** Whether some rule could choose otherwise for this node, if it knew sizes. */
export function goesBySize(node: PlanNode, { encodesSortKeys, recomputesSteps }: Dialect): boolean {
  if (node.kind === 'compute') return node.definitions.some(({ expr }) => isCall(expr, 'orNullOnOverflow'));
  if (node.kind === 'shared') return recomputesSteps === true && !node.shared.isStored;
  if (node.kind !== 'aggregate') return node.kind === 'join';
  const picks = node.aggregates.some(({ expr }) => isCall(expr, 'minBy') || isCall(expr, 'maxBy'));
  return (picks && encodesSortKeys) || node.aggregates.filter(isConditional).length > 2;
}

export const isConditional = ({ expr }: Definition): boolean =>
  expr.kind === 'call' && expr.args[0] !== undefined && isCall(expr.args[0], 'case');

export type SizeOf = (node: PlanNode) => Size | undefined;

export interface Estimator {
  /** The size of a tree, if some stored source of it has statistics, or if all its rows are given. */
  readonly sizeOf: SizeOf;
  /** The same, of a part that may have only unknown sources. */
  readonly assumedSizeOf: (node: PlanNode) => Size;
}

export function estimator(facts?: FactsOf): Estimator {
  const assumedSizeOf = memoized((node): Size => {
    if (node.kind === 'scan') return ofScan(node, facts?.(node.source)?.statistics ?? UNKNOWN);
    if (node.kind === 'sql') return ofScan(node, UNKNOWN);
    return node.kind === 'values' ? ofValues(node) : ofStep(node, assumedSizeOf);
  });
  const basisOf = memoized((node): number => {
    if (node.kind === 'scan') return facts?.(node.source)?.statistics ? BASIS.statistics : BASIS.none;
    if (node.kind === 'sql' || node.kind === 'values') return node.kind === 'sql' ? BASIS.none : BASIS.givenRows;
    return node.kind === 'shared' ? basisOf(node.shared.query.input) : Math.max(...inputsOf(node).map(basisOf));
  });
  return { assumedSizeOf, sizeOf: (node) => (basisOf(node) === BASIS.none ? undefined : assumedSizeOf(node)) };
}

/** What a size rests on. A tree has the greatest of its sources'. */
const BASIS = { givenRows: 0, none: 1, statistics: 2 };

function ofScan({ bindings }: Scan | RawSql, { rows, columns }: SourceStatistics): Size {
  const byName = new Map([...columns].map(([name, { spread }]) => [name.toLowerCase(), spread]));
  const spreads = bindings.map(({ column, field }): [number, Spread] => {
    if (columns.size === 0) return [column.id, { distinct: rows, keyOf: rows, isBlank: true }];
    const { distinct, range } = byName.get(columnName(field).toLowerCase()) ?? {};
    const span = range && (isWhole(field.type) || field.type.kind === 'date') ? range[1] - range[0] + 1 : undefined;
    const most = Math.min(distinct ?? Infinity, span ?? Infinity);
    const isKey = span !== undefined && most >= (distinct === undefined ? rows : rows * NEARLY_ALL);
    const isCounted = distinct !== undefined || most <= rows;
    return [
      column.id,
      { distinct: isKey ? rows : Math.min(rows, most), range, keyOf: isKey ? rows : undefined, isCounted },
    ];
  });
  return { rows, columns: new Map(spreads) };
}

function ofStep(node: Exclude<PlanNode, Scan | RawSql | Values>, sizeOf: Estimator['assumedSizeOf']): Size {
  if (node.kind === 'shared') {
    const { input, outputs } = node.shared.query;
    const inside = sizeOf(input);
    const exprOf = (output: string): Expr => outputs.find(({ name }) => name === output)?.expr as Expr;
    const spreads = node.bindings.map(({ column, output }) => [column.id, spreadOf(inside, exprOf(output))] as const);
    return { ...inside, columns: new Map(spreads) };
  }
  if (node.kind === 'join' || node.kind === 'combine') {
    const [left, right] = [sizeOf(node.left), sizeOf(node.right)];
    if (node.kind === 'join') return joined(left, right, node);
    const spreads = node.columns.map((each): [number, Spread] => [
      each.column.id,
      { distinct: Math.max(spreadOf(left, each.left).distinct, spreadOf(right, each.right).distinct) },
    ]);
    return { rows: left.rows + (node.how === 'union' ? right.rows : 0), columns: new Map(spreads) };
  }
  const input = sizeOf(node.input);
  if (node.kind === 'filter') return filtered(input, conjunctsOf(node.condition));
  if (node.kind === 'limit') return { ...input, rows: Math.min(input.rows, node.count) };
  if (node.kind === 'aggregate') return grouped(input, node.keys);
  return node.kind === 'compute' ? withColumns(input, node.definitions) : input;
}

function withColumns(input: Size, definitions: readonly Definition[], more: Partial<Spread> = {}): Size {
  const own = definitions.map(({ column, expr }) => [column.id, { ...spreadOf(input, expr), ...more }] as const);
  return { ...input, columns: new Map([...input.columns, ...own]) };
}

function grouped(input: Size, keys: readonly Definition[]): Size {
  const exprs = keys.map(({ expr }) => expr);
  const rows = groupsOf(input, exprs);
  return { ...withColumns(input, keys, keys.length === 1 ? { keyOf: rows } : {}), rows };
}

function ofValues({ rows, bindings }: Values): Size {
  const distinctOf = (name: string): number => new Set(rows.map((row) => Reflect.get(row, name))).size;
  return {
    rows: rows.length,
    columns: new Map(bindings.map(({ column, field }) => [column.id, { distinct: distinctOf(field.name) }])),
  };
}

function spreadOf(size: Size, expr: Expr): Spread {
  const inner = bare(expr);
  const own = inner.kind === 'column' ? size.columns.get(inner.column.id) : undefined;
  const distinct = columnsIn([inner]).reduce((all, { id }) => all * (size.columns.get(id)?.distinct ?? size.rows), 1);
  return { ...own, distinct: Math.max(1, Math.min(distinct, size.rows)) };
}

/** How many values a column is known to have, or else 0. */
export function knownValuesOf(size: Size, expr: Expr): number {
  const { isCounted, distinct } = spreadOf(size, expr);
  return isCounted ? distinct : 0;
}

/** How many combinations the expressions have. */
export function groupsOf(size: Size, exprs: readonly Expr[]): number {
  const possible = exprs.reduce((all, expr) => all * spreadOf(size, expr).distinct, 1);
  return Math.min(possible, Math.max(1, size.rows));
}

function joined(left: Size, right: Size, { type, condition }: Pick<Join, 'type' | 'condition'>): Size {
  const columns = new Map([...left.columns, ...right.columns]);
  const isLeft = (expr: Expr): boolean => columnsIn([expr]).some(({ id }) => left.columns.has(id));
  const pairs = conjunctsOf(condition).flatMap((term) =>
    isCall(term, 'eq') && isLeft(term.args[0]) !== isLeft(term.args[1])
      ? [isLeft(term.args[0]) ? term.args : term.args.toReversed()]
      : [],
  ) as [Expr, Expr][];
  // A range with gaps overstates the values. What refers to a table's key has no more than that table has rows.
  const valuesOf = (side: Size, other: Size, at: 0 | 1): number => {
    const referred = pairs.length === 1 ? spreadOf(other, (pairs[0] as Expr[])[1 - at] as Expr).keyOf : undefined;
    const keys = pairs.map((pair) => pair[at]);
    return Math.max(1, Math.min(groupsOf(side, keys), referred ?? Infinity));
  };
  const [ours, theirs] = [valuesOf(left, right, 0), valuesOf(right, left, 1)];
  const matches = (left.rows * right.rows) / Math.max(ours, theirs);
  for (const [a, b] of type === 'inner' || type === 'semi' ? pairs : []) {
    const distinct = Math.min(spreadOf(left, a).distinct, spreadOf(right, b).distinct);
    for (const { id } of columnsIn([a, b])) columns.set(id, { distinct });
  }
  // A column has no more values for being repeated.
  for (const side of [left, right])
    for (const id of side.columns.keys()) {
      const spread = columns.get(id) as Spread;
      if (spread.distinct > side.rows) columns.set(id, { ...spread, distinct: Math.max(1, side.rows) });
    }
  const rows = {
    inner: matches,
    semi: left.rows * Math.min(1, theirs / ours),
    anti: left.rows,
    asOf: left.rows,
    leftAsOf: left.rows,
    left: Math.max(matches, left.rows),
    right: Math.max(matches, right.rows),
    full: left.rows + right.rows,
  }[type];
  return { rows, columns };
}

function filtered(size: Size, terms: readonly Expr[]): Size {
  const columns = new Map(size.columns);
  let { rows } = size;
  for (const term of terms) {
    const share = shareOf({ rows: size.rows, columns }, term);
    rows *= share;
    const [only, other] = new Set(columnsIn([term]).map(({ id }) => id));
    const spread = only === undefined || other !== undefined ? undefined : columns.get(only);
    if (spread)
      columns.set(only as number, {
        ...spread,
        distinct: Math.max(1, spread.distinct * share),
        range: narrowed(spread, term),
      });
  }
  return { rows, columns };
}

function shareOf(size: Size, term: Expr, depth = 0): number {
  if (term.kind !== 'call' || depth > 4) return GUESS.other;
  const inner = (): number[] => term.args.map((arg) => shareOf(size, arg, depth + 1));
  if (term.name === 'and') return inner().reduce((all, share) => all * share, 1);
  if (term.name === 'or')
    return Math.min(
      1,
      inner().reduce((all, share) => all + share, 0),
    );
  if (term.name === 'not') return Math.max(GUESS.equal, 1 - (inner()[0] as number));
  if (term.name === 'isNull') return GUESS.equal / 2;
  if (['contains', 'startsWith', 'endsWith'].includes(term.name)) return GUESS.equal;
  const subject = bare(term.args[0] ?? term);
  const spread = subject.kind === 'column' ? size.columns.get(subject.column.id) : undefined;
  if (term.name === 'eq' || term.name === 'same' || term.name === 'in')
    return Math.min(
      1,
      (term.args.length - 1) * (spread && !spread.isBlank ? 1 / Math.max(1, spread.distinct) : GUESS.equal),
    );
  const [before, after] = [spread?.range, spread && narrowed(spread, term)];
  return before && after && after !== before
    ? Math.max(0, after[1] - after[0] + 1) / (before[1] - before[0] + 1)
    : GUESS.other;
}

/** The range that is left after a comparison with a constant. */
function narrowed({ range }: Spread, term: Expr): Spread['range'] {
  const bound = term.kind === 'call' ? term.args[1] : undefined;
  if (!range || term.kind !== 'call' || bound?.kind !== 'literal' || bare(term.args[0] as Expr).kind !== 'column')
    return range;
  const value = bound.type.kind === 'date' ? Date.parse(String(bound.value)) / MS_A_DAY : Number(bound.value);
  if (Number.isNaN(value)) return range;
  const within = Math.min(Math.max(value, range[0]), range[1]);
  if (term.name === 'gt' || term.name === 'ge') return [within, range[1]];
  return term.name === 'lt' || term.name === 'le' ? [range[0], within] : range;
}
