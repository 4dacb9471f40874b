// A client of Iceberg's REST protocol. All requests to a catalog go through it, DuckDB's too.

import type { LookupAddress } from 'node:dns';
import { lookup } from 'node:dns/promises';
import axios, { type AxiosRequestConfig } from 'axios';
import { isInteger, isSafeNumber, parse, stringify } from 'lossless-json';
import { Problem } from '../../../compiler/entry/errors.ts';
import { requireEncrypted, secretIn } from '../../engines/login.ts';
import type { CatalogAddress } from '../../ground/engine-address.ts';
import { Again, isBusyStatus, retrying } from '../../ground/retrying.ts';
import type { TableName } from '../../ground/table-name.ts';
import type { LoadedTable, TableMetadata } from './metadata.ts';

/** A token is renewed when it has this share of its life left. */
const RENEWED_AT = 0.5;

/** Snapshot ids need all 64 bits. */
export const parseJson = (text: string): unknown =>
  parse(text || '{}', null, (digits) => (isInteger(digits) && !isSafeNumber(digits) ? BigInt(digits) : Number(digits)));

export class CatalogRefusal extends Problem {
  constructor(
    catalog: string,
    readonly status: number,
    said: string,
  ) {
    super(
      'connection',
      `The catalog ${catalog} answers with status ${status}: ${said.slice(0, 400)}.`,
      status === 401 || status === 403
        ? 'Check its tokenEnv or credentialEnv, and the rights of that login.'
        : 'Check its url and its warehouse.',
    );
  }
}

/** For a `catch`, which then gives nothing for these statuses. */
export const unlessStatus =
  (...statuses: number[]) =>
  (error: unknown): undefined => {
    if (!(error instanceof CatalogRefusal && statuses.includes(error.status))) throw error;
  };

export class RestCatalog {
  #prefix = '';
  #token: { readonly value: string; readonly until: number } | undefined;
  readonly #hosts = new Map<string, LookupAddress[]>();

  private constructor(
    private readonly catalog: CatalogAddress,
    private readonly seconds: number,
  ) {}

  static async open(catalog: CatalogAddress, seconds: number): Promise<RestCatalog> {
    const rest = new RestCatalog(catalog, seconds);
    const query = catalog.warehouse ? `?warehouse=${encodeURIComponent(catalog.warehouse)}` : '';
    const { overrides, defaults } = await rest.request<Partial<Record<string, { prefix?: string }>>>(
      'GET',
      `config${query}`,
    );
    rest.#prefix = overrides?.prefix ?? defaults?.prefix ?? '';
    return rest;
  }

  async namespaces(): Promise<string[]> {
    return (await this.#pages<string[]>('namespaces', 'namespaces')).map((parts) => parts.join('.'));
  }

  /** That of a table, unless it is there. */
  async makeNamespace(name: TableName): Promise<void> {
    if (!(await this.request('GET', namespaceOf(name)).catch(unlessStatus(404))))
      await this.request('POST', 'namespaces', { namespace: [name.at(-2)], properties: {} });
  }

  /** Those in the namespace of this one. */
  async tables(name: TableName): Promise<string[]> {
    return (await this.#pages<{ name: string }>(`${namespaceOf(name)}/tables`, 'identifiers')).map(({ name }) => name);
  }

  async load(name: TableName): Promise<TableMetadata | undefined> {
    return (await this.request<LoadedTable>('GET', pathOf(name)).catch(unlessStatus(404)))?.metadata;
  }

  /** Gives the table as this commit has left it. */
  async update(
    name: TableName,
    updates: readonly object[],
    requirements: readonly object[] = [],
  ): Promise<TableMetadata> {
    return (await this.request<LoadedTable>('POST', pathOf(name), { requirements, updates })).metadata;
  }

  /** Its files go too, where the catalog allows that. */
  async drop(name: TableName): Promise<void> {
    await this.request('DELETE', `${pathOf(name)}?purgeRequested=true`)
      .catch(unlessStatus(404))
      .catch(() => this.request('DELETE', pathOf(name)).catch(unlessStatus(404)));
  }

  /** As `request`, and asks for credentials for the table's files. Polaris refuses the whole if it has none to give. */
  async delegated<T>(method: string, path: string, body?: object): Promise<T> {
    const asking = { 'x-iceberg-access-delegation': 'vended-credentials' };
    return (
      (await this.request<T>(method, path, body, asking).catch(unlessStatus(400, 403))) ??
      this.request<T>(method, path, body)
    );
  }

  async request<T>(method: string, path: string, body?: object, more: Record<string, string> = {}): Promise<T> {
    const token = await this.#bearer();
    const url = [this.catalog.url, 'v1', this.#prefix, path].filter(Boolean).join('/');
    const headers = { ...more, 'content-type': 'application/json', authorization: token && `Bearer ${token}` };
    return this.#send({ method, url, headers, data: body && stringify(body) }, token);
  }

  /** Given as such, or got for a client's id and secret. */
  async #bearer(): Promise<string | undefined> {
    const { tokenEnv, credentialEnv, tokenUrl: url = `${this.catalog.url}/v1/oauth/tokens`, scope } = this.catalog;
    if (!credentialEnv) return tokenEnv && secretIn(tokenEnv);
    if (this.#token && Date.now() < this.#token.until) return this.#token.value;
    const [, id = '', secret = ''] = /^(?:([^:]*):)?(.*)$/s.exec(secretIn(credentialEnv)) ?? [];
    const ask = (scope: string): Promise<{ access_token: string; expires_in?: number }> => {
      const form = { grant_type: 'client_credentials', client_id: id, client_secret: secret, scope };
      return this.#send({ method: 'POST', url, data: new URLSearchParams(form) }, secret);
    };
    // Polaris does not know the protocol's own scope.
    const granted = await ask(scope ?? 'catalog').catch((error: Error) =>
      scope === undefined && error.message.includes('invalid_scope')
        ? ask('PRINCIPAL_ROLE:ALL')
        : Promise.reject(error),
    );
    this.#token = { value: granted.access_token, until: Date.now() + (granted.expires_in ?? 3600) * 1000 * RENEWED_AT };
    return this.#token.value;
  }

  async #pages<T>(path: string, key: string): Promise<T[]> {
    const all: T[] = [];
    for (let next: unknown = ''; typeof next === 'string'; ) {
      const page: Record<string, unknown> | undefined = await this.request<Record<string, unknown>>(
        'GET',
        next ? `${path}?pageToken=${encodeURIComponent(next)}` : path,
      ).catch(unlessStatus(404));
      all.push(...((page?.[key] ?? []) as T[]));
      next = page?.['next-page-token'] || undefined;
    }
    return all;
  }

  /** All that is sent from here can be sent twice. `secret` is what logs in, and must not be shown. */
  #send<T>(request: AxiosRequestConfig & { url: string }, secret: string | undefined): Promise<T> {
    const { name, tls } = this.catalog;
    if (secret) requireEncrypted(request.url, tls, 'the catalog');
    const broken = ({ code = '', message }: NodeJS.ErrnoException): never => {
      const problem = new Problem(
        'connection',
        `The catalog ${name} cannot be reached at ${new URL(request.url).origin}: ${message || code}.`,
        'Check its url, and that the server is up. For a private authority’s certificate, set NODE_EXTRA_CA_CERTS.',
      );
      throw /^(ECONNRESET|EPIPE|ERR_BAD_RESPONSE)$/.test(code) ? new Again(problem) : problem;
    };
    return retrying(async () => {
      const { status, data, headers } = await axios<string>({
        ...request,
        timeout: this.seconds * 1000,
        maxRedirects: 0,
        proxy: false,
        responseType: 'text',
        validateStatus: null,
        // Statements that wait for this answer may hold all of Node's worker threads, which unzip and look up names.
        headers: { ...request.headers, 'accept-encoding': 'identity' },
        lookup: async (host: string) => [await this.#addressesOf(host)] as never,
      }).catch(broken);
      if (status < 300 && (data === '' || data.startsWith('{'))) return parseJson(data) as T;
      const said = /"(?:message|error)"\s*:\s*"((?:[^"\\]|\\.)*)"/.exec(data)?.[1] ?? 'not as an Iceberg catalog does';
      const refusal = new CatalogRefusal(name, status, secret ? said.replaceAll(secret, '***') : said);
      throw isBusyStatus(status) ? new Again(refusal, headers['retry-after']) : refusal;
    });
  }

  async #addressesOf(host: string): Promise<LookupAddress[]> {
    const found = this.#hosts.get(host) ?? (await lookup(host, { all: true }));
    this.#hosts.set(host, found);
    return found;
  }
}

export const namespaceOf = (name: TableName): string => `namespaces/${encodeURIComponent(name.at(-2) ?? '')}`;

export const pathOf = (name: TableName): string =>
  `${namespaceOf(name)}/tables/${encodeURIComponent(name.at(-1) ?? '')}`;
