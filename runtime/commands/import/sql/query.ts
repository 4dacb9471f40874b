// A whole query: its CTEs, its set operations, and the order of a select's steps.
import { quoted } from './code.ts';
import { asTimestamp, commonType } from './coercion.ts';
import { type Column, type Context, once, type Table } from './context.ts';
import { planFrom, sourceOf } from './from.ts';
import { grouped } from './groups.ts';
import { where } from './joins.ts';
import { columnName, sameName } from './names.ts';
import { refuse } from './refusal.ts';
import {
  codeOf,
  flattened,
  named,
  type Output,
  orderCode,
  projected,
  type Relation,
  withColumns,
  withStep,
} from './relation.ts';
import { bindModifiers, bindSelect, type Modifiers, type Select } from './select.ts';
import { type Aggregate, find, isLiteral, literal, type Over, type Term } from './terms.ts';
import type { CteNode, QueryNode } from './tree.ts';
import { specCode, withWindows } from './windows.ts';

export interface Result {
  readonly rows: Relation;
  readonly columns: readonly Column[];
}

interface Wishes {
  /** Other names for the first columns. */
  readonly names?: readonly string[];
  /** The order of the rows counts even with no limit. */
  readonly isFinal?: boolean;
}

/** A CTE becomes a constant when it is first read, so one that nothing reads costs nothing. */
export function withCtes(node: QueryNode, outside: Context): Context {
  return node.cte_map.map.reduce(withCte, outside);
}

function withCte(context: Context, { key, value }: CteNode): Context {
  const table = once((): Table => {
    const { rows, columns } = translateQuery(value.query.node, context, { names: value.aliases });
    const comments = context.comments.ofCte(key, value.query);
    // `orders as (select * from orders)` needs no second name.
    const isSame = rows.steps.length === 0 && comments.length === 0 && sameName(rows.head, key.replaceAll('_', ''));
    return { code: isSame ? rows.head : context.declare([key, `${key} rows`], codeOf(rows), comments), columns };
  });
  return {
    ...context,
    resolve: (name) => (name.length === 1 && sameName(name.join(), key) ? table() : context.resolve(name)),
  };
}

export function translateQuery(node: QueryNode, outside: Context, wishes: Wishes): Result {
  const context = withCtes(node, outside);
  if (node.type === 'SELECT_NODE') return planSelect(bindSelect(node, undefined, context), context, wishes);
  if (node.type !== 'SET_OPERATION_NODE') refuse('a recursive CTE');
  const isUnion = node.setop_type === 'UNION';
  const method = isUnion
    ? 'union'
    : node.setop_all
      ? undefined
      : { EXCEPT: 'subtract', INTERSECT: 'intersect' }[node.setop_type];
  if (!method) refuse(node.setop_type.includes('NAME') ? 'union by name' : `${node.setop_type.toLowerCase()} all`);
  const first = translateQuery(node.left, context, { names: wishes.names });
  const second = translateQuery(node.right, context, { names: first.columns.map(({ name }) => name) });
  if (first.columns.length !== second.columns.length) refuse('a set operation of rows that differ in width');
  const [left, right] = [withTimesOf(second, first, context), withTimesOf(first, second, context)];
  const columns = left.columns.map(({ name, type }, at) => {
    const other = right.columns[at]?.type ?? type;
    const nullable = type.nullable || (isUnion && other.nullable);
    return { name, type: { ...commonType([literal(0, type), literal(0, other)]), nullable } };
  });
  const argument = codeOf(right.rows);
  const both = withStep(left.rows, method, [
    argument.includes('\n') ? context.declare([`${right.rows.label} part`], argument) : argument,
  ]);
  const { steps } = isUnion && !node.setop_all ? withStep(both, 'distinct', []) : both;
  const source = sourceOf({ code: both.head, columns }, both.label, context);
  const modifiers = bindModifiers(node.modifiers, { columns: [], outputs: source.columns }, context);
  return finished({ ...source.rows, steps }, source.columns, modifiers, wishes);
}

/** The rows with a timestamp for each date whose column is one in the other rows. */
function withTimesOf(other: Result, own: Result, context: Context): Result {
  const source = sourceOf({ code: own.rows.head, columns: own.columns }, own.rows.label, context);
  const outputs = source.columns.map(({ name, term }, at) => ({
    name,
    term: other.columns[at]?.type.kind === 'timestamp' ? asTimestamp(term) : term,
  }));
  return finished(
    { ...source.rows, steps: own.rows.steps },
    outputs,
    { isDistinct: false, distinctOn: [], order: [], limit: undefined },
    {},
  );
}

/** The window of `qualify row_number() over (…) = 1`, if nothing else reads that number. */
function firstOfEach({ qualify: [test, other], outputs, order }: Select): Over | undefined {
  const [rank, one] = test?.kind === 'call' && test.isEquality && !other ? test.args : [];
  const readers = [...outputs, ...order].map(({ term }) => term);
  const isRank = rank?.kind === 'aggregate' && rank.key.startsWith('row_number ') && isLiteral(one, 1);
  return isRank && find(readers, ({ key }) => key === rank.key).length === 0 ? (rank as Aggregate).over : undefined;
}

function top(input: Relation, over: Over, outputs: readonly Output[]): Relation {
  const rows = withColumns(input, [...over.partition, ...over.order.map(({ term }) => term)], outputs);
  return withStep(rows, 'top', ['1', specCode(rows, over)]);
}

export function planSelect(select: Select, context: Context, wishes: Wishes): Result {
  const { sets, having, qualify, distinctOn, order } = select;
  const outputs: Output[] = [];
  for (const [at, output] of select.outputs.entries()) {
    const taken = [...outputs, ...select.outputs.filter(({ isUnnamed }) => output.isUnnamed && !isUnnamed)];
    const wish = wishes.names?.[at];
    const name = columnName(
      [wish ?? output.name],
      (wish ? outputs : taken).map((each) => each.name),
    );
    if (/^(\d+|__proto__)$/.test(name)) refuse(`the column name ${name}, which an object cannot keep in its place`);
    outputs.push({ ...output, name });
  }
  const results = [...[...outputs, ...order].map(({ term }) => term), ...distinctOn];
  const late = [...results, ...qualify];
  let rows = planFrom(select.source, select.where, [...sets.flat(), ...having, ...late], context);
  if (sets.length > 0) rows = where(grouped(rows, sets, [...having, ...late], outputs), having, context);
  const first = firstOfEach(select);
  rows = first
    ? top(withWindows(rows, results, outputs), first, outputs)
    : where(withWindows(rows, late, outputs), qualify, context);
  const [element, other] = named(
    find(results, ({ kind }) => kind === 'unnest'),
    outputs,
    rows.names,
  );
  if (other) refuse('two arrays that are unnested side by side');
  if (element) rows = flattened(rows, element.term.args[0] as Term, element);
  if (distinctOn.length > 0)
    rows = top(
      rows,
      {
        partition: distinctOn,
        order: order.length > 0 ? order : distinctOn.map((term) => ({ term, direction: 'asc' })),
      },
      outputs,
    );
  return finished(rows, outputs, select, wishes);
}

function finished(input: Relation, outputs: readonly Output[], modifiers: Modifiers, { isFinal }: Wishes): Result {
  const { isDistinct, limit } = modifiers;
  const order = isFinal || limit !== undefined ? modifiers.order : [];
  const unselected = order.map(({ term }) => term).filter(({ key }) => !outputs.some(({ term }) => term.key === key));
  const extras = named(
    unselected,
    [],
    outputs.map(({ name }) => name),
  );
  if (isDistinct && extras.length > 0) refuse('distinct, in an order by columns that are not selected');
  let rows = projected(input, [...outputs, ...extras]);
  const columns = outputs.map(({ name, term }) => ({
    name,
    type: { ...term.type, nullable: rows.fields.get(term.key)?.nullable ?? true },
  }));
  if (isDistinct) rows = withStep(rows, 'distinct', []);
  if (order.length > 0) rows = withStep(rows, 'sort', [orderCode(rows, order)]);
  if (limit !== undefined) rows = withStep(rows, 'limit', [String(limit)]);
  if (extras.length > 0)
    rows = withStep(
      rows,
      'drop',
      extras.map(({ name }) => quoted(name)),
    );
  return { rows, columns };
}
