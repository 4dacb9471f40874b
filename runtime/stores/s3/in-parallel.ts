import pLimit from 'p-limit';

/** After a failure it begins no more, and waits for those that have begun, so that tidying up finds all they made. */
export function inParallel<T, R>(items: readonly T[], work: (item: T) => Promise<R>, concurrency = 8): Promise<R[]> {
  const limit = pLimit({ concurrency, rejectOnClear: true });
  const tasks = items.map((item) => limit(work, item));
  return Promise.all(tasks).finally(() => {
    limit.clearQueue();
    return Promise.allSettled(tasks);
  });
}
