import { bare } from '../expression/call.ts';
import { conjunctsOf } from '../expression/logic.ts';
import type { Join } from '../plan/nodes.ts';
import { reachableColumns } from '../plan/traverse.ts';
import { type ColumnRef, isCall } from '../terms/expr.ts';
import { sameStorage } from '../terms/types.ts';

interface KeyPair {
  readonly left: ColumnRef;
  readonly right: ColumnRef;
}

/** The key pairs of a join whose condition says only that columns of one type are equal. */
export function equalKeys(join: Join): KeyPair[] | undefined {
  const pairs = keyPairs(join);
  return pairs.length > 0 && pairs.length === conjunctsOf(join.condition).length ? pairs : undefined;
}

/** The columns of one type that a join's condition says are equal, whatever else it says. */
export function keyPairs({ condition, left }: Join): KeyPair[] {
  const onLeft = reachableColumns(left);
  return conjunctsOf(condition).flatMap((term) => {
    const [a, b] = isCall(term, 'eq') ? term.args.map(bare) : [];
    if (
      a?.kind !== 'column' ||
      b?.kind !== 'column' ||
      !sameStorage(a.type, b.type) ||
      onLeft.has(a.column.id) === onLeft.has(b.column.id)
    )
      return [];
    return onLeft.has(a.column.id) ? { left: a, right: b } : { left: b, right: a };
  });
}
