import { lstatSync, mkdtempSync, readdirSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { hasEnded, THIS_PROCESS } from '../ground/owner.ts';

const NAME = /^etlc-copies-([0-9a-f]{6})-(\d+)-\w{6}$/;

/** A temporary folder, made only when it is needed. */
export class Scratch {
  #root: string | undefined;
  #count = 0;

  /** The name of a new folder in it. */
  next(): string {
    if (!this.#root) {
      clearDead();
      this.#root = mkdtempSync(join(tmpdir(), `etlc-copies-${THIS_PROCESS.machine}-${THIS_PROCESS.pid}-`));
    }
    return join(this.#root, String(++this.#count));
  }

  remove(): void {
    if (this.#root) rmSync(this.#root, { recursive: true, force: true });
  }
}

/** Those of killed runs. */
function clearDead(): void {
  for (const name of readdirSync(tmpdir())) {
    const [, machine, pid] = NAME.exec(name) ?? [];
    const path = join(tmpdir(), name);
    const isOwn = (): boolean => lstatSync(path, { throwIfNoEntry: false })?.uid === (process.getuid?.() ?? 0);
    if (machine && hasEnded({ machine, pid: Number(pid) }) && isOwn()) rmSync(path, { recursive: true, force: true });
  }
}
