// Fetches one file over HTTP.

import { createWriteStream, mkdirSync } from 'node:fs';
import { join, posix } from 'node:path';
import { Readable } from 'node:stream';
import { pipeline } from 'node:stream/promises';
import type { ReadableStream } from 'node:stream/web';
import { Problem } from '../../../compiler/entry/errors.ts';
import { Again, isBusyStatus, retrying } from '../../ground/retrying.ts';
import { throwIfStopped } from '../../ground/stopping.ts';

export const isWeb = (location: string): boolean => /^https?:\/\//i.test(location);

/** What follows the path of a web address may be a signature. */
export const withoutQuery = (name: string): string => (isWeb(name) ? name.replace(/\?.*/s, '') : name);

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
  return retrying(async (isLast) => {
    let why: string;
    try {
      const { ok, status, statusText, headers, body } = await fetch(url, { signal });
      if (ok) {
        await pipeline(body ? Readable.fromWeb(body as ReadableStream) : Readable.from([]), createWriteStream(file));
        return file;
      }
      await body?.cancel();
      if (!isLast && isBusyStatus(status)) return new Again(headers.get('retry-after'));
      why = `the server answers ${status} ${statusText}`.trim();
    } catch (error) {
      throwIfStopped(signal);
      const { message, code = '' } = ((error as Error).cause ?? error) as NodeJS.ErrnoException;
      if (!isLast && /^(ECONN|EPIPE|ETIMEDOUT|EAI_AGAIN|UND_ERR)/.test(code)) return new Again();
      why = message.replaceAll(location, shown) || code;
    }
    throw new Problem(
      'source',
      `${shown} cannot be read: ${why}.`,
      'Check the address. It must name one file, with no glob.',
    );
  }, signal);
}
