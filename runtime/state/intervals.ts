import type { TargetPlace } from '../ground/stores.ts';
import type { Version } from '../ground/version-history.ts';
import type { Destinations } from '../publish/destinations.ts';
import { currentOf, versionBefore } from '../publish/history.ts';
import { Document } from './document.ts';
import { noProgress, type Progress, withStale } from './progress.ts';

const INTERVALS = { name: 'intervals', title: 'the intervals of', formatVersion: 1 };

/** Several jobs may append to one target, so it keeps the progress of each. */
interface Stored {
  readonly jobs: Readonly<Record<string, Progress>>;
}

/** One target of one job. `writers` are the names of all the jobs that write it. */
export interface JobTarget {
  readonly place: TargetPlace;
  readonly job: string;
  readonly writers: readonly string[];
  readonly isVersioned: boolean;
}

/** A job's progress in one target, as read at one moment. It may be saved if the target's lock was held then. */
export class IntervalState {
  progress: Progress;
  /** The progress as it was read, if there was any. */
  readonly stored: Progress | undefined;
  readonly #others: Stored['jobs'];

  private constructor(
    readonly target: JobTarget,
    private readonly document: Document<Stored>,
  ) {
    const entries = Object.entries(document.body?.jobs ?? {});
    // A job that has been renamed goes on from where it was.
    const orphans = entries.filter(([name]) => !target.writers.includes(name));
    const own = entries.find(([name]) => name === target.job) ?? (orphans.length === 1 ? orphans[0] : undefined);
    this.#others = Object.fromEntries(entries.filter((entry) => entry !== own));
    this.stored = own?.[1];
    this.progress = this.stored ?? noProgress(this.stamp);
  }

  static async open(destinations: Destinations, target: JobTarget): Promise<IntervalState> {
    return new IntervalState(target, await Document.open(destinations, target.place, INTERVALS));
  }

  static async openAll(destinations: Destinations, targets: readonly JobTarget[]): Promise<IntervalState[]> {
    const states: IntervalState[] = [];
    for (const target of targets) states.push(await IntervalState.open(destinations, target));
    return states;
  }

  /** Takes into account what was done to the target behind the record's back: it may be gone, or rolled back. */
  async reconcile(destinations: Destinations): Promise<this> {
    const { progress, target } = this;
    if (progress.spans.length === 0) return this;
    const destination = await destinations.of(target.place);
    if (!(await destination.exists())) this.progress = noProgress(this.stamp);
    const history = target.isVersioned ? await destination.versions.read() : undefined;
    if (!history) return this;
    const undone = new Set(history.versions.map(({ id }) => id));
    for (let version: Version | undefined = currentOf(history); version; version = versionBefore(history, version))
      undone.delete(version.id);
    this.progress = withStale(
      progress,
      progress.spans.filter(({ run }) => undone.has(run)),
    );
    return this;
  }

  /** Of the next save. */
  get stamp(): number {
    return this.document.stamp;
  }

  async save(progress: Progress): Promise<void> {
    await this.document.save({ jobs: { ...this.#others, [this.target.job]: progress } });
    this.progress = progress;
  }
}
