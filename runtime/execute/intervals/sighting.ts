// What a target holds now, as far as the record of its intervals and those of its readers need to know.

import type { Sink } from '../../../compiler/entry/compiling.ts';
import type { EngineKind, StoredSource } from '../../../compiler/entry/plans.ts';
import type { NamedField } from '../../../dsl/data-type.ts';
import type { Interval } from '../../../dsl/interval.ts';
import type { Step } from '../../../dsl/step.ts';
import { versionFrom } from '../../ground/data-version.ts';
import type { Connected, TargetPlace } from '../../ground/stores.ts';
import type { Destinations } from '../../publish/destinations.ts';
import type { Sighting } from '../../state/intervals.ts';
import { fetchRows } from '../read-rows.ts';
import type { SessionRequest } from '../request.ts';
import { withSession } from '../with-session.ts';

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

/** Whether a source has a row. With `spans`, one whose `field` lies in any of them. */
export function holdsRows(
  { job, address, root, signal }: Pick<SessionRequest, 'job' | 'address' | 'root' | 'signal'>,
  source: StoredSource,
  field: NamedField,
  spans?: readonly Interval[],
): Promise<boolean> {
  const fields = [{ name: field.name, type: { ...field.type, nullable: true } }];
  const all: Step = { kind: 'source', source, fields, site: undefined };
  const input: Step = spans ? { kind: 'within', time: field.name, spans, input: all, site: undefined } : all;
  const sinks: Sink[] = [{ step: { kind: 'limit', count: 1, input, site: undefined } }];
  return withSession({ job, address, root, signal, sinks, use: 'preview' }, async (session) => {
    for (const load of session.loads)
      for await (const rows of fetchRows(session, load)) if (rows.length > 0) return true;
    return false;
  });
}
