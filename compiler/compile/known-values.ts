// The filters that reach a scan, and the values in them that a run can compute before it reads the scan.

import { call } from '../expression/call.ts';
import { constant } from '../expression/literals.ts';
import { conjunctsOf } from '../expression/logic.ts';
import type { PlanNode, Query, Scan } from '../plan/nodes.ts';
import { sourceKey } from '../plan/source-facts.ts';
import { inputsOf, nodesOf, reachableColumns } from '../plan/traverse.ts';
import type { Expr } from '../terms/expr.ts';
import { columnsIn } from '../terms/visit.ts';

export interface BoundedScan {
  readonly scan: Scan;
  /** Each holds for every row of the scan that counts. */
  readonly filter: readonly Expr[];
  /** The single rows that it is joined with. */
  readonly singles: readonly PlanNode[];
}

export function boundedScans(
  node: PlanNode,
  filter: readonly Expr[] = [],
  singles: readonly PlanNode[] = [],
): BoundedScan[] {
  if (node.kind === 'scan') return [{ scan: node, filter, singles }];
  const isInner = node.kind === 'join' && node.type === 'inner';
  const passes = isInner || node.kind === 'filter' || node.kind === 'compute';
  const terms = passes ? [...filter, ...('condition' in node ? conjunctsOf(node.condition) : [])] : [];
  const known = passes ? [...singles, ...(isInner ? inputsOf(node).filter(isSingle) : [])] : [];
  return inputsOf(node).flatMap((input) => boundedScans(input, terms, known));
}

/** At most one row. */
function isSingle(node: PlanNode): boolean {
  if (node.kind === 'shared') return isSingle(node.shared.query.input);
  if (node.kind === 'compute' || node.kind === 'filter') return isSingle(node.input);
  return node.kind === 'aggregate' && node.keys.length === 0 && !node.sets;
}

/** It needs no earlier step, and not the table whose reading it is to shorten. */
function standsAlone(node: PlanNode, scan: Scan): boolean {
  return nodesOf(node).every((each) =>
    each.kind === 'shared'
      ? !each.shared.isStored && !each.shared.isState && standsAlone(each.shared.query.input, scan)
      : each.kind !== 'sql' && (each.kind !== 'scan' || sourceKey(each.source) !== sourceKey(scan.source)),
  );
}

const ONE_ROW: PlanNode = { kind: 'values', name: 'one', isFixture: false, rows: [{}], bindings: [], span: undefined };

/** The query of an expression's text, if it is the same for all rows. A first character keeps a byte-order mark in it. */
export function queryOfValue({ scan, singles }: BoundedScan, expr: Expr): Query | undefined {
  const owners = new Set(columnsIn([expr]).map(({ id }) => singles.find((node) => reachableColumns(node).has(id))));
  const inputs = [...owners].filter((node): node is PlanNode => node !== undefined && standsAlone(node, scan));
  if (inputs.length < owners.size) return undefined;
  const [first = ONE_ROW, ...others] = inputs;
  return {
    input: others.reduce(
      (left, right) => ({ kind: 'join', type: 'inner', left, right, condition: constant(true) }),
      first,
    ),
    outputs: [
      { name: 'known', expr: call('concat', constant('.'), expr.type.kind === 'string' ? expr : call('toText', expr)) },
    ],
    order: [],
  };
}
