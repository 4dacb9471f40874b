import type { Target } from '../../../compiler/entry/plans.ts';
import type { Version } from '../../ground/version-history.ts';
import type { Destinations } from '../../publish/destinations.ts';
import { currentOf, versionBefore } from '../../publish/history.ts';
import { nextStamp, parseState } from '../../publish/register.ts';
import type { Progress } from './progress.ts';
import { noProgress, withStale } from './progress.ts';

const FORMAT_VERSION = 1;

/** Several jobs may append to one target, so it keeps the progress of each. */
interface Stored {
  readonly formatVersion: typeof FORMAT_VERSION;
  readonly stamp: number;
  readonly jobs: Readonly<Record<string, Progress>>;
}

/** One target of one job. `writers` are the names of all the jobs that write it. */
export interface Station {
  readonly place: Pick<Target, 'name' | 'location' | 'layout'>;
  readonly job: string;
  readonly writers: readonly string[];
  readonly isVersioned: boolean;
}

/** A job's progress in one target, as read at one moment. It may be saved if the target's lock was held then. */
export class ProgressStore {
  private constructor(
    private readonly destinations: Destinations,
    readonly station: Station,
    private readonly others: Stored['jobs'],
    public progress: Progress,
    /** Of the next save. */
    public stamp: number,
    /** The progress as it was stored. */
    readonly text: string | undefined,
  ) {}

  static async open(destinations: Destinations, station: Station): Promise<ProgressStore> {
    const { place, job, writers } = station;
    const text = await (await destinations.of(place)).register('intervals').read();
    const stored =
      text === undefined ? undefined : parseState<Stored>(`the intervals of ${place.name}`, text, FORMAT_VERSION);
    const entries = Object.entries(stored?.jobs ?? {});
    // A job that has been renamed goes on from where it was.
    const orphans = entries.filter(([name]) => !writers.includes(name));
    const own = entries.find(([name]) => name === job) ?? (orphans.length === 1 ? orphans[0] : undefined);
    const stamp = nextStamp(stored?.stamp);
    const others = Object.fromEntries(entries.filter((entry) => entry !== own));
    return new ProgressStore(
      destinations,
      station,
      others,
      own?.[1] ?? noProgress(stamp),
      stamp,
      own && JSON.stringify(own[1]),
    );
  }

  /** Takes into account what was done to the target behind the record's back: it may be gone, or rolled back. */
  async reconcile(): Promise<this> {
    const { progress, station } = this;
    const destination = await this.destinations.of(station.place);
    if (progress.spans.length === 0) return this;
    if (!(await destination.exists())) this.progress = noProgress(this.stamp);
    const history = station.isVersioned ? await destination.versions.read() : undefined;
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

  async save(progress: Progress): Promise<void> {
    const { destinations, station, stamp } = this;
    const stored: Stored = { formatVersion: FORMAT_VERSION, stamp, jobs: { ...this.others, [station.job]: progress } };
    await destinations.verify(station.place);
    await (await destinations.of(station.place)).register('intervals').write(JSON.stringify(stored), stamp);
    [this.progress, this.stamp] = [progress, stamp + 1];
  }
}

export async function openStores(destinations: Destinations, stations: readonly Station[]): Promise<ProgressStore[]> {
  const stores: ProgressStore[] = [];
  for (const station of stations) stores.push(await ProgressStore.open(destinations, station));
  return stores;
}
