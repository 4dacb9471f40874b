// Which jobs of a run have ended well, and which loads of the others have landed, so that the run can be resumed.

import { hash } from 'node:crypto';
import { appendFileSync, existsSync, readFileSync, renameSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { compareDigests } from '../../compiler/entry/compiling.ts';
import { failure, Problem } from '../../compiler/entry/errors.ts';
import { jsonText } from '../../compiler/entry/plans.ts';
import type { EngineAddress } from '../ground/engine-address.ts';
import { stateFile } from '../observe/run-history.ts';
import { loadsOf, sourcesOf } from '../project/job-graph.ts';
import type { CheckedJob } from '../project/job-planner.ts';
import type { LoadedProject } from '../project/load-project.ts';
import type { Attempt, Ledger } from '../state/ledgers.ts';
import { slowDigest } from '../state/slow-digest.ts';
import { mayBeSame } from './session.ts';

const digest = (value: unknown): string => hash('sha256', jsonText(value)).slice(0, 16);

/** The forms that a digest may have in the file, first the one to write. Early releases had only the fast one. */
const formsOf = (job: CheckedJob, fast: string, isOfSecret: boolean | undefined): [string, ...string[]] =>
  isOfSecret ? [slowDigest(fast, `${job.root} ${job.name}`), fast] : [fast];

const targetDigests = (job: CheckedJob, name: string): string[] => formsOf(job, digest(name), job.writesToSecret);

/** Which data an engine reaches. Its other settings, such as its memory, are what one changes after a failure. */
const identityOf = ({ kind, file, host, port, path, dataRoot, catalogs = [] }: EngineAddress): unknown => [
  { kind, file, host, port, path, dataRoot },
  catalogs.map(({ name, url, warehouse }) => ({ name, url: url?.split('?')[0], warehouse })),
];

/** How the releases before the fingerprint knew a job. On DuckDB, the plans of the first lacked the first step. */
const releasedDigests = (job: CheckedJob): string[] =>
  [0, 1].flatMap((firstStep) => {
    const { sources = [], steps = [] } = job.plans[0] ?? {};
    const statements = steps.slice(firstStep).map((step) => [step.sql, step.kind === 'load' && step.target]);
    return formsOf(job, digest([job.name, sources.map(({ source }) => source), statements]), job.holdsSecret);
  });

/**
 * A load is the same whatever becomes of the job's other loads. To repeat an append would double its rows, so that is
 * known by the job's parameters alone: its plan may hold the time of the run.
 */
function loadKeys(job: CheckedJob, target: string): string[] {
  const at = loadsOf(job).findIndex((load) => load.target.name === target);
  return loadsOf(job)[at]?.target.mode === 'append'
    ? formsOf(job, digest([job.name, target, job.shownParams]), job.writesToSecret)
    : [`${job.fingerprint.loads[at]?.whole ?? targetDigests(job, target)[0]} ${job.name}`];
}

const appendsOf = (job: CheckedJob): string[] =>
  loadsOf(job).flatMap(({ target }) => (target.mode === 'append' ? target.name : []));

const appendKeys = (job: CheckedJob): string[] => appendsOf(job).flatMap((name) => loadKeys(job, name));

/** Whether a second commit would add to the first. */
const addsUp = (job: CheckedJob, name: string): boolean =>
  loadsOf(job).some(
    ({ target }) =>
      target.name === name &&
      (target.mode === 'append' || sourcesOf(job).some(({ source }) => mayBeSame(source, target))),
  );

/** Whether other sources would make a resumed run repeat some of it. A job with intervals has its own record. */
const mayRepeat = (job: CheckedJob): boolean =>
  !job.declared.schedule && (loadsOf(job).length === 0 || loadsOf(job).some(({ target }) => !addsUp(job, target.name)));

const isReadOnly = (error: unknown): boolean =>
  /^(EROFS|EACCES|EPERM)$/.test(`${(error as NodeJS.ErrnoException).code}`);

/** A line of the file. `done` is the digest of a job, and `of` the key of a load. With neither, the job has yet to end well. */
interface Entry extends Partial<Attempt> {
  /** In 1, the secrets among the parameters of an append were masked in another way. */
  readonly formatVersion: 1 | 2;
  readonly job: string;
  readonly done?: string;
  readonly of?: string;
  /** The digest of a target's name, which may hold a secret. */
  readonly target?: string;
  /** The target's own ledger has this note too. */
  readonly isKeyed?: boolean;
  /** The digest of the versions that the job's sources had as it began. */
  readonly seen?: string | undefined;
}

export interface Trace extends Pick<Entry, 'seen'> {
  /** A job that it reads from has run since. That tells where its sources have no version. */
  readonly isOvertaken: boolean;
}

/** Another release's key tells nothing of the load. One that must not land twice is then taken to be the same. */
function withOwnKey(entry: Entry, jobs: readonly CheckedJob[]): Entry {
  const job = jobs.find(({ name }) => name === entry.job);
  if (!job || entry.of === undefined || compareDigests(entry.of, job.fingerprint.job) !== 'unknown') return entry;
  const target = loadsOf(job).find(({ target }) =>
    targetDigests(job, target.name).includes(entry.target ?? ''),
  )?.target;
  const landsOnce = target && target.mode !== 'append' && (target.version !== undefined || addsUp(job, target.name));
  return landsOnce ? { ...entry, of: loadKeys(job, target.name)[0] } : entry;
}

export class Checkpoint {
  readonly #name: string;
  /** Of the entries that this run found. */
  #kept: readonly Entry[] = [];
  #dropped: readonly Entry[] = [];
  #isResuming = false;
  /** The jobs that have ended well, whether that could be noted or not. */
  readonly #done = new Set<string>();
  /** By job, for its entries. */
  readonly #seen = new Map<string, string | undefined>();

  /** Each set of paths has its own, on each engine. With `isPart`, they may hold jobs that were not loaded. */
  constructor(
    private readonly loaded: LoadedProject,
    paths: readonly string[],
    private readonly isPart: boolean,
    sandbox?: string,
  ) {
    const nameFor = (engines: unknown): string =>
      `checkpoint-${digest([paths, engines, loaded.project.environment, ...(sandbox === undefined ? [] : [sandbox])])}.jsonl`;
    // Early releases went by all of the engine's settings.
    const early = nameFor(loaded.engines);
    this.#name = existsSync(stateFile(loaded.project.root, early)) ? early : nameFor(loaded.engines.map(identityOf));
  }

  /** The jobs that the last run did not finish or that have changed since, and all after them. */
  remaining(): CheckedJob[] {
    const { jobs, graph } = this.loaded;
    const done = new Map(this.#entries().flatMap(({ job, done }) => (done ? [[job, done]] : [])));
    const isOpen = (job: CheckedJob): boolean => {
      const stored = done.get(job.name);
      const verdict = compareDigests(stored, job.fingerprint.job);
      return verdict === 'unknown' ? !(stored && releasedDigests(job).includes(stored)) : verdict === 'changed';
    };
    const stale = graph.reach(jobs.filter(isOpen), 'downstream');
    return jobs.filter((job) => stale.has(job));
  }

  /** The jobs that the last run finished or published a load of, with what their sources then were. */
  traces(): Map<CheckedJob, Trace> {
    const { jobs, graph } = this.loaded;
    const last = new Map(
      this.#entries().flatMap((entry, at) => (entry.done || entry.of ? [[entry.job, { entry, at }]] : [])),
    );
    return new Map(
      jobs.flatMap((job) => {
        const own = last.get(job.name);
        if (!own || !mayRepeat(job)) return [];
        const isOvertaken = [...graph.upstreamOf(job)].some(({ name }) => (last.get(name)?.at ?? 0) > own.at);
        return [[job, { seen: own.entry.seen, isOvertaken }]];
      }),
    );
  }

  /** `look` is called only if a later run may ask what this job has read. */
  async noteSources(job: CheckedJob, look: () => Promise<string | undefined>): Promise<void> {
    const isAlone = this.loaded.jobs.length === 1 && this.#kept.length === 0 && loadsOf(job).length <= 1;
    if (!isAlone && mayRepeat(job)) this.#seen.set(job.name, await look());
  }

  /** Forgets the jobs that are about to run. In resuming, a job whose inputs stay as they are keeps its landed loads. */
  begin(toRun: readonly CheckedJob[], isResuming: boolean): void {
    this.#isResuming = isResuming;
    const names = new Set(toRun.map(({ name }) => name));
    const hasSameInputs = (job: CheckedJob): boolean =>
      ![...this.loaded.graph.upstreamOf(job)].some((other) => other !== job && names.has(other.name));
    const continued = new Set(isResuming ? toRun.filter(hasSameInputs).map(({ name }) => name) : []);
    const entries = this.#entries().map((entry) => (isResuming ? withOwnKey(entry, toRun) : entry));
    for (const job of toRun)
      if (isResuming) this.#requireCertain(job, entries);
      else this.#bestEffort(() => rmSync(this.#unnotedMarker(job.name), { force: true }));
    // An append stays landed even if its inputs are made again, as they may be after an upgrade.
    const appends = new Set(isResuming ? toRun.flatMap(appendKeys) : []);
    const isKept = ({ job, of }: Entry): boolean =>
      !names.has(job) || (of !== undefined && (continued.has(job) || appends.has(of)));
    this.#dropped = entries.filter((entry) => !isKept(entry));
    this.#kept = entries.filter(isKept);
    this.#write([...this.#kept, ...toRun.map(({ name }): Entry => ({ formatVersion: 2, job: name }))]);
  }

  /** Refuses to resume a job if a load that adds up may have landed, and the notes would not say so. */
  #requireCertain(job: CheckedJob, entries: readonly Entry[]): void {
    const refuse = (cause: string): never => {
      throw failure(
        'publish',
        `--resume could add the rows of job "${job.name}" twice, since ${cause}. Nothing was changed.`,
        'Look at its targets. Then run the jobs whose rows are missing with --job, and without --resume.',
      );
    };
    if (existsSync(this.#unnotedMarker(job.name))) refuse('the failed run could not write to .etlc');
    const isNew = !this.isPart && !entries.some((entry) => entry.job === job.name);
    for (const name of appendsOf(job)) {
      const [targets, own] = [targetDigests(job, name), loadKeys(job, name)];
      const tries = entries.filter(({ target = '' }) => targets.includes(target));
      if (tries.some(({ of = '' }) => own.includes(of))) continue;
      if (tries.some((entry) => entry.job === job.name && entry.formatVersion === 1))
        refuse('an earlier release began the run, and its parameters cannot be told from those of now');
      const gone = tries.find((entry) => !this.loaded.graph.order.some((other) => other.name === entry.job));
      if (isNew && gone) refuse(`it may be the job "${gone.job}" of the failed run under a new name`);
    }
  }

  /** An empty file outside the project. It says that a load of this job was sent, and could not be noted. */
  #unnotedMarker(job: string): string {
    return join(tmpdir(), `etlc-unnoted-${digest([this.loaded.project.root, this.#name, job])}`);
  }

  ledger(job: CheckedJob, name: string, isKeyed: boolean): Ledger<Attempt> & { readonly stale: readonly string[] } {
    const [own, targets] = [loadKeys(job, name), targetDigests(job, name)];
    const add = (attempt: Attempt): void => {
      try {
        this.#add({ formatVersion: 2, job: job.name, of: own[0], target: targets[0], isKeyed, ...attempt });
      } catch (error) {
        if (isKeyed || !addsUp(job, name)) return;
        // A project that is deployed read-only still runs, but cannot be resumed.
        if (isReadOnly(error) && !this.#isResuming) {
          this.#bestEffort(() => writeFileSync(this.#unnotedMarker(job.name), '', { flag: 'wx' }));
          return;
        }
        throw new Problem(
          'publish',
          `The load into ${name} cannot be noted, so --resume could repeat it: ${(error as Error).message}`,
          'Let the folder .etlc be written, or pass --run-key, which keeps the note with the target.',
        );
      }
    };
    return {
      stale: this.#dropped.flatMap((entry) =>
        targets.includes(entry.target ?? '') && entry.state === 'sent' && !entry.isKeyed ? (entry.receipt ?? []) : [],
      ),
      read: async () => this.#kept.filter(({ of = '' }) => own.includes(of)) as Attempt[],
      add: async (...attempts) => {
        for (const attempt of attempts) add(attempt);
      },
    };
  }

  markDone(job: CheckedJob): void {
    this.#done.add(job.name);
    this.#bestEffort(() => this.#add({ formatVersion: 2, job: job.name, done: job.fingerprint.job }));
  }

  /** Once every job has ended well there is nothing to resume, and the next run must not be taken for this one. */
  end(): void {
    const entries = this.#entries();
    const done = new Set([...this.#done, ...entries.flatMap(({ job, done }) => (done ? job : []))]);
    const known = new Set(this.loaded.graph.order.map(({ name }) => name));
    const isOpen = (job: string): boolean => !done.has(job) && (known.has(job) || this.isPart);
    if (entries.some(({ job }) => isOpen(job))) return;
    for (const file of [this.#file(false), ...[...this.#done].map((job) => this.#unnotedMarker(job))])
      this.#bestEffort(() => rmSync(file, { force: true }));
  }

  #add(entry: Entry): void {
    // A full disk may have cut the line before short.
    appendFileSync(this.#file(true), `\n${JSON.stringify({ ...entry, seen: this.#seen.get(entry.job) })}\n`);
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
