import type { Joiner, JoinType } from '../../dsl/joiner.ts';
import { type Step, unwind } from '../../dsl/step.ts';
import type { Pipeable } from '../../dsl/transform.ts';
import type { Diagnostic } from '../diagnostics/diagnostic.ts';
import { planJoin } from '../plan/plan-join.ts';
import { planOperation } from '../plan/plan-step.ts';
import { Planner } from '../plan/planner.ts';
import type { Relation } from '../plan/relation.ts';

const NO_INPUT: Step = { kind: 'source', source: { kind: 'rows', rows: [] }, fields: [], site: undefined };

/** Checks a component against its own records, so that its errors show before any job uses it. */
export function checkComponent(component: object): Diagnostic[] {
  const planner = new Planner();
  if ('description' in component) {
    const join = (component as Joiner<unknown, unknown, JoinType, unknown>).description;
    planJoin(planner, undefined, undefined, { kind: 'join', other: NO_INPUT, join, site: join.site });
  } else {
    const { operations } = unwind((component as Pipeable).attach(NO_INPUT, undefined));
    operations.reduce<Relation | undefined>(
      (relation, operation) => planOperation(planner, relation, operation),
      undefined,
    );
  }
  return planner.diagnostics;
}
