import { existsSync, readFileSync, writeFileSync } from 'node:fs';
import { rootCertificates } from 'node:tls';
import { Problem } from '../../../compiler/entry/errors.ts';
import { identifier, sql, text } from '../../../compiler/entry/statements.ts';
import type { Connection } from '../../engines/duckdb/connection.ts';
import { loadExtension } from '../../engines/duckdb/extensions.ts';
import { CONNECT_SECONDS, isThisMachine, secretIn } from '../../engines/login.ts';
import { Scratch } from '../../files/scratch.ts';
import { EngineError } from '../../ground/engine.ts';
import type { CatalogAddress, EngineAddress } from '../../ground/engine-address.ts';

/** A password goes to another machine only over TLS, unless the catalog says `tls: false` or `sslmode=disable`. */
export function tlsSettings({ url, tls, ca: given, libpq }: CatalogAddress): Record<string, string | undefined> {
  const host = new URL(url).hostname.replace(/^\[|\]$/g, '');
  const ca = given ?? (process.env.PGSSLROOTCERT || undefined);
  const verifies = tls ?? (ca !== undefined || !isThisMachine(host));
  const sslmode = libpq?.sslmode ?? (verifies ? 'verify-full' : tls === false ? 'disable' : 'prefer');
  // With an authority, `require` verifies the certificate too.
  const sslrootcert =
    sslmode === 'require' ? ca : sslmode.startsWith('verify') ? (ca ?? trustedAuthorities()) : undefined;
  return { host, sslmode, sslrootcert, channel_binding: libpq?.channelBinding };
}

/** Makes the database a catalog of DuckDB under this name. */
export async function attachPostgres(
  connection: Connection,
  alias: string,
  catalog: CatalogAddress,
  { connectTimeout = CONNECT_SECONDS }: EngineAddress,
  isolation: 'read committed' | 'repeatable read',
): Promise<void> {
  await loadExtension(connection, 'postgres_scanner');
  const url = new URL(catalog.url);
  const password = catalog.passwordEnv
    ? secretIn(catalog.passwordEnv)
    : process.env.PGPASSWORD || process.env.ETLC_PASSWORD;
  const settings = {
    ...tlsSettings(catalog),
    port: url.port,
    user: decodeURIComponent(url.username),
    dbname: decodeURIComponent(url.pathname.slice(1)),
    password,
    connect_timeout: String(Math.ceil(connectTimeout)),
    client_encoding: 'UTF8',
    application_name: 'etlc',
  };
  // DuckDB shows an attachment's own text in its errors, but not a secret.
  const uri = Object.entries(settings).flatMap(([name, value]) =>
    value ? `${name}='${value.replace(/['\\]/g, '\\$&')}'` : [],
  );
  const secret = `etlc_postgres_${catalog.name}`;
  await connection.keepUp(
    secret,
    async () =>
      sql`create or replace temporary secret ${identifier(secret)} (type postgres, uri ${text(uri.join(' '))})`,
  );
  // Over several connections, DuckDB's scan misses and doubles rows that others move meanwhile.
  await connection.run(sql`set global pg_use_ctid_scan = false`);
  await connection
    .run(
      sql`attach '' as ${identifier(alias)} (type postgres, secret ${identifier(secret)}, isolation_level ${text(isolation)}, hidden true)`,
    )
    .catch((error: unknown) => {
      if (!(error instanceof EngineError)) throw error;
      const whole = error.message.replace(/^[\s\S]*?Unable to connect to Postgres at "[\s\S]*?": /, '');
      const said = (password ? whole.replaceAll(password, '***') : whole).split('\n')[0] ?? '';
      throw new Problem('connection', `The catalog ${catalog.name} cannot be opened: ${said}`, hintFor(said, catalog));
    });
}

function hintFor(said: string, { passwordEnv = 'PGPASSWORD' }: CatalogAddress): string {
  if (/certificate/.test(said))
    return 'If a private authority signed it, give that authority’s PEM file as the catalog’s ca. The host must be one that the certificate names.';
  if (/password/.test(said)) return `Check the user, and the password in the environment variable ${passwordEnv}.`;
  if (/SSL/.test(said)) return 'To go without TLS, give the catalog tls: false.';
  return 'Check the catalog’s url, and that the server is up.';
}

let authorities: string | undefined;

/** A file of those that Node trusts, since the extension's TLS library may not find the system's. */
function trustedAuthorities(): string {
  if (authorities) return authorities;
  const scratch = new Scratch();
  const extra = process.env.NODE_EXTRA_CA_CERTS;
  authorities = scratch.next();
  writeFileSync(
    authorities,
    [...rootCertificates, ...(extra && existsSync(extra) ? [readFileSync(extra, 'utf8')] : [])].join('\n'),
  );
  process.once('exit', () => scratch.remove());
  return authorities;
}
