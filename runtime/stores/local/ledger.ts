// What is known of the tries to publish a file or a folder. It lies in hidden files beside it.

import { createHash } from 'node:crypto';
import { appendFileSync, existsSync, mkdirSync, readFileSync, renameSync, statSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import type { Ledger, Note, Outcome, Register } from '../../ground/destination.ts';
import { RUN_ID } from '../../ground/run-id.ts';
import { registerOn } from '../../publish/register.ts';
import { knownNote, LEDGER_FORMAT_VERSION } from '../../publish/table-ledger.ts';
import { hasReceiptExpired } from '../../publish/table-recovery.ts';
import { type FilePlace, remove } from './place.ts';

/** One file for each key and job, so that a run reads only its own. */
export function fileLedger(place: FilePlace, key: string, job: string): Ledger {
  const folder = place.helper('loads');
  const file = join(folder, ledgerName(key, job));
  return {
    read: async () =>
      place
        .onDisk(() => (existsSync(file) ? readFileSync(file, 'utf8') : ''))
        .split('\n')
        // A power cut can leave a line short.
        .filter((line) => line.endsWith('}'))
        .map((line) => JSON.parse(line) as Note & { formatVersion: number })
        .map((note) => knownNote(file, note.formatVersion, note)),
    add: async (note) =>
      place.onDisk(() => {
        mkdirSync(folder, { recursive: true });
        appendFileSync(file, `\n${JSON.stringify({ formatVersion: LEDGER_FORMAT_VERSION, ...note })}`, { flush: true });
      }),
  };
}

export function ledgerName(key: string, job: string): string {
  return createHash('sha256')
    .update(JSON.stringify([key, job]))
    .digest('hex')
    .slice(0, 24);
}

export function fileRegister(place: FilePlace, runId: string, topic: string): Register {
  return registerOn(
    {
      list: async () => place.onDisk(() => place.helpers()),
      get: async (name) => place.onDisk(() => readFileSync(place.helper(name), 'utf8')),
      put: async (name, text) =>
        place.onDisk(() => {
          const staged = place.helper(`${runId}-${topic}.new`);
          writeFileSync(staged, text, { flush: true });
          renameSync(staged, place.helper(name));
        }),
      remove: async (name) => remove(place.helper(name)),
    },
    topic,
  );
}

const RECEIPT = new RegExp(`^(${RUN_ID.source})\\.(sent|landed)$`);

const identityAt = (path: string): string => String(statSync(path, { bigint: true, throwIfNoEntry: false })?.ino);

/** A rename keeps the inode. So a run notes that of its staged output, and the next run looks whether the target has it. */
export class FileReceipts {
  constructor(private readonly place: FilePlace) {}

  /**
   * The inode of a removed output is soon given to another. So the receipt is there before the inode is read, and is not
   * made again: a run that removes this output finds its receipt, however long this one pauses.
   */
  issue(runId: string, staged: string): void {
    const file = this.place.helper(`${runId}.sent`);
    writeFileSync(file, '');
    writeFileSync(file, String(statSync(staged, { bigint: true }).ino), { flag: 'r+', flush: true });
  }

  /** Must come before the target changes again, and after all that earlier runs staged is gone. */
  settle(suffixes: readonly string[]): void {
    for (const suffix of suffixes) {
      const [, runId, state] = RECEIPT.exec(suffix) ?? [];
      const file = this.place.helper(suffix);
      if (runId === undefined || !existsSync(file)) continue;
      if (state === 'sent' && readFileSync(file, 'utf8') === identityAt(this.place.path))
        renameSync(file, this.place.helper(`${runId}.landed`));
      else if (state === 'sent' || hasReceiptExpired(runId)) remove(file);
    }
  }

  outcomeOf(runId: string): Outcome {
    return { is: existsSync(this.place.helper(`${runId}.landed`)) ? 'landed' : 'absent' };
  }

  forget(runId: string): void {
    for (const state of ['sent', 'landed']) remove(this.place.helper(`${runId}.${state}`));
  }
}
