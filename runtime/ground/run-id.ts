import { randomBytes } from 'node:crypto';
import { hasEnded, THIS_PROCESS } from './owner.ts';

/** Part of the name of all that a run makes. */
export const RUN_ID = /etlc_[0-9a-z]+_[0-9a-f]{6}/;

export function newRunId(): string {
  return `etlc_${Math.floor(Date.now() / 1000).toString(36)}_${randomBytes(3).toString('hex')}`;
}

export function startOfRun(runId: string): number {
  return Number.parseInt(runId.split('_')[1] ?? '', 36);
}

const RECEIPT_SECONDS = 90 * 24 * 3600;

/** A run that is resumed this late finds no receipt. */
export function hasReceiptExpired(runId: string): boolean {
  return Date.now() / 1000 - startOfRun(runId) > RECEIPT_SECONDS;
}

const HELPER = new RegExp(`^(${RUN_ID.source})_([0-9a-f]{6})(\\d+)_`);
const LONGEST_RUN_SECONDS = 7 * 24 * 3600;

/** Begins the names of the helper tables that no lock covers, so that a later run can tell whose they are. */
export function helperPrefix(runId: string): string {
  return `${runId}_${THIS_PROCESS.machine}${THIS_PROCESS.pid}`;
}

export function isAbandoned(helper: string): boolean {
  const [, runId, machine = '', pid] = HELPER.exec(helper) ?? [];
  return (
    runId !== undefined &&
    (hasEnded({ machine, pid: Number(pid) }) || Date.now() / 1000 - startOfRun(runId) > LONGEST_RUN_SECONDS)
  );
}
