import { withoutSlash } from '../../../compiler/entry/plans.ts';
import { identifier, keyword, sql, text } from '../../../compiler/entry/statements.ts';
import type { Connection } from '../../engines/duckdb/connection.ts';
import { loadExtension } from '../../engines/duckdb/extensions.ts';
import { optionList } from '../../engines/duckdb/option-list.ts';
import type { EngineAddress } from '../../ground/engine-address.ts';
import { MOST_TRIES } from '../../ground/retrying.ts';
import { S3Bucket, splitUrl } from './bucket.ts';
import { type Access, openAccess } from './client.ts';

/** How DuckDB is to address a bucket, or with no name any. Amazon's certificate covers no bucket with a dot as a host. */
export function addressing(endpoint: URL | undefined, bucket: string | undefined): Record<string, string> {
  if (!endpoint) return bucket === undefined || bucket.includes('.') ? { url_style: 'path' } : {};
  return {
    endpoint: withoutSlash(endpoint.host + endpoint.pathname),
    url_style: 'path',
    use_ssl: String(endpoint.protocol === 'https:'),
  };
}

/** S3 for one session: for Node, and on request for DuckDB. */
export class S3Store {
  #access: Promise<Access> | undefined;
  readonly #regions = new Map<string, Promise<string | undefined>>();

  constructor(
    readonly address: EngineAddress,
    private readonly signal?: AbortSignal | undefined,
  ) {}

  /** With `evenIfCancelled`, its requests are for what a cancelled run must still complete. */
  async bucket(location: string, { evenIfCancelled = false } = {}): Promise<S3Bucket> {
    return new S3Bucket(await this.#open(), splitUrl(location).bucket, evenIfCancelled ? undefined : this.signal);
  }

  /** The server, if it is not Amazon's, and the region that the environment names. */
  async whereabouts(): Promise<{ readonly endpoint: URL | undefined; readonly region: string }> {
    const { endpoint, client } = await this.#open();
    return { endpoint, region: await client.config.region() };
  }

  async mayExpire(): Promise<boolean> {
    return (await (await this.#open()).credentials())?.sessionToken !== undefined;
  }

  /** Lets DuckDB reach the bucket of a location, or with none any bucket. */
  async admit(connection: Connection, location?: string): Promise<void> {
    await loadExtension(connection, 'httpfs');
    const { client, endpoint, credentials } = await this.#open();
    const bucket = location === undefined || endpoint ? undefined : await this.bucket(location);
    if (bucket && !this.#regions.has(bucket.name)) this.#regions.set(bucket.name, bucket.region());
    const region = (bucket && (await this.#regions.get(bucket.name))) ?? (await client.config.region());
    const name = `etlc_s3_${bucket?.name ?? ''}`;
    await connection.keepUp(name, async () => {
      const { accessKeyId, secretAccessKey, sessionToken } = (await credentials()) ?? {};
      const options = {
        key_id: accessKeyId,
        secret: secretAccessKey,
        session_token: sessionToken,
        region,
        scope: bucket?.urlOf(''),
        ...addressing(endpoint, bucket?.name),
      };
      const patience = sql`set global http_retries = ${keyword(String(MOST_TRIES - 1))}; set global http_retry_backoff = 2`;
      const authority = process.env.NODE_EXTRA_CA_CERTS;
      const trust = authority && endpoint ? sql`; set global ca_cert_file = ${text(authority)}` : sql``;
      return sql`create or replace temporary secret ${identifier(name)} (type s3, ${optionList(options)}); ${patience}${trust}`;
    });
  }

  async close(): Promise<void> {
    await this.#access?.then(({ client }) => client.destroy()).catch(() => undefined);
  }

  #open(): Promise<Access> {
    this.#access ??= openAccess(this.address);
    return this.#access;
  }
}
