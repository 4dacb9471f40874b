import { Agent } from 'node:https';
import axios, { type AxiosInstance } from 'axios';
import type { QueryResult } from 'trino-client';
import { Problem } from '../../../compiler/entry/errors.ts';
import type { ExecuteOptions } from '../../ground/engine.ts';
import { type ConnectOptions, EngineError } from '../../ground/engine.ts';
import type { EngineAddress } from '../../ground/engine-address.ts';
import { Again, retrying } from '../../ground/retrying.ts';
import { statementSignal, throwIfStopped } from '../../ground/stopping.ts';
import { CONNECT_SECONDS, type Login, loginFor, outcomeUnknown, unreachable } from '../login.ts';

/** The protocol asks a client to try these again. */
const BUSY = new Set([429, 502, 503, 504]);

const PREPARED = 'X-Trino-Prepared-Statement';

type Headers = Record<string, string | undefined>;

interface HttpError extends Error {
  readonly code?: string;
  readonly response?: {
    readonly status: number;
    readonly data?: unknown;
    readonly headers: Headers;
  };
}

function roleHeader(role: string): string {
  const [name, catalog = 'system'] = role.split('.').reverse();
  return `${catalog}=${encodeURIComponent(`ROLE{${name}}`)}`;
}

/** Trino's protocol: pages, retries, the session, and cancelling. */
export class Client {
  readonly #login: Login;
  readonly #server: string;
  readonly #http: AxiosInstance;
  readonly #session = new Map<string, string>();

  constructor(
    private readonly address: EngineAddress,
    private readonly options: ConnectOptions,
  ) {
    this.#login = loginFor(address);
    const { host, ca, password } = this.#login;
    const token = address.passwordEnv && !address.tokenEnv ? undefined : this.#login.token;
    const tls = address.tls ?? (Boolean(ca || password || token) || address.port === 443 || address.port === 8443);
    const { user = 'etlc', role, clientTags = [], session = {} } = address;
    for (const [name, value] of Object.entries(session)) this.set(name, String(value));
    this.#server = `${tls ? 'https' : 'http'}://${host}:${address.port ?? (tls ? 443 : 8080)}`;
    // `trino-client` cannot time a request out or refuse a redirect, and its paging hides errors and the first reply.
    this.#http = axios.create({
      httpsAgent: new Agent({ ca, rejectUnauthorized: true }),
      baseURL: this.#server,
      maxRedirects: 0,
      // axios opens no tunnel: it would hand the request to a proxy unencrypted, with its login.
      proxy: tls ? false : undefined,
      maxBodyLength: Infinity,
      responseType: 'text',
      // A secret never travels in the clear.
      auth: tls && password && !token ? { username: user, password } : undefined,
      headers: {
        'X-Trino-Source': 'etlc',
        'X-Trino-Catalog': address.path[0],
        'X-Trino-Schema': address.path[1],
        // A token names its own user, and the server takes any other for impersonation.
        'X-Trino-User': tls && token ? address.user : user,
        'X-Trino-Time-Zone': 'UTC',
        ...(role ? { 'X-Trino-Role': roleHeader(role) } : {}),
        ...(clientTags.length > 0 ? { 'X-Trino-Client-Tags': clientTags.join(',') } : {}),
        'X-Trino-Client-Capabilities': 'PARAMETRIC_DATETIME',
        ...(tls && token ? { Authorization: `Bearer ${token}` } : {}),
      },
    });
  }

  async execute(sql: string, how: ExecuteOptions = {}): Promise<unknown[][]> {
    const rows: unknown[][] = [];
    for await (const page of this.pages(sql, how)) for (const row of page) rows.push(row);
    return rows;
  }

  async *pages(
    sql: string,
    { effect, evenIfCancelled = false, onQueued, onColumns }: ExecuteOptions = {},
  ): AsyncGenerator<unknown[][]> {
    const signal = statementSignal(evenIfCancelled ? undefined : this.options.signal, this.address.timeout);
    throwIfStopped(signal);
    this.options.onStatement?.(sql);
    const writes = effect !== 'reads';
    let page: QueryResult | undefined;
    try {
      // The first reply holds the only handle by which to cancel, so it is always awaited.
      page = await this.#send({ method: 'POST', url: '/v1/statement', data: sql }, !writes, signal, false);
      // Trino begins a query when its second page is asked for.
      await onQueued?.(page.id);
      for (;;) {
        if (page.error) throw this.#engineError(page.error);
        this.options.onProgress(
          page.stats?.progressPercentage === undefined ? undefined : page.stats.progressPercentage / 100,
        );
        if (page.columns) onColumns?.(page.columns.map(({ name, type }) => [name, type]));
        if (page.data?.length) yield page.data;
        if (!page.nextUri) return;
        throwIfStopped(signal);
        page = await this.#send({ url: this.#trusted(page.nextUri) }, true, signal, true);
      }
    } catch (error) {
      if (error instanceof EngineError || error instanceof Problem) throw error;
      throwIfStopped(signal);
      throw this.#transportError(error as HttpError, writes, page?.id);
    } finally {
      if (page?.nextUri && !page.error)
        await this.#http
          .request({ method: 'DELETE', url: this.#trusted(page.nextUri), timeout: 5000 })
          .catch(() => undefined);
    }
  }

  /** A property of the session goes with each request, and so needs no statement. */
  set(property: string, value: string): void {
    this.#session.set(property, `${property}=${encodeURIComponent(value)}`);
  }

  /** Behind a gateway the server may name itself otherwise. The login goes only where the user said. */
  #trusted(uri: string): string {
    const { pathname, search } = new URL(uri);
    return this.#server + pathname + search;
  }

  async #send(request: object, mayRepeat: boolean, signal: AbortSignal, abortable: boolean): Promise<QueryResult> {
    const seconds = this.address.connectTimeout ?? CONNECT_SECONDS;
    const attempt = async (): Promise<QueryResult> => {
      try {
        const headers = {
          'Content-Type': 'text/plain; charset=utf-8',
          'X-Trino-Session': [...this.#session.values()].join(','),
        };
        const reply = await this.#http.request({
          ...request,
          headers,
          timeout: seconds * 1000,
          ...(abortable ? { signal } : {}),
        });
        const page = reply.status === 200 ? this.#readPage(reply.data, reply.headers as Headers) : undefined;
        if (typeof page?.id !== 'string') throw new Error('the reply is not a Trino page');
        return page;
      } catch (error) {
        const { response, code } = error as HttpError;
        // Asking again for a page gives the same page, so a broken connection loses nothing.
        const isPassing =
          response && response.status !== 200
            ? BUSY.has(response.status)
            : abortable && code !== 'ERR_CANCELED' && code !== undefined;
        // With 429 the request was turned away, so even a write has not begun.
        const isSafe = mayRepeat || response?.status === 429;
        throw isSafe && isPassing ? new Again(error, response?.headers['retry-after']) : error;
      }
    };
    return retrying(attempt, { seconds, signal });
  }

  #readPage(body: string, headers: Headers): QueryResult | undefined {
    for (const name of ['Catalog', 'Schema']) {
      const used = headers[`x-trino-set-${name.toLowerCase()}`];
      if (used !== undefined) this.#http.defaults.headers[`X-Trino-${name}`] = used;
    }
    const prepared = [this.#http.defaults.headers[PREPARED], headers['x-trino-added-prepare']].filter(Boolean);
    if (prepared.length > 0) this.#http.defaults.headers[PREPARED] = prepared.join(',');
    for (const property of headers['x-trino-set-session']?.split(/,\s*/) ?? [])
      this.#session.set(property.split('=')[0] as string, property);
    return JSON.parse(body);
  }

  #engineError({ message, errorName }: { message: string; errorName: string }): EngineError {
    const clean = this.#login.redact(message ?? errorName);
    return new EngineError(`${clean} (${errorName})`, errorName === 'GENERIC_USER_ERROR' ? clean : undefined);
  }

  #transportError(error: HttpError, writes: boolean, queryId: string | undefined): Problem {
    const status = error.response?.status;
    const said = this.#login.redact(
      status && status !== 200
        ? `HTTP ${status} ${String(error.response?.data ?? '').slice(0, 200)}`.trim()
        : error.message,
    );
    if (status === 401 || status === 403) {
      const hint = `Check the user, and set ${this.address.passwordEnv ?? 'ETLC_PASSWORD'} or ${this.address.tokenEnv ?? 'ETLC_TOKEN'}. They are sent only over TLS.`;
      return new Problem('connection', `Trino refused the login: ${said}.`, hint);
    }
    const neverArrived =
      queryId === undefined && (status === 429 || error.code === 'ECONNREFUSED' || error.code === 'ENOTFOUND');
    if (!writes || neverArrived) return unreachable(`Trino at ${this.#server}`, { code: error.code, message: said });
    const query = queryId ? `where query_id = '${queryId}'` : "where source = 'etlc'";
    return outcomeUnknown(
      said,
      `See how it ended with: select state, query from system.runtime.queries ${query}. Then look at the target before you run again.`,
    );
  }
}
