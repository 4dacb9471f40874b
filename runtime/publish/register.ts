import { Problem } from '../../compiler/entry/errors.ts';
import { STRING } from '../../compiler/entry/plans.ts';
import { print, qualified, sql, text } from '../../compiler/entry/statements.ts';
import type { Register } from '../ground/destination.ts';
import type { TableName } from '../ground/table-name.ts';
import { helperName, lastPart } from '../ground/table-name.ts';
import type { HelperTables } from './helper-tables.ts';

/** Where the texts of a register lie, each whole under a name of its own. */
export interface Shelf {
  /** It may give other names too. */
  list(): Promise<readonly string[]>;
  get(name: string): Promise<string | undefined>;
  put(name: string, text: string): Promise<void>;
  remove(name: string): Promise<void>;
}

/** Each text is a new entry, since not every table can have a row changed. */
export function registerOn(shelf: Shelf, topic: string): Register {
  const own = new RegExp(`^${topic}_[0-9a-z]{10}$`);
  const entries = async (): Promise<string[]> => (await shelf.list()).filter((name) => own.test(name)).sort();
  const read = async (names: readonly string[]): Promise<string | undefined> => {
    const newest = names.at(-1);
    if (newest === undefined) return undefined;
    try {
      // A table that is still being made may show no row.
      return (await shelf.get(newest)) ?? (await read(names.slice(0, -1)));
    } catch (error) {
      const now = await entries();
      if (now.at(-1) === newest) throw error;
      return read(now);
    }
  };
  return {
    read: async () => read(await entries()),
    async write(text, stamp) {
      const name = `${topic}_${stamp.toString(36).padStart(10, '0')}`;
      await shelf.put(name, text);
      for (const other of await entries()) if (other < name) await shelf.remove(other).catch(() => undefined);
    },
  };
}

/** Tables of one row, beside the one that `home` names. */
export function tableRegister(tables: HelperTables, home: TableName, topic: string): Register {
  const tableFor = (name: string): TableName => helperName(home, `etlc_${name}`);
  const start = lastPart(tableFor(''));
  return registerOn(
    {
      list: async () => (await tables.siblings(tableFor(''))).map((table) => table.slice(start.length)),
      get: async (name) =>
        (await tables.finish(sql`select state from ${qualified(tableFor(name))}`))[0]?.[0] as string | undefined,
      async put(name, state) {
        const row = sql`select cast(${text(state)} as ${tables.dialect.type(STRING)}) as state`;
        await tables.execute(await tables.createStatement(print(row, tables.dialect), tableFor(name)), {
          evenIfCancelled: true,
        });
      },
      remove: (name) => tables.drop(tableFor(name)),
    },
    topic,
  );
}

/** Greater than `last`, and near the clock's time, so that it still grows if a register is lost and begun again. */
export function nextStamp(last = 0): number {
  return Math.max(last + 1, Date.now());
}

/** `what` names the state in messages. */
export function parseState<T extends { readonly formatVersion: number }>(
  what: string,
  text: string,
  formatVersion: T['formatVersion'],
): T {
  let state: T;
  try {
    state = JSON.parse(text);
  } catch (error) {
    throw new Problem(
      'version',
      `The record of ${what} is damaged: ${(error as Error).message}`,
      'Restore it from a backup, or delete it to start anew.',
    );
  }
  if (state?.formatVersion === formatVersion) return state;
  throw new Problem(
    'version',
    `The record of ${what} is kept in format ${state?.formatVersion}, which this etlc does not know.`,
    'Upgrade etlc.',
  );
}
