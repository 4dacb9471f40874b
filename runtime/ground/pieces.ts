// What the stores supply for computing a job piece by piece.

import type { LoadStep } from '../../compiler/entry/plans.ts';
import type { NamedField } from '../../dsl/data-type.ts';
import type { KnownVersion } from './data-version.ts';
import type { StagedLoad } from './destination.ts';

/** The files in a folder that hold the rows of one chunk. */
export interface Part {
  /** By their paths inside the target. */
  readonly files: readonly string[];
  readonly rows: number;
  readonly bytes: number;
}

/** A load that replaces a folder with parts, of which some are there already. */
export interface LoadInParts {
  /** Out of sight. `load` is this one, for the rows of one chunk. */
  write(load: LoadStep): Promise<Part>;
  /** The target is to hold what was written, and `kept`. */
  stage(kept: readonly Part[], time: string): Promise<StagedLoad>;
  discard(): Promise<void>;
}

/** Of an engine that runs on this machine. */
export interface PieceStore {
  /** Writes the rows of a query as a Parquet file, and gives their number. */
  keep(query: string, path: string): Promise<number>;
  /** The same, for the rows that two such files do not hold equally often. */
  keepDifference(files: readonly [string, string], fields: readonly NamedField[], path: string): Promise<number>;
  /** Makes a piece of the rows that one of the engine's own tables has gained since `before`, or of all, under the lock. */
  notePiece(table: string, before: KnownVersion | undefined, made: KnownVersion): Promise<void>;
  /** Whether one of these columns of a table or a query has a collation, which a kept file would lose. */
  isCollated(rows: { table: string } | { query: string }, columns: readonly string[]): Promise<boolean>;
  /** The query that gives some pieces of a table. */
  rowsIn(table: string, pieces: readonly string[]): string;
}
