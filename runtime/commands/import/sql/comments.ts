// Gives each comment of a query to the column or the constant that it is about.
import type { Token } from './tokens.ts';
import { startOf } from './tree.ts';

export class Comments {
  readonly #code: readonly Token[];
  readonly #left: Set<Token>;

  constructor(tokens: readonly Token[]) {
    this.#code = tokens.filter(({ isComment, text }) => !isComment && text !== ',');
    this.#left = new Set(tokens.filter(({ isComment }) => isComment));
  }

  /** Those on the line where an output begins, and just above it. */
  ofOutput(node: object): string[] {
    const start = startOf(node);
    const line = this.#code.find(({ offset }) => offset >= start)?.line;
    return this.#take((comment, next) =>
      this.#code.some((token) => token.line === comment.line)
        ? comment.line === line
        : next?.line === line && !/^(select|with)$/i.test(next?.text ?? ''),
    );
  }

  /** Those that are left inside a CTE, and those before its name. */
  ofCte(name: string, query: object): string[] {
    const start = startOf(query);
    const first = this.#code.findLastIndex(
      ({ text, offset }) => offset < start && text.replaceAll('"', '').toLowerCase() === name.toLowerCase(),
    );
    let depth = 0;
    const last = this.#code.slice(first).find(({ text, offset }) => {
      depth += Number(text === '(') - Number(text === ')');
      return depth === 0 && offset > start;
    });
    const opening = /^with$/i.test(this.#code[first - 1]?.text ?? '') ? first - 1 : first;
    const [from, to] = [this.#code[opening]?.offset ?? Infinity, last?.offset ?? 0];
    return this.#take((comment, next) => (next?.offset ?? 0) >= from && comment.offset < to);
  }

  rest(): string[] {
    return this.#take(() => true);
  }

  #take(belongs: (comment: Token, next: Token | undefined) => boolean): string[] {
    const nextAfter = (comment: Token): Token | undefined => this.#code.find(({ offset }) => offset > comment.offset);
    const taken = [...this.#left].filter((comment) => belongs(comment, nextAfter(comment)));
    for (const comment of taken) this.#left.delete(comment);
    return taken
      .flatMap(({ text }) => text.replace(/^--+|^\/\*+|\*+\/$/g, '').split(/[\n\r\u2028\u2029]/))
      .flatMap((line) => (line.trim() ? `// ${line.trim()}` : []));
  }
}
