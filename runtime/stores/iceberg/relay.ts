// DuckDB's extension never talks to a catalog. It attaches a server on loopback, where etlc decides what it sees.

import { randomUUID } from 'node:crypto';
import { once } from 'node:events';
import { createServer, type IncomingMessage } from 'node:http';
import type { AddressInfo } from 'node:net';
import { text as readText } from 'node:stream/consumers';
import { stringify } from 'lossless-json';
import { identifier, sql, text } from '../../../compiler/entry/statements.ts';
import type { Connection } from '../../engines/duckdb/connection.ts';
import { optionList } from '../../engines/duckdb/option-list.ts';
import { hasCredentials, type LoadedTable, snapshotOf } from './metadata.ts';
import { CatalogRefusal, parseJson } from './rest.ts';

/** Answers a request of the REST protocol, whose path begins after `/v1/`. It must not wait for DuckDB. */
export type Route = (method: string, path: string, body: object | undefined) => Promise<object>;

/** What a catalog's credentials are for, unless it says otherwise. */
export type StorageDefaults = Readonly<Record<string, string>>;

const SECRET = 'etlc_iceberg';
/** Keeps the machine's other users out. */
const TOKEN = randomUUID();

const routes = new Map<string, { readonly route: Route; readonly storage: StorageDefaults }>();
let listening: Promise<number> | undefined;

/** Gives the function that ends it. A route takes the place of an earlier one with its id. */
export function serve(id: string, route: Route, storage: StorageDefaults): () => void {
  routes.set(id, { route, storage });
  return () => routes.delete(id);
}

export async function attachRoute(connection: Connection, id: string, alias: string): Promise<void> {
  await connection.keepUp(
    SECRET,
    async () => sql`create or replace temporary secret ${identifier(SECRET)} (type iceberg, token ${text(TOKEN)})`,
  );
  const how = { evenIfCancelled: true };
  const [[now] = []] = await connection.run(sql`select epoch_ms(now())`, how);
  listening ??= listen();
  // DuckDB would send even this to the proxy that the environment names.
  const direct = (process.env.no_proxy ?? process.env.NO_PROXY ?? '').split(',').filter(Boolean);
  if (!direct.includes('*')) process.env.no_proxy = [...new Set([...direct, '127.0.0.1'])].join();
  const options = optionList({
    endpoint: `http://127.0.0.1:${await listening}/${id}/${now}`,
    secret: SECRET,
    // DuckDB would delete the files of a commit that has landed, if only its answer is lost.
    remove_files_on_delete: 'false',
    // On the route for several tables, Iceberg's own catalog answers yes to commits that overlap, and keeps only one.
    disable_multi_table_commit: 'true',
  });
  await connection.run(sql`attach '' as ${identifier(alias)} (type iceberg, ${options})`, how);
}

async function listen(): Promise<number> {
  const server = createServer({ keepAliveTimeout: 0 }, async (request, response) => {
    const [status, body] = await answer(request).then(
      (found) => [200, found] as const,
      (error: Error) => {
        // Not a status that DuckDB tries again, since that has been done.
        const code = error instanceof CatalogRefusal && error.status >= 400 && error.status < 429 ? error.status : 424;
        return [code, { error: { message: error.message, type: 'CatalogError', code } }] as const;
      },
    );
    response.writeHead(status, { 'content-type': 'application/json' }).end(stringify(body));
  });
  server.on('connection', (socket) => socket.unref());
  await once(server.listen(0, '127.0.0.1').unref(), 'listening');
  return (server.address() as AddressInfo).port;
}

async function answer(request: IncomingMessage): Promise<object> {
  const [, id = '', attached, path = ''] = /^\/([^/]+)\/(\d+)\/v1\/(.*)$/.exec(request.url ?? '') ?? [];
  const served = request.headers.authorization === `Bearer ${TOKEN}` && routes.get(id);
  if (!served) throw new Error('No such catalog is attached.');
  if (/^config\b/.test(path)) return { defaults: {}, overrides: {} };
  const body = await readText(request);
  const found = await served.route(request.method ?? '', path, body ? (parseJson(body) as object) : undefined);
  return 'metadata' in found ? forDuckdb(found as LoadedTable, Number(attached), served.storage) : found;
}

/**
 * DuckDB reads a table as it was when its transaction began, by its own clock, and so a slow one misses commits.
 * Here the current snapshot dates from the `attached` time, which is before any transaction.
 */
function forDuckdb(loaded: LoadedTable, attached: number, storage: StorageDefaults): LoadedTable {
  const { metadata, config } = loaded;
  const current = snapshotOf(metadata);
  const earlier = metadata['snapshot-log']?.filter((entry) => entry['timestamp-ms'] < attached) ?? [];
  const history = current
    ? { 'snapshot-log': [...earlier, { 'snapshot-id': current['snapshot-id'], 'timestamp-ms': attached }] }
    : { 'snapshot-log': [], snapshots: [], 'current-snapshot-id': undefined, refs: {} };
  const hasOwn = (key: string): boolean => config?.[key] !== undefined;
  const isReplaced = ([key]: [string, string]): boolean =>
    key === 's3.region' ? hasOwn('client.region') : hasOwn('s3.endpoint');
  const defaults = Object.fromEntries(Object.entries(storage).filter((entry) => !isReplaced(entry)));
  return {
    ...loaded,
    metadata: { ...metadata, ...history, 'last-updated-ms': 0 },
    // Of any other settings DuckDB would make a secret with no key, which hides the machine's own.
    config: hasCredentials(loaded) ? { ...defaults, ...config } : {},
  };
}
