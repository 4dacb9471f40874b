import { inputsOf, type Source, type Step } from '../../dsl/step.ts';
import type { EngineKind } from '../engine-kind.ts';
import { bare } from '../expression/call.ts';
import { substitution } from '../expression/rewrite.ts';
import { POISON } from '../lift/value.ts';
import { type Expr, newColumn, ref } from '../terms/expr.ts';
import { Names } from './names.ts';
import type { Output, Shared, SharedRows } from './nodes.ts';
import type { PlannedIterable } from './plan-iterable.ts';
import type { Loop } from './plan-iterate.ts';
import type { NodeCall } from './plan-node-call.ts';
import type { PlannerOptions } from './planner.ts';
import type { Relation } from './relation.ts';
import { mapColumns } from './relation.ts';

/** `query`: once in each statement that uses it. `job`: once in all, into a temporary table. */
export type SharingScope = 'query' | 'job';

interface SharingOptions extends Pick<PlannerOptions, 'mayStore' | 'skipsAudits' | 'jobTargets'> {
  readonly optimize?: boolean | undefined;
  /** Whether a run finds out if a Parquet file changes between two reads. */
  readonly watchesFiles?: boolean;
  readonly engine?: EngineKind;
}

/** By default Trino refuses a query of more, and it computes a named step anew at each use. */
const MOST_STAGES: Record<EngineKind, number | undefined> = { duckdb: undefined, trino: 150, spark: undefined };

/** Steps that cost more than reading a file again, or that may give other rows a second time. */
const COSTLY = new Set<Step['kind']>(['join', 'group', 'distinct', 'window', 'top', 'combine', 'limit']);

/**
 * Finds the datasets that are used twice and are worth computing once. A filtered Parquet file is not, as long as it
 * stays the same: each use then reads only its own columns and row groups. `others` are used from inside functions.
 */
export function findShared(
  loads: readonly Step[],
  others: readonly Step[],
  options: SharingOptions,
): Map<Step, SharingScope> {
  const { mayStore = true, optimize = true, skipsAudits } = options;
  const uses = new Map<Step, number>();
  /** What each round of an iteration reads. */
  const repeated = new Set<Step>();
  const loadsUsing = new Map<Step, Set<number>>();
  const visit = (root: Step, load: number): void => {
    for (const pending = [root]; pending.length > 0; ) {
      const step = pending.pop() as Step;
      const [isNew, using] = [!loadsUsing.has(step), loadsUsing.get(step) ?? new Set<number>()];
      if (using.has(load)) continue;
      loadsUsing.set(step, using.add(load));
      const inputs = [...inputsOf(step), ...(step.kind === 'iterate' ? step.iteration.outer : [])];
      if (step.kind === 'iterate') for (const outer of step.iteration.outer) repeated.add(outer);
      if (isNew) for (const input of inputs) uses.set(input, (uses.get(input) ?? 0) + 1);
      pending.push(...inputs);
    }
  };
  for (const [at, step] of [...loads, ...others].entries()) {
    uses.set(step, (uses.get(step) ?? 0) + 1);
    visit(step, at < loads.length ? at : -1);
  }

  // The rows that are audited must be the very rows that go on.
  const audited = new Set([...uses.keys()].flatMap((step) => (isAudit(step) && !skipsAudits ? step.input : [])));
  const shared = new Map<Step, SharingScope>();
  for (const [step, count] of uses) {
    const isSplit = [...(loadsUsing.get(step) ?? [])].filter((load) => load !== -1).length > 1;
    if (!repeated.has(step) && (step.kind === 'iterate' || (isAudit(step) && !skipsAudits))) continue;
    if (step.kind === 'cache' || audited.has(step) || repeated.has(step)) shared.set(step, mayStore ? 'job' : 'query');
    else if (count > 1 && isSplit && mayStore && (step.kind !== 'source' || isReadOnce(step.source, options)))
      shared.set(step, 'job');
    else if (!optimize && step.kind !== 'limit') continue;
    else if (count > 1 && isCostly(step)) shared.set(step, 'query');
  }
  const most = options.engine && MOST_STAGES[options.engine];
  // The count is rough, so it leaves some room.
  if (mayStore && most && countStages(uses, shared, Infinity) > most * 0.8) countStages(uses, shared, most / 4);
  return shared;
}

/**
 * About how many stages the largest statement has, where a dataset is computed at each use. One that would take more
 * than `most` in all is stored.
 */
function countStages(uses: ReadonlyMap<Step, number>, shared: Map<Step, SharingScope>, most: number): number {
  const stages = new Map<Step, number>();
  let largest = 0;
  for (const pending = [...uses.keys()]; pending.length > 0; ) {
    const step = pending.pop() as Step;
    if (stages.has(step)) continue;
    const waiting = inputsOf(step).filter((input) => !stages.has(input));
    if (waiting.length > 0) {
      pending.push(step, ...waiting);
      continue;
    }
    const own = Number(step.kind === 'source' || COSTLY.has(step.kind));
    const count = inputsOf(step).reduce((sum, input) => sum + (stages.get(input) as number), own);
    if (shared.has(step) && count * (uses.get(step) as number) > most) shared.set(step, 'job');
    stages.set(step, shared.get(step) === 'job' ? 1 : count);
    largest = Math.max(largest, count);
  }
  return largest;
}

function isAudit(step: Step): step is Extract<Step, { kind: 'expect' | 'metrics' }> {
  return step.kind === 'expect' || step.kind === 'metrics';
}

/** Of a source that goes into several loads. Others may write it meanwhile, and each load would see other rows. */
function isReadOnce(source: Source, options: SharingOptions): boolean {
  if (source.kind === 'job') {
    const loads = options.jobTargets?.get(source.job);
    return (
      Array.isArray(loads) && loads.some((load) => load.name === source.output && isReadOnce(load.source, options))
    );
  }
  if (isParsed(source)) return true;
  const mayChange = source.kind === 'table' || (source.kind === 'file' && !options.watchesFiles);
  return mayChange && source.version === undefined;
}

export function isParsed(source: Source): boolean {
  return source.kind === 'sql' || (source.kind === 'file' && source.format !== 'parquet');
}

function isCostly(last: Step): boolean {
  let step = last;
  for (; step.kind !== 'source'; step = step.input) if (COSTLY.has(step.kind)) return true;
  return isParsed(step.source);
}

export type Reference = Relation & { node: SharedRows };

export interface SharedDataset {
  readonly shared: Shared;
  /** What changes its rows, once they are stored. */
  readonly loop?: Loop;
  /** What gives its rows, if its query only asks for them. */
  readonly nodeCall?: NodeCall;
  /** What gives its rows, if no query does. */
  readonly iterable?: PlannedIterable;
  /** Gives a new reference to its rows each time. */
  refer(): Reference;
}

/** Makes a relation a query of its own. */
export function share(relation: Relation, name: string, scope: SharingScope): SharedDataset {
  const names = new Names();
  const outputs = new Map<Expr, Output>();
  const expose = (expr: Expr | typeof POISON, preferred: string): void => {
    if (expr !== POISON && !outputs.has(bare(expr))) outputs.set(bare(expr), { name: names.take(preferred), expr });
  };
  for (const [field, expr] of relation.fields) expose(expr, field);
  for (const { expr } of relation.order) expose(expr, 'sort_key');
  const shared: Shared = {
    name,
    isStored: scope === 'job',
    query: { input: relation.node, outputs: [...outputs.values()], order: [] },
  };

  const refer = (): Reference => {
    const bindings = new Map(
      [...outputs].map(([inner, { name: output, expr }]) => [inner, { column: newColumn(output, expr.type), output }]),
    );
    const outside = (expr: Expr): Expr => ref((bindings.get(bare(expr)) as SharedRows['bindings'][number]).column);
    return {
      node: { kind: 'shared', shared, bindings: [...bindings.values()] },
      fields: mapColumns(relation.fields, outside),
      order: relation.order.map((key) => ({ ...key, expr: outside(key.expr) })),
      dropped: relation.dropped,
    };
  };
  return { shared, refer };
}

/** Turns what reads a reference to a shared query into what reads that query's own input. */
export function insideShared({ shared, bindings }: SharedRows): (expr: Expr) => Expr {
  const outputs = new Map(shared.query.outputs.map(({ name, expr }) => [name, expr]));
  const inside = new Map(bindings.map(({ column, output }) => [column.id, outputs.get(output)]));
  return substitution((id) => inside.get(id));
}
