import picomatch from 'picomatch';
import { failure, suggest } from '../../compiler/entry/errors.ts';
import type { Job } from '../../dsl/job.ts';

// Which of a project's jobs a command is about.

export interface Selection {
  /** Only the job of this name, or of these. Each may be a glob, such as `stg_*`. */
  readonly job?: string | readonly string[];
  /** Only the jobs that have this tag, or one of these. With `job`, those too. */
  readonly tag?: string | readonly string[];
  /** With `job` or `tag`: also all the jobs that they read from, however indirectly. */
  readonly upstream?: boolean;
  /** With `job` or `tag`: also all the jobs that read from them. */
  readonly downstream?: boolean;
  /** Not the jobs of these names or globs, however they were picked. */
  readonly exclude?: string | readonly string[];
}

export const namedJobs = ({ job = [] }: Selection): readonly string[] => [job].flat();

const excludedJobs = ({ exclude = [] }: Selection): readonly string[] => [exclude].flat();

const namedTags = ({ tag = [] }: Selection): readonly string[] => [tag].flat();

export function isSelective({ job, tag }: Selection): boolean {
  return job !== undefined || tag !== undefined;
}

const matches = (name: string, glob: string): boolean => glob !== '' && picomatch.isMatch(name, glob);

export const excludes = (selection: Selection, { name }: Pick<Job, 'name'>): boolean =>
  excludedJobs(selection).some((glob) => matches(name, glob));

export const selects = (selection: Selection, job: Job): boolean => picks(selection, job) && !excludes(selection, job);

/** Whether `job` or `tag` takes it. Upstream and downstream start from these, excluded or not. */
export function picks(selection: Selection, { name, tags }: Job): boolean {
  return (
    !isSelective(selection) ||
    namedJobs(selection).some((glob) => matches(name, glob)) ||
    namedTags(selection).some((tag) => tags.includes(tag))
  );
}

export function requireKnownJobs(selection: Selection, jobs: readonly Job[]): void {
  const known = { job: jobs.map(({ name }) => name), tag: [...new Set(jobs.flatMap(({ tags }) => tags))] };
  for (const [kind, named] of [
    ['job', [...namedJobs(selection), ...excludedJobs(selection)]],
    ['tag', namedTags(selection)],
  ] as const) {
    const stray = named.find(
      (given) => !known[kind].some((name) => (kind === 'job' ? matches(name, given) : name === given)),
    );
    if (stray !== undefined)
      throw failure('usage', `There is no ${kind} "${stray}".`, suggest(stray, known[kind], `${kind}s`));
  }
}
