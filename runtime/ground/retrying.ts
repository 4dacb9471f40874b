import { setTimeout as sleep } from 'node:timers/promises';
import pRetry from 'p-retry';
import { throwIfStopped } from './stopping.ts';

export const MOST_TRIES = 6;
const LONGEST_RETRY_AFTER_MS = 30_000;

/** What a try throws to be made again. The last try fails with the `cause`. */
export class Again extends Error {
  /** `retryAfter` is the server's header of that name: seconds, or a time. */
  constructor(
    cause: unknown,
    readonly retryAfter?: string | null | undefined,
  ) {
    super('Try again.', { cause });
  }
}

interface Backoff {
  readonly tries?: number;
  /** How long it goes on trying, in place of a number of tries. */
  readonly seconds?: number;
  /** The pauses double from about this. */
  readonly firstPauseMs?: number;
  readonly longestPauseMs?: number;
  readonly signal?: AbortSignal | undefined;
}

export const isBusyStatus = (status: number): boolean => status === 429 || (status >= 500 && status !== 501);

/** Calls `attempt`, with the number of the try from 1, until it throws no `Again`. */
export function retrying<T>(
  attempt: (count: number) => T | Promise<T>,
  { seconds, tries = seconds === undefined ? MOST_TRIES : Infinity, signal, ...pauses }: Backoff = {},
): Promise<T> {
  // The library is not given the signal, since it would drop the result of a try that succeeds as the run is cancelled.
  const unlessStopped = (count: number): T | Promise<T> => {
    throwIfStopped(signal);
    return attempt(count);
  };
  return pRetry(unlessStopped, {
    retries: tries - 1,
    maxRetryTime: (seconds ?? Infinity) * 1000,
    minTimeout: pauses.firstPauseMs ?? 60,
    maxTimeout: pauses.longestPauseMs ?? 2000,
    randomize: true,
    async shouldRetry({ error }) {
      if (!(error instanceof Again)) return false;
      const asked = error.retryAfter ?? '';
      const pause = /^\d+$/.test(asked) ? Number(asked) * 1000 : Date.parse(asked) - Date.now();
      if (pause > 0) await sleep(Math.min(pause, LONGEST_RETRY_AFTER_MS), undefined, { signal }).catch(() => {});
      return true;
    },
  }).catch((error: unknown) => Promise.reject(error instanceof Again ? error.cause : error));
}
