import type { Target } from '../../../compiler/entry/plans.ts';
import type { Destinations } from '../../publish/destinations.ts';
import { nextStamp, parseState } from '../../publish/register.ts';

// What a sandbox holds. Each of its schemas, and its folder, keeps a list of its own.

const FORMAT_VERSION = 1;

type Place = Pick<Target, 'name' | 'location' | 'layout'>;

export interface Entry {
  /** Equal for all the ways to name the target in production. */
  readonly key: string;
  /** As the job wrote it. */
  readonly target: string;
  /** Its name in the sandbox. */
  readonly name: string;
  readonly layout: Target['layout'];
}

export interface Manifest {
  readonly formatVersion: typeof FORMAT_VERSION;
  readonly stamp: number;
  readonly entries: readonly Entry[];
}

/** The name after which the list and its lock are named. */
export const HOME = 'etlc';

export async function readSandbox(destinations: Destinations, home: Place): Promise<Manifest | undefined> {
  const text = await (await destinations.of(home)).register('sandbox').read();
  return text === undefined ? undefined : parseState<Manifest>(`the sandbox at ${home.name}`, text, FORMAT_VERSION);
}

export async function writeSandbox(
  destinations: Destinations,
  home: Place,
  before: Manifest | undefined,
  entries: readonly Entry[],
): Promise<void> {
  const manifest: Manifest = { formatVersion: FORMAT_VERSION, stamp: nextStamp(before?.stamp), entries };
  await destinations.verify(home);
  await (await destinations.of(home)).register('sandbox').write(JSON.stringify(manifest), manifest.stamp);
}
