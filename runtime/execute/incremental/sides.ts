// Brings the copies of what the pieces are joined to up to date, and finds the chunks that their changes touch.

import type { Side, Split } from '../../../compiler/entry/incremental.ts';
import type { LoadStep } from '../../../compiler/entry/plans.ts';
import { READS } from '../../ground/engine.ts';
import { pathResolver } from '../../ground/engine-address.ts';
import type { PieceStore } from '../../ground/pieces.ts';
import type { LocatedSource } from '../../ground/stores.ts';
import type { Chunk, KeptFile, PieceRecord, PieceState } from '../../state/pieces.ts';
import { digestOf } from '../inputs.ts';
import type { Session } from '../session.ts';
import type { Stages } from './stages.ts';

export interface Means {
  readonly session: Session;
  readonly stages: Stages;
  readonly store: PieceStore;
  readonly state: PieceState;
  readonly split: Split;
}

export interface CurrentSides extends Pick<PieceRecord, 'sides' | 'sidesRead'> {
  /** Those of the given chunks that still hold. */
  readonly chunks: readonly Chunk[];
}

/** Gives what digests the versions of all that the sides read. It gives nothing if one has none. */
export function watchSides({ session, stages, split }: Means): () => Promise<string | undefined> {
  if (split.sides.length === 0) return async () => '';
  const { sources, queries = [] } = stages.sourcesOf(split.sidesPlan);
  const resolve = pathResolver(session.request.address, session.request.root);
  const places: LocatedSource[] = [
    ...sources.map(({ source }) => ({
      source,
      location: source.kind === 'table' ? source.name : resolve(source.name),
    })),
    ...queries.map(({ name, probe }) => ({ source: { kind: 'table', name } as const, location: name, query: probe })),
  ];
  return async () => {
    const ids = (await session.engine.stores.versionsOf(places)).map(({ id }) => id);
    return ids.includes(undefined) ? undefined : digestOf([places.map(({ location }) => location), ids], undefined);
  };
}

/** `earlier` has only copies that are still there. */
export async function updateSides(means: Means, earlier: CurrentSides | undefined): Promise<CurrentSides> {
  const { session, stages, store, state, split } = means;
  const look = watchSides(means);
  const read = await look();
  if (split.sides.length === 0 || (earlier && read !== undefined && read === earlier.sidesRead))
    return { sides: earlier?.sides ?? [], sidesRead: read, chunks: earlier?.chunks ?? [] };

  await stages.enterToKeep(split.sidesPlan, {});
  await session.runChecks();
  const sides: KeptFile[] = [];
  for (const load of session.loads)
    sides.push(await session.during(load, () => state.add((path) => store.keep(load.sql, path))));
  const sidesRead = (await look()) === read ? read : undefined;

  let chunks = earlier?.chunks ?? [];
  for (const [at, side] of split.sides.entries()) {
    const [before, now] = [earlier?.sides[at], sides[at] as KeptFile];
    if (!before || chunks.length === 0) continue;
    const files = [state.pathOf(before), state.pathOf(now)] as const;
    const changed = await session.during({ title: 'compare with the last run' }, () =>
      state.add((path) => store.keepDifference(files, side.fields, path)),
    );
    // A side that is a piece is known by its copy.
    if (changed.rows === 0) sides[at] = before;
    else if (!side.isPiece) chunks = await untouched(means, side, changed, chunks);
  }
  return { sides, sidesRead, chunks };
}

async function untouched(
  { session, stages, state, split }: Means,
  side: Side,
  changed: KeptFile,
  chunks: readonly Chunk[],
): Promise<Chunk[]> {
  const { keys } = side;
  if (!keys) return [];
  const position = split.results.length + split.sides.filter((each) => each.keys).indexOf(side);
  const paths = chunks.map(({ files }) => state.pathOf(files[position] as KeptFile));
  await stages.enter(keys.probe, {
    kept: [
      [keys, paths],
      [side, [state.pathOf(changed)]],
    ],
  });
  const [{ sql }] = session.loads as [LoadStep];
  const rows = await session.during({ title: 'find the changed keys' }, () => session.engine.execute(sql, READS));
  const touched = new Set(rows.map(([id]) => Number(id)));
  return chunks.filter(({ id }) => !touched.has(id));
}
