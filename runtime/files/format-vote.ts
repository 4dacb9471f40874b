/**
 * In which of two formats a column is written, such as day first or month first. Until the column has been
 * seen whole, doubtful values are read by what it has shown so far; `settle` says if that held.
 */
export class FormatVote<Format extends string> {
  readonly #shown = new Map<Format, number>();
  readonly #used = new Set<Format | undefined>();
  #expected: Format | undefined;
  #settled: { readonly format: Format | undefined } | undefined;

  constructor(stated?: Format) {
    if (stated) this.#settled = { format: stated };
  }

  get isSettled(): boolean {
    return this.#settled !== undefined;
  }

  /** The format that most of its values show. */
  get majority(): Format | undefined {
    if (this.#settled) return this.#settled.format;
    let best: Format | undefined;
    for (const [format, count] of this.#shown)
      if (best === undefined || count > (this.#shown.get(best) as number)) best = format;
    return best;
  }

  /** Notes a value that shows its format, and gives the format to read it by. */
  show(format: Format): Format | undefined {
    if (this.#settled) return this.#settled.format;
    this.#shown.set(format, (this.#shown.get(format) ?? 0) + 1);
    this.#used.add(format);
    return format;
  }

  /** Gives the format to read a doubtful value by, or `guess` while the column has shown none. */
  doubt(guess?: Format): Format | undefined {
    const format = this.#settled ? this.#settled.format : (this.#expected ?? this.majority ?? guess);
    this.#used.add(format);
    return format;
  }

  /** Fixes the format of the values that it will not be shown, unless that is done or there is none yet. */
  expect(otherwise?: Format): Format | undefined {
    this.#expected ??= this.majority ?? otherwise;
    return this.#expected;
  }

  /** Whether the expected format wins, though some values were not shown and the first ones were shown twice. */
  get isAsExpected(): boolean {
    const expected = this.#expected;
    if (!expected) return true;
    const lead = this.#shown.get(expected) ?? 0;
    const hasRival = [...this.#shown].some(([format, count]) => format !== expected && 2 * count >= lead);
    return !hasRival && (this.majority ?? expected) === expected;
  }

  /** Forgets how the values so far were read, and keeps what they showed. */
  restart(): void {
    this.#used.clear();
  }

  /** Has the value read again once the format is known. */
  defer(): void {
    this.#used.add(undefined);
  }

  /** Settles that neither format is proved, so that every value must be read again. */
  reject(): false {
    this.#settled = { format: undefined };
    return false;
  }

  /** Gives whether every value so far was read in the format that now holds. */
  settle(otherwise?: Format): boolean {
    if (this.#settled) return true;
    const format = this.majority ?? otherwise;
    this.#settled = { format };
    return [...this.#used].every((used) => used !== undefined && used === format);
  }
}
