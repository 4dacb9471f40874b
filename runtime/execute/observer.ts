// Makes the records of runs, and calls hooks and reporters. Nothing here can change how a job went.

import { randomUUID } from 'node:crypto';
import { type Diagnostic, EtlcError, failure } from '../../compiler/entry/errors.ts';
import type { JobHooks, RunRecord } from '../../dsl/observe.ts';
import { stopwatch } from '../ground/stopwatch.ts';
import { report } from '../observe/reporters.ts';
import { recordRun } from '../observe/run-history.ts';
import type { LoadedFiles } from '../project/load-project.ts';
import type { BuildAttempt } from '../project/plan-files.ts';
import { JobStats } from './run-job.ts';

type Observed = Pick<BuildAttempt, 'name' | 'declared' | 'shownParams'>;

interface Observer {
  aroundRun<T>(jobs: readonly Observed[], work: () => Promise<T>): Promise<T>;
  aroundJob<T>(job: Observed, work: (stats: JobStats) => Promise<T>): Promise<T>;
}

interface ObserverOptions {
  readonly name?: string | undefined;
  readonly sandbox?: string | undefined;
  readonly buildSeconds: number;
  /** Calls a hook or a reporter of the user's, which may open the database or write what a job reads. */
  callOut?(work: () => unknown): Promise<unknown>;
}

/** A reporter that never answers must not keep a run from ending. */
const REPORTER_SECONDS = 30;

export function observer({ project, engines, log, secrets }: LoadedFiles, options: ObserverOptions): Observer {
  const { hooks = {} } = project.config;
  // What production's dashboards and tables show is not for a sandbox to change.
  const reporters = (project.config.reporters ?? []).filter(
    (reporter) => options.sandbox === undefined || typeof reporter === 'function' || reporter.type === 'console',
  );
  const address = engines[0];
  const runs: RunRecord[] = [];
  const messageOf = (error: unknown): string => secrets.redact(error instanceof Error ? error.message : String(error));

  const { callOut = async (work) => work() } = options;
  const call = <Event>(hook: ((event: Event) => unknown) | undefined, event: () => Event): unknown =>
    hook && callOut(() => hook(event()));

  const harmless = async (what: string, work: () => unknown): Promise<void> => {
    try {
      await work();
    } catch (error) {
      log.warn(`${what} failed: ${messageOf(error)}`);
    }
  };
  const before = async (what: string, work: () => unknown): Promise<void> => {
    try {
      await work();
    } catch (error) {
      throw failure(
        'hook',
        `The hook ${what} threw: ${messageOf(error)}`,
        'The work that it comes before was not begun.',
      );
    }
  };
  const tell = async (run: RunRecord): Promise<void> => {
    await harmless('Recording the run', () => recordRun(project.root, run));
    for (const reporter of reporters)
      await harmless(
        `The reporter ${typeof reporter === 'function' ? reporter.name || 'function' : reporter.type}`,
        () => {
          const send = (): Promise<void> =>
            withinTime(report(reporter, structuredClone(run), { root: project.root, address }));
          return typeof reporter === 'function' ? callOut(send) : send();
        },
      );
  };

  return {
    async aroundRun(jobs, work) {
      try {
        await before('beforeRun', () => call(hooks.beforeRun, () => ({ jobs: jobs.map(({ name }) => name), log })));
        return await work();
      } finally {
        await harmless('The hook afterRun', () => call(hooks.afterRun, () => ({ runs, log })));
      }
    },

    async aroundJob(job, work) {
      const [stats, elapsed] = [new JobStats(), stopwatch()];
      const all: JobHooks[] = [hooks, job.declared.hooks];
      const started: RunRecord = {
        formatVersion: 1,
        id: randomUUID(),
        job: job.name,
        name: secrets.redact(options.name ?? job.name),
        engine: address.kind,
        environment: project.environment,
        ...(options.sandbox === undefined ? {} : { sandbox: options.sandbox }),
        params: job.shownParams,
        start: new Date().toISOString(),
        status: 'running',
        phases: { build: options.buildSeconds },
        loads: [],
        audits: [],
        metrics: {},
      };
      const end = async (failed?: { readonly error: unknown }): Promise<void> => {
        const { loads, audits, metrics, phases, intervals, work: done, reason = '' } = stats;
        const run: RunRecord = {
          ...started,
          status: failed ? 'failed' : 'success',
          ...(done ? { work: done, reason: secrets.redact(reason) } : {}),
          seconds: elapsed(),
          phases: { ...started.phases, ...phases },
          loads: secrets.scrub(loads),
          audits: secrets.scrub(audits),
          metrics: secrets.metrics(metrics),
          ...(intervals ? { intervals } : {}),
          ...(failed ? { error: describeError(failed.error, messageOf) } : {}),
        };
        runs.push(run);
        await tell(run);
        for (const { onFailure, afterJob } of all.toReversed()) {
          if (failed)
            await harmless('The hook onFailure', () =>
              call(onFailure, () => ({ run: structuredClone(run), ...failed, log })),
            );
          await harmless('The hook afterJob', () => call(afterJob, () => ({ run: structuredClone(run), log })));
        }
      };

      await tell(started);
      const attempt = async (): ReturnType<typeof work> => {
        for (const { beforeJob } of all)
          await before('beforeJob', () => call(beforeJob, () => ({ run: structuredClone(started), log })));
        return work(stats);
      };
      const result = await attempt().catch(async (error: unknown) => {
        await end({ error: secrets.error(error) });
        throw error;
      });
      await end();
      return result;
    },
  };
}

/** Fails the jobs that a build's errors lie in, or else all that were asked for. `names` serve if no job was found. */
export async function observeUnbuilt(
  watcher: Observer,
  attempts: readonly BuildAttempt[],
  names: readonly string[],
  error: EtlcError,
): Promise<void> {
  const ownErrors = ({ file }: BuildAttempt): Diagnostic[] =>
    error.diagnostics.filter(({ place }) => place?.file === file);
  const failed = attempts.filter(({ hasFailed }) => hasFailed);
  const blamed = attempts.filter(
    (job) => job.hasFailed || (ownErrors(job).length > 0 && !failed.some(({ file }) => file === job.file)),
  );
  const unknown = names.map((name) => ({ name, file: '', declared: { hooks: {} }, shownParams: {}, hasFailed: true }));
  const jobs = [blamed, attempts].find(({ length }) => length > 0) ?? unknown;
  const fail = (job: BuildAttempt): Promise<never> =>
    Promise.reject(ownErrors(job).length > 0 ? new EtlcError(ownErrors(job)) : error);
  // The build's error is the one to tell, whatever a hook throws.
  await watcher
    .aroundRun(jobs, async () => {
      for (const job of jobs) await watcher.aroundJob(job, () => fail(job)).catch(() => undefined);
    })
    .catch(() => undefined);
}

/** Where a message begins to quote the data: a bad cell, what a function threw, the engine's own words, or sample rows. */
const QUOTES_DATA: Readonly<Record<string, RegExp>> = {
  ETL102: /(?<= threw): [\s\S]*/,
  ETL402: /, found (?!null|nothing)[\s\S]*|"[\s\S]*/,
  ETL403: /(?<= threw): [\s\S]*/,
  ETL404: /\. \w+ says: [\s\S]*/,
  ETL405: / the text "[\s\S]*/,
};

/** A record outlives the run and goes to other systems, so it holds no cell of the data. */
function describeError(error: unknown, messageOf: (error: unknown) => string): RunRecord['error'] {
  if (!(error instanceof EtlcError)) return { message: messageOf(error) };
  return {
    code: error.code,
    message: messageOf(
      error.diagnostics
        .map(({ code, message }) => message.replace(QUOTES_DATA[code] ?? /$^/, '.').replace(/:?\n[\s\S]*/, '.'))
        .join(' '),
    ),
  };
}

async function withinTime(work: Promise<unknown>): Promise<void> {
  let timer: NodeJS.Timeout | undefined;
  const late = new Promise((_, reject) => {
    timer = setTimeout(() => reject(new Error(`no answer in ${REPORTER_SECONDS} seconds`)), REPORTER_SECONDS * 1000);
  });
  await Promise.race([work, late]).finally(() => clearTimeout(timer));
}
