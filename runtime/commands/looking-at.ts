import type { Job } from '../../dsl/job.ts';
import type { Output } from '../../dsl/loads.ts';
import type { Step } from '../../dsl/step.ts';

/** A job whose rows go into no load, so that a dataset is planned with all that a project gives its jobs. */
export function lookingAt(name: string, stepOf: (...args: Parameters<Job['plan']>) => Step): Job {
  return {
    ...{
      kind: 'job',
      name,
      params: [],
      paramsSite: undefined,
      hooks: {},
      tags: [],
      schedule: undefined,
      site: undefined,
    },
    plan(params, context) {
      const step = stepOf(params, context);
      return { kind: 'output', step, site: step.site } as Output;
    },
  };
}
