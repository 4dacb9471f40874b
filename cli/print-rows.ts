import type { Rows } from '../runtime/index.ts';

/** Prints rows as they come, and gives their number. */
export async function printRows(rows: Rows, format: 'table' | 'json', onRows?: () => void): Promise<number> {
  const { formatLines, formatTable } = await import('./format-rows.ts');
  let count = 0;
  async function* counted<T>(batches: AsyncIterable<readonly T[]>): AsyncGenerator<readonly T[]> {
    for await (const batch of batches) {
      onRows?.();
      count += batch.length;
      yield batch;
    }
  }
  await print(format === 'json' ? formatLines(counted(rows.json())) : formatTable(rows.schema, counted(rows.exact())));
  return count;
}

/** Waits for each write, so that a slow reader holds the query back. One that has gone, as `head` does, ends it. */
async function print(texts: AsyncIterable<string>): Promise<void> {
  for await (const text of texts) {
    const error = await new Promise<NodeJS.ErrnoException | null | undefined>((resolve) =>
      process.stdout.write(text, resolve),
    );
    if (error?.code === 'EPIPE') return;
    if (error) throw error;
  }
}
