import { existsSync, renameSync } from 'node:fs';
import { createRequire } from 'node:module';

type Exchange = (from: string, to: string) => number;

interface Koffi {
  load(library: string): { func(declaration: string): (...args: unknown[]) => number };
}

const CURRENT_FOLDER = -100;
const EXCHANGE = 2;

/** Node has no call that exchanges two folders in one step, but Linux and macOS do. */
function systemExchange(): Exchange | undefined {
  try {
    const koffi = createRequire(import.meta.url)('koffi') as Koffi;
    if (process.platform === 'darwin') {
      const rename = koffi.load('libSystem.dylib').func('int renamex_np(const char *, const char *, unsigned int)');
      return (from, to) => rename(from, to, EXCHANGE);
    }
    const rename = koffi.load('libc.so.6').func('int renameat2(int, const char *, int, const char *, unsigned int)');
    return (from, to) => rename(CURRENT_FOLDER, from, CURRENT_FOLDER, to, EXCHANGE);
  } catch {
    return undefined;
  }
}

/**
 * Puts the folder `staged` at `target`, and leaves what was there at `staged` or at `parked`. Where
 * the system cannot exchange them, `target` is missing for an instant between two renames.
 */
export function swapFolder(staged: string, target: string, parked: string): void {
  if (existsSync(target) && existsSync(staged)) {
    if (systemExchange()?.(staged, target) === 0) return;
    renameSync(target, parked);
  }
  try {
    renameSync(staged, target);
  } catch (error) {
    if (existsSync(parked)) renameSync(parked, target);
    throw error;
  }
}
