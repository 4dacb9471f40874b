// Finds the objects of a JSON file, in an array or one after another, without holding the whole file.
import { Problem } from '../../compiler/entry/errors.ts';
import type { JsonPass } from './json-sieve.ts';
import { DEEPEST_NESTING, LONGEST_ROW } from './limits.ts';

export interface JsonRow {
  readonly text: string;
  readonly line: number;
  /** Whether something that JSON does not allow came before it. */
  readonly isIrregular: boolean;
  /** Whether it is the end of the file, and no row. */
  readonly isEnd?: boolean;
  /** Whether it stands for usual objects, and `text` is what a sieve has made of them. */
  readonly isRun?: true;
}

const STRUCTURE = /["{}[\]\r\n]/g;
const BETWEEN = /(?:[ \t\r\n]+|(,)|(\/\/[^\r\n]*[\r\n]|\/\*[\s\S]*?\*\/|```\w*\s|\uFEFF))/y;

export class JsonParser {
  #rest = '';
  #line = 1;
  #array: 'open' | 'closed' | undefined;
  #hasRows = false;
  #commas = 0;
  #isIrregular = false;
  #lastLine = 0;
  #hasOneLiners = false;

  constructor(private readonly name: string) {}

  push(chunk: string, isLast = false, pass?: JsonPass): JsonRow[] {
    const text = this.#rest + chunk + (isLast ? '\n' : '');
    const rows: JsonRow[] = [];
    let at = 0;
    const advance = (to: number): string => {
      const passed = text.slice(at, to);
      if (passed.length > 0 && /[\r\n]/.test(passed)) this.#line += passed.match(/\r\n?|\n/g)?.length ?? 0;
      at = to;
      return passed;
    };
    while (at < text.length) {
      BETWEEN.lastIndex = at;
      const between = BETWEEN.exec(text);
      if (between) {
        if (BETWEEN.lastIndex === text.length && text.endsWith('\r')) break;
        this.#commas += between[1] ? 1 : 0;
        this.#isIrregular ||= between[2] !== undefined || /\r(?!\n)/.test(between[0]);
        advance(BETWEEN.lastIndex);
      } else if (text[at] === '[' && !this.#hasRows && !this.#array) {
        this.#array = 'open';
        at++;
      } else if (text[at] === ']' && this.#array === 'open') {
        this.#array = 'closed';
        at++;
      } else {
        const usual = pass?.(text, at);
        if (usual) {
          this.#requireShort(text, at, usual.end);
          rows.push({ text: usual.lines, line: this.#line, isIrregular: true, isRun: true });
          const passed = advance(usual.end);
          this.#hasOneLiners ||= /^[^\r\n]*\}\s*(?:[,{]|$)/.test(passed);
          this.#hasRows = true;
          continue;
        }
        const end = this.#endOfValue(text, at, isLast);
        if (end === undefined) break;
        this.#requireShort(text, at, end);
        const line = this.#line;
        const own = advance(end);
        this.#hasOneLiners ||= this.#line === line;
        // DuckDB takes a file whose first object is on one line for one of lines.
        const isOdd = this.#array
          ? this.#commas !== Number(this.#hasRows) || this.#array === 'closed'
          : this.#commas > 0 || this.#line > line || line === this.#lastLine;
        rows.push({ text: own, line, isIrregular: this.#isIrregular || isOdd });
        [this.#hasRows, this.#commas, this.#isIrregular, this.#lastLine] = [true, 0, false, this.#line];
      }
    }
    this.#rest = text.slice(at);
    this.#requireShort(text, at, text.length);
    if (isLast && this.#array === 'open')
      throw this.#refuse('the array is never closed', 'The file seems to be cut off.');
    if (isLast)
      rows.push({ text: '', line: this.#line, isIrregular: this.#isIrregular || this.#commas > 0, isEnd: true });
    return rows;
  }

  /** Gives nothing if the text so far does not reach it. A broken line of JSON Lines ends with its line. */
  #endOfValue(text: string, start: number, isLast: boolean): number | undefined {
    const lineEnd = (): number | undefined => {
      const found = text.slice(start).search(this.#array === 'open' ? /[,\]\r\n]/ : /[\r\n]/);
      return found === -1 ? undefined : start + Math.max(1, found);
    };
    if (text[start] !== '{' && text[start] !== '[')
      return text.startsWith('/*', start) && !isLast ? undefined : lineEnd();
    const open: string[] = [];
    STRUCTURE.lastIndex = start;
    while (STRUCTURE.test(text)) {
      const at = STRUCTURE.lastIndex - 1;
      const mark = text[at];
      if (mark === '"') {
        const close = endOfString(text, at);
        if (close === undefined) break;
        if (text[close] !== '"') return close;
        STRUCTURE.lastIndex = close + 1;
      } else if (mark === '{' || mark === '[') {
        if (open.push(mark) > DEEPEST_NESTING)
          throw this.#refuse(
            `the nesting is deeper than the limit of ${DEEPEST_NESTING}`,
            'Check that the file is what you think it is.',
          );
      } else if (mark === '}' || mark === ']') {
        open.pop();
        if (open.length === 0) return at + 1;
      } else if (
        !this.#array &&
        text[at + 1] === '{' &&
        text[at + 2] === '"' &&
        (this.#hasOneLiners || !awaitsValue(text, at, open))
      )
        return text[at - 1] === '\r' ? at - 1 : at;
    }
    return isLast ? text.length - 1 : undefined;
  }

  #requireShort(text: string, start: number, end: number): void {
    if (end - start <= LONGEST_ROW) return;
    throw this.#refuse(
      `an object is longer than the limit of ${LONGEST_ROW.toLocaleString('en-US')} characters`,
      `If the rows are an array inside it, name that with the option rowsAt${/"([\w.-]+)"\s*:\s*\[\s*\{/.exec(text.slice(start, start + 65_536))?.[1]?.replace(/.*/, ": '$&'") ?? ''}.`,
    );
  }

  #refuse(reason: string, hint: string): Problem {
    return new Problem('badValue', `${this.name}, line ${this.#line}: ${reason}.`, hint);
  }
}

/** Whether JSON can go on with an object after this place. */
function awaitsValue(text: string, at: number, open: readonly string[]): boolean {
  let before = at;
  while (/\s/.test(text.charAt(before))) before--;
  return text[before] === ':' || text[before] === '[' || (text[before] === ',' && open.at(-1) === '[');
}

const IN_STRING = /["\\\r\n]/g;

/** The closing quote, or else the line end that cuts the string short. */
function endOfString(text: string, open: number): number | undefined {
  IN_STRING.lastIndex = open + 1;
  while (IN_STRING.test(text)) {
    if (text[IN_STRING.lastIndex - 1] !== '\\') return IN_STRING.lastIndex - 1;
    IN_STRING.lastIndex++;
  }
  return undefined;
}

const COLON = /\s*:/y;
const TOKEN = /["{}]|-?(?:\d[\d.eE+-]*|Infinity)|NaN|,(?=\s*[}\]])/g;
const NUMBER = /^(-?(0|[1-9]\d*)(\.\d+)?([eE][+-]?\d+)?|-?Infinity|NaN)$/;
/** No JSON text has this key, since it is half a character. */
const NUMBER_KEY = '\udc00';

/** As `JSON.parse`, but a number keeps its digits, and a comma may trail. Throws a SyntaxError. */
export function parseJson(text: string): {
  value: unknown;
  hasTrailingComma: boolean;
  repeatedKey?: string | undefined;
} {
  /** The keys so far of each object that is open. */
  const keys: Set<string>[] = [];
  let repeatedKey: string | undefined;
  let [marked, from, hasTrailingComma] = ['', 0, false];
  TOKEN.lastIndex = 0;
  for (let found = TOKEN.exec(text); found; found = TOKEN.exec(text)) {
    const [token] = found;
    if (token === '"') {
      TOKEN.lastIndex = (endOfString(text, found.index) ?? text.length) + 1;
      COLON.lastIndex = TOKEN.lastIndex;
      const key = COLON.test(text) ? text.slice(found.index + 1, TOKEN.lastIndex - 1) : undefined;
      if (key !== undefined && keys.at(-1)?.has(key)) repeatedKey ??= key;
      if (key !== undefined) keys.at(-1)?.add(key);
    } else if (token === '{') keys.push(new Set());
    else if (token === '}') keys.pop();
    else if (token === ',' || NUMBER.test(token)) {
      marked += text.slice(from, found.index) + (token === ',' ? '' : `{"${NUMBER_KEY}":"${token}"}`);
      [from, hasTrailingComma] = [TOKEN.lastIndex, hasTrailingComma || token === ','];
    }
  }
  return { value: JSON.parse(marked + text.slice(from)), hasTrailingComma, repeatedKey };
}

/** The digits of a value from `parseJson`, if it is a number. */
export function digitsOf(value: unknown): string | undefined {
  return typeof value === 'object' && value !== null
    ? (value as Record<string, string | undefined>)[NUMBER_KEY]
    : undefined;
}

export function jsonTextOf(value: unknown): string {
  return JSON.stringify(value).replace(/\{"\\udc00":"([^"]*)"\}/g, '$1');
}
