// `Date` by DuckDB's own calendar, which holds every time that a `Date` can. Only DuckDB is given these.
import type { Call } from '../terms/expr.ts';
import { BOOLEAN, STRING, wholeType } from '../terms/types.ts';
import { cases, type FormTools, type FunctionEntry, wordAt } from './entry.ts';

const [YEAR, HOUR, SIXTY] = ['[1-9][0-9]{3}', '(?:[01][0-9]|2[0-3])', '[0-5][0-9]'];

const FIRST_DAY = Date.parse('0000-01-01');
const LAST_MOMENT = Date.parse('9999-12-31T23:59:59.999Z');

/** The start of `toISOString()`, up to the end of each part. */
export const ISO_FORMATS: Readonly<Record<string, string>> = {
  4: '%Y',
  7: '%Y-%m',
  10: '%Y-%m-%d',
  13: '%Y-%m-%dT%H',
  16: '%Y-%m-%dT%H:%M',
  19: '%Y-%m-%dT%H:%M:%S',
  27: '%Y-%m-%dT%H:%M:%S.%gZ',
};

function isoTime(call: Call): string {
  const far = "printf('%+07d', year(epoch_ms({0}))) || strftime(epoch_ms({0}), '-%m-%dT%H:%M:%S.%gZ')";
  return cases(
    `when {0} between ${FIRST_DAY} and ${LAST_MOMENT} then strftime(epoch_ms({0}), '${ISO_FORMATS[wordAt(call, 1)]}')`,
    `else left(${far}, {1})`,
  );
}

/** The milliseconds of an offset that is so many characters at the end of the text. */
function offsetOf(length: number): string {
  const [hours, minutes] = [`left(right({0}, ${length}), 3)`, `left(right({0}, ${length}), 1) || right({0}, 2)`];
  return `(try_cast(${hours} as bigint) * 60 + try_cast(${minutes} as bigint)) * 60000`;
}

/** A cast ignores an offset, and refuses 30 February, which JavaScript takes for a day in March. */
function timeOfIso(): string {
  const rolled =
    "try_cast(left({0}, 8) || '01' || substr({0}, 11) as timestamp) + to_days(try_cast(substr({0}, 9, 2) as integer) - 1)";
  // Division goes toward zero, so it counts from the year 0.
  const local = `(epoch_us(coalesce(\vtry_cast({0} as timestamp),\n${rolled}\f)) + ${-FIRST_DAY}000) // 1000 - ${-FIRST_DAY}`;
  const hasOffset =
    "case when ends_with({0}, 'Z') or strlen({0}) < 25 then false else contains(right({0}, 3), ':') end";
  return `${local} - ${cases(`when ${hasOffset} then ${offsetOf(6)}`, 'else 0')}`;
}

function timeOfCommonForm(call: Call, { text }: FormTools): string {
  const mail = `(?:Mon|Tue|Wed|Thu|Fri|Sat|Sun), [0-9]{2} [A-Z][a-z]{2} ${YEAR} ${HOUR}:${SIXTY}:${SIXTY} (?:GMT|[+-]${HOUR}${SIXTY})`;
  const american = `[0-9]{1,2}/[0-9]{1,2}/${YEAR}(?: (?:[0-9]|${HOUR}):${SIXTY}(?::${SIXTY})?)?`;
  const read = (part: string, formats: string): string => `epoch_ms(try_strptime(${part}, ${formats}))`;
  const offset = `case when ends_with({0}, 'T') then 0 else ${offsetOf(5)} end`;
  const arms = [
    `when regexp_full_match({0}, ${text(mail)})\nthen ${read('substr({0}, 6, 20)', "'%d %b %Y %H:%M:%S'")} - ${offset}`,
    `when regexp_full_match({0}, ${text(american)})\nthen ${read('{0}', "['%m/%d/%Y', '%m/%d/%Y %H:%M:%S', '%m/%d/%Y %H:%M']")}`,
  ];
  return cases(...arms.slice(0, wordAt(call, 1) === 'true' ? 2 : 1));
}

type Name = 'isoTime' | 'isUsualIso' | 'timeOfIso' | 'timeOfCommonForm' | 'strftime';

export const DATE_SHORTCUTS: Record<Name, FunctionEntry> = {
  /** So many characters of `toISOString()`, of milliseconds that a `Date` can hold. */
  isoTime: {
    returns: STRING,
    canFail: () => true,
    routine: (call) => ({
      name: `js_date_iso_${wordAt(call, 1)}`,
      about: `toISOString() of milliseconds since 1970, up to ${wordAt(call, 1)} characters`,
    }),
    sql: isoTime,
  },
  /** The forms that programs write, from the year 1000. With `true` a time needs no zone. Each is a time to `Date`. */
  isUsualIso: {
    returns: BOOLEAN,
    routine: { name: 'js_date_is_iso', about: 'whether a time is in the usual form of ISO' },
    sql: (call, { text }) => {
      const zone = `(?:Z|[+-]${HOUR}:${SIXTY})${wordAt(call, 1) === 'true' ? '?' : ''}`;
      const day = `${YEAR}-(?:0[1-9]|1[0-2])-(?:0[1-9]|[12][0-9]|3[01])`;
      return `regexp_full_match({0}, ${text(`${day}(?:[T ]${HOUR}:${SIXTY}:${SIXTY}(?:[.][0-9]{1,9})?${zone})?`)})`;
    },
  },
  /** Of such a text. */
  timeOfIso: {
    returns: wholeType('long', 2.6e14),
    routine: { name: 'js_date_parse_iso', about: 'Date.parse() of a time in the usual form of ISO' },
    sql: timeOfIso(),
  },
  /** Of a day that exists, as HTTP and mail write it, or with `true` as Americans do with no zone. Else null. */
  timeOfCommonForm: {
    returns: wholeType('long', 2.6e14),
    nulls: 'strictOrMore',
    routine: { name: 'js_date_parse_common', about: 'Date.parse() of a time in a common form, or null' },
    sql: timeOfCommonForm,
  },
  strftime: { returns: STRING, sql: 'strftime({0}, {1})' },
};
