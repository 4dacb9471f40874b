import { isAbsolute, resolve } from 'node:path';
import type { EngineKind } from '../../compiler/entry/plans.ts';
import { hasScheme, withoutSlash } from '../../compiler/entry/plans.ts';
import type { Server } from '../../compiler/entry/statements.ts';
import type { CatalogConfig, EngineConfig, IcebergCatalog, PostgresCatalog } from '../../dsl/config.ts';
import { ENGINE_TRAITS } from './engine-traits.ts';

/** How long a run waits for another to leave a target, unless `lockTimeout` says. */
export const DEFAULT_LOCK_SECONDS = 10;

export interface CatalogAddress extends Omit<PostgresCatalog, 'type'>, Omit<IcebergCatalog, 'type'> {
  readonly name: string;
  readonly type: CatalogConfig['type'];
  /** From a PostgreSQL url, where it says more than `tls` can. */
  readonly libpq?: { readonly sslmode?: string | undefined; readonly channelBinding?: string | undefined };
}

/** An engine and how to reach it. It holds no secret, only the names of the variables that do. */
export interface EngineAddress extends Omit<EngineConfig, 'url' | 'catalogs'> {
  readonly catalogs?: readonly CatalogAddress[];
  readonly kind: EngineKind;
  /** DuckDB's database file. */
  readonly file?: string;
  readonly host?: string;
  readonly port?: number;
  readonly user?: string;
  /** The catalog and schema, or the database. */
  readonly path: readonly string[];
}

/** Its own tables are lost when the connection ends. */
export const isInMemory = ({ kind, file }: EngineAddress): boolean => ENGINE_TRAITS[kind].isEmbedded && !file;

/** What the address alone says of the server, which is all that a build knows. */
export function serverOf({ kind, path, filesSchema, stagingSchema }: EngineAddress, runId = 'etlc'): Server {
  const [catalog, schema] = path;
  const files = filesSchema?.split('.') ?? (catalog && schema && /hive/i.test(catalog) ? [catalog, schema] : undefined);
  const parts = stagingSchema?.split('.');
  const staging = ENGINE_TRAITS[kind].isCatalogFirst && catalog && parts?.length === 1 ? [catalog, ...parts] : parts;
  return { runId, catalog, schema: filesSchema ? undefined : schema, files: files as Server['files'], staging };
}

/** A relative path goes under the engine's `dataRoot`, or else under `root` if one is given. */
export function pathResolver({ dataRoot }: EngineAddress, root?: string): (path: string) => string {
  return (path) => {
    if (hasScheme(path) || isAbsolute(path)) return path;
    if (dataRoot === undefined) return root === undefined ? path : resolve(root, path);
    const joined = `${withoutSlash(dataRoot)}${dataRoot.endsWith('///') ? '' : '/'}${path.replace(/^(\.\/)+/, '')}`;
    return root === undefined || hasScheme(joined) ? joined : resolve(root, joined);
  };
}
