import { YEAR } from '../text-shapes.ts';

export type TimeUnit = 'year' | 'month' | 'day' | 'hour' | 'minute' | 'second' | 'fraction';

export interface TimePart {
  /** The pattern letters, or the literal text. */
  readonly text: string;
  readonly unit?: TimeUnit;
  /** A regular expression that means the same in JavaScript and on every engine. */
  readonly shape: string;
}

const LETTERS: Readonly<Record<string, readonly [TimeUnit, string]>> = {
  yyyy: ['year', YEAR],
  MM: ['month', '[0-9]{2}'],
  M: ['month', '[0-9]{1,2}'],
  dd: ['day', '[0-9]{2}'],
  d: ['day', '[0-9]{1,2}'],
  HH: ['hour', '[01][0-9]|2[0-3]'],
  H: ['hour', '[01]?[0-9]|2[0-3]'],
  mm: ['minute', '[0-5][0-9]'],
  ss: ['second', '[0-5][0-9]'],
  SSS: ['fraction', '[0-9]{3}'],
  SSSSSS: ['fraction', '[0-9]{6}'],
};

/** Splits a pattern such as `dd-MM-yyyy HH:mm`. Throws a RangeError that says what is wrong with it. */
export function splitTimePattern(pattern: string): TimePart[] {
  return [...pattern.matchAll(/([A-Za-z])\1*|'([^']*)'|./gsu)].map(([text, letter, quoted]): TimePart => {
    if (letter === undefined) {
      const literal = quoted === undefined ? text : quoted || "'";
      return { text: literal, shape: literal.replace(/[\\^$.*+?()[\]{}|]/g, '\\$&') };
    }
    const known = LETTERS[text];
    if (!known)
      throw new RangeError(
        `"${text}" is not a pattern letter. Use ${Object.keys(LETTERS).join(', ')}, and quote other letters: 'T'.`,
      );
    return { text, unit: known[0], shape: `(${known[1]})` };
  });
}

/** As `splitTimePattern`, for a pattern that must determine one time. */
export function parseTimePattern(pattern: string): TimePart[] {
  const parts = splitTimePattern(pattern);
  const units = parts.flatMap((part) => part.unit ?? []);
  if (new Set(units).size < units.length) throw new RangeError(`The pattern "${pattern}" names a part twice.`);
  if (!units.includes('year')) throw new RangeError(`The pattern "${pattern}" has no year (yyyy).`);
  for (const [index, { text, unit }] of parts.entries()) {
    const next = parts[index + 1];
    if (unit && text.length === 1 && next && (next.unit || /^\d/.test(next.text))) {
      throw new RangeError(`"${text}" is ambiguous before more digits. Write "${text}${text}".`);
    }
  }
  return parts;
}

/** Lays the parts out as an ISO time. `group` gives the text for a 1-based group of the shape. */
export function arrangeIso(parts: readonly TimePart[], group: (index: number) => string): string {
  const units = parts.flatMap((part) => part.unit ?? []);
  const get = (unit: TimeUnit, absent: string): string =>
    units.includes(unit) ? group(units.indexOf(unit) + 1) : absent;
  const day = `${get('year', '')}-${get('month', '01')}-${get('day', '01')}`;
  return `${day} ${get('hour', '00')}:${get('minute', '00')}:${get('second', '00')}.${get('fraction', '0')}`;
}
