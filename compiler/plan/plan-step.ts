import type { Operation, Step } from '../../dsl/step.ts';
import { spanOfCall } from '../capture/captured.ts';
import { or } from '../expression/logic.ts';
import { inInterval } from './in-interval.ts';
import { shortName } from './names.ts';
import { planAudit, planMetrics } from './plan-audit.ts';
import { planCombine } from './plan-combine.ts';
import { planAs, planCast } from './plan-convert.ts';
import { planDistinct, planGroup } from './plan-group.ts';
import { planIterable } from './plan-iterable.ts';
import { planIterate } from './plan-iterate.ts';
import { planJobSource } from './plan-job-source.ts';
import { planJoin } from './plan-join.ts';
import { keepWhere, planAdd, planFilter, planHint, planMap, planShaping } from './plan-rows.ts';
import { planSource } from './plan-source.ts';
import { planSql } from './plan-sql.ts';
import { planFlatMap, planUnpivot } from './plan-unnest.ts';
import { planTop, planWindow } from './plan-window.ts';
import { type Planner, standIn } from './planner.ts';
import { fieldNamed, type Relation, withFields } from './relation.ts';
import { sourceIn } from './schemas.ts';
import { type Reference, type SharingScope, share } from './sharing.ts';
import { markStep } from './step-of.ts';

/** Plans a dataset. Nothing comes back if an error left its columns unknown. */
export function planStep(planner: Planner, step: Step): Relation | undefined {
  const given = planner.given.get(step);
  if (given) return given();
  const scope = planner.sharing.get(step);
  return scope ? referTo(planner, step, scope) : planAnew(planner, step);
}

/** Plans a shared dataset the first time, and gives a reference to it each time. */
export function referTo(planner: Planner, step: Step, scope: SharingScope): Reference | undefined {
  if (!planner.planned.has(step)) {
    const relation = planner.given.has(step) ? planStep(planner, step) : planAnew(planner, step);
    planner.planned.set(step, relation && share(relation, nameOf(step), scope));
  }
  return planner.planned.get(step)?.refer();
}

function planAnew(planner: Planner, last: Step): Relation | undefined {
  const operations: Operation[] = [];
  let first = last;
  const isOwn = (step: Step): boolean => step === last || !(planner.sharing.has(step) || planner.given.has(step));
  for (; first.kind !== 'source' && isOwn(first); first = first.input) operations.push(first);
  const source = first.kind === 'source' && isOwn(first) ? first : undefined;
  const start = source
    ? planner.attempt(source.site, [], () =>
        source.source.kind === 'sql'
          ? planSql(planner, source.source, source, spanOfCall(source.site))
          : source.source.kind === 'job'
            ? planJobSource(planner, source.source, spanOfCall(source.site))
            : source.source.kind === 'iterable'
              ? planIterable(planner, source.source, source, spanOfCall(source.site))
              : planSource(
                  planner,
                  { ...source, source: sourceIn(planner.options.schemas, source.source) },
                  spanOfCall(source.site),
                ),
      )
    : planStep(planner, first);
  return operations.reduceRight((relation, operation) => planOperation(planner, relation, operation), start);
}

function nameOf(last: Step): string {
  let step = last;
  for (; step.kind !== 'source'; step = step.input)
    if (step.kind === 'group') return step.keys.length > 0 ? 'grouped' : 'totals';
  return step.source.kind === 'rows'
    ? 'shared_rows'
    : `${shortName(step.source.name, step.source.kind === 'table')}_shared`;
}

export function planOperation(
  planner: Planner,
  input: Relation | undefined,
  operation: Operation,
): Relation | undefined {
  const other = 'other' in operation ? planStep(planner, operation.other) : undefined;
  const planned = planOn(planner, input, other, operation);
  if (planned) markStep(planned.node, operation, [input?.node, other?.node]);
  return planned;
}

function planOn(
  planner: Planner,
  input: Relation | undefined,
  other: Relation | undefined,
  operation: Operation,
): Relation | undefined {
  return planner.attempt(operation.site, [], () => {
    // Components have records of their own, so they are checked even after an error above them.
    if (operation.kind === 'accept')
      return withFields(input ?? standIn(), planner.accept(input, operation.fields, operation.site));
    if (operation.kind === 'filter') return planFilter(planner, input, operation);
    if (operation.kind === 'join') return planJoin(planner, input, other, operation);
    if (!input) return undefined;
    switch (operation.kind) {
      case 'map':
        return planMap(planner, input, operation);
      case 'add':
        return planAdd(planner, input, operation);
      case 'flatMap':
        return planFlatMap(planner, input, operation);
      case 'unpivot':
        return planUnpivot(planner, input, operation);
      case 'as':
        return planAs(planner, input, operation);
      case 'cast':
        return planCast(planner, input, operation);
      case 'distinct':
        return planDistinct(input);
      case 'group':
        return planGroup(planner, input, operation);
      case 'window':
        return planWindow(planner, input, operation);
      case 'top':
        return planTop(planner, input, operation);
      case 'combine':
        return other && planCombine(input, other, operation);
      case 'hint':
        return planHint(planner, input, operation);
      case 'expect':
        return planAudit(planner, input, other, operation);
      case 'metrics':
        return planMetrics(planner, input, operation);
      case 'iterate':
        return planIterate(planner, input, operation);
      case 'within':
        return keepWhere(
          input,
          or(...operation.spans.map((span) => inInterval(fieldNamed(input, operation.time), span))),
        );
      case 'cache':
        return input;
      default:
        return planShaping(planner, input, operation);
    }
  });
}
