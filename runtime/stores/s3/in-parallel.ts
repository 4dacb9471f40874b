const AT_ONCE = 8;

/** After a failure it begins no more, and waits for those that have begun, so that tidying up finds all they made. */
export async function inParallel<T, R>(
  items: readonly T[],
  work: (item: T, worker: number) => Promise<R>,
  atOnce = AT_ONCE,
): Promise<R[]> {
  const results: R[] = [];
  const failures: unknown[] = [];
  let next = 0;
  const take = async (_: unknown, worker: number): Promise<void> => {
    for (let at = next++; at < items.length && failures.length === 0; at = next++)
      await work(items[at] as T, worker).then(
        (result) => (results[at] = result),
        (error: unknown) => failures.push(error),
      );
  };
  await Promise.all(Array.from({ length: atOnce }, take));
  if (failures.length > 0) throw failures[0];
  return results;
}
