import type { NamedField } from '../../dsl/data-type.ts';
import type { Job } from '../../dsl/job.ts';
import type { Source } from '../../dsl/step.ts';
import type { StoredSource, Target } from '../compiled-plan.ts';
import type { Span } from '../diagnostics/place.ts';
import { Problem } from '../diagnostics/problem.ts';
import { suggest } from '../diagnostics/suggest.ts';
import { Poisoned } from '../lift/value.ts';
import { planSource } from './plan-source.ts';
import type { Planner } from './planner.ts';
import type { Relation } from './relation.ts';
import { storedSchema } from './stored-schema.ts';

// `fromJob`: the source that another job's load is.

/** One load of a job, as its readers need it. */
export interface JobTarget {
  /** Its key in what the plan returns. */
  readonly name: string | undefined;
  readonly target: Target;
  readonly source: StoredSource;
  /** The columns of the rows that the load is given. */
  readonly schema: readonly NamedField[];
}

/** Stops the planning, since only one job can be planned at a time. */
export class UnplannedJob extends Error {
  constructor(readonly job: Job) {
    super(`The job "${job.name}" has not been planned.`);
  }
}

export function planJobSource(
  planner: Planner,
  { job, output }: Source & { kind: 'job' },
  span: Span | undefined,
): Relation {
  // A component is checked with no project around it.
  if (!planner.options.jobTargets) throw new Poisoned();
  const all = planner.options.jobTargets.get(job);
  if (!all) throw new UnplannedJob(job);
  if (all instanceof Problem) throw all;
  const names = all.flatMap(({ name }) => name ?? []);
  const found = all.find(({ name }) => name === output);
  if (!found)
    throw new Problem(
      'badArgument',
      all.length === 0
        ? `Job "${job.name}" has no load, and so nothing to read.`
        : output === undefined
          ? `Job "${job.name}" names its loads, and this does not say which to read.`
          : `Job "${job.name}" has no load named "${output}".`,
      names.length > 0
        ? suggest(output ?? '', names, 'names')
        : 'A plan names its loads by returning an object of them.',
    );
  const { target, source, schema } = found;
  if (target.spreadsheet || target.format === 'excel')
    throw new Problem(
      'badArgument',
      `${target.name} is written for spreadsheets, which changes some of its texts.`,
      `Give job "${job.name}" a second load, and read that.`,
    );
  return planSource(planner, { source: asWritten(source), fields: storedSchema(schema, target.mode) }, span);
}

/** What a job has written is all data, and its points are decimal points. */
function asWritten(source: StoredSource): StoredSource {
  if (source.kind !== 'file') return source;
  if (source.format === 'json') return { ...source, reading: { ignoreUnknown: true, ...source.reading } };
  if (source.format !== 'csv') return source;
  const mark = (source.delimiter ?? ',') === ',' ? {} : { decimalMark: '.' as const };
  return { ...source, reading: { skipFooter: 0, strayRows: 'keep', ...mark, ...source.reading } };
}
