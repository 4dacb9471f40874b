import { Problem } from '../../compiler/entry/errors.ts';
import type { Target } from '../../compiler/entry/plans.ts';
import type { Risk } from '../../dsl/loads.ts';

export const allows = ({ allow }: Target, risk: Risk): boolean => allow?.includes(risk) === true;

/** Refuses a load that runs a risk which its job has not accepted. `instead` is the way that has none. */
export function requireAllowed(target: Target, risk: Risk, danger: string, instead: string): void {
  if (allows(target, risk)) return;
  throw new Problem(
    'publish',
    `${danger} Nothing was changed.`,
    `${instead} Or accept the risk: give the load allow: ['${risk}'].`,
  );
}
