import { type Operation, type SourceStep, type Step, unwind } from '../../dsl/step.ts';
import { spanOfCall } from '../capture/captured.ts';
import { planDistinct, planGroup } from './plan-group.ts';
import { planJoin } from './plan-join.ts';
import { planAdd, planFilter, planMap, planShaping } from './plan-rows.ts';
import { planSource } from './plan-source.ts';
import { type Planner, standIn } from './planner.ts';
import { type Relation, withFields } from './relation.ts';

/** Plans a dataset. Nothing comes back if an error left its columns unknown. */
export function planStep(planner: Planner, step: Step): Relation | undefined {
  const { source, operations } = unwind(step);
  return operations.reduce(
    (relation, operation) => planOperation(planner, relation, operation),
    start(planner, source),
  );
}

function start(planner: Planner, source: SourceStep): Relation | undefined {
  return planner.attempt(source.site, [], () => planSource(planner, source, spanOfCall(source.site)));
}

export function planOperation(
  planner: Planner,
  input: Relation | undefined,
  operation: Operation,
): Relation | undefined {
  // Components have records of their own, so they are checked even after an error above them.
  switch (operation.kind) {
    case 'accept':
      return withFields(input ?? standIn(), planner.accept(input, operation.fields, operation.site));
    case 'filter':
      return planFilter(planner, input, operation);
    case 'join':
      return planJoin(planner, input, planStep(planner, operation.other), operation);
  }
  if (!input) return undefined;
  return planner.attempt(operation.site, [], () => {
    switch (operation.kind) {
      case 'map':
        return planMap(planner, input, operation);
      case 'add':
        return planAdd(planner, input, operation);
      case 'distinct':
        return planDistinct(input);
      case 'group':
        return planGroup(planner, input, operation);
      default:
        return planShaping(planner, input, operation);
    }
  });
}
