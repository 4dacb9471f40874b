// The targets that take the rows of each chunk: a folder as files of their own, and a table as an addition.

import type { LoadStep } from '../../../compiler/entry/plans.ts';
import { sourceOf } from '../../../compiler/entry/plans.ts';
import { type DataVersion, type KnownVersion, versionOfPieces } from '../../ground/data-version.ts';
import { type CheckedLoad, Overtaken, type StagedLoad } from '../../ground/destination.ts';
import type { LoadInParts, Part, PieceStore } from '../../ground/pieces.ts';
import type { Session } from '../session.ts';

export interface DirectTarget {
  readonly load: LoadStep;
  /** As it was before any piece was computed. */
  readonly version: string | undefined;
  /** It can lose no rows, and takes one chunk in a run. */
  readonly onlyAdds: boolean;
  /** `isAdded` says that the rows of earlier chunks stay. */
  write(load: LoadStep, isAdded: boolean): Promise<Part>;
  stage(kept: readonly Part[]): Promise<StagedLoad>;
  /** After the commit: the version that it made. */
  end(): Promise<string | undefined>;
}

export async function directTarget(session: Session, store: PieceStore, load: LoadStep): Promise<DirectTarget> {
  const before = await versionOf(session, load);
  return load.target.layout === 'table' ? table(session, store, load, before) : folder(session, load, before);
}

async function versionOf({ engine }: Session, { target }: LoadStep): Promise<KnownVersion | undefined> {
  const [found] = await engine.stores.versionsOf([{ source: sourceOf(target), location: target.location }]);
  return found?.id === undefined ? undefined : found;
}

const check = async (session: Session, load: LoadStep, isPinned = false): Promise<CheckedLoad> =>
  (await session.target(load)).check(load, { mayLose: false, isPinned });

/** Unlike its id, this stays when the files get new links, as in a run that fails. */
const versionOfFiles = (version: DataVersion | undefined): string | undefined =>
  version?.id !== undefined && version.pieces ? versionOfPieces(version.pieces).id : undefined;

async function folder(session: Session, load: LoadStep, before: KnownVersion | undefined): Promise<DirectTarget> {
  const checked = await session.during(load, () => check(session, load));
  let begun: LoadInParts | undefined;
  const parts = (): LoadInParts => {
    begun ??= checked.inParts?.();
    return begun as LoadInParts;
  };
  session.cleanUp.add(async () => begun?.discard());
  let staged: StagedLoad | undefined;
  return {
    load,
    version: versionOfFiles(before),
    onlyAdds: false,
    write: (own) => parts().write(own),
    async stage(kept) {
      staged = await parts().stage(kept, session.runTime);
      return staged;
    },
    end: async () => versionOfFiles(await staged?.versionMade()),
  };
}

function table(session: Session, store: PieceStore, load: LoadStep, before: KnownVersion | undefined): DirectTarget {
  let staged: StagedLoad | undefined;
  let hasAdded = false;
  // Its rows are counted at the commit.
  const part = { files: [], rows: 0, bytes: 0 };
  return {
    load,
    version: before?.id,
    onlyAdds: true,
    async write(own, isAdded) {
      const step = isAdded ? { ...own, target: { ...own.target, mode: 'append' as const } } : own;
      const checked = await check(session, step, isAdded);
      // A table of a catalog has no lock. From the check on, its commit sees any other.
      if (isAdded && (await versionOf(session, load))?.id !== before?.id) throw new Overtaken(load.target.name);
      staged = await checked.stage({ isOnly: false, time: session.runTime });
      session.cleanUp.add(staged.cleanUp);
      hasAdded = isAdded;
      return part;
    },
    async stage(kept) {
      const own = staged as StagedLoad;
      return {
        ...own,
        async publish(announce) {
          const published = await own.publish(announce);
          part.rows = published.rows ?? 0;
          return { ...published, rows: kept.reduce((sum, { rows }) => sum + rows, part.rows) };
        },
      };
    },
    async end() {
      const made = await staged?.versionMade();
      if (made?.id !== undefined) await store.notePiece(load.target.name, hasAdded ? before : undefined, made);
      return made?.id;
    },
  };
}
