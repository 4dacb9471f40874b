// What is left of the last run's chunks, for the pieces and the targets as they are now.

import type { Chunk, PieceRecord, PieceState } from '../../state/pieces.ts';
import { LEAST_REUSE, MOST_ADDITIONS, MOST_MISSES, totalOf } from './costs.ts';
import type { Piece } from './pieces.ts';
import type { CurrentSides } from './sides.ts';
import type { DirectTarget } from './targets.ts';

export class Earlier {
  /** Of the same plan. */
  readonly record: PieceRecord | undefined;
  /** How many there will be if this run is one. */
  readonly misses: number;
  /** The target that can lose no rows. */
  readonly adding: DirectTarget | undefined;
  /** Its sides and its chunks, if those are all there and the targets are as it left them. */
  readonly intact: CurrentSides | undefined;
  readonly #changed: DirectTarget | undefined;

  constructor(
    private readonly stored: PieceRecord | undefined,
    plan: string,
    targets: readonly DirectTarget[],
    state: PieceState,
  ) {
    const record = stored?.plan === plan ? stored : undefined;
    this.record = record;
    this.misses = stored ? stored.misses + 1 : 0;
    this.adding = targets.find(({ onlyAdds }) => onlyAdds);
    this.#changed = targets.find(({ version }, at) => version !== record?.targets[at]);
    if (record && !this.#changed && record.sides.every((file) => state.holds(file)))
      this.intact = {
        ...record,
        chunks: record.chunks.filter(({ files }) => files.every((file) => state.holds(file))),
      };
  }

  /** Those of some of its chunks that can stay. */
  holding(pieces: readonly Piece[], chunks = this.intact?.chunks ?? []): Chunk[] {
    const present = new Set(pieces.map(({ digest }) => digest));
    const isThere = (chunk: Chunk): boolean => chunk.pieces.every((digest) => present.has(digest));
    const areAllThere = this.record?.chunks.every(isThere);
    const whole = chunks.filter((chunk) => isThere(chunk) && (areAllThere || !chunk.borrows));
    const wouldLose = whole.length < (this.record?.chunks.length ?? 0);
    return this.adding && (wouldLose || whole.length > MOST_ADDITIONS) ? [] : whole;
  }

  /** Whether so many runs have kept chunks in vain that this one should not. */
  isFutile(pieces: readonly Piece[]): boolean {
    const seen = new Set(this.record?.seen);
    const reusable = totalOf(this.holding(pieces)) + totalOf(pieces.filter(({ digest }) => seen.has(digest)));
    return this.misses >= MOST_MISSES && reusable < LEAST_REUSE * totalOf(pieces);
  }

  get whyNoneHolds(): string {
    const { record, stored, adding } = this;
    if (!record?.chunks.length) return stored && !record ? 'its plan has changed' : 'no pieces were kept';
    if (this.#changed) return `${this.#changed.load.target.name} has changed too`;
    if (!this.intact?.chunks.length) return 'what it had kept is gone';
    if (!adding) return 'every piece is touched';
    const { name } = adding.load.target;
    return record.chunks.length > MOST_ADDITIONS
      ? `${name} has had many additions`
      : `${name} would lose rows, and a table only takes additions`;
  }
}
