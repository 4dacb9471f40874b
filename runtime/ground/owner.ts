// Tells whether the process that left something behind still runs.
import { createHash } from 'node:crypto';
import { readFileSync, readlinkSync } from 'node:fs';
import { hostname } from 'node:os';

export interface Owner {
  readonly machine: string;
  readonly pid: number;
}

const orNothing = (read: () => string): string => {
  try {
    return read();
  } catch {
    return '';
  }
};

/** Containers may share a host name and still number their processes apart. */
export const THIS_PROCESS: Owner = {
  machine: createHash('sha256')
    .update(hostname() + orNothing(() => readlinkSync('/proc/self/ns/pid')))
    .digest('hex')
    .slice(0, 6),
  pid: process.pid,
};

/** Of another machine's process nothing can be said, so it has not. */
export function hasEnded({ machine, pid }: Owner): boolean {
  if (machine !== THIS_PROCESS.machine) return false;
  try {
    process.kill(pid, 0);
  } catch (error) {
    return (error as NodeJS.ErrnoException).code !== 'EPERM';
  }
  // A killed process stays in the list until its parent asks how it ended.
  return /\) Z [^)]*$/.test(orNothing(() => readFileSync(`/proc/${pid}/stat`, 'utf8')));
}
