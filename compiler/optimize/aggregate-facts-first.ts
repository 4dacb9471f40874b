import { call, callAs } from '../expression/call.ts';
import { isOnlyWhen, onlyWhen } from '../expression/choose.ts';
import { and, conjunctsOf } from '../expression/logic.ts';
import { rewriter } from '../expression/rewrite.ts';
import type { Aggregate, Combine, Definition, PlanNode } from '../plan/nodes.ts';
import { define } from '../plan/relation.ts';
import { mapExprs, nodesOf, reachableColumns } from '../plan/traverse.ts';
import { type Call, type Expr, isCall } from '../terms/expr.ts';
import { isNested } from '../terms/types.ts';
import { columnsIn } from '../terms/visit.ts';
import { isOneValue, readsOnly } from './conditions.ts';
import { isConditional, type SizeOf } from './estimate.ts';
import { type JoinGraph, joinAll, joinGraph } from './join-graph.ts';
import { Definitions, isHarmless, mergePart, splitAggregate } from './partial-aggregates.ts';
import type { NodeRule } from './rule.ts';

/** Every choice among the tables is tried, so there must be few. */
const MOST_TABLES = 7;

/** Estimates are rough, so a plan must promise at most this share of the cost. */
const WORTH_IT = 0.8;

/** What it costs to read a row, which an early join to a filtered table would have spared. */
const READING = 3;

/** Without sizes: the texts that a grouping must have, all from tables behind one key. */
const WIDE = 3;

/**
 * Many rows that are grouped by what other tables say of them are first grouped by the keys to those tables. The joins,
 * and the grouping by texts, then see one row for each key. So do the conditions of a pivot, if what they test is a key too.
 */
export const aggregateFactsFirst: NodeRule<'aggregate' | 'combine'> = {
  name: 'aggregate-facts-first',
  on: ['aggregate', 'combine'],
  rewrite(node, { sizeOf }) {
    if (node.kind === 'aggregate') return cheapest(node, sizeOf);
    return node.how === 'union' ? undefined : withSmaller('right', withSmaller('left', node, sizeOf), sizeOf);
  },
};

/** `intersect` and `subtract` group each side by all its columns. */
function withSmaller(side: 'left' | 'right', node: Combine, sizeOf: SizeOf): Combine {
  const keys = node.columns.map((each) => define(each.column.name, each[side]));
  const smaller = cheapest({ kind: 'aggregate', input: node[side], keys, aggregates: [] }, sizeOf);
  if (smaller?.kind !== 'aggregate') return node;
  // The last grouping is left to the operation itself.
  const columns = node.columns.map((each, at) => ({ ...each, [side]: (smaller.keys[at] as Definition).expr }));
  return { ...node, [side]: smaller.input, columns };
}

function cheapest(given: Aggregate, sizeOf: SizeOf): PlanNode | undefined {
  const graph = joinGraph(given.input);
  const { tables } = graph;
  const pivots = given.aggregates.filter(isConditional).length > 2 && sizeOf(given.input) ? [false, true] : [false];
  if (tables.length > MOST_TABLES) return undefined;
  const node = mapExprs(given, graph.rewrite);
  let [best, least]: [PlanNode | undefined, number] = [undefined, WORTH_IT];
  for (let choice = 1; choice < 2 ** tables.length; choice++) {
    const early = tables.filter((_, at) => choice & (2 ** at));
    for (const isPivot of pivots) {
      const plan = isPivot || early.length < tables.length ? splitAt(node, graph, early, isPivot) : undefined;
      const share = plan && costShare(node, plan, sizeOf);
      if (share !== undefined && share < least) [best, least] = [plan?.result, share];
    }
  }
  return best;
}

interface Plan {
  readonly first: Aggregate;
  readonly late: readonly PlanNode[];
  readonly last: Aggregate;
  readonly result: PlanNode;
}

/** With `isPivot`, every condition of an aggregate is tested after the first grouping. */
function splitAt(
  node: Aggregate,
  { tables, terms }: JoinGraph,
  early: readonly PlanNode[],
  isPivot: boolean,
): Plan | undefined {
  const ours = early.reduce((found, table) => reachableColumns(table, found), new Set<number>());
  const isEarly = (expr: Expr): boolean => readsOnly(expr, ours);
  const [keys, parts, totals] = [new Definitions(), new Definitions(), new Definitions()];
  const grouped = rewriter((expr) =>
    expr.kind === 'column' && ours.has(expr.column.id) ? keys.columnFor(expr.column.name, expr) : undefined,
  );

  const finished: Definition[] = [];
  for (const { column, expr } of node.aggregates) {
    const split = splitAggregate(expr);
    const pieces = split?.parts.map((part) => partedAt(part, ours, isPivot)) ?? [];
    if (!isCall(expr, 'isTotal') && (!split || pieces.includes(undefined))) return undefined;
    const merged = pieces.map((piece) => {
      const { part, when } = piece as Piece;
      return totals.columnFor(
        column.name,
        mergePart(part, onlyWhen(grouped(when), parts.columnFor(column.name, part, true))),
        true,
      );
    });
    finished.push({ column, expr: split?.finish(merged) ?? totals.columnFor(column.name, expr) });
  }

  const input = joinAll(early, terms.filter(isEarly));
  const lateTerms = terms.filter((term) => !isEarly(term)).map(grouped);
  const lastKeys = node.keys.map(({ column, expr }) => ({ column, expr: grouped(expr) }));
  const isExact = keys.all.every(({ expr }) => isOneValue(expr) && !isNested(expr.type));
  if (!input || keys.all.length === 0 || !isExact) return undefined;
  const first: Aggregate = { kind: 'aggregate', input, keys: keys.all, aggregates: parts.all };
  const late = tables.filter((table) => !early.includes(table));
  const joined = joinAll([first, ...late], lateTerms);
  if (!joined) return undefined;
  const last: Aggregate = { ...node, input: joined, keys: lastKeys, aggregates: totals.all };
  return {
    first,
    late,
    last,
    result: finished.length > 0 ? { kind: 'compute', input: last, definitions: finished } : last,
  };
}

interface Piece {
  readonly part: Call;
  /** Which of its results count. */
  readonly when: Expr;
}

function partedAt(part: Call, early: ReadonlySet<number>, isPivot: boolean): Piece | undefined {
  const [arg] = part.args;
  if (!isHarmless(part)) return undefined;
  if (!arg || !isOnlyWhen(arg)) return !arg || readsOnly(arg, early) ? { part, when: and() } : undefined;
  const [condition, value] = arg.args;
  const own = conjunctsOf(condition).filter((term) => !isPivot && readsOnly(term, early));
  const when = and(...conjunctsOf(condition).filter((term) => !own.includes(term)));
  if (!readsOnly(value, early)) return undefined;
  const values = onlyWhen(and(...own), value);
  const countsAll = part.name === 'count' && values.kind === 'literal' && values.value !== null;
  return { part: (countsAll ? call('countRows') : callAs(part.name, [values], part.type)) as Call, when };
}

/** What a row costs, as measured roughly on DuckDB: a text is slow to carry, hash and compare. */
const weightOf = (keys: readonly Definition[]): number =>
  keys.reduce((sum, { expr }) => sum + (expr.type.kind === 'string' ? 3 : 1), 0);

const groupingCost = ({ keys, aggregates, sets }: Aggregate): number =>
  (1 + weightOf(keys) + aggregates.reduce((sum, each) => sum + (isConditional(each) ? 2 : 0.5), 0)) *
  (sets?.length ?? 1);

/** The plan's cost over that of the node. */
function costShare(node: Aggregate, { first, late, last }: Plan, sizeOf: SizeOf): number | undefined {
  const [read, groups, kept, before] = [first.input, first, last.input, node.input].map((each) => sizeOf(each)?.rows);
  if (read === undefined || groups === undefined || kept === undefined || before === undefined) {
    const isFiltered = late.some((table) => nodesOf(table).some(({ kind }) => kind !== 'scan' && kind !== 'compute'));
    const texts = node.keys.filter(({ expr }) => expr.type.kind === 'string').length;
    const isNarrow =
      first.keys.length <= 2 &&
      weightOf(first.keys) === first.keys.length &&
      first.aggregates.some(({ expr }) => columnsIn([expr]).length > 0);
    return !isFiltered && late.length === 1 && texts >= WIDE && isNarrow
      ? WORTH_IT - 0.1 / first.keys.length
      : undefined;
  }
  if (groups > read / 2) return undefined;
  // Making a group costs several times what finding one does.
  const cost =
    Math.max(read, before) * READING +
    (read + 3 * groups) * groupingCost(first) +
    groups * late.length +
    kept * groupingCost(last);
  return cost / (before * (READING + late.length + groupingCost(node)));
}
