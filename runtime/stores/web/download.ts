// Fetches one file over HTTP.

import { createWriteStream, mkdirSync } from 'node:fs';
import { join, posix } from 'node:path';
import { Readable } from 'node:stream';
import { pipeline } from 'node:stream/promises';
import type { ReadableStream } from 'node:stream/web';
import { Problem } from '../../../compiler/entry/errors.ts';
import { Again, isBusyStatus, retrying } from '../../ground/retrying.ts';
import { throwIfStopped } from '../../ground/stopping.ts';

/** A name that any disk takes, with the same extension. */
export const nameForCopy = (name: string): string => name.replace(/[^\w.-]/g, '_').slice(-100);

/** Gives the path of the copy, which keeps the file's name. */
export async function download(location: string, folder: string, signal: AbortSignal | undefined): Promise<string> {
  if (!URL.canParse(location))
    throw new Problem('source', 'The address of this source is not a URL.', 'Check its host and port.');
  const url = new URL(location);
  const shown = url.origin + url.pathname;
  const file = join(folder, `_${nameForCopy(posix.basename(url.pathname))}`);
  mkdirSync(folder, { recursive: true, mode: 0o700 });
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
  const attempt = async (): Promise<string> => {
    const { ok, status, statusText, headers, body } = await fetch(url, { signal }).catch(broken);
    if (!ok) {
      await body?.cancel().catch(broken);
      const problem = unreadable(`the server answers ${status} ${statusText}`.trim());
      throw isBusyStatus(status) ? new Again(problem, headers.get('retry-after')) : problem;
    }
    await pipeline(body ? Readable.fromWeb(body as ReadableStream) : [], createWriteStream(file)).catch(broken);
    return file;
  };
  return retrying(attempt, { signal });
}
