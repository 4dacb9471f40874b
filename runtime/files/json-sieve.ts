// Knows the usual objects of a JSON file by regular expressions: those laid out as one that it has been shown.

import { type CellShape, literal, MOST_LEARNT, NEVER, oneOf } from './shapes.ts';

/** The keys that lead to a value. An element of an array has null for its key. */
export type Path = readonly (string | null)[];

/** How an object is laid out, whatever its plain values are. */
export interface Outline {
  readonly keys: readonly string[];
  readonly paths: readonly Path[];
}

/** The usual values at each path of an outline, and what to make of an object that has them. */
export interface Usual {
  readonly shapes: readonly string[];
  /** Gives nothing if the object needs a closer look after all. */
  rowOf(found: RegExpExecArray): string | undefined;
}

/** Takes the usual objects from a place on. Gives where they end, and a line for each. */
export type JsonPass = (text: string, from: number) => { end: number; lines: string } | undefined;

export const JSON_NUMBER = String.raw`-?(?:0|[1-9]\d*)(?:\.\d+)?(?:[eE][+-]?\d+)?`;
const UNESCAPED = String.raw`[^"\\\0-\x1f]*`;
const JSON_TEXT = String.raw`"${UNESCAPED}(?:\\(?:["\\/bfnrt]|u[0-9a-fA-F]{4})${UNESCAPED})*"`;
export const ANY_VALUE = oneOf([JSON_TEXT, JSON_NUMBER, 'true', 'false', 'null']);

const TOKEN = /"[^"\\]*(?:\\.[^"\\]*)*"(\s*:)?|[^\s"{}[\],]+|[\s\S]/g;
const LONGEST_OBJECT = 8192;
const LONGEST_EXPRESSION = 150_000;
const ROWS_AT_ONCE = 200;

/** Such cells as texts of JSON. */
export function quoted({ value, except = [], mayBeEmpty }: CellShape): string {
  // An escape could spell one of the exceptions.
  const any = except.length > 0 ? `(?!"${oneOf(except.map(literal))}")"${UNESCAPED}"` : JSON_TEXT;
  const filled = value === undefined ? any : `(?=${any})"${value.replace(/\\x(?:22|5c|[01].)/g, NEVER)}"`;
  return oneOf([`(?!"")${filled}`, ...(mayBeEmpty ? ['""'] : [])]);
}

export class JsonSieve {
  /** By their texts, with `between` for what stands between the values. */
  readonly #outlines = new Map<string, Outline & { readonly between: readonly string[] }>();
  #usual: (Usual & { readonly pattern: RegExp })[] = [];
  /** The characters of the objects that were parsed since the expressions were made, and of those. */
  #parsed = 0;
  #size = 0;

  constructor(private readonly usualOf: (outline: Outline) => Usual | undefined) {}

  /** Takes an object that has been read, and found good. */
  learn(text: string): void {
    this.#parsed += text.length;
    if (text.length > LONGEST_OBJECT || this.#outlines.size >= MOST_LEARNT) return;
    const [keys, paths, between, open]: [string[], Path[], string[], (string | null)[]] = [[], [], [''], []];
    for (const [token, colon] of text.matchAll(TOKEN)) {
      if (token === '{' || token === '[') open.push(null);
      else if (token === '}' || token === ']') open.pop();
      else if (colon) {
        const key: string = JSON.parse(token.slice(0, -colon.length));
        open[open.length - 1] = key;
        if (open.length === 1) keys.push(key);
      } else if (!/^[\s,]/.test(token)) {
        paths.push([...open]);
        between.push('');
        continue;
      }
      between[between.length - 1] += token;
    }
    this.#outlines.set(between.join('\0'), { keys, paths, between });
  }

  /** Comes before each chunk. Compiling is dear, so it waits until enough objects have been unusual. */
  tune(): void {
    if (this.#parsed <= 4 * this.#size) return;
    this.#usual = [...this.#outlines.values()].flatMap((outline) => {
      const usual = this.usualOf(outline);
      const source = outline.between.map((text, at) => literal(text) + (usual?.shapes[at] ?? '')).join('');
      return usual && source.length < LONGEST_EXPRESSION
        ? { ...usual, pattern: new RegExp(`[ \\t\\r\\n,]*${source}`, 'y') }
        : [];
    });
    this.#parsed = 0;
    this.#size = this.#usual.reduce((sum, { pattern }) => sum + pattern.source.length, 0);
  }

  readonly pass: JsonPass = (text, from) => {
    let [end, lines] = [from, ''];
    for (let [count, at] = [0, 0]; count < ROWS_AT_ONCE && at < this.#usual.length; ) {
      const { pattern, rowOf } = this.#usual[at] as Usual & { pattern: RegExp };
      pattern.lastIndex = end;
      const found = pattern.exec(text);
      const row = found ? rowOf(found) : undefined;
      if (row === undefined) at++;
      else {
        lines = count++ === 0 ? row : `${lines}\n${row}`;
        end = pattern.lastIndex;
        at = 0;
      }
    }
    return end > from ? { end, lines } : undefined;
  };
}
