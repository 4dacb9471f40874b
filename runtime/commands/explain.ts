import type { Explanation } from '../../compiler/entry/compiling.ts';
import { compile } from '../../compiler/entry/compiling.ts';
import { loadProject, type ProjectOptions } from '../project/load-project.ts';

export interface ExplainOptions extends ProjectOptions {
  readonly engine?: string;
}

/**
 * Shows each query of a file's jobs before and after optimizing, with the rules that changed it.
 *
 * @example
 * console.log(await explain('revenue.etl.ts', { engine: 'spark' }));
 */
export async function explain(
  file: string,
  options: ExplainOptions = {},
): Promise<(Explanation & { readonly job: string })[]> {
  const { project, engines, jobs, secrets } = await loadProject([file], [options.engine], options);
  const explanations: (Explanation & { job: string })[] = [];
  for (const { name: job, bound } of jobs) {
    compile(job, bound.sinks, {
      ...bound,
      engine: engines[0].kind,
      root: project.root,
      optimize: options.optimize,
      explain: (found) => explanations.push({ job, ...found }),
    });
  }
  return secrets.scrub(explanations);
}
