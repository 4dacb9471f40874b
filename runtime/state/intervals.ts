// The record of the intervals in one target. Several jobs may append to it, so it keeps the progress of each.

import type { Digest } from '../ground/destination.ts';
import { startOfRun } from '../ground/run-id.ts';
import type { TargetPlace } from '../ground/stores.ts';
import type { History, Version } from '../ground/version-history.ts';
import type { Destinations } from '../publish/destinations.ts';
import { currentOf, versionBefore } from '../publish/history.ts';
import { Document } from './document.ts';
import type { Progress, Range, Span } from './progress.ts';
import { ALL_TIME, freshIn, joined, noProgress, outside, withDone, withStale } from './progress.ts';

const INTERVALS = { name: 'intervals', title: 'the intervals of', formatVersion: 1 };

/** What one version of a versioned target holds. It is noted before that version is made. */
interface Snapshot {
  /** No span that it holds has a greater one. */
  readonly stamp: number;
  /** By job. */
  readonly held: Readonly<Record<string, readonly Range[]>>;
  /** The current version was not made from it. */
  readonly isAside?: true;
}

export interface StoredIntervals {
  readonly jobs: Readonly<Record<string, Progress>>;
  /** The target's, as the jobs left it. It is missing while a run has more to write. */
  readonly version?: string | undefined;
  /** What it held at that version, where its store can tell. */
  readonly contents?: (Digest & { readonly version: string }) | undefined;
  /** The stamp at which any row may have changed. */
  readonly disturbed?: number | undefined;
  readonly snapshots?: Readonly<Record<string, Snapshot>> | undefined;
}

/** A target as it is now. */
export interface Sighting {
  readonly isThere: boolean;
  readonly history?: History | undefined;
  /** A word for how it was found, and an id. Only those that were found in one way can be compared. */
  readonly version?: string | undefined;
}

const wayOf = (version: string): string | undefined => version.split(' ')[0];

const mapValues = <T, U>(all: Readonly<Record<string, T>>, change: (value: T, key: string) => U): Record<string, U> =>
  Object.fromEntries(Object.entries(all).map(([key, value]) => [key, change(value, key)]));

/** As read at one moment. It may be saved if the target's lock was held then. */
export class IntervalRecord {
  body: StoredIntervals;
  /** No span that was stored has a greater stamp, and every later one will. */
  readonly latest: number;
  #saved: string;

  private constructor(private readonly document: Document<StoredIntervals & { readonly stamp?: number }>) {
    const { jobs = {}, version, contents, disturbed, snapshots, stamp = 0 } = document.body ?? {};
    this.body = { jobs, version, contents, disturbed, snapshots };
    this.latest = stamp;
    this.#saved = JSON.stringify(this.body);
  }

  static async open(destinations: Destinations, place: TargetPlace): Promise<IntervalRecord> {
    return new IntervalRecord(await Document.open(destinations, place, INTERVALS));
  }

  /** Of the next save. */
  get stamp(): number {
    return this.document.stamp;
  }

  has(job: string): boolean {
    return Object.hasOwn(this.body.jobs, job);
  }

  progressOf(job: string): Progress {
    return this.has(job) ? (this.body.jobs[job] as Progress) : noProgress(this.stamp);
  }

  set(job: string, progress: Progress): void {
    this.change({ jobs: { ...this.body.jobs, [job]: progress } });
  }

  change(parts: Partial<StoredIntervals>): void {
    this.body = { ...this.body, ...parts };
  }

  rename(from: string, to: string): void {
    const renamed = <T>(byJob: Readonly<Record<string, T>>): Record<string, T> =>
      Object.fromEntries(Object.entries(byJob).map(([job, value]) => [job === from ? to : job, value]));
    const { jobs, snapshots } = this.body;
    this.change({
      jobs: renamed(jobs),
      snapshots: snapshots && mapValues(snapshots, (snapshot) => ({ ...snapshot, held: renamed(snapshot.held) })),
    });
  }

  async save(): Promise<void> {
    const text = JSON.stringify(this.body);
    if (text !== this.#saved) await this.document.save(this.body);
    this.#saved = text;
  }

  /** Whether the target is known not to be as the jobs left it. */
  differsFrom({ version }: Sighting): boolean {
    const left = this.body.version;
    return left !== undefined && version !== undefined && wayOf(left) === wayOf(version) && left !== version;
  }

  /** Takes into account what was done behind the record's back. Gives whether someone else has written the target. */
  reconcile(seen: Sighting): boolean {
    if (!seen.isThere) return this.forget() ?? false;
    const isForeign = seen.history ? this.#follow(seen.history, this.differsFrom(seen)) : this.differsFrom(seen);
    this.change({ version: seen.version, ...(isForeign ? { disturbed: this.stamp } : {}) });
    return isForeign;
  }

  /** For a target whose rows are gone. */
  forget(): undefined {
    const { stamp } = this;
    const jobs = mapValues(this.body.jobs, ({ schedule, file, scratch }) => ({
      ...noProgress(stamp),
      ...{ schedule, file, scratch },
    }));
    this.body = { jobs: jobs as StoredIntervals['jobs'], disturbed: stamp };
  }

  /** Notes what a version that is about to be made will hold. The save after the next one must note its spans. */
  announce(version: string, jobs: StoredIntervals['jobs']): void {
    this.change({ snapshots: { ...this.body.snapshots, [version]: { stamp: this.stamp + 1, held: heldIn(jobs) } } });
  }

  /** Makes the progress that of the current version. */
  #follow(history: History, hasMoved: boolean): boolean {
    const known = new Set(history.versions.map(({ id }) => id));
    let snapshots = Object.fromEntries(Object.entries(this.body.snapshots ?? {}).filter(([id]) => known.has(id)));
    const line: string[] = [];
    for (let at: Version | undefined = currentOf(history); at; at = versionBefore(history, at)) line.push(at.id);
    const nearest = line.find((id) => snapshots[id]);
    const snapshot = snapshots[nearest ?? ''];
    const isNoted = nearest === history.current;
    let { jobs } = this.body;
    if (!snapshot) {
      const isUndone = ({ run }: Span): boolean =>
        known.has(run) ? !line.includes(run) : startOfRun(run) > startOfRun(history.current);
      jobs = mapValues(jobs, (progress) => withStale(progress, progress.spans.filter(isUndone)));
    } else if (hasMoved || this.body.version === undefined) {
      jobs = mapValues(jobs, (progress, job) => asIn(snapshot, snapshot.held[job] ?? [], progress, this.stamp));
      snapshots = mapValues(snapshots, (other) =>
        snapshot.isAside || other.stamp > snapshot.stamp ? { ...other, isAside: true } : other,
      );
    }
    if (!isNoted || snapshot?.isAside) snapshots[history.current] = { stamp: this.stamp, held: heldIn(jobs) };
    this.change({ jobs, snapshots });
    return hasMoved && (!isNoted || snapshot?.isAside === true);
  }
}

const heldIn = (jobs: StoredIntervals['jobs']): Snapshot['held'] => mapValues(jobs, (own) => joined(freshIn(own)));

/** What adds up is there just where the version holds it. Anything else is computed again if it may differ. */
function asIn(snapshot: Snapshot, held: readonly Range[], progress: Progress, stamp: number): Progress {
  if (!progress.addsUp)
    return withStale(
      progress,
      progress.spans.filter((span) => snapshot.isAside || span.stamp > snapshot.stamp),
    );
  const formula = progress.formulas.at(-1)?.id ?? '';
  const fresh = joined(freshIn(progress));
  return held
    .flatMap((range) => outside(range, fresh))
    .reduce(
      (so, range) => withDone(so, { ...range, stamp, formula, run: '' }),
      withStale(progress, outside(ALL_TIME, held)),
    );
}
