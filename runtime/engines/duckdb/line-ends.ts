import { createReadStream } from 'node:fs';
import { basename } from 'node:path';
import { pipeline } from 'node:stream';
import { createGunzip } from 'node:zlib';
import { Problem } from '../../../compiler/diagnostics/problem.ts';

const [CR, LF] = [13, 10];

/** Whether a text file ends a line with a lone carriage return, which DuckDB's streaming reader misreads. */
export async function hasLoneReturns(name: string, files: readonly string[]): Promise<boolean> {
  for (const file of files) {
    if (file.endsWith('.zst') || !(await holdsLoneReturn(file))) continue;
    if (!files.some((other) => /\.(gz|zst)$/.test(other))) return true;
    throw new Problem(
      'source',
      `${name} is compressed, and ${basename(file)} ends lines with a lone carriage return.`,
      'Unpack the files, or end their lines with line feeds.',
    );
  }
  return false;
}

async function holdsLoneReturn(file: string): Promise<boolean> {
  const stored = createReadStream(file, { highWaterMark: 1 << 20 });
  // An error of either stream reaches the loop below, so the callback has nothing to do.
  const chunks: AsyncIterable<Buffer> = file.endsWith('.gz') ? pipeline(stored, createGunzip(), () => {}) : stored;
  let isOpen = false;
  try {
    for await (const chunk of chunks) {
      if (isOpen && chunk[0] !== LF) return true;
      let at = chunk.indexOf(CR);
      while (at !== -1 && chunk[at + 1] === LF) at = chunk.indexOf(CR, at + 2);
      isOpen = at === chunk.length - 1;
      if (at !== -1 && !isOpen) return true;
    }
  } catch (error) {
    throw new Problem('source', `${file} cannot be read: ${(error as Error).message}`, 'Check the file.');
  }
  return isOpen;
}
