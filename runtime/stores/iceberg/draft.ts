// One commit to a table. DuckDB writes the data files and believes that it commits, but what it sends is only a draft.

import { randomBytes } from 'node:crypto';
import { mkdir, rm, writeFile } from 'node:fs/promises';
import { join } from 'node:path';
import type { DuckDBBlobValue } from '@duckdb/node-api';
import { withoutSlash } from '../../../compiler/entry/plans.ts';
import { identifier, qualified, sql, text } from '../../../compiler/entry/statements.ts';
import type { Connection } from '../../engines/duckdb/connection.ts';
import type { TableName } from '../../ground/table-name.ts';
import { discard, sessionOn } from '../catalogs/attached.ts';
import type { SqlSession } from '../sql-session.ts';
import type { MetadataFolder } from './manifests.ts';
import type { IcebergSchema, LoadedTable, Snapshot, TableMetadata } from './metadata.ts';
import { hasCredentials, snapshotOf } from './metadata.ts';
import { withAvroNames } from './partitions.ts';
import { attachRoute, serve } from './relay.ts';
import { CatalogRefusal, namespaceOf, pathOf, unlessStatus } from './rest.ts';
import type { IcebergCatalog } from './rest-catalog.ts';
import { storeSnapshot } from './snapshot.ts';

const METADATA_PATH = 'write.metadata.path';

interface Update {
  readonly action: string;
  readonly snapshot?: Snapshot;
  readonly schema?: IcebergSchema;
  readonly updates?: Readonly<Record<string, string | undefined>>;
}

export class Draft {
  readonly session: SqlSession;
  /** The table as it was when the draft began. */
  readonly stored: TableName;
  /** The same, but with no rows. Whoever writes to it does not write to `stored`. */
  readonly blank: TableName;
  /** Missing if the table is yet to be made. */
  readonly table: TableMetadata | undefined;

  readonly #alias = `etlc_draft_${randomBytes(6).toString('hex')}`;
  readonly #folder: string;
  readonly #stopServing: () => void;
  #drafted: readonly Update[] = [];

  private constructor(
    private readonly catalog: IcebergCatalog,
    private readonly name: TableName,
    private readonly connection: Connection,
    private loaded: LoadedTable | undefined,
  ) {
    this.session = sessionOn(connection);
    this.stored = [this.#alias, 'stored', ...name.slice(-1)];
    this.blank = this.stored.with(1, 'blank');
    this.table = loaded?.metadata;
    this.#folder = catalog.context.scratch.next();
    this.#stopServing = serve(this.#alias, (...request) => this.#answer(...request), catalog.storage);
  }

  /** Its session is in a transaction. */
  static async open(catalog: IcebergCatalog, name: TableName): Promise<Draft> {
    const loaded = await catalog.rest.delegated<LoadedTable>('GET', pathOf(name)).catch(unlessStatus(404));
    const draft = new Draft(catalog, name, await catalog.context.connection.another(), loaded);
    try {
      await mkdir(draft.#folder);
      await attachRoute(draft.connection, draft.#alias, draft.#alias);
      await draft.session.finish(sql`begin`);
      return draft;
    } catch (error) {
      await draft.close();
      throw error;
    }
  }

  /** Ends the transaction, and stores its manifests. Gives the updates for `commit`; none if nothing would change. */
  async finish({ isWhole = false } = {}): Promise<Update[]> {
    await this.session.finish(sql`commit`);
    const { metadata } = this.loaded as LoadedTable;
    const snapshot = await storeSnapshot(await this.#metadataFolder(), metadata, {
      snapshots: this.#drafted.flatMap((update) => update.snapshot ?? []),
      folder: this.#folder,
      isWhole,
      schemaId: this.#drafted.findLast(({ schema }) => schema)?.schema?.['schema-id'] ?? metadata['current-schema-id'],
    });
    const others = this.#drafted
      .filter(({ action }) => !action.includes('snapshot'))
      .map((update) =>
        update.updates
          ? { ...update, updates: { ...update.updates, [METADATA_PATH]: metadata.properties?.[METADATA_PATH] } }
          : update,
      );
    if (!snapshot) return others;
    const head = { 'ref-name': 'main', type: 'branch', 'snapshot-id': snapshot['snapshot-id'] };
    return [...others, { action: 'add-snapshot', snapshot }, { action: 'set-snapshot-ref', ...head }];
  }

  /** The catalog turns it down if the table has changed since the draft began. */
  commit(updates: readonly Update[]): Promise<TableMetadata> {
    const { table } = this;
    const requirements = table
      ? [
          { type: 'assert-table-uuid', uuid: table['table-uuid'] },
          { type: 'assert-ref-snapshot-id', ref: 'main', 'snapshot-id': snapshotOf(table)?.['snapshot-id'] ?? null },
          { type: 'assert-current-schema-id', 'current-schema-id': table['current-schema-id'] },
        ]
      : [{ type: 'assert-create' }];
    return this.catalog.rest.update(this.name, updates, requirements);
  }

  /** It never rejects. */
  async close(): Promise<void> {
    await discard(this.connection, sql`detach database if exists ${identifier(this.#alias)}`);
    this.#stopServing();
    await rm(this.#folder, { recursive: true, force: true }).catch(() => undefined);
  }

  async #answer(method: string, path: string, body: object | undefined): Promise<object> {
    const { rest } = this.catalog;
    const [, namespace, tables, table, more] = path.split(/[/?]/);
    if (!tables) return { namespace: [namespace] };
    if (more === 'credentials') return rest.delegated(method, `${pathOf(this.name)}/credentials`);
    if (method === 'POST' && table) this.#drafted = (body as { updates: Update[] }).updates;
    else if (method === 'POST') this.loaded = await rest.delegated(method, `${namespaceOf(this.name)}/tables`, body);
    if (!this.loaded) throw new CatalogRefusal(this.#alias, 404, 'no such table');
    const { metadata } = this.loaded;
    const properties = { ...metadata.properties, [METADATA_PATH]: this.#folder };
    const emptied = namespace === 'blank' && { 'current-snapshot-id': undefined };
    return { ...this.loaded, metadata: { ...withAvroNames(metadata), properties, ...emptied } };
  }

  /** It is reached through DuckDB, which knows the catalog's credentials for it. */
  async #metadataFolder(): Promise<MetadataFolder> {
    const [{ session }, loaded] = [this, this.loaded as LoadedTable];
    const { location, properties } = loaded.metadata;
    const folder = withoutSlash(properties?.[METADATA_PATH] ?? `${withoutSlash(location)}/metadata`);
    // It forgets them at a commit, and takes them up for a scan.
    if (hasCredentials(loaded)) await session.ask(sql`select 1 from ${qualified(this.blank)}`);
    const contentOf = (path: string) => sql`select content from read_blob(${text(path)})`;
    return {
      read: async (path) => Buffer.from(((await session.ask(contentOf(path)))[0] as [DuckDBBlobValue])[0].bytes),
      write: async (name, bytes) => {
        const [local, path] = [join(this.#folder, name), `${folder}/${name}`];
        await writeFile(local, bytes);
        await session.finish(sql`copy (${contentOf(local)}) to ${text(path)} (format blob)`);
        return path;
      },
    };
  }
}
