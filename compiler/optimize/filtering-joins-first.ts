import { and, conjunctsOf } from '../expression/logic.ts';
import type { Join, PlanNode } from '../plan/nodes.ts';
import { mapInputs, reachableColumns } from '../plan/traverse.ts';
import { type Expr, isCall } from '../terms/expr.ts';
import { columnsIn } from '../terms/visit.ts';
import { readsOnly } from './conditions.ts';
import { equalKeys, keyPairs } from './equal-keys.ts';
import type { Size } from './estimate.ts';
import { joinAll, joinGraph } from './join-graph.ts';
import type { QueryRule } from './rule.ts';

/** A join that keeps more of the rows than this is left to the engine. */
const FILTERS = 0.35;

/** A larger lookup table waits for the joins that could narrow it. */
const SMALL = 10_000;

type SizeOf = (node: PlanNode) => Size;

/**
 * DuckDB takes every filter on a Parquet file to keep a fifth of it, and Spark joins in the order of the text. So either
 * may make the join that drops most rows last. Each join to a filtered lookup table becomes a step of its own, the one
 * that drops most first. The order of the other joins stays with the engine.
 */
export const filteringJoinsFirst: QueryRule = {
  name: 'filtering-joins-first',
  isFor: ({ dialect }) => dialect.joinsWithinSteps,
  on: ['join'],
  apply(query, { sizeOf, assumedSizeOf }) {
    const visit = (node: PlanNode): PlanNode => {
      const { tables, terms, computed } = joinGraph(node);
      const joined = tables.length > 2 && sizeOf(node) && ordered(tables.map(visit), terms, assumedSizeOf);
      if (!joined) return mapInputs(node, visit);
      return computed.length > 0 ? { kind: 'compute', input: joined, definitions: computed } : joined;
    };
    return { ...query, input: visit(query.input) };
  },
};

function ordered(tables: readonly PlanNode[], terms: readonly Expr[], sizeOf: SizeOf): PlanNode | undefined {
  let [parts, open] = [tables, terms];
  while (parts.length > 2) {
    const columns = new Map(parts.map((part) => [part, reachableColumns(part)]));
    const termsOf = (...sides: PlanNode[]): Expr[] =>
      open.filter((term) => readsOnly(term, { has: (id) => sides.some((side) => columns.get(side)?.has(id)) }));
    const shareOf = (join: Join): number => sizeOf(join).rows / sizeOf(join.left).rows;
    const mayShrink = ({ right, condition }: Join): boolean =>
      sizeOf(right).rows > SMALL &&
      open.some(
        (term) =>
          isCall(term, 'eq') &&
          !conjunctsOf(condition).includes(term) &&
          columnsIn([term]).some(({ id }) => columns.get(right)?.has(id)),
      );
    const [best] = parts
      .flatMap((left) =>
        parts.flatMap((right): Join | [] =>
          left === right ? [] : { kind: 'join', type: 'inner', left, right, condition: and(...termsOf(left, right)) },
        ),
      )
      .filter((join) => isLookup(join, sizeOf) && shareOf(join) < FILTERS && !mayShrink(join))
      // After further tests DuckDB expects so few rows that it would hash them, and not the next lookup table.
      .sort((a, b) => Number(!equalKeys(a)) - Number(!equalKeys(b)) || shareOf(a) - shareOf(b));
    if (!best) break;
    const met = termsOf(best.left, best.right);
    parts = [{ ...best, isFirst: true }, ...parts.filter((part) => part !== best.left && part !== best.right)];
    open = open.filter((term) => !met.includes(term));
  }
  return parts === tables ? undefined : joinAll(parts, open);
}

/** Whether the right side is the smaller, with about one row for each value of one key. */
function isLookup(join: Join, sizeOf: SizeOf): boolean {
  const [pair, other] = keyPairs(join);
  if (!pair || other) return false;
  const [left, right] = [sizeOf(join.left), sizeOf(join.right)];
  const [ours, theirs] = [left.columns.get(pair.left.column.id), right.columns.get(pair.right.column.id)];
  return right.rows < left.rows && theirs?.keyOf !== undefined && (ours?.keyOf === undefined || ours.isBlank === true);
}
