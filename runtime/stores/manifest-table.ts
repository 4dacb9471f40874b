// The manifests of a schema's tables. A run adds its rows in one statement, since not every format can change one.
// Each row is true whenever it was written, so a race between runs can lose some and do no other harm.

import { hash } from 'node:crypto';
import { STRING } from '../../compiler/entry/plans.ts';
import { list, qualified, sql, text } from '../../compiler/entry/statements.ts';
import { orNothingIf } from '../ground/engine.ts';
import { formulaRow, type ManifestRows, type ManifestTable } from '../ground/state-store.ts';
import type { TableName } from '../ground/table-name.ts';
import type { Catalog } from './catalog.ts';

export const MANIFEST_TABLE = 'etlc_manifests';

/** After so many the table is made anew, which also frees its files and snapshots. */
const MOST_WRITES = 20;
/** Trino takes a statement of a million characters at most. */
const MOST_CHARACTERS = 400_000;

const COLUMNS = ['target', 'written', 'manifest'].map((name) => ({ name, type: STRING }));

/** A table's name may be made from a parameter. */
const keyOf = (table: string): string => hash('sha256', table.toLowerCase()).slice(0, 16);

/** Two writes may fall in one millisecond. */
let lastWritten = 0;

/** `name` is where it lies in the schema itself, though a staging schema takes it in. */
export function manifestTable(catalog: Catalog, name: TableName): ManifestTable {
  const table = catalog.homeOf(name);

  const select = async (): Promise<{ texts: Map<string, string>; writes: number }> => {
    const rows = await catalog.select(sql`select target, written, manifest from ${qualified(table)}`);
    rows.sort((a, b) => Number(a[1]) - Number(b[1]));
    const texts = new Map(rows.map(([key, , manifest]) => [String(key), String(manifest)]));
    return { texts, writes: new Set(rows.map(([, written]) => written)).size };
  };

  const insert = async (texts: ReadonlyMap<string, string>): Promise<void> => {
    lastWritten = Math.max(lastWritten + 1, Date.now());
    const written = text(String(lastWritten));
    const longest = Math.max(...[...texts.values()].map(({ length }) => length));
    const rows = [...texts].map(([key, manifest]) => sql`(${text(key)}, ${written}, ${text(manifest)})`);
    while (rows.length > 0)
      await catalog.run(
        sql`insert into ${qualified(table)} values ${list(rows.splice(0, Math.ceil(MOST_CHARACTERS / longest)))}`,
      );
  };

  /** Keeps the latest of each table that is still there, if the old rows can be read. */
  const rewrite = async (added: ReadonlyMap<string, string>): Promise<void> => {
    await catalog.refresh(table);
    const kept = new Map<string, string>();
    if (await catalog.exists(table)) {
      const { texts } = await select().catch(() => ({ texts: kept }));
      const live = new Set(
        (await catalog.siblings(name.with(-1, ''))).flatMap((own) => [own, formulaRow(own)].map(keyOf)),
      );
      for (const [key, manifest] of texts) if (live.has(key)) kept.set(key, manifest);
      await catalog.drop(table);
    }
    // Another run may be making it just now. The insert shows whether one did.
    const failure = await catalog.createEmpty(table, COLUMNS).catch((error: unknown) => error);
    await insert(new Map([...kept, ...added])).catch((error: unknown) => Promise.reject(failure ?? error));
  };

  return {
    async read(): Promise<ManifestRows> {
      const found = await select().catch((error: unknown) => void orNothingIf(/./)(error));
      return { of: (target) => found?.texts.get(keyOf(target)), hasRoom: (found?.writes ?? Infinity) < MOST_WRITES };
    },
    async write(texts, hasRoom) {
      const added = new Map([...texts].map(([target, manifest]) => [keyOf(target), manifest]));
      // Another run may have made it anew meanwhile.
      await (hasRoom ? insert(added).catch(() => rewrite(added)) : rewrite(added));
    },
    remove: () => catalog.drop(table),
  };
}
