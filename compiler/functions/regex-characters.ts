import type { AST } from '@eslint-community/regexpp';

export type Range = readonly [first: number, last: number];

const BASIC_PLANE: readonly Range[] = [
  [0, 0xd7ff],
  [0xe000, 0xffff],
];
const OTHER_PLANES: Range = [0x10000, 0x10ffff];

const spelled = new Map<Range, string>();

/**
 * Spells out the characters that one element matches. Asking JavaScript itself settles what `\s`,
 * `.`, `\p{L}` and the flag `i` mean, on which no two engines agree.
 */
export function characterClass(node: AST.Element, flags: string): string {
  if (node.type === 'Character' && !flags.includes('i')) return escapeCharacter(node.value);
  return classOf(node.type === 'Character' ? characterSource(node.value, flags) : node.raw, flags);
}

/** A character as JavaScript's own patterns escape it. */
export function characterSource(codePoint: number, flags: string): string {
  const digits = codePoint.toString(16);
  return flags.includes('u') ? `\\u{${digits}}` : `\\u${digits.padStart(4, '0')}`;
}

/** The code points of a source that matches one character, or with `isPair` the two halves of one. */
export function rangesOf(source: string, flags: string, isPair = false): Range[] {
  const unicode = flags.includes('u');
  const matcher = new RegExp(`(?:${source})+`, `${flags.replace('g', '')}g`);
  const blocks = [...(isPair ? [] : BASIC_PLANE), ...(unicode || isPair ? [OTHER_PLANES] : [])];
  const ranges = blocks.flatMap((block) => matchedIn(block, matcher));
  if (!unicode && '\ud800'.search(matcher) === 0) ranges.push(OTHER_PLANES);
  return ranges;
}

/** Those code points as a class. */
export function classOf(source: string, flags: string, isPair = false): string {
  const ranges = rangesOf(source, flags, isPair);
  const [only] = ranges;
  if (only && ranges.length === 1 && only[0] === only[1]) return escapeCharacter(only[0]);
  const others = complement(ranges);
  if (!only || others.length === 0) return only ? '[\\s\\S]' : '[^\\s\\S]';
  return ranges.at(-1)?.[1] === OTHER_PLANES[1] ? `[^${printRanges(others)}]` : `[${printRanges(ranges)}]`;
}

function matchedIn(block: Range, matcher: RegExp): Range[] {
  const [first, last] = block;
  const text =
    spelled.get(block) ??
    Array.from({ length: last - first + 1 }, (_, at) => String.fromCodePoint(first + at)).join('');
  spelled.set(block, text);
  const width = first > 0xffff ? 2 : 1;
  return [...text.matchAll(matcher)].map((match) => [
    first + match.index / width,
    first + (match.index + match[0].length) / width - 1,
  ]);
}

function complement(ranges: readonly Range[]): Range[] {
  const gaps: Range[] = [];
  let next = 0;
  for (const [first, last] of [...ranges, [0x110000, 0x110000] as const]) {
    const [from, to] = [next === 0xd800 ? 0xe000 : next, first === 0xe000 ? 0xd7ff : first - 1];
    if (from <= to) gaps.push([from, to]);
    next = last + 1;
  }
  return gaps;
}

export const printRanges = (ranges: readonly Range[]): string => ranges.map(printRange).join('');

function printRange([first, last]: Range): string {
  return first === last
    ? escapeCharacter(first)
    : `${escapeCharacter(first)}${last > first + 1 ? '-' : ''}${escapeCharacter(last)}`;
}

function escapeCharacter(codePoint: number): string {
  const character = String.fromCodePoint(codePoint);
  if (/[\\^$.*+?()[\]{}|&-]/.test(character)) return `\\${character}`;
  return /[ -~\p{L}]/u.test(character) ? character : `\\x{${codePoint.toString(16)}}`;
}
