import { type NullIf, unlessNull } from './library.ts';

/** The parts of a pattern: `%`, `_`, or `{ text }` for characters that stand for themselves. */
export function splitLikePattern(pattern: string): ('%' | '_' | { text: string })[] {
  if (/(?<!\\)(\\\\)*\\$/.test(pattern)) throw new RangeError('A pattern of like() cannot end in a lone backslash.');
  return (pattern.match(/%+|_|(?:\\.|[^%_\\])+/gsu) ?? []).map((part) =>
    part.startsWith('%') ? '%' : part === '_' ? '_' : { text: part.replace(/\\(.)/gsu, '$1') },
  );
}

export function likeRegex(pattern: string): RegExp {
  const parts = splitLikePattern(pattern).map((part) =>
    part === '%' ? '.*' : part === '_' ? '.' : part.text.replace(/[\\^$.*+?()[\]{}|/]/g, '\\$&'),
  );
  return new RegExp(`^${parts.join('')}$`, 'su');
}

/**
 * SQL's `like`: in the pattern, `%` is any text and `_` any one character. After a backslash they stand for themselves.
 *
 * @example
 * like('gift_card', '%_card'); // true
 */
export function like<T extends string | null | undefined>(text: T, pattern: string): NullIf<T, boolean> {
  const regex = likeRegex(pattern);
  return unlessNull(text, (value) => regex.test(value));
}
