import { bare, call, mayFail } from '../expression/call.ts';
import { coalesce, isOnlyWhen, onlyWhen } from '../expression/choose.ts';
import { constant } from '../expression/literals.ts';
import { and, compare, conjunctsOf, not, or, same, testedNotNull } from '../expression/logic.ts';
import { cloned } from '../plan/clone.ts';
import { Names } from '../plan/names.ts';
import type { Aggregate, Definition, Filter, PlanNode } from '../plan/nodes.ts';
import { tableName } from '../plan/table-name.ts';
import { exprsOf, nodesOf, reachableColumns } from '../plan/traverse.ts';
import { type Expr, isCall, newColumn, ref } from '../terms/expr.ts';
import { BOOLEAN, isNested } from '../terms/types.ts';
import { columnsIn } from '../terms/visit.ts';
import { filtered, isOneValue } from './conditions.ts';
import { groupsOf, knownValuesOf } from './estimate.ts';
import { Definitions } from './partial-aggregates.ts';
import { placesKept } from './places.ts';
import { type QueryRule, type RuleContext, rewriteDownward } from './rule.ts';

/** Each partition holds so many keys while its bound is looked for. */
const MOST_PLACES = 100;

/** The rows for each winner from which the second look pays: of a sort or a long rank, and of a short rank. */
const ROWS_EACH = { wide: 4, narrow: 16 };

/** The keys from which a rank is long. */
const WIDE = 6;

/**
 * DuckDB encodes every key of every row before it compares any, and the keys that settle a tie are all the columns. So
 * a grouping first finds how good a winner's first key must be, and only the rows that reach that are ranked.
 */
export const winnersFirst: QueryRule = {
  name: 'winners-first',
  isFor: ({ dialect, makesViews }) => dialect.encodesSortKeys && !makesViews,
  on: ['window', 'aggregate'],
  apply: (query, context) =>
    rewriteDownward(query, (node, above) =>
      node.kind === 'filter'
        ? ofTop(node, above, context)
        : node.kind === 'aggregate'
          ? ofPicks(node, context)
          : undefined,
    ),
};

function ofTop(node: Filter, above: readonly Expr[], context: RuleContext): PlanNode | undefined {
  const { input: window } = node;
  if (window.kind !== 'window') return undefined;
  const { partitionBy, definitions } = window;
  const count = Math.min(...conjunctsOf(node.condition).map((term) => placesKept(term, window)));
  const lead = definitions[0]?.order[0];
  const isRanking = definitions.every(
    ({ expr, order: [first] }) =>
      (isCall(expr, 'rowNumber') || isCall(expr, 'rank')) &&
      first?.expr === lead?.expr &&
      first?.descending === lead?.descending &&
      first?.nullsFirst === lead?.nullsFirst,
  );
  if (!lead || !isRanking || count < 1 || count > MOST_PLACES || !canBound(partitionBy, [lead.expr])) return undefined;
  if (hasFewLosers(window.input, partitionBy, count, context)) return undefined;

  const input = isSteady(window.input, context)
    ? window.input
    : computedOnce(window.input, [...above, node.condition, ...exprsOf(window)]);
  const { rows } = contenders(input, partitionBy, [{ ...lead, count }], []);
  return { ...node, input: { ...window, input: rows } };
}

/** The other aggregates come from the first look, and are carried through the second. */
function ofPicks(node: Aggregate, context: RuleContext): PlanNode | undefined {
  const picks = node.aggregates.flatMap(({ expr }) => leadOf(expr) ?? []);
  const others = node.aggregates.filter(({ expr }) => !leadOf(expr));
  const keys = node.keys.map(({ expr }) => expr);
  const leads = picks.map(({ expr }) => expr);
  // With no keys and no rows there is still a count, which no row would carry.
  const canCarry = others.every(({ expr }) => keys.length > 0 && !isNested(expr.type));
  if (picks.length === 0 || node.sets || !canCarry || !canBound(keys, leads) || !isSteady(node.input, context))
    return undefined;
  const size = context.sizeOf(node.input);
  const pays = picks.some(({ width }) => width >= WIDE)
    ? !hasFewLosers(node.input, keys, 1, context)
    : keys.length === 0 || (size && groupsOf(size, keys) * ROWS_EACH.narrow <= size.rows);
  if (!pays) return undefined;

  const { rows, carried } = contenders(node.input, keys, picks, others);
  const aggregates = node.aggregates.map((each) =>
    others.includes(each) ? { ...each, expr: call('max', carried[others.indexOf(each)] as Expr) } : each,
  );
  return { ...node, input: rows, aggregates };
}

/** The first key of a ranking. Of two rows that both have one, that with the worse loses. */
interface Lead {
  readonly expr: Expr;
  readonly descending: boolean;
  /** How many rows win. */
  readonly count: number;
}

/** A rank may begin with flags for null and NaN. Only the rows that have neither are given a lead. */
function leadOf(pick: Expr): (Lead & { readonly width: number }) | undefined {
  if (!isCall(pick, 'minBy') && !isCall(pick, 'maxBy')) return undefined;
  const ranking = pick.args[1] as Expr;
  const [counts, rank] = isOnlyWhen(ranking) ? ranking.args : [and(), ranking];
  const keys: readonly Expr[] = isCall(rank, 'struct') ? rank.args : [];
  const at = keys.findIndex(({ type }) => type.kind !== 'boolean');
  if (at === -1) return undefined;
  const usual = keys.slice(0, at).map((flag) => (testedNotNull(flag) ? flag : not(flag)));
  const expr = onlyWhen(and(counts, ...usual), keys[at] as Expr);
  return { expr, descending: pick.name === 'maxBy', count: 1, width: keys.length };
}

function canBound(keys: readonly Expr[], leads: readonly Expr[]): boolean {
  const isPlain = (expr: Expr): boolean => !isNested(expr.type) && !mayFail(expr) && columnsIn([expr]).length > 0;
  return [...keys, ...leads].every(isPlain) && keys.every(isOneValue);
}

/** It costs little where it is wrong and saves much where it is right, so only a known count speaks against it. */
function hasFewLosers(input: PlanNode, keys: readonly Expr[], count: number, { sizeOf }: RuleContext): boolean {
  const size = sizeOf(input);
  return size !== undefined && keys.some((key) => knownValuesOf(size, key) * count * ROWS_EACH.wide > size.rows);
}

/** Whether a second read is cheap, and gives the same rows. */
function isSteady(input: PlanNode, { facts }: RuleContext): boolean {
  return nodesOf(input).every((node) => {
    if (node.kind === 'filter' || node.kind === 'compute') return !exprsOf(node).some(mayFail);
    if (node.kind !== 'scan') return node.kind === 'shared';
    const { source } = node;
    if (source.kind === 'file') return source.format === 'parquet';
    // A table of another system may have changed by then.
    return tableName(source.name).length < 3 && !facts?.(source)?.access?.query;
  });
}

/** The same rows with the same columns, as a step that is computed once. */
function computedOnce(input: PlanNode, used: readonly Expr[]): PlanNode {
  const [own, names] = [reachableColumns(input), new Names()];
  const columns = new Map(columnsIn(used).flatMap((column) => (own.has(column.id) ? [[column.id, column]] : [])));
  const bindings = [...columns.values()].map((column) => ({ column, output: names.take(column.name) }));
  const outputs = bindings.map(({ column, output }) => ({ name: output, expr: ref(column) }));
  const query = { input, outputs, order: [] };
  return { kind: 'shared', shared: { name: 'candidates', isStored: false, isDerived: true, query }, bindings };
}

/** All rows but some that lose by every lead. Each has the `others` of its group. */
function contenders(
  input: PlanNode,
  partitionBy: readonly Expr[],
  leads: readonly Lead[],
  others: readonly Definition[],
): { rows: PlanNode; carried: Expr[] } {
  const { node, rewrite } = cloned(input);
  const [keys, bounds] = [new Definitions(), new Definitions()];
  const nameOf = (expr: Expr): string => columnsIn([expr])[0]?.name ?? 'key';
  const matches = partitionBy.map((key) => same(bare(key), keys.columnFor(nameOf(key), rewrite(bare(key)))));
  const reaches = leads.map(({ expr, descending, count }) => {
    const bound =
      count === 1
        ? call(descending ? 'max' : 'min', rewrite(expr))
        : call(descending ? 'nthGreatest' : 'nthLeast', rewrite(expr), constant(count));
    const test = compare(descending ? 'ge' : 'le', expr, bounds.columnFor(`best_${nameOf(expr)}`, bound, true));
    return coalesce([test, constant(true)], BOOLEAN);
  });
  const own = others.map(({ column, expr }) => ({ column: newColumn(column.name, column.type), expr: rewrite(expr) }));
  const right: Aggregate = { kind: 'aggregate', input: node, keys: keys.all, aggregates: [...bounds.all, ...own] };
  return {
    rows: filtered({ kind: 'join', type: 'inner', left: input, right, condition: and(...matches) }, [or(...reaches)]),
    carried: own.map(({ column }) => ref(column)),
  };
}
