// Parts of the regular expressions by which a sieve knows a usual cell.

/** The cells of a column that need no closer look. */
export interface CellShape {
  /** Each of its marks is written by `literal`, so that the sieve can tell where one needs quotes. Without it, any text. */
  readonly value?: string | undefined;
  /** Texts that are unusual, whatever `value` says. */
  readonly except?: readonly string[] | undefined;
  readonly mayBeNull: boolean;
  /** Whether `""` is usual. */
  readonly mayBeEmpty: boolean;
}

export const ANY_CELL: CellShape = { mayBeNull: true, mayBeEmpty: true };

export const NEVER = '[]';

/** A column that has more kinds of one thing, such as words for null, is left to the closer look for the others. */
export const MOST_LEARNT = 32;

export const literal = (text: string): string =>
  text.replace(/[^A-Za-z0-9\x80-\uffff]/g, (mark) => `\\x${mark.charCodeAt(0).toString(16).padStart(2, '0')}`);

/** No text may match two of them, or a row that fails would be tried in every combination. */
export const oneOf = (shapes: readonly string[]): string => (shapes.length === 0 ? NEVER : `(?:${shapes.join('|')})`);

export const wordsShape = (words: Iterable<string>): string => oneOf([...words].filter(Boolean).map(literal));

/** As `oneOf`, for many sequences that begin alike. */
export function oneSequenceOf(sequences: readonly (readonly string[])[]): string {
  const rests = new Map<string | undefined, (readonly string[])[]>();
  for (const [first, ...rest] of sequences) rests.set(first, [...(rests.get(first) ?? []), rest]);
  const longer = [...rests].flatMap(([first, rest]) => (first === undefined ? [] : first + oneSequenceOf(rest)));
  if (!rests.has(undefined)) return longer.length === 1 ? (longer[0] as string) : oneOf(longer);
  return longer.length === 0 ? '' : `${oneOf(longer)}?`;
}
