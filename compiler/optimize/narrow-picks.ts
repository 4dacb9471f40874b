import { bare, callAs } from '../expression/call.ts';
import { onlyWhen } from '../expression/choose.ts';
import { fieldOf, structOf } from '../expression/convert.ts';
import { rewriter } from '../expression/rewrite.ts';
import type { Definition, Query } from '../plan/nodes.ts';
import { rankUpTo } from '../plan/ranks.ts';
import { allExprs, definitionsOf, mapExprs, mapNodes, mapQueryExprs, nodesOf } from '../plan/traverse.ts';
import { type Call, type Expr, isCall, ref } from '../terms/expr.ts';
import { withNullable } from '../terms/types.ts';
import { visitAll } from '../terms/visit.ts';
import type { QueryRule } from './rule.ts';

/**
 * `maxBy(f)` picks a whole row, and settles a tie by its columns in order. For `maxBy(f).x` the columns after `x` decide
 * nothing, and those before it need not be carried.
 */
export const narrowPicks: QueryRule = {
  name: 'narrow-picks',
  on: ['aggregate', 'window'],
  apply: (query) =>
    nodesOf(query.input)
      .flatMap((node) => (node.kind === 'aggregate' || node.kind === 'window' ? definitionsOf(node) : []))
      .filter(({ expr }) => (isCall(expr, 'minBy') || isCall(expr, 'maxBy')) && isCall(expr.args[0], 'struct'))
      .reduce((current, { column }) => narrow(current, column.id), query),
};

function narrow(query: Query, id: number): Query {
  const { expr } = nodesOf(query.input)
    .flatMap(definitionsOf)
    .find(({ column }) => column.id === id) as Definition;
  const [row, ranking] = (expr as Call).args as [Expr, Expr];
  const isPick = (each: Expr): boolean => {
    const inner = bare(each);
    return inner.kind === 'column' && inner.column.id === id;
  };
  const roots = allExprs(query);
  const uses = visitAll(roots, true).filter(
    (each): each is Call => each.kind === 'call' && !isPick(each) && each.args.some(isPick),
  );
  const rank = isCall(ranking, 'case') ? ranking.args[1] : ranking;
  if (
    row.type.kind !== 'struct' ||
    !isCall(rank, 'struct') ||
    roots.some(isPick) ||
    uses.some(({ name }) => name !== 'field' && name !== 'isNull')
  )
    return query;

  const read = new Set(uses.map(({ args: [, name] }) => name?.kind === 'literal' && name.value));
  const names = row.type.fields.map(({ name }) => name);
  const kept = names.filter((name, at) => read.has(name) || (at === 0 && !names.some((each) => read.has(each))));
  const value = structOf(kept.map((name) => [name, fieldOf(row, name)]));
  const shorter = rankUpTo(rank, names.indexOf(kept.at(-1) as string) + 1);
  const ranked = isCall(ranking, 'case') ? onlyWhen(ranking.args[0], shorter) : shorter;
  const picked = callAs((expr as Call).name, [value, ranked], value.type);
  const rewrite = rewriter((each) =>
    each.kind === 'column' && isPick(each)
      ? ref({ ...each.column, type: withNullable(value.type, each.type.nullable) })
      : undefined,
  );
  const redefined = <D extends Definition>(list: readonly D[]): D[] =>
    list.map((each) => (each.column.id === id ? { ...each, expr: picked } : each));
  const input = mapNodes(query.input, (given) => {
    const node = mapExprs(given, rewrite);
    if (node.kind === 'aggregate') return { ...node, aggregates: redefined(node.aggregates) };
    return node.kind === 'window' ? { ...node, definitions: redefined(node.definitions) } : node;
  });
  return mapQueryExprs({ ...query, input }, rewrite);
}
