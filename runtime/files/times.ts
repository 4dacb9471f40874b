// Dates and times as people write them.
import { arrangeIso } from '../../dsl/functions/time-pattern.ts';
import { dateParts, SHORT_YEAR } from '../../dsl/read-options.ts';

export type Order = 'day first' | 'month first';

/** `first` and `second` are the month and the day, unless `isUnordered`. */
export interface WrittenTime {
  readonly year: string;
  readonly first: string;
  readonly second: string;
  readonly isUnordered?: boolean;
  /** Of an unordered date: its pattern, with `1` and `2` for the two. */
  readonly shape?: string;
  /** All that follows the date. */
  readonly rest: string;
}

export const MONTHS = 'january february march april may june july august september october november december'.split(
  ' ',
);
const REST = '((?:[ T_]|, ?).*)?$';
const YEAR_FIRST = new RegExp(
  `^(\\d{4})(?:([-/.])(\\d\\d?)\\2(\\d\\d?)|(\\d\\d)(\\d\\d)|[年년] ?(\\d\\d?)[月월] ?(\\d\\d?)[日일])${REST}`,
);
const YEAR_LAST = new RegExp(`^(\\d\\d?)([-/.] ?)(\\d\\d?)\\2(\\d{4}|\\d\\d)${REST}`);
const NAMED = new RegExp(
  `^(?:(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*,? )?(?:(\\d\\d?)(?:st|nd|rd|th|\\.)?[-/ ]?([a-z]{3,9})\\.?,?[-/ ]?|([a-z]{3,9})\\.?[-/ ](\\d\\d?)(?:st|nd|rd|th)?,?[-/ ])(\\d{4}|\\d\\d)${REST}`,
  'i',
);
const CLOCK =
  /^(?:[ T_]|, ?) *(?:at )?(\d\d?):(\d\d)(?::(\d\d)(?:[.,](\d+))?)? ?(?:([ap])\.?m\.?)? ?(?:(?:Z|UTC|GMT)|(?:UTC|GMT)?([+-])(\d\d)(?::?(\d\d))?)?$/i;

/** As POSIX reads two digits: 1969 to 2068. */
const fullYear = (year: string): string => (year.length > 2 ? year : (Number(year) < 69 ? '20' : '19') + year);

export function readTime(given: string): WrittenTime | undefined {
  const text = /[^ -~]/.test(given) ? given.normalize('NFKC') : given;
  let found = YEAR_FIRST.exec(text);
  if (found)
    return {
      year: found[1] as string,
      first: (found[3] ?? found[5] ?? found[7]) as string,
      second: (found[4] ?? found[6] ?? found[8]) as string,
      rest: found[9] ?? '',
    };
  found = YEAR_LAST.exec(text);
  if (found) {
    const [, first = '', mark = '', second = '', year = '', rest = ''] = found;
    // With dashes, the two digits of the year may as well come first.
    if (year.length === 2 && mark.startsWith('-')) return undefined;
    return {
      year: fullYear(year),
      first,
      second,
      rest,
      isUnordered: true,
      shape: ['1', '2', 'y'.repeat(year.length)].join(mark),
    };
  }
  found = NAMED.exec(text);
  const name = (found?.[2] ?? found?.[3])?.toLowerCase();
  const month = MONTHS.findIndex((each) => name && each.startsWith(name)) + 1;
  return found && month > 0
    ? {
        year: fullYear(found[5] as string),
        first: String(month),
        second: (found[1] ?? found[4]) as string,
        rest: found[6] ?? '',
      }
    : undefined;
}

export function patternOf({ shape = '' }: WrittenTime, order: Order): string {
  return shape.replace('1', order === 'day first' ? 'd' : 'M').replace('2', order === 'day first' ? 'M' : 'd');
}

/** Reads by a stated pattern. If that has no hour, a time may follow. */
export function patternReader(pattern: string): (text: string) => WrittenTime | undefined {
  const parts = dateParts(pattern);
  const hasHour = parts.some(({ unit }) => unit === 'hour');
  const shape = new RegExp(`^${parts.map((part) => part.shape).join('')}${hasHour ? '()$' : REST}`);
  return (text) => {
    const found = shape.exec(text);
    if (!found) return undefined;
    const [, year = '', first = '', second = '', time = ''] =
      /^(\d+)-(\d+)-(\d+)(.*)$/.exec(arrangeIso(parts, (group) => found[group] as string)) ?? [];
    return {
      year: SHORT_YEAR.test(pattern) ? fullYear(year) : year,
      first,
      second,
      rest: hasHour ? time : (found.at(-1) ?? ''),
    };
  };
}

const two = (digits: string | number): string => String(digits).padStart(2, '0');

export function isRealDay(year: number, month: number, day: number): boolean {
  const isLeap = year % 4 === 0 && (year % 100 !== 0 || year % 400 === 0);
  return (
    year > 0 &&
    month >= 1 &&
    month <= 12 &&
    day >= 1 &&
    day <= (month === 2 ? 28 + Number(isLeap) : 30 + ((month + (month >> 3)) & 1))
  );
}

/** The time in ISO form as its clock showed it, and the minutes by which that was ahead of UTC. */
export function isoTime(
  { year, first, second, rest }: WrittenTime,
  order: Order,
): { day: string; time: string; offset: number } | undefined {
  const [month, day] = order === 'day first' ? [second, first] : [first, second];
  const clock = rest === '' ? [] : CLOCK.exec(rest);
  if (!clock || !isRealDay(Number(year), Number(month), Number(day))) return undefined;
  const [, hours = '0', minutes = '00', seconds = '00', digits = '', half, sign, aheadHours = 0, aheadMinutes = 0] =
    clock;
  const fraction = digits.replace(/0+$/, '');
  const hour = half ? (Number(hours) % 12) + (half.toLowerCase() === 'p' ? 12 : 0) : Number(hours);
  if (hour > 23 || Number(minutes) > 59 || Number(seconds) > 59 || fraction.length > 6 || (half && Number(hours) > 12))
    return undefined;
  return {
    day: `${year}-${two(month)}-${two(day)}`,
    time: `${two(hour)}:${minutes}:${seconds}${fraction && `.${fraction}`}`,
    offset: (sign === '-' ? -1 : 1) * (Number(aheadHours) * 60 + Number(aheadMinutes)),
  };
}

export function inUtc({ day, time, offset }: { day: string; time: string; offset: number }): string {
  const shifted = new Date(Date.parse(`${day}T${time.slice(0, 8)}Z`) - offset * 60_000);
  return shifted.toISOString().slice(0, 19).replace('T', ' ') + time.slice(8);
}
