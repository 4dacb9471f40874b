/**
 * Which of two ways a column is written, such as day first or month first. Until the column has been
 * seen whole, doubtful values are read by what it has shown so far; `settle` says if that held.
 */
export class Habit<Way extends string> {
  readonly #shown = new Map<Way, number>();
  readonly #used = new Set<Way | undefined>();
  #settled: { readonly way: Way | undefined } | undefined;

  constructor(stated?: Way) {
    if (stated) this.#settled = { way: stated };
  }

  get isSettled(): boolean {
    return this.#settled !== undefined;
  }

  /** The way that most of its values show. */
  get leader(): Way | undefined {
    if (this.#settled) return this.#settled.way;
    let best: Way | undefined;
    for (const [way, count] of this.#shown)
      if (best === undefined || count > (this.#shown.get(best) as number)) best = way;
    return best;
  }

  /** Notes a value that shows its way, and gives the way to read it by. */
  show(way: Way): Way | undefined {
    if (this.#settled) return this.#settled.way;
    this.#shown.set(way, (this.#shown.get(way) ?? 0) + 1);
    this.#used.add(way);
    return way;
  }

  /** Gives the way to read a doubtful value by, or `guess` while the column has shown none. */
  doubt(guess?: Way): Way | undefined {
    const way = this.#settled ? this.#settled.way : (this.leader ?? guess);
    this.#used.add(way);
    return way;
  }

  /** Has the value read again once the way is known. */
  defer(): void {
    this.#used.add(undefined);
  }

  /** Settles that neither way is proved, so that every value must be read again. */
  reject(): false {
    this.#settled = { way: undefined };
    return false;
  }

  /** Gives whether every value so far was read in the way that now holds. */
  settle(otherwise?: Way): boolean {
    if (this.#settled) return true;
    const way = this.leader ?? otherwise;
    this.#settled = { way };
    return [...this.#used].every((used) => used !== undefined && used === way);
  }
}
