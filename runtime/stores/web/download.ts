// Fetches one file over HTTP.

import { createWriteStream, mkdirSync } from 'node:fs';
import { join, posix } from 'node:path';
import { Readable } from 'node:stream';
import { pipeline } from 'node:stream/promises';
import type { ReadableStream } from 'node:stream/web';
import { Problem } from '../../../compiler/entry/errors.ts';
import { requireEncrypted } from '../../engines/login.ts';
import { type DataVersion, versionFrom } from '../../ground/data-version.ts';
import { Again, isBusyStatus, retrying } from '../../ground/retrying.ts';
import { throwIfStopped } from '../../ground/stopping.ts';

/** A name that any disk takes, with the same extension. */
export const nameForCopy = (name: string): string => name.replace(/[^\w.-]/g, '_').slice(-100);

/** The names of a query's parameters that carry a secret. */
const SECRET = /token|secret|passw|credential|signature|api.?key|^(key|sig|auth|pwd)$/i;
const MOST_REDIRECTS = 20;

interface DownloadOptions {
  readonly signal?: AbortSignal | undefined;
  /** The engine's setting. */
  readonly tls?: boolean | undefined;
}

/** Gives the path of the copy, which keeps the file's name. */
export async function download(location: string, folder: string, options: DownloadOptions): Promise<string> {
  const { url, send, unreadable, broken } = requestsTo(location, options);
  const file = join(folder, `_${nameForCopy(posix.basename(url.pathname))}`);
  mkdirSync(folder, { recursive: true, mode: 0o700 });
  const attempt = async (): Promise<string> => {
    const { ok, status, statusText, headers, body } = await send({});
    if (!ok) {
      await body?.cancel().catch(broken);
      const problem = unreadable(`the server answers ${status} ${statusText}`.trim());
      throw isBusyStatus(status) ? new Again(problem, headers.get('retry-after')) : problem;
    }
    await pipeline(body ? Readable.fromWeb(body as ReadableStream) : [], createWriteStream(file)).catch(broken);
    return file;
  };
  return retrying(attempt, { signal: options.signal });
}

/** Only a strong ETag promises the same bytes, and only at one address. Servers weaken that of what they compress. */
export async function webVersion(location: string, options: DownloadOptions): Promise<DataVersion> {
  const { send } = requestsTo(location, options);
  const head = (): Promise<Response> => send({ method: 'HEAD', headers: { 'accept-encoding': 'identity' } });
  const { status, url, headers } = await retrying(head, { tries: 1 });
  if (status !== 200) return { reason: `is on a server that answers ${status} when asked for its ETag` };
  const tag = headers.get('etag');
  return tag && /^".+"$/.test(tag) ? versionFrom(url, tag) : { reason: 'has no strong ETag' };
}

interface Requests {
  readonly url: URL;
  send(request: RequestInit): Promise<Response>;
  unreadable(why: string): Problem;
  broken(error: Error): never;
}

function requestsTo(location: string, { signal, tls }: DownloadOptions): Requests {
  if (!URL.canParse(location))
    throw new Problem('source', 'The address of this source is not a URL.', 'Check its host and port.');
  const url = new URL(location);
  const shown = url.origin + url.pathname;
  const unreadable = (why: string): Problem =>
    new Problem(
      'source',
      `${shown} cannot be read: ${why}.`,
      'Check the address. It must name one file, with no glob.',
    );
  const broken = (error: Error): never => {
    throwIfStopped(signal);
    const { message, code = '' } = (error.cause ?? error) as NodeJS.ErrnoException;
    const problem = unreadable(message.replaceAll(location, shown) || code);
    throw /^(ECONN|EPIPE|ETIMEDOUT|EAI_AGAIN|UND_ERR)/.test(code) ? new Again(problem) : problem;
  };
  // Each step is checked, since a redirect may lead from https to http and keep the query.
  const follow = async (to: URL, request: RequestInit, left: number): Promise<Response> => {
    if (to.username || to.password) throw unreadable('etlc sends no user or password from an address');
    if ([...to.searchParams.keys()].some((name) => SECRET.test(name))) requireEncrypted(to, tls, 'the engine');
    const response = await fetch(to, { ...request, signal, redirect: 'manual' }).catch(broken);
    const next = response.status >= 300 && response.status < 400 && response.headers.get('location');
    if (!next || left === 0 || !URL.canParse(next, to.href)) return response;
    await response.body?.cancel().catch(broken);
    return follow(new URL(next, to), request, left - 1);
  };
  return { url, unreadable, broken, send: (request) => follow(url, request, MOST_REDIRECTS) };
}
