// The part of Iceberg's REST protocol that DuckDB has no statement for.

import { Problem } from '../../../compiler/entry/errors.ts';
import { secretIn } from '../../engines/login.ts';
import type { CatalogAddress } from '../../ground/engine-address.ts';
import { Again, isBusyStatus, retrying } from '../../ground/retrying.ts';
import type { TableName } from '../../ground/table-name.ts';

export interface IcebergSchema {
  readonly 'schema-id': number;
  readonly fields: readonly {
    readonly id: number;
    readonly name: string;
    readonly required: boolean;
    readonly doc?: string;
  }[];
  readonly 'identifier-field-ids'?: readonly number[];
}

export interface TableMetadata {
  readonly 'table-uuid': string;
  readonly 'current-snapshot-id'?: number | null;
  readonly 'current-schema-id': number;
  readonly schemas: readonly IcebergSchema[];
  readonly 'partition-specs': readonly {
    readonly fields: readonly { readonly 'source-id': number }[];
  }[];
  readonly 'sort-orders': readonly {
    readonly fields: readonly { readonly 'source-id': number }[];
  }[];
  readonly properties?: Readonly<Record<string, string>>;
}

/** A token is renewed when it has this share of its life left. */
const RENEWED_AT = 0.5;

export class RestCatalog {
  #prefix: Promise<string> | undefined;
  #token: { readonly value: string; readonly until: number } | undefined;

  constructor(
    private readonly catalog: CatalogAddress,
    private readonly seconds: number,
  ) {}

  /** The bearer token: given as such, or got for a client's id and secret. */
  async token(): Promise<string | undefined> {
    const {
      tokenEnv,
      credentialEnv,
      tokenUrl = `${this.catalog.url}/v1/oauth/tokens`,
      scope = 'catalog',
    } = this.catalog;
    if (!credentialEnv) return tokenEnv && secretIn(tokenEnv);
    if (this.#token && Date.now() < this.#token.until) return this.#token.value;
    const [, id = '', secret = ''] = /^(?:([^:]*):)?(.*)$/s.exec(secretIn(credentialEnv)) ?? [];
    const body = new URLSearchParams({ grant_type: 'client_credentials', client_id: id, client_secret: secret, scope });
    const granted = await this.#answer<{ access_token: string; expires_in?: number }>(
      await this.#fetch(tokenUrl, { method: 'POST', body }, secret),
    );
    this.#token = { value: granted.access_token, until: Date.now() + (granted.expires_in ?? 3600) * 1000 * RENEWED_AT };
    return this.#token.value;
  }

  async namespaces(): Promise<string[]> {
    return (await this.#pages<string[]>('namespaces', 'namespaces')).map((parts) => parts.join('.'));
  }

  async tables(namespace: string): Promise<string[]> {
    const found = await this.#pages<{ name: string }>(
      `namespaces/${encodeURIComponent(namespace)}/tables`,
      'identifiers',
    );
    return found.map(({ name }) => name);
  }

  async load(name: TableName): Promise<TableMetadata | undefined> {
    return (await this.#request<{ metadata: TableMetadata }>('GET', pathOf(name)))?.metadata;
  }

  async update(name: TableName, updates: readonly object[], requirements: readonly object[] = []): Promise<void> {
    await this.#request('POST', pathOf(name), { requirements, updates });
  }

  /** Its files go too, where the catalog allows that. */
  async drop(name: TableName): Promise<void> {
    await this.#request('DELETE', `${pathOf(name)}?purgeRequested=true`).catch(() =>
      this.#request('DELETE', pathOf(name)),
    );
  }

  async #pages<T>(path: string, key: string): Promise<T[]> {
    const all: T[] = [];
    for (let next: unknown = ''; typeof next === 'string'; ) {
      const page: Record<string, unknown> | undefined = await this.#request(
        'GET',
        next ? `${path}?pageToken=${encodeURIComponent(next)}` : path,
      );
      all.push(...((page?.[key] ?? []) as T[]));
      next = page?.['next-page-token'] || undefined;
    }
    return all;
  }

  /** Gives nothing for what is not there. */
  async #request<T>(method: string, path: string, body?: object): Promise<T | undefined> {
    const { url, warehouse } = this.catalog;
    const token = await this.token();
    const headers = { 'content-type': 'application/json', ...(token ? { authorization: `Bearer ${token}` } : {}) };
    this.#prefix ??= this.#fetch(
      `${url}/v1/config${warehouse ? `?warehouse=${encodeURIComponent(warehouse)}` : ''}`,
      {
        headers,
      },
      token,
    )
      .then((response) => this.#answer<Partial<Record<'overrides' | 'defaults', { prefix?: string }>>>(response))
      .then(({ overrides, defaults }) => overrides?.prefix ?? defaults?.prefix ?? '');
    const address = [url, 'v1', await this.#prefix, path].filter(Boolean).join('/');
    const response = await this.#fetch(address, { method, headers, body: body && JSON.stringify(body) }, token);
    return response.status === 404 ? undefined : this.#answer<T>(response);
  }

  /** All that is sent from here can be sent twice. */
  #fetch(url: string, init: RequestInit, secret: string | undefined): Promise<Answer> {
    const broken = (error: Error): never => {
      const { code = '', message } = (error.cause ?? error) as NodeJS.ErrnoException;
      const problem = new Problem(
        'connection',
        `The catalog ${this.catalog.name} cannot be reached at ${new URL(url).origin}: ${message || code}.`,
        'Check its url, and that the server is up. For a private authority’s certificate, set NODE_EXTRA_CA_CERTS.',
      );
      throw /^(ECONNRESET|EPIPE|UND_ERR_SOCKET)/.test(code) ? new Again(problem) : problem;
    };
    return retrying(async () => {
      const signal = AbortSignal.timeout(this.seconds * 1000);
      const response = await fetch(url, { ...init, redirect: 'manual', signal }).catch(broken);
      const answer = { status: response.status, body: await response.text().catch(broken), secret };
      if (isBusyStatus(answer.status)) throw new Again(this.#refusal(answer), response.headers.get('retry-after'));
      return answer;
    });
  }

  #answer<T>(answer: Answer): T {
    const { status, body } = answer;
    if (status < 300 && (body === '' || body.startsWith('{'))) return JSON.parse(body || '{}');
    throw this.#refusal(answer);
  }

  #refusal({ status, body, secret }: Answer): Problem {
    const whole = /"message"\s*:\s*"((?:[^"\\]|\\.)*)"/.exec(body)?.[1] ?? 'not as an Iceberg catalog does';
    return new Problem(
      'connection',
      `The catalog ${this.catalog.name} answers with status ${status}: ${(secret ? whole.replaceAll(secret, '***') : whole).slice(0, 400)}.`,
      status === 401 || status === 403
        ? 'Check its tokenEnv or credentialEnv, and the rights of that login.'
        : 'Check its url and its warehouse.',
    );
  }
}

interface Answer {
  readonly status: number;
  readonly body: string;
  /** What was sent to log in, and must not be shown. */
  readonly secret: string | undefined;
}

function pathOf(name: TableName): string {
  const [namespace, table] = name.slice(-2).map(encodeURIComponent);
  return `namespaces/${namespace}/tables/${table}`;
}

export const schemaOf = (table: TableMetadata): IcebergSchema =>
  table.schemas.find((schema) => schema['schema-id'] === table['current-schema-id']) as IcebergSchema;
