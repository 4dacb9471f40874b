import { call, callAs } from '../expression/call.ts';
import { fieldOf, structOf } from '../expression/convert.ts';
import { constant } from '../expression/literals.ts';
import { and, conjunctsOf, isNotNull } from '../expression/logic.ts';
import { cloned } from '../plan/clone.ts';
import type { Definition, Join, PlanNode, WindowDefinition } from '../plan/nodes.ts';
import { comparable, rankOf } from '../plan/ranks.ts';
import { define } from '../plan/relation.ts';
import { reachableColumns } from '../plan/traverse.ts';
import { type Column, type Expr, isCall, literal, newColumn, ref } from '../terms/expr.ts';
import { BOOLEAN, isNested, withNullable } from '../terms/types.ts';
import { columnsIn } from '../terms/visit.ts';
import { filtered } from './conditions.ts';
import { type QueryRule, type RuleContext, rewriteDownward } from './rule.ts';

/**
 * Of right rows with one key and time, DuckDB's `asof join` takes any, so a grouping leaves one. The servers have no such
 * join, and would compare every pair of a key. There both sides are sorted together, and a window carries each right row forward.
 */
export const asOfJoins: QueryRule = {
  name: 'as-of-joins',
  required: true,
  on: ['join'],
  apply: (query, context) =>
    rewriteDownward(query, (node, above) => {
      if (node.kind !== 'join' || !node.ties) return undefined;
      const parts = partsOf(node, above);
      const join = { ...node, right: withoutTies(node, parts, context), ties: undefined };
      return context.dialect.joinsAsOf ? withTimeAsKey(join, parts) : byWindow(join, parts);
    }),
};

interface Side {
  readonly keys: readonly Column[];
  readonly time: Column;
  /** The columns that are read above the join. */
  readonly used: readonly Column[];
}

type Parts = Readonly<Record<'left' | 'right', Side>>;

const byId = (columns: readonly Column[]): Column[] => [...new Map(columns.map((each) => [each.id, each])).values()];

const optional = ({ id, name, type }: Column): Column => ({ id, name, type: withNullable(type, true) });

function partsOf(join: Join, above: readonly Expr[]): Parts {
  const terms = conjunctsOf(join.condition);
  const sideOf = (node: PlanNode): Side => {
    const own = reachableColumns(node);
    const within = (exprs: readonly Expr[]): Column[] => columnsIn(exprs).filter(({ id }) => own.has(id));
    const columns = (isKey: boolean): Column[] =>
      terms.flatMap((term) => (isCall(term, 'eq') === isKey ? within([term]) : []));
    return { keys: columns(true), time: columns(false)[0] as Column, used: byId(within(above)).map(optional) };
  };
  return { left: sideOf(join.left), right: sideOf(join.right) };
}

/** The right rows that can match, one for each key and time. The last of the columns that are read ends the ranking. */
function withoutTies({ right, ties = [] }: Join, parts: Parts, { isUnique }: RuleContext): PlanNode {
  const { keys, time, used } = parts.right;
  const by = byId([...keys, time]);
  const input = filtered(
    right,
    by.flatMap((column) => (column.type.nullable ? isNotNull(ref(column)) : [])),
  );
  if (isUnique(right, by.map(ref))) return input;

  const own = reachableColumns(right);
  const ranking = ties.flatMap((tie) => columnsIn([tie])).filter(({ id }) => own.has(id));
  const others = used.filter(({ id }) => !by.some((key) => key.id === id));
  const reach = (column: Column): number => ranking.findIndex(({ id }) => id === column.id) + 1 || ranking.length;
  const deciding = ranking.slice(0, Math.max(0, ...others.map(reach)));
  // The copy frees the ids, by which the nodes above know these columns.
  const copy = cloned(input);
  const inCopy = (column: Column): Expr => ref(copy.column(column));
  const grouped = (aggregates: readonly Definition[]): PlanNode => ({
    kind: 'aggregate',
    input: copy.node,
    keys: by.map((column) => ({ column, expr: inCopy(column) })),
    aggregates,
  });
  if (others.every(({ id, type }) => deciding.every((each) => each.id === id) && !isNested(type)))
    return grouped(others.map((column) => ({ column, expr: call('max', inCopy(column)) })));
  const row = structOf(others.map((column, at) => [`c${at}`, inCopy(column)]));
  const rank = rankOf([deciding.flatMap((column) => comparable(inCopy(column), true))]);
  const picked = define('latest', callAs('maxBy', [row, rank], row.type));
  const definitions = others.map((column, at) => ({ column, expr: fieldOf(ref(picked.column), `c${at}`) }));
  return { kind: 'compute', input: grouped([picked]), definitions };
}

/** DuckDB gives a left row with no time the last right row of its key, so having a time is made one more key. */
function withTimeAsKey(join: Join, { left }: Parts): Join {
  if (join.type === 'asOf' || !left.time.type.nullable)
    return { ...join, left: filtered(join.left, [isNotNull(ref(left.time))]) };
  const [ours, theirs] = [define('has_time', isNotNull(ref(left.time))), define('has_time', constant(true))];
  return {
    ...join,
    left: { kind: 'compute', input: join.left, definitions: [ours] },
    right: { kind: 'compute', input: join.right, definitions: [theirs] },
    condition: and(call('eq', ref(ours.column), ref(theirs.column)), join.condition),
  };
}

function byWindow(join: Join, { left, right }: Parts): PlanNode {
  const [first, second] = [cloned(join.left), cloned(join.right)];
  const united = (column: Column, ofLeft: Column | undefined, ofRight: Column | undefined) => {
    const none = literal(null, column.type);
    return {
      column,
      left: ofLeft ? ref(first.column(ofLeft)) : none,
      right: ofRight ? ref(second.column(ofRight)) : none,
    };
  };
  const fresh = (column: Column, name = column.name): Column => optional(newColumn(name, column.type));
  const keys = left.keys.map((key, at) => united(fresh(key, 'key'), key, right.keys[at]));
  const time = united(fresh(left.time, 'time'), left.time, right.time);
  const isLeft = { column: newColumn('is_left', BOOLEAN), left: constant(true), right: constant(false) };
  const wanted = byId([optional(right.time), ...right.used]);
  const carried = wanted.map((column) => united(fresh(column), undefined, column));
  const rightTime = ref(carried[0]?.column as Column);

  // A left row with no time comes before every right row.
  const order = [
    { expr: ref(time.column), descending: false, nullsFirst: true as const },
    { expr: ref(isLeft.column), descending: false },
  ];
  // Trino's `last_value` would search back from each row, where an aggregate only adds it.
  const definitions = wanted.map(
    (column, at): WindowDefinition => ({
      column,
      expr: callAs('maxBy', [ref(carried[at]?.column as Column), rightTime], column.type),
      order,
      frame: { unit: 'rows', from: -Infinity, to: 0 },
    }),
  );
  const columns = [...keys, time, isLeft, ...left.used.map((column) => united(column, column, undefined)), ...carried];
  const input: PlanNode = { kind: 'combine', how: 'union', left: first.node, right: second.node, columns };
  const isMatched = join.type === 'asOf' ? isNotNull(ref(optional(right.time))) : constant(true);
  return {
    kind: 'filter',
    input: { kind: 'window', input, partitionBy: keys.map(({ column }) => ref(column)), definitions },
    condition: and(ref(isLeft.column), isMatched),
  };
}
