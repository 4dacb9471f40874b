import { type NullIf, unlessNull } from './library.ts';

/** Where JavaScript's own method gives several letters, or looks at the neighbours: the one letter to take first. */
export const LOWER_FIRST = { İ: 'i', Σ: 'σ' } as const;

/** The letters that `toUpperCase` makes several of. */
export const EXPANDING = /[ßŉǰΐΰևẖ-ẚὐὒὔὖᾀ-ᾯᾲ-ᾴᾶᾷᾼῂ-ῄῆῇῌῒ\u1fd3ῖῗῢ\u1fe3ῤῦῧῲ-ῴῶῷῼﬀ-ﬆﬓ-ﬗ]/u;

/** Those of them that have a capital of one letter. The others stay as they are. */
export const CAPITALS: Readonly<Record<string, string>> = Object.fromEntries([
  ['ß', 'ẞ'],
  ...[...'ᾀᾁᾂᾃᾄᾅᾆᾇᾐᾑᾒᾓᾔᾕᾖᾗᾠᾡᾢᾣᾤᾥᾦᾧᾳῃῳ'].map((letter) => {
    const point = letter.charCodeAt(0);
    return [letter, String.fromCharCode(point + (point > 0x1faf ? 9 : 8))];
  }),
]);

/**
 * SQL's `lower`, which changes each letter by itself. `toLowerCase` differs for `İ` and a final `Σ`.
 *
 * @example
 * lower('İZMİR'); // 'izmir'
 */
export function lower<T extends string | null | undefined>(text: T): NullIf<T, string> {
  return unlessNull(text, (value) => value.replace(/[İΣ]/g, (letter) => LOWER_FIRST[letter as 'Σ']).toLowerCase());
}

/**
 * SQL's `upper`, which keeps the number of letters. `toUpperCase` makes `SS` of `ß`.
 *
 * @example
 * upper('Straße'); // 'STRAẞE'
 */
export function upper<T extends string | null | undefined>(text: T): NullIf<T, string> {
  const raised = (letter: string): string =>
    CAPITALS[letter] ?? (EXPANDING.test(letter) ? letter : letter.toUpperCase());
  return unlessNull(text, (value: string) => [...value].map(raised).join(''));
}
