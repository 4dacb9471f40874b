// Decides whether DuckDB can read a file as it is, and if not writes a copy that it can.

import { closeSync, existsSync, mkdirSync, openSync, rmSync, writeFileSync } from 'node:fs';
import { dirname } from 'node:path';
import { Problem } from '../../compiler/entry/errors.ts';
import type { CsvPart, RowGuard } from '../../compiler/entry/plans.ts';
import { USUAL_LINE } from '../../compiler/entry/plans.ts';
import type { Reading } from '../../dsl/read-options.ts';
import type { FileFormat } from '../../dsl/step.ts';
import { firstBytes, isNamedAsPacked, isPacked } from './bytes.ts';
import { type CsvLayout, findLayout } from './csv-layout.ts';
import { CsvReader } from './csv-reader.ts';
import {
  type BadRow,
  emptyProblem,
  type FileReader,
  type FileRequest,
  NEEDS_ALL,
  type RowSink,
} from './file-reader.ts';
import { JsonReader } from './json-reader.ts';
import { lineReader } from './line-reader.ts';
import { SievedCsvReader } from './sieved-csv-reader.ts';
import { SievedJsonReader } from './sieved-json-reader.ts';
import { headOf, isUtf8, pushText } from './text.ts';

export interface PrepareRequest extends FileRequest {
  readonly format: Exclude<FileFormat, 'parquet'>;
  /** With false, a file whose start is plain is taken to be plain throughout. The SQL fails if it is not. */
  readonly isThorough: boolean;
  /** Whether the source names this file, and not a folder, whose writer may leave empty parts. */
  readonly isAlone?: boolean;
  readonly sampleSize: number;
  /** Where a copy would go. Without it the file is only checked. */
  readonly copyPath?: () => string;
  readonly rejects: Rejects;
}

/** Takes the bad rows of a source's files. */
export interface Rejects {
  /** Forgets those of this file, which is being read again. */
  restart(): void;
  /** Throws if there are too many. */
  add(row: BadRow): void;
}

export interface PreparedFile {
  /** What DuckDB is to read: the file, its copy, or nothing for a file with no rows. */
  readonly path: string | undefined;
  readonly part?: Omit<CsvPart, 'files' | 'longest'> | undefined;
  /** A bound on the bytes of a row. */
  readonly longest: number;
  readonly isGuess: boolean;
  readonly inferred: ReadonlyMap<string, ReadonlySet<string>>;
  /** Of a CSV file that DuckDB reads itself: how it may read others with the same header, unseen. */
  readonly forOthers?: { readonly layout: CsvLayout; readonly guards: readonly RowGuard[] } | undefined;
}

/** The characters that a sieve learns from before it begins. */
const LEARNT_FIRST = 16 * 1024;

const NO_ROWS: PreparedFile = { path: undefined, longest: 0, isGuess: false, inferred: new Map() };

/** A table with no rows still has its header. Without one the file was cut short, and must not empty a target. */
export function withoutRows(name: string, { header }: Reading): PreparedFile {
  if (header === false) return NO_ROWS;
  throw emptyProblem(name);
}

/** Ends a pass that only looks, at the first thing that calls for a copy. */
const NEEDS_COPY = Symbol('needs a copy');

const ignore = (): undefined => undefined;
const stop = (): never => {
  throw NEEDS_COPY;
};

export async function prepareFile(request: PrepareRequest): Promise<PreparedFile> {
  if (request.format === 'excel') return (await import('./excel/prepare-sheet.ts')).prepareSheet(request);
  const { file, reading, format } = request;
  const { encoding } = reading;
  const { head, isWhole } = await headOf(file, encoding, request.sampleSize);
  const layout =
    format === 'csv'
      ? findLayout({ name: file.name, head, isWhole, fields: request.record, reading, usual: request.usualDelimiter })
      : undefined;
  if (isWhole && format === 'csv' && !layout) return withoutRows(file.name, reading);
  if (isWhole && format === 'json' && head === '' && request.isAlone && /\.json$/i.test(file.name))
    throw new Problem(
      'source',
      `${file.name} is empty, and so is no JSON.`,
      'Check that it was written whole. For no rows, write [] or name it .jsonl.',
    );
  // This is how no rows are written as lines of JSON.
  if (isWhole && format === 'json' && head.trim() === '') return NO_ROWS;
  if (format === 'csv' && !layout)
    throw new Problem(
      'source',
      `${file.name} has no complete row in its first ${head.length.toLocaleString('en-US')} characters.`,
      'Check that it is CSV, and the option skipRows.',
    );

  const open = (): FileReader =>
    layout ? new CsvReader(request, layout) : format === 'json' ? new JsonReader(request) : lineReader(request);
  const result = (
    reader: FileReader,
    path: string | undefined,
    more: Pick<PreparedFile, 'longest' | 'isGuess'>,
  ): PreparedFile => {
    const part =
      reader instanceof CsvReader
        ? { ...reader.part(path !== file.path), guards: more.isGuess ? reader.guards : undefined }
        : reader instanceof SievedJsonReader
          ? reader.part()
          : undefined;
    const forOthers =
      reader instanceof CsvReader && layout && path === file.path ? { layout, guards: reader.guards } : undefined;
    return { path, part, forOthers, ...more, inferred: reader.cells.inferred };
  };
  const readAll = async (reader: FileReader, sink: RowSink): Promise<void> => {
    const push = reader.begin(sink);
    return isWhole ? push(head, true) : pushText(file, encoding, push);
  };

  const write = (reader: FileReader, path: string | undefined): Promise<number> => {
    request.rejects.restart();
    return writeCopy(path, (row) => readAll(reader, { writes: path !== undefined, row, bad, needsCopy: ignore }));
  };
  const bad = (row: BadRow): void => request.rejects.add(row);

  // DuckDB's reader of JSON does not pass over a byte-order mark.
  const isMarkedJson = format === 'json' && (await firstBytes(file))[0] === 0xef;
  const isReadable = isUtf8(encoding) && isNamedAsPacked(file) && !isMarkedJson;
  const checkOnly: RowSink = { writes: false, row: ignore, bad: stop, needsCopy: stop };

  const bySample = async (): Promise<PreparedFile | undefined> => {
    // The end of a packed table cannot be seen without going through it.
    if (isWhole || request.isThorough || format === 'text' || (layout && isPacked(file))) return undefined;
    const reader = open();
    reader.begin(checkOnly)(head, false);
    return (await reader.endSample?.()) ? result(reader, file.path, { longest: 0, isGuess: true }) : undefined;
  };
  const bySieve = async (): Promise<PreparedFile | undefined> => {
    if (isWhole || format === 'text') return undefined;
    const path = request.copyPath?.();
    try {
      const reader = layout ? new SievedCsvReader(request, layout) : new SievedJsonReader(request);
      reader.begin({ writes: false, row: ignore, bad, needsCopy: ignore })(head.slice(0, LEARNT_FIRST), false);
      reader.startSieving();
      const longest = await write(reader, path);
      const isRight = reader.cells.settle();
      if (!reader.isUpheld) throw NEEDS_ALL;
      return result(reader, path, { longest: isRight ? longest : await write(reader, path), isGuess: false });
    } catch (error) {
      // The file may yet turn out to need no copy.
      if (error !== NEEDS_ALL && !(error instanceof NoRoom && isReadable)) throw error;
      if (path && existsSync(path)) rmSync(path);
      request.rejects.restart();
      return undefined;
    }
  };
  const asItIs = async (): Promise<PreparedFile | undefined> => {
    const reader = open();
    await readAll(reader, checkOnly);
    return reader.cells.settle() ? result(reader, file.path, { longest: 0, isGuess: false }) : undefined;
  };
  const asPlainCopy = async (): Promise<PreparedFile> => {
    const [reader, path] = [open(), request.copyPath?.()];
    const longest = await write(reader, path);
    return result(reader, path, {
      longest: reader.cells.settle() ? longest : await write(reader, path),
      isGuess: false,
    });
  };
  const withoutCopy = async (look: typeof asItIs): Promise<PreparedFile | undefined> =>
    isReadable ? look().catch((error) => (error === NEEDS_COPY ? undefined : Promise.reject(error))) : undefined;

  return (await withoutCopy(bySample)) ?? (await bySieve()) ?? (await withoutCopy(asItIs)) ?? asPlainCopy();
}

class NoRoom extends Problem {}

/** Gives a bound on the bytes of the longest row. */
export async function writeCopy(
  path: string | undefined,
  fill: (row: (text: string) => void) => Promise<void>,
): Promise<number> {
  if (path === undefined) return fill(ignore).then(() => 0);
  const onDisk = <T>(work: () => T): T => {
    try {
      return work();
    } catch (error) {
      throw new NoRoom(
        'source',
        `A plain copy of the file cannot be written: ${(error as Error).message}`,
        'Make room in the temporary folder, or name another in TMPDIR.',
      );
    }
  };
  const handle = onDisk(() => {
    mkdirSync(dirname(path), { recursive: true, mode: 0o700 });
    return openSync(path, 'w');
  });
  // The mark keeps one at the start of the first row from being dropped.
  let [pending, longest] = [path.endsWith('.txt') ? '\uFEFF' : '', 0];
  const flush = (): void => {
    onDisk(() => writeFileSync(handle, pending));
    pending = '';
  };
  try {
    await fill((text) => {
      longest = Math.max(longest, text.length);
      pending += `${text}\n`;
      if (pending.length > 1 << 16) flush();
    });
    flush();
  } finally {
    closeSync(handle);
  }
  return longest * 3 > USUAL_LINE ? longest * 3 + 16 : 0;
}
