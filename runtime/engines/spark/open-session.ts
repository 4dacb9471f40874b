// Opens a session, and learns in one query whether its settings have arrived, where it is, and the columns of the sources.

import type { ActualColumn } from '../../../compiler/entry/plans.ts';
import { tableName } from '../../../compiler/entry/plans.ts';
import type { SessionSetting } from '../../../compiler/entry/spark.ts';
import { sessionSettings, spark } from '../../../compiler/entry/spark.ts';
import type { Server } from '../../../compiler/entry/statements.ts';
import { list, print, qualified, sql } from '../../../compiler/entry/statements.ts';
import type { ConnectOptions } from '../../ground/engine.ts';
import { EngineError, READS } from '../../ground/engine.ts';
import type { EngineAddress } from '../../ground/engine-address.ts';
import { plainMembers } from '../../ground/parse-type.ts';
import { sameName } from '../../ground/same-name.ts';
import { Client } from './client.ts';

/** A name of UTC that no server is set to. If it comes back, so have the other settings. */
const MARKED_ZONE = 'Etc/Universal';
const ZONE = 'spark.sql.session.timeZone';

export interface OpenSession {
  readonly client: Client;
  readonly major: number;
  readonly catalog: string;
  readonly database: string;
  /** Of the tables that the job only reads, by the names that it uses. */
  readonly columns: ReadonlyMap<string, readonly ActualColumn[]>;
}

export async function openSession(
  address: EngineAddress,
  options: ConnectOptions,
  server: Server,
  more: readonly SessionSetting[],
): Promise<OpenSession> {
  // The user's come first, since the SQL depends on etlc's own.
  const settings = new Map([
    ...Object.entries(address.session ?? {}).map(([key, value]) => [key, String(value)] as const),
    ...sessionSettings({ usesFiles: true, usesTimestamps: true, tables: [], server }),
    // In the dynamic mode, an overwrite leaves the partitions that get no rows.
    ['spark.sql.sources.partitionOverwriteMode', 'static'],
    ...more,
  ]);
  const client = await Client.open(address, options, new Map(settings).set(ZONE, MARKED_ZONE));
  const ask = async (tables: readonly string[]): Promise<string[]> => {
    const types = tables.map(
      (name) => sql`, typeof((select struct(*) from ${qualified(tableName(name))} where false))`,
    );
    const [row = []] = await client.execute(
      print(sql`select current_timezone(), version(), current_catalog(), current_database()${list(types, '')}`, spark),
      READS,
    );
    return row.map(String);
  };
  try {
    const read = options.tables?.read ?? [];
    // Whatever is wrong with a name is told by the step that needs it.
    let [zone, version = '', catalog = '', database = '', ...types] = await ask(read).catch((error: unknown) =>
      error instanceof EngineError && read.length > 0 ? ask([]) : Promise.reject(error),
    );
    if (zone !== MARKED_ZONE)
      for (const [key, value] of settings)
        await client.execute(`set \`${key}\`=\`${value.replaceAll('`', '')}\``, READS);
    client.noteSettings(settings);
    const isInPlace = address.path.length === 0 || sameName(address.path.join('.'), database);
    if (!isInPlace) await client.execute(print(sql`use ${qualified(address.path)}`, spark), READS);
    if (!isInPlace || zone !== MARKED_ZONE) [, , catalog = '', database = '', ...types] = await ask([]);
    const columns = types.flatMap((type, at) => {
      const found = plainMembers(type);
      return found ? [[read[at] as string, found] as const] : [];
    });
    return { client, major: Number.parseInt(version, 10), catalog, database, columns: new Map(columns) };
  } catch (error) {
    await client.close();
    throw error;
  }
}
