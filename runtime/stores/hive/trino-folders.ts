// Trino has no way to list files, so folders are looked at through short-lived Hive tables.

import { Problem } from '../../../compiler/entry/errors.ts';
import { STRING } from '../../../compiler/entry/plans.ts';
import { identifier, qualified, type Sql, sql, text } from '../../../compiler/entry/statements.ts';
import { type ExternalTable, externalTable, LINE, WHOLE_LINES } from '../../../compiler/entry/trino.ts';
import { EngineError } from '../../ground/engine.ts';
import type { TableName } from '../../ground/table-name.ts';
import type { Catalog } from '../catalog.ts';
import type { SqlSession } from '../sql-session.ts';

export class Folders {
  #made = 0;

  constructor(readonly catalog: Catalog) {}

  helperName(): string[] {
    if (!this.catalog.server.files)
      throw new Problem(
        'engineLimit',
        'Trino reaches files only through a Hive catalog, and this server has none.',
        'Use fromTable() and toTable(), or add a Hive catalog.',
      );
    return [...this.catalog.server.files, `${this.catalog.server.runId}_${++this.#made}`];
  }

  /** `unknown` means that the server has no file system for such a location. */
  async state(folder: string): Promise<'exists' | 'missing' | 'unknown'> {
    // Declaring a table would create the folder. This never does, and fails in a telling way.
    const name = this.helperName();
    try {
      await this.catalog.run(
        sql`create table ${qualified(name)} with (external_location = ${text(folder)}) as select 1 as one with no data`,
      );
      await this.catalog.drop(name);
      return 'missing';
    } catch (error) {
      if (!(error instanceof EngineError)) throw error;
      if (error.message.includes('HIVE_PATH_ALREADY_EXISTS')) return 'exists';
      if (/Writes to non-managed Hive tables is disabled/.test(error.message)) return this.#stateByDeclaring(folder);
      return stateIn(error);
    }
  }

  /** A server with default settings refuses the probe above. */
  async #stateByDeclaring(folder: string): Promise<'exists' | 'missing' | 'unknown'> {
    try {
      await this.withLines(folder, [], async () => undefined);
      return 'exists';
    } catch (error) {
      if (error instanceof EngineError && /must be a directory/i.test(error.message)) return 'missing';
      return stateIn(error);
    }
  }

  async withTable<T>(table: Omit<ExternalTable, 'name'>, use: (name: string[]) => Promise<T>): Promise<T> {
    const name = this.helperName();
    try {
      for (const step of externalTable({ ...table, name }).slice(1)) await this.catalog.run(step.sql);
      return await use(name);
    } finally {
      await this.catalog.drop(name).catch(() => undefined);
    }
  }

  /** Any file can be read as lines, whatever it holds. */
  withLines<T>(folder: string, partitionBy: readonly string[], use: (name: string[]) => Promise<T>): Promise<T> {
    return this.withTable(
      {
        folder,
        columns: [LINE, ...partitionBy.map((name) => ({ name, type: STRING }))],
        partitionBy,
        properties: WHOLE_LINES,
      },
      use,
    );
  }
}

function stateIn(error: unknown): 'missing' | 'unknown' {
  if (!(error instanceof EngineError)) throw error;
  if (/location does not exist|Failed checking path|not a directory/i.test(error.message)) return 'missing';
  if (/not a valid file system URI|No factory for location|Invalid location/i.test(error.message)) return 'unknown';
  throw error;
}

export function partitionsOf(name: readonly string[]): Sql {
  return qualified(name.with(-1, `${name.at(-1)}$partitions`));
}

/** What an insert into Hive does to a partition that has rows. It holds for the session, whose later inserts must add. */
export function setInserts(catalog: SqlSession, [hive = '']: TableName, how: 'OVERWRITE' | 'APPEND'): Promise<unknown> {
  return catalog.ask(sql`set session ${identifier(hive)}.insert_existing_partitions_behavior = ${text(how)}`);
}
