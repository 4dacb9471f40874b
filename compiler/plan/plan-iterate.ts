import type { CallSite } from '../../dsl/call-site.ts';
import { type DataType, describeType } from '../../dsl/data-type.ts';
import type { Step } from '../../dsl/step.ts';
import { Problem } from '../diagnostics/problem.ts';
import { suggest } from '../diagnostics/suggest.ts';
import { callAs } from '../expression/call.ts';
import { convert } from '../expression/convert.ts';
import { constant } from '../expression/literals.ts';
import { newColumn } from '../terms/expr.ts';
import { isNested, plainType, sameStorage, unifyAlike, withNullable } from '../terms/types.ts';
import type { Query, Shared } from './nodes.ts';
import { planResult } from './plan-load.ts';
import type { Of } from './plan-rows.ts';
import { planStep, referTo } from './plan-step.ts';
import { Planner } from './planner.ts';
import { fieldNamed, type Relation, relationOf } from './relation.ts';
import { findShared, type Reference } from './sharing.ts';

/** Rows that are computed round after round. The queries read `before` and `after`. */
export interface Loop {
  readonly before: Shared;
  readonly after: Shared;
  readonly round: Query;
  /** Has a row while the rows still change. */
  readonly changes: Query;
  readonly maxRounds: number;
  readonly site: CallSite | undefined;
}

type Types = ReadonlyMap<string, DataType>;

/** Enough for an int to become a long, and then a double. */
const MOST_WIDENINGS = 4;

export function planIterate(planner: Planner, input: Relation, operation: Of<'iterate'>): Relation | undefined {
  if (planner.given.size > 0)
    throw new Problem(
      'unsupported',
      'An iteration cannot be inside another.',
      'Make it before the outer one, if it does not depend on that.',
    );
  if (!planner.planned.has(operation.iteration)) planLoop(planner, input, operation);
  return planner.planned.get(operation.iteration)?.refer();
}

/** The round may give wider types than the start had, so it is planned until they stand still. */
function planLoop(planner: Planner, input: Relation, operation: Of<'iterate'>): void {
  const { iteration, site } = operation;
  const { mayStore = true } = planner.options;
  let types: Types = new Map(planResult(input).schema.map(({ name, type }) => [name, type]));
  for (let widenings = 0; ; widenings++) {
    const start = fitted(input, types);
    const [before, after] = ['state', 'next_state'].map(
      (name): Shared => ({ name, isStored: mayStore, isState: true, query: start }),
    ) as [Shared, Shared];
    const given = new Map<Step, () => Relation | undefined>([
      ...[...iteration.outer].map((step) => [step, () => referTo(planner, step, mayStore ? 'job' : 'query')] as const),
      [iteration.before, () => reference(before, types)],
      [iteration.after, () => reference(after, types)],
    ]);
    const { inner, planned } = planBody(planner, given, [iteration.round, iteration.changes]);
    const [round, changes] = planned;
    planner.diagnostics.push(...inner.diagnostics);
    if (!round || !changes || inner.diagnostics.length > 0) return;
    const wider = widened(types, round);
    const grown = [...types].find(([name, type]) => !isSame(type, wider.get(name) as DataType))?.[0];
    if (grown !== undefined && widenings === MOST_WIDENINGS)
      throw new Problem(
        'narrowing',
        `The type of "${grown}" grows with each round.`,
        'Round it, or cast it to a fixed type, in the round.',
      );
    types = wider;
    if (grown !== undefined) continue;

    if (inner.audits.size + inner.metrics.size + inner.guarded.length > 0)
      throw new Problem(
        'unsupported',
        'A round of an iteration cannot have an audit, a metric, a throw or a checked conversion.',
        'Check the rows before the iteration, or after it.',
      );
    for (const [name, jar] of inner.jars) planner.jars.set(name, jar);
    const loop: Loop = {
      before,
      after,
      round: fitted(round, types),
      changes: {
        input: { kind: 'limit', input: changes.node, order: [], count: 1 },
        outputs: [{ name: 'one', expr: constant(1) }],
        order: [],
      },
      maxRounds: iteration.maxRounds,
      site,
    };
    for (const shared of inner.planned.values()) planner.planned.set({}, shared);
    planner.planned.set(iteration, { shared: before, loop, refer: () => reference(before, types) });
    return;
  }
}

/** Nothing inside a round is stored, since it changes with each. */
function planBody(
  outer: Planner,
  given: Planner['given'],
  steps: readonly Step[],
  scalars: readonly Step[] = [],
): { inner: Planner; planned: (Relation | undefined)[] } {
  const inner = new Planner(
    outer.options,
    findShared(steps, scalars, { ...outer.options, mayStore: false }),
    given,
    outer.scalars,
    outer.budgets,
  );
  const planned = steps.map((step) => planStep(inner, step));
  return scalars.length === 0 && inner.usedInFunctions.size > 0
    ? planBody(outer, given, steps, [...inner.usedInFunctions])
    : { inner, planned };
}

function reference(shared: Shared, types: Types): Reference {
  const bindings = [...types].map(([output, type]) => ({ column: newColumn(output, type), output }));
  return relationOf({ kind: 'shared', shared, bindings }, bindings);
}

function fitted(rows: Relation, types: Types): Query {
  const outputs = [...types].map(([name, type]) => ({
    name,
    expr: callAs('cast', [convert(fieldNamed(rows, name), type)], type),
  }));
  return { input: rows.node, outputs, order: [] };
}

function widened(types: Types, round: Relation): Types {
  const names = [...round.fields.keys()];
  const [lost, added] = [
    [...types.keys()].find((name) => !round.fields.has(name)),
    names.filter((name) => !types.has(name)),
  ];
  if (lost !== undefined)
    throw new Problem(
      'missingField',
      `A round must give the columns that it takes, but lacks "${lost}".`,
      added.length > 0 ? suggest(lost, added, 'columns left') : 'Keep it.',
    );
  if (added.length > 0)
    throw new Problem(
      'surplusField',
      `A round must give the columns that it takes, but adds "${added[0]}".`,
      'Drop it at the end of the round, or add it to the start.',
    );
  return new Map(
    [...types].map(([name, type]) => {
      const { type: next } = fieldNamed(round, name);
      const both = unifyAlike(type, next);
      if (!both)
        throw new Problem(
          'wrongType',
          `"${name}" is ${describeType(type)} before a round, and ${describeType(next)} after it.`,
          'Convert one with cast().',
        );
      // A sum of decimals gains a digit each time, so it gets all there are at once.
      const roomy = both.kind === 'decimal' && !sameStorage(both, type) ? { ...both, precision: 38 } : both;
      return [name, withNullable(plainType(roomy), both.nullable)];
    }),
  );
}

function isSame(a: DataType, b: DataType): boolean {
  return JSON.stringify(a) === JSON.stringify(b) || (sameStorage(a, b) && a.nullable === b.nullable && !isNested(a));
}
