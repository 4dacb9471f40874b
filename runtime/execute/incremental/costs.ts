// When computing in pieces pays, and how many go into a chunk. Nothing here can change a row.

import type { StoredSource } from '../../../compiler/entry/plans.ts';
import type { Part } from '../../ground/pieces.ts';

/** A cost is about the bytes of CSV that take as long to read. */
export interface Rule {
  readonly leastJob: number;
  readonly leastChunk: number;
  /** A run from nothing makes this many, so a rewritten piece costs about that share of it. */
  readonly chunks: number;
  /** So many small chunks of about one cost are computed again as one. */
  readonly merged: number;
  /** Whether it goes by what runs have measured. */
  readonly learns: boolean;
}

export const BY_COST: Rule = { leastJob: 8e6, leastChunk: 16e6, chunks: 10, merged: 8, learns: true };

/** For the project's tests, whose sources are tiny. */
const EAGER: Rule = { leastJob: 0, leastChunk: 0, chunks: 3, merged: 3, learns: false };

export const ruleInForce = (): Rule => (process.env.ETLC_TEST_PIECES ? EAGER : BY_COST);

/** A byte of Parquet, or of a compressed file. */
export const PACKED = 4;

export function costOf(source: StoredSource, piece: string, bytes: number): number {
  if (source.kind === 'file' && source.format === 'excel') return 20 * bytes;
  return source.kind === 'table' || source.format === 'parquet' || /\.(gz|zst)$/i.test(piece) ? PACKED * bytes : bytes;
}

interface Costed {
  readonly cost: number;
}

export const totalOf = (all: readonly Costed[]): number => all.reduce((sum, { cost }) => sum + cost, 0);

/** Each chunk reads the sides anew. */
export function chunkCost(rule: Rule, total: number, sides: number): number {
  return Math.max(1, total / rule.chunks, rule.leastChunk, rule.learns ? 4 * sides : 0);
}

/** Cuts a list into runs of about this cost. Pieces that have it already stay apart, so chunks line up down a chain. */
export function inChunks<T extends Costed>(pieces: readonly T[], cost: number): T[][] {
  const total = totalOf(pieces);
  const count = Math.max(1, Math.round(total / cost));
  const chunks: T[][] = Array.from({ length: count }, () => []);
  let before = 0;
  for (const piece of pieces) {
    chunks[Math.min(count - 1, Math.floor(((before + piece.cost / 2) / (total || 1)) * count))]?.push(piece);
    before += piece.cost;
  }
  return chunks.filter(({ length }) => length > 0);
}

/** The chunks to compute again as one. A piece is thus computed only a few times in all. */
export function tooMany<T extends Costed>(rule: Rule, chunks: readonly T[], cost: number): T[] {
  const classes = new Map<number, T[]>();
  for (const chunk of chunks.filter((each) => each.cost < cost / 2)) {
    const size = Math.min(2, Math.floor(Math.log(cost / 2 / (chunk.cost || 1)) / Math.log(rule.merged)));
    classes.set(size, [...(classes.get(size) ?? []), chunk]);
  }
  return [...classes.values()].filter(({ length }) => length >= rule.merged).flat();
}

const SMALL_FILE = 1024 * 1024;

/** Whether two chunks have left small files in the same partitions, as each further one would. */
export function areScattered(a: Part, b: Part): boolean {
  const folderOf = (file: string): string => file.slice(0, file.lastIndexOf('/') + 1);
  const folders = new Set(a.files.map(folderOf));
  const both = b.files.filter((file) => folders.has(folderOf(file))).length;
  return both > Math.max(1, b.files.length / 2) && b.bytes / b.files.length < SMALL_FILE;
}

/** Whether what is kept of some pieces takes too long to write and to read again, beside computing it. */
export function isTooLarge(keptBytes: number, cost: number, isCostly: boolean): boolean {
  return PACKED * keptBytes > (isCostly ? 0.6 : 0.15) * cost;
}

/** A run that can use less than this share of the last one's work is a miss. After a few, it stops keeping any. */
export const LEAST_REUSE = 0.25;
export const MOST_MISSES = 3;

/** A table's additions cannot be merged, so it is then made anew. */
export const MOST_ADDITIONS = 400;
