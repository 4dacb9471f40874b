// A commit carries files over by linking them, which changes their ctime as a rewrite would. So it notes which version
// each of them had before, and a reader can tell that it has seen the file.

import { readFileSync, renameSync, statSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { fileVersion, stampOf } from '../../ground/file-times.ts';
import type { StoredFile } from '../files/file-store.ts';
import type { FilePlace } from './place.ts';

const [NAME, FORMAT_VERSION] = ['links', 1];

/** Gives the version that a file had when it was written, from that which it has now. */
export function originsAt(place: FilePlace): (version: string) => string {
  try {
    const { formatVersion, origins } = JSON.parse(readFileSync(place.helper(NAME), 'utf8'));
    const known = new Map<string, string>(formatVersion === FORMAT_VERSION ? origins : []);
    return (version) => known.get(version) ?? version;
  } catch {
    return (version) => version;
  }
}

/** Comes before the files are linked, and gives what must come once the spare links are gone. That never throws. */
export function followLinks(place: FilePlace, files: readonly StoredFile[], runId: string): () => void {
  const originOf = originsAt(place);
  const before = files.map(({ path, inner }) => ({ inner, entry: statSync(path, { bigint: true }) }));
  return () => {
    try {
      const origins = before.flatMap(({ inner, entry }) => {
        const now = statSync(join(place.path, inner), { bigint: true, throwIfNoEntry: false });
        return now && stampOf(now) === stampOf(entry) ? [[fileVersion(now), originOf(fileVersion(entry))]] : [];
      });
      const staged = place.helper(`${runId}-links.new`);
      writeFileSync(staged, JSON.stringify({ formatVersion: FORMAT_VERSION, origins }));
      renameSync(staged, place.helper(NAME));
    } catch {
      // Without it, readers take the files for new.
    }
  };
}
