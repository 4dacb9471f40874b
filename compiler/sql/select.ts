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
import { bare } from '../expression/call.ts';
import { type Column, type Expr, ref } from '../expression/expr.ts';
import { conjunctsOf } from '../expression/logic.ts';
import { columnsIn } from '../expression/visit.ts';
import { BINDING } from '../functions/forms.ts';
import type { Output, SortKey } from '../plan/nodes.ts';
import type { Dialect } from './dialect.ts';
import { Renderer } from './render.ts';
import { aliased, columnReference, keyword, list, type Sql } from './tree.ts';

/** What a column is within one `select`. */
export type Slot =
  | { readonly kind: 'stored'; readonly table: string; readonly name: string }
  | { readonly kind: 'computed' | 'key' | 'aggregate'; readonly name: string; readonly expr: Expr };

/** One `select` in the making. Steps are added to it for as long as SQL's order of clauses allows. */
export interface Select {
  /** What its rows are, to name it by. */
  readonly name: string;
  readonly from: Sql;
  readonly joins: readonly { readonly type: JoinType; readonly table: Sql; readonly on?: Expr }[];
  readonly slots: ReadonlyMap<number, Slot>;
  readonly where: readonly Expr[];
  /** The keys, if it groups. */
  readonly groupBy?: readonly Column[];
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

export function buildSelect(select: Select, outputs: readonly Output[], dialect: Dialect): SelectQueryNode {
  const rendererFor = (qualify: boolean): Renderer =>
    new Renderer(dialect, (column, renderer) => {
      const slot = select.slots.get(column.id);
      if (!slot) throw new Error(`The column ${column.name} is out of reach.`);
      return slot.kind === 'stored'
        ? { node: columnReference(slot.name, qualify ? slot.table : undefined), binding: BINDING.atom }
        : renderer.render(slot.expr);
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
    const inner = slot && slot.kind !== 'stored' ? slot.expr : bare(expr);
    return slot?.kind === 'stored' ? slot.name : inner.kind === 'variable' ? inner.name : slot && nameOf(inner);
  };

  const keys = select.groupBy?.map(ref) ?? [];
  const hasAggregates = columnsIn([...outputs.map(({ expr }) => expr), ...select.having]).some(
    ({ id }) => select.slots.get(id)?.kind === 'aggregate',
  );
  const isDistinct =
    keys.length > 0 && !hasAggregates && select.having.length === 0 && keys.every((key) => positionOf(key) !== -1);
  const groupItem = (key: Expr): Sql =>
    nameOf(key) === undefined && positionOf(key) !== -1 ? keyword(String(positionOf(key) + 1)) : renderer.node(key);
  const orderItem = ({ expr, descending }: SortKey): OrderByItemNode => {
    const output = outputs[positionOf(expr)];
    const item = OrderByItemNode.create(
      output ? columnReference(output.name) : qualifying.node(expr),
      descending ? keyword('desc') : undefined,
    );
    return expr.type.nullable ? OrderByItemNode.cloneWith(item, { nulls: 'last' }) : item;
  };
  const selection = ({ name, expr }: Output): SelectionNode =>
    SelectionNode.create((nameOf(expr) === name ? renderer.node(expr) : aliased(renderer.node(expr), name)) as never);
  const order = select.order.filter(({ expr }) => columnsIn([expr]).length > 0);

  return {
    ...SelectQueryNode.create(),
    frontModifiers: isDistinct ? [SelectModifierNode.create('Distinct')] : undefined,
    selections: outputs.map(selection),
    from: FromNode.create([select.from]),
    joins: select.joins.map(({ type, table, on }) =>
      on ? JoinNode.createWithOn(type, table, conditions([on], renderer)) : JoinNode.create(type, table),
    ),
    where: select.where.length > 0 ? WhereNode.create(conditions(select.where, renderer)) : undefined,
    groupBy:
      keys.length > 0 && !isDistinct
        ? GroupByNode.create(keys.map((key) => GroupByItemNode.create(groupItem(key))))
        : undefined,
    having: select.having.length > 0 ? HavingNode.create(conditions(select.having, qualifying)) : undefined,
    orderBy: order.length > 0 ? OrderByNode.create(order.map(orderItem)) : undefined,
    limit: select.limit === undefined ? undefined : LimitNode.create(keyword(String(select.limit))),
  };
}

export function isSame(a: Expr, b: Expr): boolean {
  const [x, y] = [bare(a), bare(b)];
  return x === y || (x.kind === 'column' && y.kind === 'column' && x.column.id === y.column.id);
}
