// Where the compiler's front and back meet.
import type { CallSite } from '../../dsl/call-site.ts';
import type { JarFunction } from '../../dsl/functions/engine-function.ts';
import type { Load } from '../../dsl/loads.ts';
import type { UserFunction } from '../../dsl/step.ts';
import type { Span } from '../diagnostics/place.ts';
import type { Budgets } from '../lift/budget.ts';
import type { PlannedAudit } from '../plan/plan-audit.ts';
import type { IterableSource } from '../plan/plan-iterable.ts';
import type { Result } from '../plan/plan-load.ts';
import type { ThrowSites } from '../plan/planner.ts';
import type { Relation } from '../plan/relation.ts';
import type { Scalars } from '../plan/scalars.ts';
import type { SharedDataset } from '../plan/sharing.ts';
import { type ExpressionPool, inExpressionPool } from '../terms/expr.ts';
import type { Settings } from './options.ts';
import type { StagedView } from './staged-rows.ts';

/** A job as relational trees, before any is optimized. No user's code runs after this. */
export interface JobPlan {
  readonly job: string;
  /** Where an error goes that has no place of its own. */
  readonly span: Span | undefined;
  /** Those that it was planned for. */
  readonly options: Settings;
  readonly loads: readonly PlannedLoad[];
  /** Those of the loads that take failed or rejected rows. */
  readonly sideLoads: readonly Load<never>[];
  /** Each comes after those that it uses. */
  readonly shared: readonly SharedDataset[];
  readonly guarded: readonly ThrowSites[];
  readonly audits: readonly PlannedAudit[];
  readonly metrics: readonly { readonly values: Relation; readonly site: CallSite | undefined }[];
  readonly scalars: Scalars;
  readonly jars: ReadonlyMap<string, JarFunction>;
  readonly warnings: readonly { readonly message: string; readonly span: Span | undefined }[];
  readonly budgets: Budgets;
  readonly expressions: ExpressionPool;
}

/** A load whose rows are planned. One that is only to be looked at has no `load`. */
export interface PlannedLoad {
  readonly load?: Load<never> | undefined;
  readonly site?: CallSite | undefined;
  readonly result: Result;
  readonly stagedView?: StagedView;
}

/** A plan with some parts changed. `change` may build expressions, which are then one with the plan's equal ones. */
export function derivePlan(plan: JobPlan, change: (plan: JobPlan) => Partial<JobPlan>): JobPlan {
  return { ...plan, ...inExpressionPool(plan.expressions, () => change(plan)) };
}

/** The bodies of its `nodeFunction`s. A compiled plan, being JSON, has only their positions here. */
export function nodeFunctionsOf({ shared }: JobPlan): UserFunction[] {
  return shared.flatMap(({ nodeCall }) => nodeCall?.description.body ?? []);
}

/** The same, for its `fromIterable`s. */
export function iterablesOf({ shared }: JobPlan): IterableSource[] {
  return shared.flatMap(({ iterable }) => iterable?.source ?? []);
}
