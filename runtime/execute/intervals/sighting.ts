// What a target holds now, as far as the record of its intervals and those of its readers need to know.

import type { EngineKind } from '../../../compiler/entry/plans.ts';
import { noVersionAfter, versionFrom } from '../../ground/data-version.ts';
import type { Digest, DigestOptions } from '../../ground/destination.ts';
import type { Connected, TargetPlace } from '../../ground/stores.ts';
import type { Destinations } from '../../publish/destinations.ts';
import type { IntervalRecord, Sighting } from '../../state/intervals.ts';

export interface Connection {
  readonly destinations: Destinations;
  readonly engine: Connected;
}

/** Each `kind` of engine has its own way to tell a version. A view's is that of its text alone. A folder that a server writes has none. */
export async function sight(
  { destinations, engine }: Connection,
  place: TargetPlace,
  kind: EngineKind,
  mayHaveVersions: boolean,
): Promise<Sighting> {
  const destination = await destinations.of(place);
  if (!(await destination.exists())) return { isThere: false };
  const history = mayHaveVersions ? await destination.versions.read() : undefined;
  if (history) return { isThere: true, history, version: `version ${history.current}` };
  const { stores } = engine;
  if (place.layout !== 'table' && !stores.folders) return { isThere: true };
  const isTable = place.layout === 'table' && !(mayHaveVersions && (await destination.isView?.()));
  const [told] = isTable
    ? await stores.versionsOf([{ source: { kind: 'table', name: place.name }, location: place.name }])
    : [];
  const version = told?.id ? `${kind} ${told.id}` : `${kind}-scan ${versionFrom(await destination.fingerprint()).id}`;
  return { isThere: true, version };
}

/** Gives nothing where the store has no way to tell, or the target has changed under it. */
export async function digestAt(
  { destinations }: Connection,
  place: TargetPlace,
  options: DigestOptions,
): Promise<Digest | undefined> {
  return (await destinations.of(place)).digest?.(options).catch((error: unknown) => void noVersionAfter(error));
}

/** A target that was only copied or compacted has another version, and is still as its jobs left it. */
export async function excuseMaintenance(
  connection: Connection,
  place: TargetPlace,
  record: IntervalRecord,
  seen: Sighting,
): Promise<void> {
  const [{ contents, version: left }, { version }] = [record.body, seen];
  if (!version || !record.differsFrom(seen) || !contents || contents.version !== left) return;
  const digest = await digestAt(connection, place, { earlier: contents });
  if (digest?.id === contents.id) record.change({ version, contents: { ...digest, version } });
}
