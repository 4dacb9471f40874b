import type { Hooks, LogOptions, Reporter } from './observe.ts';

/** How to reach an engine. Secrets are named here and read from the environment. */
export interface EngineConfig {
  /** `duckdb`, `duckdb:file.db`, `trino://user@host:port/catalog/schema` or `spark://user@host:port/database`. */
  readonly url: string;
  /** Encrypts the connection and verifies the server. On by default with `ca`, or a login for another machine. */
  readonly tls?: boolean;
  /** A PEM file of the certificate authorities to trust in place of the system's. */
  readonly ca?: string;
  /** The environment variable that holds the password; `ETLC_PASSWORD` by default. */
  readonly passwordEnv?: string;
  /** The environment variable that holds Trino's bearer token; `ETLC_TOKEN` by default. */
  readonly tokenEnv?: string;
  /** Spark's authentication: SASL PLAIN (the default), or none for a NOSASL server. */
  readonly auth?: 'plain' | 'none';
  /** Spark: speaks Thrift over HTTP, at this path; most servers have `cliservice`. */
  readonly httpPath?: string;
  /** Trino's session properties, or Spark's settings. In a URL each is `session.name=value`. */
  readonly session?: Readonly<Record<string, string | number | boolean>>;
  /** Trino: the role to take, as `name`, or as `catalog.name` for a catalog's own. */
  readonly role?: string;
  /** Trino: the tags by which the server picks a resource group. */
  readonly clientTags?: readonly string[];
  /** Trino and Spark: the schema for helper tables, in place of the target's. */
  readonly stagingSchema?: string;
  /** Cancels a statement after this many seconds. No limit by default. */
  readonly timeout?: number;
  /** Gives up on a server that is silent for this many seconds; 30 by default. */
  readonly connectTimeout?: number;
  /** Waits this many seconds for another run to leave a target; 10 by default. */
  readonly lockTimeout?: number;
  /** Where relative data paths lie for this engine, such as `s3://bucket/data`. */
  readonly dataRoot?: string;
  /** Trino: the `catalog.schema` in which etlc may make temporary Hive tables to reach files. */
  readonly filesSchema?: string;
  /** DuckDB: the most memory to use, such as `2GB`; 80% of the machine's by default. What does not fit goes to disk. */
  readonly memoryLimit?: string;
  /** DuckDB: how many threads to use; one for each core by default. */
  readonly threads?: number;
  /** DuckDB: the folder under which it puts what does not fit in memory; the system's temporary one by default. */
  readonly tempDirectory?: string;
  /** DuckDB: other systems whose tables it reads and writes, as `name.schema.table`. */
  readonly catalogs?: Readonly<Record<string, CatalogConfig>>;
}

export type CatalogConfig = PostgresCatalog | IcebergCatalog;

export interface PostgresCatalog {
  readonly type: 'postgres';
  /** `postgres://user@host:5432/database`. */
  readonly url: string;
  /** The environment variable that holds the password; `PGPASSWORD` by default, and else `ETLC_PASSWORD`. */
  readonly passwordEnv?: string;
  /** Encrypts the connection and verifies the server. On by default, unless the server is on this machine. */
  readonly tls?: boolean;
  /** A PEM file of the certificate authorities to trust in place of the usual ones. */
  readonly ca?: string;
  /** The schema for helper tables, in place of the target's. */
  readonly stagingSchema?: string;
}

export interface IcebergCatalog {
  readonly type: 'iceberg';
  /** Of a REST catalog, without `/v1`. */
  readonly url: string;
  /** Which one, if the catalog has several. */
  readonly warehouse?: string;
  /** The environment variable that holds a bearer token. */
  readonly tokenEnv?: string;
  /** The environment variable that holds `id:secret` of an OAuth client. */
  readonly credentialEnv?: string;
  /** Where that client gets its tokens; from the catalog by default. */
  readonly tokenUrl?: string;
  /** The scope that it asks for; by default `catalog`, or else Polaris’s `PRINCIPAL_ROLE:ALL`. */
  readonly scope?: string;
  /** `false` lets a login go over `http://` to another machine. */
  readonly tls?: boolean;
  /** The schema for helper tables, in place of the target's. */
  readonly stagingSchema?: string;
}

export interface EnvironmentConfig<EngineName extends string = string> {
  /** The engine used when `--engine` is not given. */
  readonly engine?: EngineName | 'duckdb';
  /** Parameters for the jobs that have them. */
  readonly params?: Readonly<Record<string, unknown>>;
  /** Where the tables of a `schema` or a `catalog.schema` are in this environment: `{ marts: 'dev_marts' }`. */
  readonly schemas?: Readonly<Record<string, string>>;
}

export interface Config<EngineName extends string = string> {
  readonly engines?: { readonly [Name in EngineName]: string | EngineConfig };
  readonly environments?: { readonly [name: string]: EnvironmentConfig<NoInfer<EngineName>> };
  /** The environment used when neither `--env` nor `ETLC_ENV` names one. */
  readonly defaultEnvironment?: string;
  /** Such as `Europe/Berlin`: the zone of intervals, and of `Date`'s local methods. */
  readonly timeZone?: string;
  readonly hooks?: Hooks;
  readonly reporters?: readonly Reporter[];
  readonly log?: LogOptions;
}

/**
 * Types the default export of `etlc.config.ts`.
 *
 * @example
 * export default defineConfig({
 *   engines: { local: 'duckdb:dev.db' },
 *   environments: { dev: { engine: 'local' } },
 * });
 */
export function defineConfig<EngineName extends string = never>(config: Config<EngineName>): Config<EngineName> {
  return config;
}
