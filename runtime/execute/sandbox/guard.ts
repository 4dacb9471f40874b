// Keeps production out of sandboxes. It asks the place itself, so it holds for any project and any version of the jobs.

import { Problem } from '../../../compiler/entry/errors.ts';
import { hasScheme, placeKey, tableName } from '../../../compiler/entry/plans.ts';
import { pathResolver } from '../../ground/engine-address.ts';
import { isS3 } from '../../ground/location.ts';
import type { StateStore } from '../../ground/state-store.ts';
import type { Stores } from '../../ground/stores.ts';
import { lastPart } from '../../ground/table-name.ts';
import { entriesIn, INVENTORY_NAME, type SandboxEntry } from '../../state/sandboxes.ts';
import type { Task } from '../with-destinations.ts';
import { type Named, SANDBOX_NAME } from './layout.ts';

/** A schema or a folder that could be a sandbox. */
interface Suspect {
  readonly name: string;
  readonly id: string;
  readonly isSchema: boolean;
  state(): Promise<StateStore>;
  holds(entry: SandboxEntry): boolean;
}

const isWithin = (path: string, other: string): boolean =>
  placeKey(path.toLowerCase(), false).startsWith(placeKey(other.toLowerCase(), false));

/** A login may have rights on its own table or folder alone. */
const NO_RIGHT =
  /EACCES|EPERM|(access|permission)[ _]?denied|insufficient[ _](privileges?|permissions?)|forbidden|not authorized|status 403/i;
/** What is not there holds no sandbox. If the job needs it, its own error says more. */
const NO_PLACE = /ENOTDIR|(CATALOG|SCHEMA)_NOT_FOUND|MISSING_(CATALOG|SCHEMA)_NAME|(catalog|schema) .*does not exist/i;

/** It looks at each schema and folder once. */
export class SandboxGuard {
  readonly #entries = new Map<string, Promise<readonly SandboxEntry[]>>();

  constructor(private readonly task: Pick<Task, 'address' | 'root'>) {}

  /** Refuses the paths and tables that a sandbox holds. */
  async check(stores: Stores, names: readonly Named[]): Promise<void> {
    for (const named of names)
      for (const { name, id, isSchema, state, holds } of this.#suspects(stores, named)) {
        const look = (): Promise<readonly SandboxEntry[]> =>
          state()
            .then((store) => entriesIn(store, isSchema))
            .catch((error: Error) =>
              NO_RIGHT.test(error.message) || NO_PLACE.test(error.message) ? [] : Promise.reject(error),
            );
        const entries = this.#entries.get(id)?.catch(look) ?? look();
        this.#entries.set(id, entries);
        const entry = (await entries).find(holds);
        if (!entry) continue;
        const sandbox = name || (tableName(entry.name).at(-2) as string);
        throw new Problem(
          'publish',
          `${named.name} belongs to the sandbox "${sandbox}", where it stands for ${entry.target}. Nothing was changed.`,
          `Drop that first, with etlc sandboxes --drop ${sandbox}, or choose another name.`,
        );
      }
  }

  #suspects(stores: Stores, { name, isTable }: Named): Suspect[] {
    const inSchema = (schema: readonly string[], holds: Suspect['holds']): Suspect => ({
      name: schema.at(-1) ?? '',
      id: schema.join('.'),
      isSchema: true,
      state: () => stores.schemas.stateOf(schema),
      holds,
    });
    if (isTable) {
      const table = tableName(name);
      const isIt = (entry: SandboxEntry): boolean =>
        entry.layout === 'table' && lastPart(tableName(entry.name)) === lastPart(table);
      // A catalog that tells case apart may still be written in lower case.
      const lower = table.map((part, at) => (at === table.length - 2 ? part.toLowerCase() : part));
      return [table, lower].map((parts) => inSchema(parts.slice(0, -1), isIt));
    }
    // A server's sandbox notes its folders in the schema of the same name.
    if (!stores.folders) {
      const [first = ''] = placeKey(name, false).split('/');
      return SANDBOX_NAME.test(first) ? [inSchema([first], (entry) => isWithin(name, entry.name))] : [];
    }
    const path = pathResolver(this.task.address, this.task.root)(name).replaceAll('\\', '/');
    // Nothing is written on the web, so no sandbox lies there.
    if (hasScheme(path) && !isS3(path)) return [];
    const parts = path.split('/');
    return parts.slice(0, -1).flatMap((part, at) => {
      if (!SANDBOX_NAME.test(part) || (hasScheme(path) && at < 3)) return [];
      const above = parts.slice(0, at).join('/');
      const location = `${above}/${part}/${INVENTORY_NAME}`;
      return {
        name: part,
        id: location,
        isSchema: false,
        state: async () => (await stores.destination({ name: location, location, layout: 'folder' })).state,
        holds: (entry) => isWithin(path, `${above}/${entry.name}`),
      };
    });
  }
}
