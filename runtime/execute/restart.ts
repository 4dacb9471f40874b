import { Overtaken } from '../ground/destination.ts';
import { EngineError, Misplanned, type Remedy } from '../ground/engine.ts';
import type { Watch } from '../ground/stores.ts';
import { Spools } from './iterables/spools.ts';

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
  /** Once a guess from the first rows of a file has proved wrong, or DuckDB's credentials, or a file changed. */
  isThorough: boolean;
  /** Once the engine has failed to plan a statement. */
  remedy: Remedy | undefined;
  readonly spools: Spools;
  readonly #watches: Watch[] = [];

  constructor(last?: Restart) {
    this.isThorough = last?.isThorough ?? false;
    this.remedy = last?.remedy;
    this.spools = last?.spools ?? new Spools();
  }

  watch(wasReplaced: Watch): void {
    this.#watches.push(wasReplaced);
  }

  async consider(error: unknown, hasGuessed: boolean): Promise<void> {
    this.isDue ||= error instanceof Overtaken && !this.hasPublished;
    if (!this.isAllowed) return;
    for (const wasReplaced of this.#watches) this.isDue ||= await wasReplaced(error).catch(() => false);
    if (error instanceof Misplanned && !this.remedy) [this.isDue, this.remedy] = [true, error.remedy];
    if (!this.isThorough && TURNED_DOWN.test((error as Error).message)) this.isDue = this.isThorough = true;
    if (hasGuessed && error instanceof EngineError && MISREAD.test(error.message)) this.isDue = this.isThorough = true;
  }
}
