import { call, callAs } from '../expression/call.ts';
import { constant } from '../expression/literals.ts';
import { and, compare, or } from '../expression/logic.ts';
import type { Aggregate, Definition, PlanNode } from '../plan/nodes.ts';
import { define } from '../plan/relation.ts';
import { type Call, type Expr, literal, newColumn, ref } from '../terms/expr.ts';
import { withNullable } from '../terms/types.ts';
import type { NodeRule } from './rule.ts';

/** Over no rows Spark gives no grand total. So it gets one more row, all of nulls, which no aggregate counts. */
export const keepGrandTotal: NodeRule<'aggregate'> = {
  name: 'keep-grand-total',
  required: true,
  isFor: ({ dialect }) => dialect.losesEmptyTotal,
  on: ['aggregate'],
  rewrite: (node) => (node.sets?.some((set) => set.length === 0) ? padded(node) : undefined),
};

const ONE_ROW: PlanNode = { kind: 'values', name: 'rows', isFixture: false, rows: [{}], bindings: [], span: undefined };

function padded(node: Aggregate): PlanNode {
  const passed = new Map<Expr, { inner: Definition; outer: Expr & { kind: 'column' } }>();
  const through = (expr: Expr, name: string): Expr => {
    const known = passed.get(expr) ?? {
      inner: define(name, expr),
      outer: ref(newColumn(name, withNullable(expr.type, true))),
    };
    passed.set(expr, known);
    return known.outer;
  };
  const counted = call('count', through(constant(true), 'is_given'));
  const keys = node.keys.map(({ column, expr }) => ({ column, expr: through(expr, column.name) }));
  const aggregates = node.aggregates.map(({ column, expr }) => {
    const { name, args, type } = expr as Call;
    if (name === 'countRows' || name === 'isTotal') return { column, expr: name === 'isTotal' ? expr : counted };
    const read = args.map((arg, at) => (at > 0 && arg.kind === 'literal' ? arg : through(arg, column.name)));
    return { column, expr: callAs(name, read, type) };
  });
  const count = define('given_rows', counted);
  const totals = keys.map(({ column }, at) => define(`${column.name}_is_total`, call('isTotal', constant(at))));
  const input: PlanNode = {
    kind: 'combine',
    how: 'union',
    left: { kind: 'compute', input: node.input, definitions: [...passed.values()].map(({ inner }) => inner) },
    right: ONE_ROW,
    columns: [...passed.values()].map(({ inner, outer }) => ({
      column: outer.column,
      left: ref(inner.column),
      right: literal(null, outer.type),
    })),
  };
  return {
    kind: 'filter',
    input: { ...node, input, keys, aggregates: [...aggregates, count, ...totals] },
    condition: or(compare('gt', ref(count.column), constant(0)), and(...totals.map(({ column }) => ref(column)))),
  };
}
