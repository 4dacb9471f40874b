// From a job to a plan.

export { checkComponent } from '../compile/check-component.ts';
export { compile, type Sink } from '../compile/compile.ts';
export type { CompileOptions } from '../compile/options.ts';
export type { Explanation } from '../compile/queries.ts';
export { scriptOf } from '../compile/script.ts';
export type { Use } from '../compile/uses.ts';
