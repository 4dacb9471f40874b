import { existsSync } from 'node:fs';
import { resolve } from 'node:path';
import type { EngineKind } from '../../../compiler/entry/plans.ts';
import type { EngineConfig } from '../../../dsl/config.ts';
import type { Adapter } from './sql/translate.ts';

/** One target of a dbt profile. It gives no secret: of a password, only the variable that holds it. */
export interface Output {
  readonly folder: string;
  setting(...names: string[]): string | undefined;
  variableOf(...names: string[]): string | undefined;
}

interface AdapterTraits {
  /** The engine that computes its models. */
  readonly engine: EngineKind;
  /** That engine gives the adapter's SQL its own meaning, and can keep it as a view. */
  readonly isNative: boolean;
  /** The engine's operator for the adapter's `/`, if that is another. */
  readonly division?: string;
  /** The type of `current_timestamp`. */
  readonly instant: string;
  /** The texts that a seed takes for null. Without them the engine cannot read a seed's file. */
  readonly seedNulls?: readonly string[];
  /** The strategy of an incremental model that has a key, and names none. */
  readonly keyedStrategy: string;
  /** `catalog` is the database that the queries name. */
  engineOf(output: Output, catalog: string): EngineConfig | undefined;
}

function urlOf(scheme: string, output: Output, port: string, ...path: (string | undefined)[]): string | undefined {
  const [host, user] = [output.setting('host'), output.setting('user')];
  if (!host || !/^[\w.-]+$/.test(host)) return undefined;
  const parts = path.flatMap((part) => (part ? encodeURIComponent(part) : []));
  return `${scheme}://${user ? `${encodeURIComponent(user)}@` : ''}${host}:${Number(output.setting('port') ?? port)}/${parts.join('/')}`;
}

export const ADAPTERS: Readonly<Record<Adapter, AdapterTraits>> = {
  duckdb: {
    engine: 'duckdb',
    instant: 'timestamp with time zone',
    isNative: true,
    seedNulls: [''],
    keyedStrategy: 'delete+insert',
    engineOf({ folder, setting }) {
      const path = setting('path') ?? '';
      // Any other path is a service's, and may hold a token.
      const isFile = existsSync(resolve(folder, path)) || /^[^:?]+$/.test(path);
      return path && isFile ? { url: `duckdb:${resolve(folder, path)}` } : undefined;
    },
  },
  postgres: {
    engine: 'duckdb',
    instant: 'timestamp with time zone',
    isNative: false,
    division: '//',
    seedNulls: ['', 'null'],
    keyedStrategy: 'delete+insert',
    engineOf(output, catalog) {
      const url = urlOf('postgres', output, '5432', output.setting('dbname', 'database'));
      const mode = output.setting('sslmode');
      if (!url) return undefined;
      const passwordEnv = output.variableOf('password', 'pass');
      const address = mode ? `${url}?sslmode=${encodeURIComponent(mode)}` : url;
      return { url: 'duckdb', catalogs: { [catalog]: { type: 'postgres', url: address, passwordEnv } } };
    },
  },
  trino: {
    engine: 'trino',
    instant: 'timestamp with time zone',
    isNative: true,
    keyedStrategy: 'append',
    engineOf(output) {
      const { setting, variableOf } = output;
      const url = urlOf('trino', output, '8080', setting('database', 'catalog'), setting('schema'));
      const tls = setting('http_scheme') === 'https' || undefined;
      return url ? { url, tls, passwordEnv: variableOf('password'), tokenEnv: variableOf('jwt_token') } : undefined;
    },
  },
  spark: {
    engine: 'spark',
    instant: 'timestamp',
    isNative: true,
    keyedStrategy: 'append',
    engineOf(output) {
      const url = urlOf('spark', output, '10001', output.setting('schema'));
      return url && output.setting('method') === 'thrift'
        ? { url, passwordEnv: output.variableOf('password') }
        : undefined;
    },
  },
};
