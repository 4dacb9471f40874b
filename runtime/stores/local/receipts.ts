import { existsSync, readFileSync, renameSync, statSync, writeFileSync } from 'node:fs';
import { hasReceiptExpired, RUN_ID } from '../../ground/run-id.ts';
import { type FilePlace, remove } from './place.ts';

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

  hasLanded(runId: string): boolean {
    return existsSync(this.place.helper(`${runId}.landed`));
  }

  forget(runId: string): void {
    for (const state of ['sent', 'landed']) remove(this.place.helper(`${runId}.${state}`));
  }
}
