// What the readers of the text formats have in common.
import { Problem } from '../../compiler/entry/errors.ts';
import type { NamedField } from '../../dsl/data-type.ts';
import type { Reading } from '../../dsl/read-options.ts';
import type { InputFile } from './bytes.ts';
import type { CellReaders } from './cell-reader.ts';

export interface FileRequest {
  readonly file: InputFile;
  readonly reading: Reading;
  /** The fields to read. */
  readonly fields: readonly NamedField[];
  /** All the record's fields, but for those of partition folders. */
  readonly record: readonly NamedField[];
  readonly usualDelimiter: string;
}

export interface BadRow {
  readonly line: number;
  /** In a workbook: its sheet and its address. */
  readonly place?: string;
  /** The cell is bad whatever its field. */
  readonly isFault?: boolean;
  readonly column?: string | undefined;
  readonly value?: string | null;
  readonly reason: string;
  readonly hint: string;
  readonly text: string;
}

/** Gets what a reader finds. */
export interface RowSink {
  /** Whether it takes rows. If not, they need not be built. */
  readonly writes: boolean;
  /** A row in the plain form of its format, without a line end. */
  row(text: string): void;
  bad(row: BadRow): void;
  /** The file differs here from its plain form. */
  needsCopy(): void;
}

export interface FileReader {
  readonly cells: CellReaders;
  /** Starts at the top of the file. The result takes its text a chunk at a time. */
  begin(sink: RowSink): (chunk: string, isLast: boolean) => void;
  /** After only the first rows: whether DuckDB may read the rest, and will fail where this reader would differ. */
  endSample?(): Promise<boolean>;
}

/** Once it has learnt from the first rows, it passes on the usual ones as they are. */
export interface SievedReader extends FileReader {
  startSieving(): void;
  /** Once its cells are settled: whether reading each of them would have given the same. */
  readonly isUpheld: boolean;
}

/** Ends a pass with a sieve, where only a look at every cell can decide. */
export const NEEDS_ALL = Symbol('needs all cells');

export const emptyProblem = (name: string): Problem =>
  new Problem(
    'source',
    `${name} is empty: it has no header.`,
    'Check that it was written whole. A file with no rows still needs its header.',
  );

export function badRowProblem(
  name: string,
  { line, place = `line ${line}`, column, reason, hint }: BadRow,
  more = '',
): Problem {
  return new Problem(
    'badValue',
    `${name}, ${place}${column === undefined ? '' : `, column ${column}`}: ${reason}.${more}`,
    hint,
  );
}
