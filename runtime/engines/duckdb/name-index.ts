// The names that a database's tables and views may have. DuckDB builds each of its own lists whole, so a run that asked
// them about every job would take time in the square of their number. Most such questions are about what is not there.

import { sqlTokens, unquoted } from '../../../compiler/entry/statements.ts';
import type { Effect } from './statement-effect.ts';

const LIST = `select table_name, false from duckdb_tables()
union all select view_name, true from duckdb_views() where not internal`;

/** Each statement of the instance passes here, and no other process can write. A name is never taken out. */
export class NameIndex {
  readonly #all = new Set<string>();
  readonly #views = new Set<string>();
  #isListed = false;
  /** A statement may have made anything. */
  #isUnsure = false;

  /** Comes before the statement. */
  note(sql: string, effects: readonly Effect[]): void {
    this.#isUnsure ||= effects.some(({ is }) => is === 'unknown') || /\battach\s/i.test(sql);
    const written = effects.flatMap((effect) => (effect.is === 'write' ? effect.table.slice(-1) : []));
    if (written.length === 0) return;
    const words = /\brename\b/i.test(sql) ? sqlTokens(sql, 'duckdb').map(unquoted) : undefined;
    for (const name of words ?? written) this.#add(name, words !== undefined || /\bview\b/i.test(sql));
  }

  /** Gives false only if no schema has one whose name, in lower case, passes the test. */
  async mayHave(
    kind: 'any' | 'view',
    test: (name: string) => boolean,
    ask: (query: string) => Promise<unknown[][]>,
  ): Promise<boolean> {
    if (!this.#isListed && !this.#isUnsure) {
      for (const [name, isView] of await ask(LIST)) this.#add(String(name), isView === true);
      this.#isListed = true;
    }
    return this.#isUnsure || [...(kind === 'view' ? this.#views : this.#all)].some(test);
  }

  #add(name: string, mayBeView: boolean): void {
    this.#all.add(name.toLowerCase());
    if (mayBeView) this.#views.add(name.toLowerCase());
  }
}
