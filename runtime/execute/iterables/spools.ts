import { open } from 'node:fs/promises';
import type { IterableSource } from '../../../compiler/entry/compiling.ts';
import { Problem } from '../../../compiler/entry/errors.ts';
import type { Spooled } from '../../../compiler/entry/statements.ts';
import { showValue } from '../../../dsl/check-value.ts';
import { UNNAMED_ITERABLE } from '../../../dsl/from-iterable.ts';
import { Scratch } from '../../files/scratch.ts';
import { throwIfStopped } from '../../ground/stopping.ts';
import { Misfit } from './row-json.ts';

const BLOCK_CHARACTERS = 2 ** 16;

/** The generators and cursors that some run has begun to read. A second would find the rest, or nothing. */
const begun = new WeakSet<object>();

/** The rows of a job's iterables, in files. A session that begins again reads those, since an iterable may give its rows only once. */
export class Spools {
  readonly #scratch = new Scratch();
  readonly #files = new Map<IterableSource, Promise<Spooled>>();

  of(source: IterableSource, write: (row: unknown) => string, signal: AbortSignal | undefined): Promise<Spooled> {
    const file = this.#files.get(source) ?? spool(source, write, this.#scratch.next(), signal);
    this.#files.set(source, file);
    return file;
  }

  remove(): void {
    this.#scratch.remove();
  }
}

async function spool(
  source: IterableSource,
  write: (row: unknown) => string,
  path: string,
  signal = new AbortController().signal,
): Promise<Spooled> {
  const title = source.name === UNNAMED_ITERABLE ? 'fromIterable()' : `fromIterable() "${source.name}"`;
  const file = await open(path, 'w', 0o600);
  let [block, count, lineBytes, isWriting] = ['', 0, 0, false];
  const add = (row: unknown): boolean => {
    count++;
    block += `${write(row)}\n`;
    return block.length >= BLOCK_CHARACTERS || signal.aborted;
  };
  const flush = async (): Promise<void> => {
    throwIfStopped(signal);
    const bytes = Buffer.from(block);
    [block, lineBytes, isWriting] = ['', Math.max(lineBytes, bytes.length), true];
    await file.appendFile(bytes);
    isWriting = false;
  };
  const drain = async (): Promise<void> => {
    const rows = unread(await source.rows({ signal }), title);
    if (Symbol.asyncIterator in rows) {
      for await (const row of rows) if (add(row)) await flush();
    } else for (const row of rows) if (add(row)) await flush();
    await flush();
  };
  try {
    await untilStopped(drain, signal);
    return { path, lineBytes };
  } catch (error) {
    throwIfStopped(signal);
    if (error instanceof Problem) throw error;
    if (error instanceof Misfit) {
      const field = error.path.length > 0 ? `, field "${error.path.join('.')}"` : '';
      throw new Problem('badValue', `Row ${count} of ${title}${field}: ${error.message}.`, error.hint);
    }
    const { message = String(error), cause } = Object(error) as Partial<Error>;
    if (isWriting)
      throw new Problem(
        'source',
        `The rows of ${title} could not be kept: ${message}`,
        'Set TMPDIR to a folder with room for them.',
      );
    const said = cause instanceof Error ? `${message} (${cause.message})` : message;
    throw new Problem(
      'thrown',
      `${title} threw after ${count} ${count === 1 ? 'row' : 'rows'}: ${said}`,
      'None of its rows was published. Mend the cause, and run the job again.',
    );
  } finally {
    await file.close();
  }
}

function unread(rows: unknown, title: string): Iterable<unknown> | AsyncIterable<unknown> {
  if (typeof rows !== 'object' || rows === null || !(Symbol.asyncIterator in rows || Symbol.iterator in rows))
    throw new Problem(
      'source',
      `The function of ${title} gave ${showValue(rows)}, which has no rows to iterate.`,
      'Return a generator, a stream or an array.',
    );
  // An iterator, or a stream of Node's or of the web's.
  const isUsedUp = ['next', 'read', 'getReader'].some((name) => typeof Reflect.get(rows, name) === 'function');
  if (begun.has(rows))
    throw new Problem(
      'source',
      `The function of ${title} gave an iterator that has been read before.`,
      'Make the generator or the cursor inside that function.',
    );
  if (isUsedUp) begun.add(rows);
  return rows as Iterable<unknown> | AsyncIterable<unknown>;
}

/** A generator that waits, and does not heed the signal, is left behind. It ends at its next row. */
function untilStopped(work: () => Promise<void>, signal: AbortSignal): Promise<void> {
  throwIfStopped(signal);
  return new Promise((resolve, reject) => {
    signal.addEventListener('abort', reject);
    work()
      .then(resolve, reject)
      .finally(() => signal.removeEventListener('abort', reject));
  });
}
