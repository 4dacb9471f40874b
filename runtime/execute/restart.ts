import { Overtaken } from '../ground/destination.ts';
import { EngineError } from '../ground/engine.ts';
import type { Watch } from '../ground/stores.ts';

/** What DuckDB says when a text file is not as its first rows were. */
const MISREAD = /^(Invalid Input|Conversion|Invalid) Error|\b(CSV|JSON)\b/;

/** What it says when S3 turns its credentials down. It keeps them for a whole statement, in which they may expire. */
const TURNED_DOWN = /HTTP Error.*\b40[03]\b/s;

/** Decides whether a session that fails should begin again. */
export class Restart {
  /** Cleared by whoever has done what cannot be done twice. */
  isAllowed = true;
  isDue = false;
  hasPublished = false;
  readonly #watches: Watch[] = [];

  /** `isThorough` once a guess from the first rows of a file has proved wrong, or DuckDB's credentials, or a file changed. */
  constructor(public isThorough = false) {}

  watch(wasReplaced: Watch): void {
    this.#watches.push(wasReplaced);
  }

  async consider(error: unknown, hasGuessed: boolean): Promise<void> {
    this.isDue ||= error instanceof Overtaken && !this.hasPublished;
    if (!this.isAllowed) return;
    for (const wasReplaced of this.#watches) this.isDue ||= await wasReplaced(error).catch(() => false);
    if (!this.isThorough && TURNED_DOWN.test((error as Error).message)) this.isDue = this.isThorough = true;
    if (hasGuessed && error instanceof EngineError && MISREAD.test(error.message)) this.isDue = this.isThorough = true;
  }
}
