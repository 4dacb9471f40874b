// Records of release 0.2.0 hold a digest of formulas as that release translated them.

import { allExprs, nodesOf } from '../plan/traverse.ts';
import { visitAll } from '../terms/visit.ts';
import type { JobPlan } from './job-plan.ts';

const STEPS = /^(scan|values|compute|filter|join|aggregate|combine|limit)$/;
const CALLS =
  /^(and|or|not|eq|ne|lt|le|gt|ge|same|in|present|isNull|cast|retype|case|coalesce|add|subtract|multiply|dateTrunc|dateAdd|concat|countRows|count|countDistinct|sum|min|max)$/;

/** Whether a plan has only what is translated now as it was then, so that another digest means other code. */
export function isTranslatedAsReleased({ loads, shared, scalars }: JobPlan): boolean {
  const queries = [...loads.map(({ result }) => result.query), ...shared.map((each) => each.shared.query)];
  return (
    scalars.nodes.length === 0 &&
    queries.every(
      (query) =>
        nodesOf(query.input).every((node) =>
          node.kind === 'shared'
            ? !node.shared.isState
            : STEPS.test(node.kind) && !(node.kind === 'scan' && node.source.kind === 'file' && node.source.reading),
        ) && visitAll(allExprs(query)).every((expr) => expr.kind !== 'call' || CALLS.test(expr.name)),
    )
  );
}
