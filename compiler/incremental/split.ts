// Splits a job into a part that is computed for each chunk of pieces, and a top that reads only what those have kept.

import { relative, sep } from 'node:path';
import { spanOfCall } from '../capture/captured.ts';
import { derivePlan, type JobPlan, type PlannedLoad } from '../compile/job-plan.ts';
import type { StoredSource } from '../compiled-plan.ts';
import { placeOf } from '../diagnostics/place.ts';
import type { PlanNode } from '../plan/nodes.ts';
import { isParsed } from '../plan/sharing.ts';
import { stepOf } from '../plan/step-of.ts';
import { inputsOf } from '../plan/traverse.ts';
import { inExpressionPool } from '../terms/expr.ts';
import { Dependences, type Division } from './dependence.ts';
import { Indivisible, Kept, type KeptRows } from './kept.ts';
import { Needs } from './needs.ts';
import { partialOf } from './partials.ts';
import {
  allNodes,
  explicitRoots,
  NO_ROOTS,
  planOf,
  queriesOf,
  type Roots,
  rewriting,
  treesOf,
  withInputs,
} from './roots.ts';
import { type Side, Sides } from './sides.ts';

/** What each chunk keeps for the top. */
export interface Result extends KeptRows {
  /** Why its rows are kept as they are, and not as a partial result. */
  readonly cause?: string | undefined;
  /** Whether computing its rows takes more than reading them again. */
  readonly isCostly: boolean;
  /** They are the bad rows of this source, and are only counted. */
  readonly rejectsOf?: StoredSource | undefined;
}

export interface Split {
  readonly division: Division;
  /** The positions of the loads whose targets take the rows of each chunk. */
  readonly direct: readonly number[];
  readonly results: readonly Result[];
  readonly sides: readonly Side[];
  /** Its loads are the sides. */
  readonly sidesPlan: JobPlan;
  /** Its loads are the direct ones, the results, and the keys of the sides that have any. */
  chunkPlan(id: number): JobPlan;
  /** It has the other loads, the audits and the metrics. */
  readonly topPlan: JobPlan;
}

/** Says why a load's target cannot take its rows in parts, if it cannot. */
export type WhyWhole = (load: PlannedLoad) => string | undefined;

/** Throws `Indivisible` for a plan that it cannot vouch for. */
export function splitJob(plan: JobPlan, division: Division, whyWhole: WhyWhole): Split {
  if (plan.shared.some(({ iterable }) => iterable)) throw new Indivisible('it reads an iterable');
  if (plan.shared.some(({ shared }) => shared.isState)) throw new Indivisible('it has an iteration or a nodeFunction');
  return inExpressionPool(plan.expressions, () => split(plan, division, whyWhole));
}

function split(plan: JobPlan, division: Division, whyWhole: WhyWhole): Split {
  const roots = explicitRoots(plan);
  const [dependences, needs] = [new Dependences(division), new Needs(queriesOf(roots))];
  const isAdditive = (node: PlanNode): boolean => dependences.of(node) === 'additive';
  const sides = new Sides(dependences, needs);

  const results: (Result & { readonly load: PlannedLoad })[] = [];
  const keep = (rows: PlanNode, columns: Kept['columns'], about: Omit<Result, keyof KeptRows>): PlanNode => {
    const kept = new Kept(`result ${results.length}`, columns);
    results.push({ ...about, source: kept.source, fields: kept.fields, load: kept.loadOf(rows) });
    return kept.scan;
  };
  const causes = new Map<PlanNode, string>();
  const top = rewriting((node) => {
    if (dependences.of(node) === 'fixed') return node;
    if (isAdditive(node))
      return keep(sides.inChunk(node), needs.of(node), { cause: causes.get(node), isCostly: isCostly(node) });
    const partial = partialOf(node, needs);
    if (partial && isAdditive(partial.input)) {
      const { input, columns } = partial;
      return partial.combine(keep(partial.reduce(sides.inChunk(input)), columns, { isCostly: isCostly(input) }));
    }
    for (const input of inputsOf(node)) causes.set(input, `${describeStep(node, plan.options.root)} needs all rows`);
    return undefined;
  });

  const direct = roots.loads.flatMap((load, at) => {
    const { input, order } = load.result.query;
    const cause = order.length > 0 ? `the rows of ${load.load?.target} are sorted` : whyWhole(load);
    if (cause) causes.set(input, cause);
    return isAdditive(input) && !cause ? at : [];
  });
  const inChunks: Roots = {
    ...NO_ROOTS,
    loads: roots.loads.filter((_, at) => direct.includes(at)),
    guarded: roots.guarded.filter(({ input }) => isAdditive(input)),
  };
  const others: Roots = {
    ...roots,
    loads: roots.loads.filter((load) => !inChunks.loads.includes(load)),
    guarded: roots.guarded.filter((guard) => !inChunks.guarded.includes(guard)),
  };
  const [chunk, topRoots] = [withInputs(inChunks, sides.inChunk), withInputs(others, top)];

  const scans = allNodes(treesOf(roots)).filter((node) => node.kind === 'scan');
  for (const scan of new Set(scans)) {
    const { source } = scan;
    if (source.kind !== 'file' || source.rejectsOf === undefined) continue;
    // They are found only by reading that source, which the top may not do.
    if (!dependences.isDivided(source)) throw new Indivisible(`${source.name}, which it reads whole, has rejects`);
    keep(scan, [], { isCostly: true, rejectsOf: JSON.parse(source.rejectsOf) });
  }

  const staging = { ...plan.options, readsStaged: false };
  const derived = (made: Roots, options = staging): JobPlan => derivePlan(plan, () => ({ ...planOf(made), options }));
  return {
    division,
    direct,
    results,
    sides: sides.all.map((side) => side.with(derived)),
    sidesPlan: derived({ ...NO_ROOTS, loads: sides.all.map(({ load }) => load) }),
    chunkPlan: (id) =>
      inExpressionPool(plan.expressions, () => {
        const keys = sides.all.flatMap((side) => side.keysOf(id) ?? []);
        return derived({ ...chunk, loads: [...chunk.loads, ...results.map(({ load }) => load), ...keys] });
      }),
    topPlan: derived(topRoots, plan.options),
  };
}

/** The plan with no rows in place of these sources. */
export function withoutRowsOf(plan: JobPlan, isEmpty: (source: StoredSource) => boolean): JobPlan {
  if (!allNodes(treesOf(plan)).some((node) => node.kind === 'scan' && isEmpty(node.source))) return plan;
  const emptied = rewriting((node) => {
    if (node.kind !== 'scan' || !isEmpty(node.source)) return undefined;
    const { source, bindings, span } = node;
    return { kind: 'values', name: source.name, isFixture: false, rows: [], bindings, span };
  });
  return derivePlan(plan, () => planOf(withInputs(plan, emptied)));
}

function isCostly(node: PlanNode): boolean {
  return allNodes([node]).some((each) =>
    each.kind === 'scan' ? isParsed(each.source) : ['join', 'aggregate', 'window', 'filter'].includes(each.kind),
  );
}

const STEP_NAMES: Partial<Record<PlanNode['kind'], string>> = { aggregate: 'grouping', sql: 'fromSql' };

function describeStep(node: PlanNode, root: string): string {
  const step = stepOf(node);
  const name =
    step?.kind === 'expect' ? 'audit' : node.kind === 'combine' ? node.how : (STEP_NAMES[node.kind] ?? node.kind);
  const span = node.kind === 'sql' ? node.span : spanOfCall(step?.site);
  if (!span) return `a ${name}`;
  const { file, line } = placeOf(span);
  return `the ${name} at ${relative(root, file).replaceAll(sep, '/')}:${line}`;
}
