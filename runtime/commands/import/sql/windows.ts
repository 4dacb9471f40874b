// Window functions, and the steps that compute them.
import { AGGREGATES, aggregate, boxed } from './aggregates.ts';
import { arrow, type Code, called, definite, listed, member, object, quoted } from './code.ts';
import { choice, firm } from './coercion.ts';
import type { Context } from './context.ts';
import { isNull } from './logic.ts';
import { printValue } from './print.ts';
import { refuse } from './refusal.ts';
import {
  added,
  groupingOf,
  named,
  nameOf,
  type Output,
  orderCode,
  type Relation,
  viewOf,
  withColumns,
} from './relation.ts';
import {
  type Aggregate,
  constantOf,
  distinct,
  double,
  find,
  type Grouping,
  isLiteral,
  isWhole,
  isWindow,
  keyOf,
  type Ordering,
  type Over,
  type Term,
  type Type,
  typeOf,
  whole,
} from './terms.ts';
import type { ExpressionNode, OrderNode, WindowNode } from './tree.ts';

const RANKINGS: Readonly<Record<string, string>> = {
  row_number: 'rowNumber',
  rank: 'rank',
  dense_rank: 'denseRank',
  percent_rank: 'percentRank',
};

interface Frame {
  readonly unit: 'rows' | 'range';
  readonly from: number;
  readonly to: number;
}

function frameOf(
  node: WindowNode,
  order: readonly Ordering[],
  bind: (node: ExpressionNode) => Term,
): Frame | undefined {
  if (node.exclude_clause !== 'NO_OTHER' || /GROUPS/.test(node.start + node.end))
    refuse('a frame with groups or exclude');
  const unit = /ROWS/.test(node.start + node.end) ? 'rows' : 'range';
  const bound = (kind: string, count: ExpressionNode | null): number => {
    if (kind.startsWith('CURRENT')) return 0;
    if (count && unit === 'range' && !(order[0] && isWhole(order[0].term))) refuse('a range of times or fractions');
    const distance = count ? constantOf(bind(count), 'number', 'the size of a frame') : Infinity;
    return kind.includes('PRECEDING') ? 0 - distance : distance;
  };
  const [from, to] = [bound(node.start, node.start_expr), bound(node.end, node.end_expr)];
  const isAll = (from === -Infinity && to === Infinity) || (unit === 'range' && order.length === 0);
  return isAll ? undefined : { unit, from, to };
}

const framed = (w: Grouping, frame: Frame | undefined): Grouping =>
  frame ? { ...w, group: `${w.group}.${frame.unit}(${frame.from}, ${frame.to})`, neverEmpty: false } : w;

export function windowTerm(
  node: WindowNode,
  bind: (node: ExpressionNode) => Term,
  bindOrder: (node: OrderNode) => Ordering,
  context: Context,
): Term {
  const name = node.function_name.toLowerCase();
  const [args, partition, order] = [node.children.map(bind), node.partitions.map(bind), node.orders.map(bindOrder)];
  const frame = frameOf(node, order, bind);
  const termOf = (
    id: string,
    parts: readonly Term[],
    type: Type,
    write: Aggregate['write'],
    needsOrder = true,
  ): Aggregate => {
    // With no order the rows may come in any, which a constant says too.
    const over = {
      partition,
      order: needsOrder && order.length === 0 ? [{ term: whole(1), direction: 'asc' } as const] : order,
    };
    const keys = [...partition, ...over.order.map(({ term }) => term)];
    const key = keyOf(
      `${id} ${JSON.stringify(frame, (_, value) => (typeof value === 'number' ? String(value) : value))} ${specKey(over)}`,
      parts,
    );
    return { kind: 'aggregate', key, args: [...parts, ...keys], keys, over, type, write, name };
  };
  if (node.arg_orders?.length) refuse('an order inside a window function');
  if (AGGREGATES.has(name)) {
    const filter = node.filter_expr ? bind(node.filter_expr) : undefined;
    if (node.ignore_nulls || /agg|list|concat/.test(name)) refuse(`this form of ${name}() over a window`);
    const inner = aggregate({ name, args, isDistinct: node.distinct, filter, order: [] }, context);
    return {
      ...termOf(inner.key, inner.args, inner.type, (w) => inner.write(framed(w, frame)), Boolean(frame)),
      name: inner.name,
    };
  }
  if (node.distinct || node.filter_expr || args.length > (Object.hasOwn(RANKINGS, name) ? 0 : 1))
    refuse(`this form of ${name}()`);
  if (Object.hasOwn(RANKINGS, name))
    return termOf(name, [], name === 'percent_rank' ? double(true) : typeOf('long'), (w) =>
      called(`${w.group}.${RANKINGS[name]}`),
    );
  const value = firm(args[0] ?? refuse(`the window function ${name}()`));
  if (name === 'ntile') {
    const count = String(constantOf(value, 'number', 'a number of parts'));
    return termOf(name, args, typeOf('long'), (w) => called(`${w.group}.ntile`, count));
  }
  if ((name === 'lag' || name === 'lead') && !node.ignore_nulls) {
    const offset = node.offset_expr ? constantOf(bind(node.offset_expr), 'number', 'an offset') : 1;
    if (offset < 1) refuse(`${name}() by ${offset}`);
    const shifted = (term: Term): Term =>
      termOf(`${name} ${offset}`, [term], term.type, (w) => ({
        ...called(`${w.group}.${name}`, w.value(term), ...(offset === 1 ? [] : [String(offset)])),
        nullable: true,
      }));
    const otherwise = node.default_expr && bind(node.default_expr);
    // The default stands for a missing row, and not for a null in a row that is there.
    return otherwise && !isLiteral(otherwise, null)
      ? choice([[isNull(shifted(whole(1))), otherwise]], shifted(value))
      : shifted(value);
  }
  if (name !== 'first_value' && name !== 'last_value') refuse(`this form of the window function ${name}()`);
  const end = name === 'first_value' ? 'first' : 'last';
  const isFromStart = end === 'first' && !node.ignore_nulls && frame?.from === -Infinity && frame.to >= 0;
  return termOf(`${name} ${node.ignore_nulls}`, [value], value.type, (window): Code => {
    const w = isFromStart ? window : framed(window, frame);
    const values = w.value(value);
    if (node.ignore_nulls || !values.nullable)
      return { ...called(`${w.group}.${end}`, values), nullable: values.nullable || !w.neverEmpty };
    const box = { ...called(`${w.group}.${end}`, boxed(w, value)), nullable: !w.neverEmpty };
    return { ...definite(member(box, 'value')), nullable: true };
  });
}

const specKey = ({ partition, order }: Over): string =>
  keyOf('over', partition) + order.map(({ term, direction }) => `${term.key} ${direction}`);

export function specCode(rows: Relation, { partition, order }: Over): string {
  const names = distinct(partition).map((term) => quoted(nameOf(rows, term)));
  return object([
    ...(names.length > 0 ? [['partitionBy', listed('[', names, ']')] as const] : []),
    ...(order.length > 0 ? [['orderBy', orderCode(rows, order)] as const] : []),
  ]);
}

/** Adds a column for each window function in the terms, with one step for each window. */
export function withWindows(input: Relation, terms: readonly Term[], outputs: readonly Output[]): Relation {
  const all = find(terms, isWindow, ({ key }) => input.fields.has(key)) as Aggregate[];
  const over = all[0]?.over;
  if (!over) return input;
  const own = all.filter((term) => specKey(term.over as Over) === specKey(over));
  const rows = withColumns(input, own[0]?.keys ?? [], outputs);
  const view = { ...viewOf(rows), parameters: ['row', 'w'], grouping: groupingOf(rows, 'w', 'each', true) };
  const columns = named(own, outputs, rows.names).map((output) => ({ ...output, code: printValue(output.term, view) }));
  const step = (entries: string): string[] => [specCode(rows, over), arrow(['row', 'w'], entries)];
  return withWindows(added(rows, columns, 'window', step), terms, outputs);
}
