import { type BigIntStats, existsSync, statSync } from 'node:fs';
import { basename, join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { isGlob } from '../../../compiler/entry/plans.ts';
import type { FileFormat } from '../../../dsl/step.ts';
import { type DataVersion, MISSING, versionOfPieces } from '../../ground/data-version.ts';
import { listFiles } from './list-files.ts';

/** A file system's clock moves in steps, and two writes within one get the same time. */
const TICK_MS = process.platform === 'win32' ? 16 : 10;
/** Of those that keep whole seconds, such as FAT. */
const COARSE_TICK_MS = 2000;

/** What a rename and a new link leave alone. */
export const stampOf = ({ ino, size, mtimeNs }: BigIntStats): string => `${ino} ${size} ${mtimeNs}`;

/** A rewrite can keep all but the ctime. */
export const fileVersion = (entry: BigIntStats): string => `${stampOf(entry)} ${entry.ctimeNs}`;

/** Waits until any further write to these files would get a later time than they have. */
export async function outlastTick(entries: readonly BigIntStats[], time: 'ctimeMs' | 'mtimeMs'): Promise<void> {
  const left = entries.reduce((most, entry) => {
    const tick = entry.ctimeNs % 1_000_000_000n === 0n ? COARSE_TICK_MS : TICK_MS;
    return Math.max(most, Math.min(tick, Number(entry[time]) + 1 + tick - Date.now()));
  }, 0);
  if (left > 0) await sleep(left);
}

/** With `isRead`, the files are read next. A write that the listing cannot show then comes before that read. */
export async function localVersion(
  name: string,
  location: string,
  format: FileFormat,
  isRead = true,
): Promise<DataVersion> {
  if (!isGlob(location) && !existsSync(location)) return MISSING;
  const { files, isFolder, partitionFolders } = listFiles(name, location, format);
  const entries = files.map((file) => statSync(file, { bigint: true }));
  if (!entries.every((entry) => entry.isFile())) return { reason: 'is a pipe or a device' };
  if (isRead) await outlastTick(entries, 'ctimeMs');
  const innerOf = (file: string): string =>
    isFolder || isGlob(location) ? join(partitionFolders(file), basename(file)) : '';
  return versionOfPieces(new Map(files.map((file, at) => [innerOf(file), fileVersion(entries[at] as BigIntStats)])));
}
