// From a job to a plan.

export { isTranslatedAsReleased } from '../compile/as-released.ts';
export { checkComponent } from '../compile/check-component.ts';
export { compile, compilePlan } from '../compile/compile.ts';
export { codeDigest } from '../compile/fingerprint/code.ts';
export { compareDigests, fingerprintOf } from '../compile/fingerprint.ts';
export { shapeOf } from '../compile/interval-analysis.ts';
export { derivePlan, iterablesOf, type JobPlan, nodeFunctionsOf } from '../compile/job-plan.ts';
export type { CompileOptions, PlanningContext } from '../compile/options.ts';
export { isSameOutline, type Outline, outlineOf, replacingLoads } from '../compile/outline.ts';
export { planJob, type Sink } from '../compile/plan-job.ts';
export { planJobOnce } from '../compile/plan-once.ts';
export type { Explanation } from '../compile/queries.ts';
export { scriptOf } from '../compile/script.ts';
export type { Use } from '../compile/uses.ts';
export type { IterableSource } from '../plan/plan-iterable.ts';
export type { JobTarget } from '../plan/plan-job-source.ts';
export type { Redirect } from '../plan/planner.ts';
export { loadIn, schemasFault } from '../plan/schemas.ts';
