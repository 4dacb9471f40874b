// Pieces of TypeScript, with the brackets and line breaks that they need.
import { quoted } from '../../pull/field-code.ts';

export interface Code {
  readonly text: string;
  readonly rank: number;
  readonly nullable?: boolean;
  /** It went through `?.`, so nothing may be `undefined` as well as null. */
  readonly isOptional?: boolean;
}

const RANKS = {
  '?': 1,
  '??': 2,
  '||': 3,
  '&&': 4,
  '===': 5,
  '!==': 5,
  '==': 5,
  '!=': 5,
  '<': 6,
  '<=': 6,
  '>': 6,
  '>=': 6,
  '+': 7,
  '-': 7,
  '*': 8,
  '/': 8,
  '%': 8,
} as const;

const [PREFIX, ATOM] = [9, 10];

/** What is left of a line of 120 after the usual indentation. */
const WIDTH = 92;

export const fits = (text: string): boolean => text.length <= WIDTH && !text.includes('\n');

export const indented = (text: string): string => text.replaceAll('\n', '\n  ');

export const atom = (text: string, nullable = false): Code => ({ text, rank: ATOM, nullable });

const atLeast = (rank: number, code: Code): string => (code.rank < rank ? `(${code.text})` : code.text);

export const prefixed = (sign: '!' | '-', code: Code): Code => ({ text: sign + atLeast(ATOM, code), rank: PREFIX });

export function infix(operator: Exclude<keyof typeof RANKS, '?'>, ...operands: readonly Code[]): Code {
  const [first] = operands;
  if (first && operands.length === 1) return first;
  const rank = RANKS[operator];
  const isLogical = rank <= RANKS['&&'];
  const least = (at: number): number =>
    isLogical ? RANKS['==='] : rank <= RANKS['<'] ? RANKS['+'] : rank + Math.sign(at);
  const parts = operands.map((code, at) => (isLogical && code.rank === rank ? code.text : atLeast(least(at), code)));
  const flat = parts.join(` ${operator} `);
  if (fits(flat) || !isLogical) return { text: flat, rank };
  const lines = parts.map((part, at) => (operands[at]?.rank === rank ? part : indented(part)));
  return { text: lines.join(` ${operator}\n`), rank };
}

export function conditional(test: Code, then: Code, otherwise: Code): Code {
  const [a, b, c] = [atLeast(RANKS['||'], test), atLeast(RANKS['??'], then), otherwise.text];
  const flat = `${a} ? ${b} : ${c}`;
  return {
    text: fits(flat) ? flat : `${a}\n  ? ${indented(b)}\n  : ${indented(c)}`,
    rank: RANKS['?'],
    nullable: then.nullable || otherwise.nullable,
    isOptional: then.isOptional || otherwise.isOptional,
  };
}

/** `access` is such as `name`, `slice(1)` or `[0]`. */
export function member(object: Code, access: string): Code {
  const dot = object.nullable ? '?.' : access.startsWith('[') ? '' : '.';
  const { nullable } = object;
  return { text: atLeast(ATOM, object) + dot + access, rank: ATOM, nullable, isOptional: nullable };
}

const isIdentifier = (name: string): boolean => /^[A-Za-z_]\w*$/.test(name);

export const property = (object: Code, name: string): Code =>
  member(object, isIdentifier(name) ? name : `[${quoted(name)}]`);

export function listed(open: string, items: readonly string[], close: string): string {
  const flat = open + items.join(', ') + close;
  if (fits(flat)) return flat;
  return `${open.trimEnd()}${indented(items.map((item) => `\n${item},`).join(''))}\n${close.trimStart()}`;
}

/** A last argument that is an object or a function stays on the line of the call. */
export function invocation(name: string, ...args: readonly string[]): string {
  const hugs = /^(\{|\([\w, ]*\) => \(\{)/.test(args.at(-1) ?? '') && fits(args.slice(0, -1).join(', '));
  return hugs ? `${name}(${args.join(', ')})` : listed(`${name}(`, args, ')');
}

export const called = (name: string, ...args: readonly (Code | string)[]): Code =>
  atom(invocation(name, ...args.map((arg) => (typeof arg === 'string' ? arg : arg.text))));

export type Entry = readonly [name: string, value: string, comments?: readonly string[]];

export function object(entries: readonly (Entry | string)[]): string {
  const written = entries.map((entry) => {
    if (typeof entry === 'string') return entry;
    const [name, value, comments = []] = entry;
    const isChain = / (&&|\|\||\?\?)$/.test(value.split('\n', 1).join()) && value.includes('\n');
    const text = isChain ? indented(`\n${value}`) : ` ${value}`;
    return [...comments, `${isIdentifier(name) ? name : quoted(name)}:${text}`].join('\n');
  });
  return written.length === 0 ? '{}' : listed('{ ', written, ' }');
}

/** Parameters that the body does not use are left out, or become `_`. */
export function arrow(parameters: readonly string[], body: string): string {
  const used = parameters.map((name) => (new RegExp(`(?<![\\w$])${name}\\b`).test(body) ? name : '_'));
  const head = `(${used.slice(0, used.findLastIndex((name) => name !== '_') + 1).join(', ')}) =>`;
  if (body.startsWith('{')) return `${head} (${body})`;
  return body.includes('\n') ? head + indented(`\n${body}`) : `${head} ${body}`;
}

export { quoted };

export function constant(value: string | number | boolean | null): Code {
  const text = typeof value === 'string' ? quoted(value) : String(value);
  return { text, rank: text.startsWith('-') ? PREFIX : ATOM, nullable: value === null };
}

/** With `undefined` made null, so that `===` can compare it. */
export const definite = (code: Code): Code =>
  code.isOptional ? { ...infix('??', code, constant(null)), nullable: true } : code;
