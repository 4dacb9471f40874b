// Finds the rows in an array that lies inside a JSON object, without holding that object.

import { Problem, suggest } from '../../compiler/entry/errors.ts';
import type { Reading } from '../../dsl/read-options.ts';
import { unescapeKey } from './json-keys.ts';
import type { JsonRow } from './json-parser.ts';
import { JsonParser } from './json-parser.ts';
import type { JsonPass } from './json-sieve.ts';
import { DEEPEST_NESTING, LONGEST_ROW } from './limits.ts';

const TOKEN = /"[^"\\]*(?:\\[\s\S][^"\\]*)*"|["{}[\],\n]|[^\s"{}[\],:]+/g;

interface Level {
  readonly isArray: boolean;
  /** In an object: the key whose value comes now. */
  key?: string | undefined;
}

export function jsonParser(name: string, { rowsAt }: Reading): Pick<JsonParser, 'push'> {
  return rowsAt === undefined ? new JsonParser(name) : new InnerRows(name, rowsAt);
}

/** The paths of the arrays of objects in the start of a text, outside any other array. */
export function arraysOfObjectsIn(head: string): string[] {
  const scanner = new InnerRows('', undefined);
  scanner.push(head);
  return [...scanner.arrays];
}

class InnerRows {
  readonly arrays = new Set<string>();
  readonly #levels: Level[] = [];
  /** The number of levels inside the array, while in it. */
  #depth: number | undefined;
  #wasFound = false;
  #rest = '';
  /** How much of the rest has been scanned. It then begins with a row. */
  #scanned = 0;
  #line = 1;
  #rowLine = 1;

  constructor(
    private readonly name: string,
    private readonly path: string | undefined,
  ) {}

  push(chunk: string, isLast = false, pass?: JsonPass): JsonRow[] {
    const [text, levels] = [this.#rest + chunk, this.#levels];
    const rows: JsonRow[] = [];
    let [start, end] = [this.#scanned > 0 ? 0 : -1, this.#scanned];
    TOKEN.lastIndex = end;
    for (let found = TOKEN.exec(text); found; found = TOKEN.exec(text)) {
      const { 0: token, index } = found;
      const top = levels.at(-1);
      // The next chunk may go on with it.
      if (!isLast && (token === '"' || TOKEN.lastIndex === text.length)) break;
      const usual = token === '{' && levels.length === this.#depth ? pass?.(text, index) : undefined;
      if (usual) TOKEN.lastIndex = usual.end;
      end = TOKEN.lastIndex;
      if (usual) {
        this.#requireShort(end - index);
        rows.push({ text: usual.lines, line: this.#line, isIrregular: true, isRun: true });
        this.#line += text.slice(index, end).match(/\n/g)?.length ?? 0;
      } else if (token === '\n') this.#line++;
      else if (token === ',') Object.assign(top ?? {}, { key: undefined });
      else if (token === '}' || token === ']') {
        if (levels.length === this.#depth) this.#depth = undefined;
        levels.pop();
      } else {
        if (levels.length === this.#depth) [start, this.#rowLine] = [index, this.#line];
        if (token === '{' || token === '[') this.#open(token === '[');
        else if (start === -1 && top && !top.isArray && token.length > 1 && token.startsWith('"'))
          top.key ??= unescapeKey(token.slice(1, -1));
      }
      if (start !== -1 && levels.length === this.#depth) {
        this.#requireShort(end - start);
        rows.push({ text: text.slice(start, end), line: this.#rowLine, isIrregular: true });
        start = -1;
      }
    }
    [this.#rest, this.#scanned] = start === -1 ? [text.slice(end), 0] : [text.slice(start), end - start];
    this.#requireShort(this.#rest.length);
    if (isLast && levels.length > 0) throw this.#refuse('the object is never closed', 'The file seems to be cut off.');
    if (isLast && !this.#wasFound)
      throw new Problem(
        'source',
        `${this.name} has no array at "${this.path}".`,
        `Check the option rowsAt. ${suggest(this.path ?? '', [...this.arrays], 'arrays')}`,
      );
    return isLast ? [...rows, { text: '', line: this.#line, isIrregular: true, isEnd: true }] : rows;
  }

  #open(isArray: boolean): void {
    const levels = this.#levels;
    const pathOf = (above: readonly Level[]): string | undefined =>
      above.length > 0 && !above.some((level) => level.isArray) ? above.map(({ key }) => key).join('.') : undefined;
    if (this.#depth === undefined) {
      const outer = !isArray && levels.at(-1)?.isArray ? pathOf(levels.slice(0, -1)) : undefined;
      if (outer !== undefined && this.arrays.size < MOST_LISTED) this.arrays.add(outer);
      if (isArray && this.path !== undefined && pathOf(levels) === this.path)
        [this.#depth, this.#wasFound] = [levels.length + 1, true];
    }
    if (levels.push({ isArray }) > DEEPEST_NESTING)
      throw this.#refuse(
        `the nesting is deeper than the limit of ${DEEPEST_NESTING}`,
        'Check that the file is what you think it is.',
      );
  }

  #requireShort(characters: number): void {
    if (characters > LONGEST_ROW)
      throw this.#refuse(
        `a value is longer than the limit of ${LONGEST_ROW.toLocaleString('en-US')} characters`,
        'Look for a quote that is never closed.',
      );
  }

  #refuse(reason: string, hint: string): Problem {
    return new Problem('badValue', `${this.name}, line ${this.#line}: ${reason}.`, hint);
  }
}

const MOST_LISTED = 20;
