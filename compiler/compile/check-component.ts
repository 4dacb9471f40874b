import type { Pipeable } from '../../dsl/component.ts';
import type { Joiner, JoinType } from '../../dsl/joiner.ts';
import { OPEN_INPUT, type Step } from '../../dsl/step.ts';
import type { Diagnostic } from '../diagnostics/diagnostic.ts';
import type { EngineKind } from '../engine-kind.ts';
import { planJoin } from '../plan/plan-join.ts';
import { planStep } from '../plan/plan-step.ts';
import { Planner } from '../plan/planner.ts';
import { DIALECTS } from '../sql/dialects.ts';
import { STRING } from '../terms/types.ts';

/** Checks a component against its own records, so that its errors show before any job uses it. */
export function checkComponent(component: object, engine: EngineKind, timeZone?: string): Diagnostic[] {
  // A source whose planning failed: every step after it has only its own record to go by.
  const unknown: Step = { ...OPEN_INPUT, fields: [{ name: 'unknown', type: STRING }] };
  const planner = new Planner({ dialect: DIALECTS[engine], timeZone }, new Map([[unknown, 'query']]));
  planner.planned.set(unknown, undefined);
  if ('description' in component) {
    const join = (component as Joiner<unknown, unknown, JoinType, unknown>).description;
    planJoin(planner, undefined, undefined, { kind: 'join', other: OPEN_INPUT, join, site: join.site });
  } else planStep(planner, (component as Pipeable).attach(unknown, undefined));
  return planner.diagnostics;
}
