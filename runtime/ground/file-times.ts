// How a file's entry in its folder shows that the file has changed.

import type { BigIntStats } from 'node:fs';
import { setTimeout as sleep } from 'node:timers/promises';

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
