import type { Explanation } from '../../compiler/entry/compiling.ts';
import { compile } from '../../compiler/entry/compiling.ts';
import { loadProject, type ProjectOptions } from '../project/load-project.ts';
import { explainPieces } from './explain-pieces.ts';

export interface ExplainOptions extends ProjectOptions {
  readonly engine?: string;
  /** Looks at the sources first, as a run does, and plans for their sizes. */
  readonly live?: boolean;
}

export interface JobExplanation extends Explanation {
  readonly job: string;
  /** Of a job with a source of many files: what a run computes when some of them change, or why it computes all. */
  readonly onChange?: string;
}

/**
 * Shows each query of a file's jobs before and after optimizing, with the rules that changed it.
 *
 * @example
 * console.log(await explain('revenue.etl.ts', { engine: 'spark' }));
 */
export async function explain(file: string, options: ExplainOptions = {}): Promise<JobExplanation[]> {
  const loaded = await loadProject([file], [options.engine], options);
  const { project, engines, jobs, secrets } = loaded;
  const explanations: JobExplanation[] = [];
  for (const job of jobs) {
    const { name, bound } = job;
    const onChange = await explainPieces(loaded, job, options.live === true).catch(secrets.rethrow);
    const shown = {
      optimize: options.optimize,
      explain: (found: Explanation) => explanations.push({ job: name, ...found, ...(onChange ? { onChange } : {}) }),
    };
    if (options.live)
      await (await import('./plan-live.ts')).planLive(loaded, job, engines[0], shown).catch(secrets.rethrow);
    else compile(name, bound.sinks, { ...bound, ...shown, engine: engines[0].kind, root: project.root });
  }
  return secrets.scrub(explanations);
}
