import { parseStored, type StateStore } from '../ground/state-store.ts';
import type { TargetPlace } from '../ground/stores.ts';
import type { Destinations } from '../publish/destinations.ts';

export interface DocumentKind {
  /** Begins the names under which it is stored. */
  readonly name: string;
  /** Comes before its target's name in messages, such as `the intervals of`. */
  readonly title: string;
  readonly formatVersion: number;
}

/**
 * JSON that lies with a target, as read at one moment. Each save is a new text, since not every table can have a row
 * changed. The one with the greatest stamp counts, so a run that wakes late undoes nothing.
 */
export class Document<Body extends object> {
  private constructor(
    private readonly store: StateStore,
    private readonly kind: DocumentKind,
    private readonly verifyLock: () => Promise<void>,
    /** As it was read. */
    readonly body: Body | undefined,
    /** Of the next save. It is near the clock's time, so that it still grows if the document is lost and begun again. */
    public stamp: number,
  ) {}

  static async open<Body extends object>(
    destinations: Destinations,
    target: TargetPlace,
    kind: DocumentKind,
  ): Promise<Document<Body>> {
    const { state } = await destinations.of(target);
    const stored = await readDocument(state, kind, target.name);
    const stamp = Math.max((stored?.stamp ?? 0) + 1, Date.now());
    return new Document<Body>(state, kind, () => destinations.verify(target), stored as Body | undefined, stamp);
  }

  /** The target's lock must have been held since the document was read. */
  async save(body: Body): Promise<void> {
    const { store, kind, stamp } = this;
    const name = `${kind.name}_${stamp.toString(36).padStart(10, '0')}`;
    await this.verifyLock();
    await store.write(name, JSON.stringify({ formatVersion: kind.formatVersion, stamp, ...body }));
    for (const other of await namesOf(store, kind)) if (other < name) await store.remove(other).catch(() => undefined);
    this.stamp++;
  }
}

type Stored<Body> = Body & { readonly formatVersion: number; readonly stamp: number };

/** `owner` names it in messages. */
export async function readDocument<Body>(
  store: StateStore,
  kind: DocumentKind,
  owner: string,
): Promise<Stored<Body> | undefined> {
  const text = await newest(store, kind, await namesOf(store, kind));
  return text === undefined
    ? undefined
    : (parseStored<Stored<object>>(
        `The record of ${kind.title} ${owner}`,
        () => text,
        kind.formatVersion,
      ) as Stored<Body>);
}

/** Oldest first. */
async function namesOf(store: StateStore, { name }: DocumentKind): Promise<string[]> {
  const own = new RegExp(`^${name}_[0-9a-z]{10}$`);
  return (await store.list()).filter((other) => own.test(other)).sort();
}

async function newest(store: StateStore, kind: DocumentKind, names: readonly string[]): Promise<string | undefined> {
  const name = names.at(-1);
  if (name === undefined) return undefined;
  try {
    return (await store.read(name)) ?? (await newest(store, kind, names.slice(0, -1)));
  } catch (error) {
    // A reader holds no lock, so a save may have removed it.
    const now = await namesOf(store, kind);
    if (now.at(-1) === name) throw error;
    return newest(store, kind, now);
  }
}
