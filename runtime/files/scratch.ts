import { randomBytes } from 'node:crypto';
import { existsSync, lstatSync, mkdtempSync, readdirSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { hasEnded, THIS_PROCESS } from '../ground/owner.ts';

const NAME = /^etlc-(?:copies|spill)-([0-9a-f]{6})-(\d+)-\w{6}$/;
const OWNER = `${THIS_PROCESS.machine}-${THIS_PROCESS.pid}`;

/** A temporary folder, made only when it is needed. */
export class Scratch {
  #root: string | undefined;
  #count = 0;

  /** The name of a new folder in it. */
  next(): string {
    if (!this.#root) {
      clearDead(tmpdir());
      this.#root = mkdtempSync(join(tmpdir(), `etlc-copies-${OWNER}-`));
    }
    return join(this.#root, String(++this.#count));
  }

  remove(): void {
    if (this.#root) rmSync(this.#root, { recursive: true, force: true });
  }
}

const cleared = new Set<string>();

/** A name for a folder that an engine makes and removes by itself, unless it is killed. */
export function spillFolder(parent = tmpdir()): string {
  if (!cleared.has(parent) && existsSync(parent)) clearDead(parent);
  cleared.add(parent);
  return join(parent, `etlc-spill-${OWNER}-${randomBytes(3).toString('hex')}`);
}

/** Those of killed runs. */
function clearDead(parent: string): void {
  for (const name of readdirSync(parent)) {
    const [, machine, pid] = NAME.exec(name) ?? [];
    const path = join(parent, name);
    const isOwn = (): boolean => lstatSync(path, { throwIfNoEntry: false })?.uid === (process.getuid?.() ?? 0);
    if (machine && hasEnded({ machine, pid: Number(pid) }) && isOwn()) rmSync(path, { recursive: true, force: true });
  }
}
