import { randomBytes } from 'node:crypto';

/** Part of the name of all that a run makes. */
export const RUN_ID = /etlc_[0-9a-z]+_[0-9a-f]{6}/;

export function newRunId(): string {
  return `etlc_${Math.floor(Date.now() / 1000).toString(36)}_${randomBytes(3).toString('hex')}`;
}

export function startOfRun(runId: string): number {
  return Number.parseInt(runId.split('_')[1] ?? '', 36);
}
