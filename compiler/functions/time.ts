import { arrangeIso, parseTimePattern, type TimePart } from '../../dsl/functions/time-pattern.ts';
import { TIMESTAMP } from '../expression/types.ts';
import { type FunctionEntry, wordAt } from './entry.ts';

const STRPTIME: Readonly<Record<string, string>> = {
  yyyy: '%Y',
  MM: '%m',
  M: '%m',
  dd: '%d',
  d: '%d',
  HH: '%H',
  H: '%H',
  mm: '%M',
  ss: '%S',
  SSS: '%g',
  SSSSSS: '%f',
};

/** Engines accept far more than a pattern says, so the shape is tested first. */
function shapeOf(parts: readonly TimePart[]): string {
  return parts.map((part) => part.shape).join('');
}

export const TIME: Record<'parseTimestamp', FunctionEntry> = {
  parseTimestamp: {
    returns: TIMESTAMP,
    nulls: 'strictOrMore',
    sql: (call, tools) => {
      const parts = parseTimePattern(wordAt(call, 1));
      const shape = tools.text(`\\A${shapeOf(parts)}\\z`);
      const iso = tools.text(arrangeIso(parts, (group) => `$${group}`));
      return `case when regexp_like({0}, ${shape}) then try_cast(regexp_replace({0}, ${shape}, ${iso}) as ${tools.type(TIMESTAMP)}) end`;
    },
    duckdb: (call, tools) => {
      const parts = parseTimePattern(wordAt(call, 1));
      const format = parts.map(({ text, unit }) => (unit ? STRPTIME[text] : text.replaceAll('%', '%%'))).join('');
      return `case when regexp_full_match({0}, ${tools.text(shapeOf(parts))}) then try_strptime({0}, ${tools.text(format)}) end`;
    },
  },
};
