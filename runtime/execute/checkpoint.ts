// Which jobs of a run have ended well, and which loads of the others have landed, so that the run can be resumed.

import { hash } from 'node:crypto';
import { appendFileSync, existsSync, readFileSync, renameSync, rmSync, writeFileSync } from 'node:fs';
import { Problem } from '../../compiler/entry/errors.ts';
import type { LoadStep } from '../../compiler/entry/plans.ts';
import { jsonText } from '../../compiler/entry/plans.ts';
import { stateFile } from '../observe/run-history.ts';
import { loadsOf, sourcesOf } from '../project/job-graph.ts';
import type { CheckedJob } from '../project/job-planner.ts';
import type { LoadedProject } from '../project/load-project.ts';
import type { Attempt, Ledger } from '../state/ledgers.ts';
import { mayBeSame } from './session.ts';

const digest = (value: unknown): string => hash('sha256', jsonText(value)).slice(0, 16);

/** A job counts as done only as it was: with other code or parameters it has other SQL. */
const fingerprint = ({ name, plans }: CheckedJob, firstStep = 0): string =>
  digest([
    name,
    plans[0]?.sources.map(({ source }) => source),
    plans[0]?.steps.slice(firstStep).map((step) => [step.sql, step.kind === 'load' && step.target]),
  ]);

/**
 * A load is the same whatever becomes of the job's other loads. To repeat an append would double its rows, so that is
 * known by the job's parameters alone: its SQL may hold the time of the run.
 */
function loadFingerprint({ name, shownParams, plans }: CheckedJob, target: string): string {
  const steps = plans[0]?.steps ?? [];
  const load = steps.find((step) => step.kind === 'load' && step.target.name === target) as LoadStep | undefined;
  const stores = steps.flatMap((step) => (step.kind === 'store' ? step.sql : []));
  // A routine's name does not say all that it computes. Each is defined after those that it calls.
  for (const step of steps.toReversed())
    if (
      step.kind === 'setup' &&
      step.routine &&
      [load?.sql, ...stores].some((sql) => sql?.includes(`${step.routine}(`))
    )
      stores.push(step.sql);
  return digest([name, target, load?.target.mode === 'append' ? shownParams : [load?.sql, load?.target, stores]]);
}

const appendFingerprints = (job: CheckedJob): string[] =>
  loadsOf(job).flatMap(({ target }) => (target.mode === 'append' ? loadFingerprint(job, target.name) : []));

/** Whether a second commit would add to the first. */
const addsUp = (job: CheckedJob, name: string): boolean =>
  loadsOf(job).some(
    ({ target }) =>
      target.name === name &&
      (target.mode === 'append' || sourcesOf(job).some(({ source }) => mayBeSame(source, target))),
  );

const isReadOnly = (error: unknown): boolean =>
  /^(EROFS|EACCES|EPERM)$/.test(`${(error as NodeJS.ErrnoException).code}`);

/** A line of the file. `done` and `of` are fingerprints. With neither, the job has yet to end well. */
interface Entry extends Partial<Attempt> {
  readonly formatVersion: 1;
  readonly job: string;
  readonly done?: string;
  readonly of?: string;
  /** The digest of a target's name, which may hold a secret. */
  readonly target?: string;
  /** The target's own ledger has this note too. */
  readonly isKeyed?: boolean;
}

export class Checkpoint {
  readonly #name: string;
  /** Of the entries that this run found. */
  #kept: readonly Entry[] = [];
  #dropped: readonly Entry[] = [];
  #isResuming = false;
  /** The jobs that have ended well, whether that could be noted or not. */
  readonly #done = new Set<string>();

  /** Each set of paths has its own, on each engine. With `isPart`, they may hold jobs that were not loaded. */
  constructor(
    private readonly loaded: LoadedProject,
    paths: readonly string[],
    private readonly isPart: boolean,
    sandbox?: string,
  ) {
    this.#name = `checkpoint-${digest([paths, loaded.engines, loaded.project.environment, ...(sandbox === undefined ? [] : [sandbox])])}.jsonl`;
  }

  /** The jobs that the last run did not finish or that have changed since, and all after them. */
  remaining(): CheckedJob[] {
    const { jobs, graph } = this.loaded;
    const done = new Set(this.#entries().map((entry) => entry.done));
    // On DuckDB, the plans of early releases lacked the first step, which turns off its faulty optimizers.
    const wasDoneEarly = (job: CheckedJob): boolean =>
      job.plans[0]?.steps[0]?.kind === 'setup' && done.has(fingerprint(job, 1));
    const isOpen = (job: CheckedJob): boolean => !done.has(fingerprint(job)) && !wasDoneEarly(job);
    const stale = graph.reach(jobs.filter(isOpen), 'downstream');
    return jobs.filter((job) => stale.has(job));
  }

  /** Forgets the jobs that are about to run. In resuming, a job whose inputs stay as they are keeps its landed loads. */
  begin(toRun: readonly CheckedJob[], isResuming: boolean): void {
    this.#isResuming = isResuming;
    const names = new Set(toRun.map(({ name }) => name));
    const hasSameInputs = (job: CheckedJob): boolean =>
      ![...this.loaded.graph.upstreamOf(job)].some((other) => other !== job && names.has(other.name));
    const continued = new Set(isResuming ? toRun.filter(hasSameInputs).map(({ name }) => name) : []);
    const entries = this.#entries();
    // An append stays landed even if its inputs are made again, as they are when a new release has other SQL for them.
    const appends = new Set(isResuming ? toRun.flatMap(appendFingerprints) : []);
    const isKept = ({ job, of }: Entry): boolean =>
      !names.has(job) || (of !== undefined && (continued.has(job) || appends.has(of)));
    this.#dropped = entries.filter((entry) => !isKept(entry));
    this.#kept = entries.filter(isKept);
    this.#write([...this.#kept, ...toRun.map(({ name }): Entry => ({ formatVersion: 1, job: name }))]);
  }

  ledger(job: CheckedJob, name: string, isKeyed: boolean): Ledger<Attempt> & { readonly stale: readonly string[] } {
    const [of, target] = [loadFingerprint(job, name), digest(name)];
    const add = (attempt: Attempt): void => {
      try {
        this.#add({ formatVersion: 1, job: job.name, of, target, isKeyed, ...attempt });
      } catch (error) {
        // A project that is deployed read-only still runs, but cannot be resumed.
        if (isKeyed || !addsUp(job, name) || (isReadOnly(error) && !this.#isResuming)) return;
        throw new Problem(
          'publish',
          `The load into ${name} cannot be noted, so --resume could repeat it: ${(error as Error).message}`,
          'Let the folder .etlc be written, or pass --run-key, which keeps the note with the target.',
        );
      }
    };
    return {
      stale: this.#dropped.flatMap((entry) =>
        entry.target === target && entry.state === 'sent' && !entry.isKeyed ? (entry.receipt ?? []) : [],
      ),
      read: async () => this.#kept.filter((entry) => entry.of === of) as Attempt[],
      add: async (...attempts) => {
        for (const attempt of attempts) add(attempt);
      },
    };
  }

  markDone(job: CheckedJob): void {
    this.#done.add(job.name);
    this.#bestEffort(() => this.#add({ formatVersion: 1, job: job.name, done: fingerprint(job) }));
  }

  /** Once every job has ended well there is nothing to resume, and the next run must not be taken for this one. */
  end(): void {
    const entries = this.#entries();
    const done = new Set([...this.#done, ...entries.flatMap(({ job, done }) => (done ? job : []))]);
    const known = new Set(this.loaded.graph.order.map(({ name }) => name));
    const isOpen = (job: string): boolean => !done.has(job) && (known.has(job) || this.isPart);
    if (!entries.some(({ job }) => isOpen(job))) this.#bestEffort(() => rmSync(this.#file(false), { force: true }));
  }

  #add(entry: Entry): void {
    // A full disk may have cut the line before short.
    appendFileSync(this.#file(true), `\n${JSON.stringify(entry)}\n`);
  }

  #write(entries: readonly Entry[]): void {
    this.#bestEffort(() => {
      const file = this.#file(true);
      writeFileSync(`${file}.${process.pid}`, entries.map((entry) => `${JSON.stringify(entry)}\n`).join(''));
      renameSync(`${file}.${process.pid}`, file);
    });
  }

  #file(create: boolean): string {
    return stateFile(this.loaded.project.root, this.#name, { create });
  }

  #entries(): Entry[] {
    const lines = existsSync(this.#file(false)) ? readFileSync(this.#file(false), 'utf8').split('\n') : [];
    return lines.flatMap((line) => {
      try {
        return JSON.parse(line) as Entry;
      } catch {
        // A kill can cut the last line short.
        return [];
      }
    });
  }

  #bestEffort(work: () => void): void {
    try {
      work();
    } catch (error) {
      this.loaded.log.debug(`This run cannot be resumed: ${(error as Error).message}`);
    }
  }
}
