import {
  FromNode,
  GroupByItemNode,
  GroupByNode,
  HavingNode,
  JoinNode,
  type JoinType,
  LimitNode,
  OrderByItemNode,
  OrderByNode,
  SelectionNode,
  SelectModifierNode,
  SelectQueryNode,
  WhereNode,
} from 'kysely';
import type { DataType } from '../../dsl/data-type.ts';
import { bare } from '../expression/call.ts';
import { conjunctsOf, isComparison } from '../expression/logic.ts';
import { BINDING } from '../functions/forms.ts';
import type { Aggregate, Join, Output, SortKey, WindowDefinition } from '../plan/nodes.ts';
import { type Column, type Expr, isCall, isLiteral, ref } from '../terms/expr.ts';
import { columnsIn, visitAll } from '../terms/visit.ts';
import type { Dialect } from './dialect.ts';
import { hasDoubles } from './portable.ts';
import { Renderer } from './render.ts';
import { aliased, columnReference, identifier, keyword, list, type Sql, sql } from './tree.ts';

/** What a column is within one `select`. */
export type Slot =
  /** A hidden one, of the right side of a semi or anti join, can be used in that join's condition alone. */
  | { readonly kind: 'stored'; readonly table: string; readonly name: string; readonly isHidden?: true }
  | { readonly kind: 'computed' | 'key' | 'aggregate' | 'element'; readonly name: string; readonly expr: Expr }
  | ({ readonly kind: 'window'; readonly name: string; readonly partitionBy: readonly Expr[] } & WindowDefinition);

type JoinClause =
  | {
      readonly type: Join['type'];
      readonly table: Sql;
      readonly on: Expr;
      /** Inner joins that `table` makes first. */
      readonly nested?: readonly JoinClause[];
    }
  | { readonly type: 'unnest'; readonly table: string; readonly column: string; readonly array: Expr };

/** One `select` in the making. Steps are added to it for as long as SQL's order of clauses allows. */
export interface Select {
  /** What its rows are, to name it by. */
  readonly name: string;
  readonly from: Sql;
  /** The name under which `from` is known, if it is a step. */
  readonly alias?: string;
  readonly joins: readonly JoinClause[];
  /** SQL computes windows after all else but the order, so no more rows can be dropped or added. */
  readonly hasWindow?: true;
  readonly hint?: (renderer: Renderer) => Sql;
  readonly slots: ReadonlyMap<number, Slot>;
  readonly where: readonly Expr[];
  /** The keys, if it groups. */
  readonly groupBy?: readonly Column[];
  readonly sets?: Aggregate['sets'];
  readonly having: readonly Expr[];
  readonly order: readonly SortKey[];
  readonly limit?: number;
  /** It reads a source, whose own columns have no slots. */
  readonly isSource?: true;
}

export function selectFrom(name: string, from: Sql, slots: ReadonlyMap<number, Slot>): Select {
  return { name, from, joins: [], slots, where: [], having: [], order: [] };
}

export function slotOf(select: Select, expr: Expr): Slot | undefined {
  const inner = bare(expr);
  return inner.kind === 'column' ? select.slots.get(inner.column.id) : undefined;
}

export function usesAggregate(select: Select, exprs: readonly Expr[], isMeant = (_: Expr) => true): boolean {
  return columnsIn(exprs).some(({ id }) => {
    const slot = select.slots.get(id);
    if (slot?.kind === 'aggregate') return isMeant(slot.expr);
    return slot?.kind === 'computed' && usesAggregate(select, [slot.expr], isMeant);
  });
}

const hasPick = (expr: Expr): boolean =>
  [...visitAll([expr])].some((each) => each.kind === 'call' && ['minBy', 'maxBy', 'collect'].includes(each.name));

export function buildSelect(select: Select, outputs: readonly Output[], dialect: Dialect): SelectQueryNode {
  const rendererFor = (qualify: boolean): Renderer =>
    new Renderer(dialect, (column, renderer) => {
      const slot = select.slots.get(column.id);
      if (!slot) throw new Error(`The column ${column.name} is out of reach.`);
      if (slot.kind === 'element' && dialect.unnestOutput)
        return { node: dialect.unnestOutput(slot.expr, (expr) => renderer.node(expr)), binding: BINDING.atom };
      return slot.kind === 'stored'
        ? { node: columnReference(slot.name, qualify ? slot.table : undefined), binding: BINDING.atom }
        : renderer.render(slot.expr, slot.kind === 'window' ? overClause(slot, renderer, dialect) : undefined);
    });
  const renderer = rendererFor(select.joins.length > 0);
  // In `having` and `order by` a bare name could mean an output.
  const qualifying = rendererFor(!select.isSource);
  const conditions = (terms: readonly Expr[], by: Renderer): Sql => {
    const flat = terms.flatMap((term) => (conjunctsOf(term).length > 0 ? conjunctsOf(term) : term));
    return list(
      flat.map((term) => by.node(term, flat.length > 1 ? BINDING.not : BINDING.lambda)),
      '\n  and ',
    );
  };
  const positionOf = (expr: Expr): number => outputs.findIndex((output) => isSame(output.expr, expr));
  const nameOf = (expr: Expr): string | undefined => {
    const slot = slotOf(select, expr);
    if (slot?.kind === 'element') return undefined;
    const inner = slot && slot.kind !== 'stored' ? slot.expr : bare(expr);
    return slot?.kind === 'stored' ? slot.name : inner.kind === 'variable' ? inner.name : slot && nameOf(inner);
  };

  const where = select.where.length > 0 ? [conditions(select.where, renderer)] : [];
  const clauseOf = (join: JoinClause): Sql[] => {
    if (join.type === 'unnest')
      return [
        JoinNode.create(
          'CrossJoin',
          dialect.unnest(join.array, (expr) => renderer.node(expr), identifier(join.table), identifier(join.column)),
        ),
      ];
    const { type, nested = [] } = join;
    const table = nested.length > 0 ? sql`(\v${list([join.table, ...nested.flatMap(clauseOf)], '\n')}\f)` : join.table;
    const on = conditions([join.on], renderer);
    if (type === 'asOf' || type === 'leftAsOf')
      return [sql`${keyword(type === 'asOf' ? 'asof join' : 'asof left join')} ${table} on ${on}`];
    if (type !== 'semi' && type !== 'anti')
      return [
        type === 'inner' && isLiteral(join.on, true)
          ? JoinNode.create('CrossJoin', table)
          : JoinNode.createWithOn(JOINS[type], table, on),
      ];
    if (dialect.existenceJoins && !(dialect.narrowsExists && hasOneInequality(select, join.on)))
      return [sql`${keyword(dialect.existenceJoins[type])} ${table} on ${on}`];
    where.push(sql`${keyword(type === 'anti' ? 'not ' : '')}exists (select 1 from ${table} where ${on})`);
    return [];
  };
  const joins = select.joins.flatMap(clauseOf);
  // A lone `or` has no parentheses of its own.
  if (where.length > 1 && select.where.length > 0) where[0] = sql`(${where[0] as Sql})`;

  const keys = select.groupBy?.map(ref) ?? [];
  const hasAggregates = usesAggregate(
    select,
    [...outputs, ...select.order].map(({ expr }) => expr),
  );
  const isDistinct =
    keys.length > 0 &&
    !select.sets &&
    !hasAggregates &&
    select.having.length === 0 &&
    // A double is sorted by an expression, which `distinct` does not allow.
    select.order.every(({ expr }) => !hasDoubles(expr.type)) &&
    keys.every((key) => positionOf(key) !== -1);
  const groupItem = (key: Expr): Sql =>
    nameOf(key) === undefined && positionOf(key) !== -1 ? keyword(String(positionOf(key) + 1)) : renderer.node(key);
  const setItem = (set: readonly number[]): Sql => sql`(${list(set.map((at) => renderer.node(keys[at] as Expr)))})`;
  const groupItems = (): Sql[] =>
    !select.sets
      ? keys.map(groupItem)
      : isRollup(select.sets)
        ? [sql`rollup ${setItem(select.sets[0] ?? [])}`]
        : [sql`grouping sets (${list(select.sets.map(setItem))})`];
  const orderItem = ({ expr, descending, nullsFirst }: SortKey, at: number, all: SortKey[]): OrderByItemNode => {
    const output = outputs[positionOf(expr)];
    // Which zero a group has is left open, unless it picks a row's.
    const isZeroOpen = select.groupBy && !usesAggregate(select, [expr], hasPick);
    // Within a sum DuckDB looks among the inputs first, and the others among the outputs.
    const isPlain = expr.type.kind !== 'double' || (dialect.rebuildsSortKeys ? isZeroOpen : at === all.length - 1);
    const key = output && (isPlain || !dialect.rebuildsSortKeys) ? columnReference(output.name) : qualifying.node(expr);
    const item = OrderByItemNode.create(
      isPlain ? key : sortKey(key, expr.type, dialect),
      descending ? keyword('desc') : undefined,
    );
    return expr.type.nullable ? OrderByItemNode.cloneWith(item, { nulls: nullsFirst ? 'first' : 'last' }) : item;
  };
  const selection = ({ name, expr }: Output): SelectionNode =>
    SelectionNode.create((nameOf(expr) === name ? renderer.node(expr) : aliased(renderer.node(expr), name)) as never);
  const order = select.order.filter(({ expr }) => columnsIn([expr]).length > 0);

  return {
    ...SelectQueryNode.create(),
    frontModifiers: select.hint
      ? [SelectModifierNode.createWithExpression(select.hint(renderer))]
      : isDistinct
        ? [SelectModifierNode.create('Distinct')]
        : undefined,
    selections: outputs.map(selection),
    from: FromNode.create([select.from]),
    joins: joins as JoinNode[],
    where: where.length > 0 ? WhereNode.create(list(where, '\n  and ')) : undefined,
    groupBy:
      keys.length > 0 && !isDistinct
        ? GroupByNode.create(groupItems().map((item) => GroupByItemNode.create(item)))
        : undefined,
    having: select.having.length > 0 ? HavingNode.create(conditions(select.having, qualifying)) : undefined,
    orderBy: order.length > 0 ? OrderByNode.create(order.map(orderItem)) : undefined,
    limit: select.limit === undefined ? undefined : LimitNode.create(keyword(String(select.limit))),
  };
}

function isRollup([all = [], ...others]: NonNullable<Aggregate['sets']>): boolean {
  return others.length === all.length && others.every((set, at) => set.join() === all.slice(0, -at - 1).join());
}

/** Whether a condition only compares columns, and all but once for equality. With two, DuckDB's `exists` goes wrong. */
function hasOneInequality(select: Select, condition: Expr): boolean {
  const terms = conjunctsOf(condition);
  const comparesColumns = (term: Expr): boolean =>
    isCall(term, 'not')
      ? comparesColumns(term.args[0])
      : term.kind === 'call' && isComparison(term.name) && term.args.every((arg) => slotOf(select, arg));
  return terms.every(comparesColumns) && terms.filter((term) => !isCall(term, 'eq')).length === 1;
}

const JOINS: Readonly<Record<'inner' | 'left' | 'right' | 'full', JoinType>> = {
  inner: 'InnerJoin',
  left: 'LeftJoin',
  right: 'RightJoin',
  full: 'FullJoin',
};

/**
 * The two zeros are one key, and each row keeps its own. Given a bare column, Trino would put -0 first, DuckDB would
 * make 0 of it, and any engine may move a later test of its sign before the window.
 */
function sortKey(key: Sql, type: DataType, { rebuildsSortKeys }: Dialect): Sql {
  if (type.kind === 'double') return sql`${key} + 0`;
  return rebuildsSortKeys && hasDoubles(type) ? sql`[${key}]` : key;
}

function overClause(
  { partitionBy, order, frame }: Slot & { kind: 'window' },
  renderer: Renderer,
  dialect: Dialect,
): Sql {
  const value = (expr: Expr): Sql => sortKey(renderer.node(expr), expr.type, dialect);
  const bound = (offset: number): string =>
    offset === 0
      ? 'current row'
      : `${Number.isFinite(offset) ? Math.abs(offset) : 'unbounded'} ${offset < 0 ? 'preceding' : 'following'}`;
  const key = ({ expr, descending, nullsFirst }: SortKey): Sql =>
    sql`${value(expr)}${keyword(`${descending ? ' desc' : ''}${expr.type.nullable ? ` nulls ${nullsFirst ? 'first' : 'last'}` : ''}`)}`;
  const parts = [
    ...(partitionBy.length > 0 ? [sql`partition by ${list(partitionBy.map(value))}`] : []),
    ...(order.length > 0 ? [sql`order by ${list(order.map(key))}`] : []),
    ...(frame ? [keyword(`${frame.unit} between ${bound(frame.from)} and ${bound(frame.to)}`)] : []),
  ];
  return sql` over (${list(parts, ' ')})`;
}

export function isSame(a: Expr, b: Expr): boolean {
  const [x, y] = [bare(a), bare(b)];
  return x === y || (x.kind === 'column' && y.kind === 'column' && x.column.id === y.column.id);
}
