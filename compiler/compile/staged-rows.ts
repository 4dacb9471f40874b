import type { Load } from '../../dsl/loads.ts';
import { bare } from '../expression/call.ts';
import type { Query, Shared } from '../plan/nodes.ts';
import type { Result } from '../plan/plan-load.ts';
import { insideShared } from '../plan/sharing.ts';
import { mapQueryExprs, nodesOf } from '../plan/traverse.ts';
import type { JobPlan } from './job-plan.ts';

/** Stored rows that a load's own staged files stand in for. `columns` gives the load's column for each of theirs. */
export interface StagedView {
  readonly shared: Shared;
  readonly columns: ReadonlyMap<string, string>;
}

/**
 * Audited rows go into a temporary table first. Where a Parquet load writes just those rows, and only
 * audits and metrics read them too, that copy is spared: they read the staged files.
 */
export function readFromStaged(
  plan: JobPlan,
  load: Load<never>,
  result: Result,
  others: readonly Query[],
): { result: Result; stagedView: StagedView } | undefined {
  const { input, outputs } = result.query;
  if (load.format !== 'parquet' || load.options.key || input.kind !== 'shared' || !input.shared.isStored)
    return undefined;
  const { shared, bindings } = input;
  // An iteration needs its tables.
  if (plan.shared.some(({ loop }) => loop)) return undefined;
  if (plan.shared.some((each) => each.iterable && each.shared === shared)) return undefined;
  const users = [
    ...others.map(({ input }) => input),
    ...plan.guarded.map(({ input }) => input),
    ...plan.scalars.nodes,
    ...plan.shared.map(({ shared }) => shared.query.input),
  ];
  if (users.some((root) => nodesOf(root).some((node) => node.kind === 'shared' && node.shared === shared)))
    return undefined;

  const columns = new Map<string, string>();
  for (const { name, expr } of outputs) {
    const inner = bare(expr);
    const binding = bindings.find(({ column }) => inner.kind === 'column' && column.id === inner.column.id);
    if (binding) columns.set(binding.output, name);
  }
  if (columns.size < bindings.length) return undefined;
  const query = mapQueryExprs({ ...result.query, input: shared.query.input }, insideShared(input));
  return { result: { ...result, query }, stagedView: { shared, columns } };
}
