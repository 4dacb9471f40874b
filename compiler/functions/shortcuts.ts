// What DuckDB does in a call or two, where the form that every engine runs is long or slow. Only DuckDB is given these.

import type { Call } from '../terms/expr.ts';
import { BOOLEAN, isWhole, placesOf, STRING } from '../terms/types.ts';
import { DOUBLE_AS_TEXT } from './conversions.ts';
import { cases, type FunctionEntry, typeAt, wordAt } from './entry.ts';
import { LENGTH } from './text.ts';

/** `url_encode` also escapes the marks that JavaScript leaves. So the other escapes are escaped, and all is decoded. */
const encodedBut = (escapes: string): string =>
  `url_decode(regexp_replace(url_encode({0}), '%([^2-4].|${escapes})', '%25\\1', 'g'))`;

/** `printf` rounds the exact value as JavaScript does, but takes an exact half to the even digit. */
function fixedText(call: Call): string {
  const [type, places] = [typeAt(call, 0), Number(wordAt(call, 1))];
  if (type.kind === 'decimal') return `cast(cast({0} as decimal(18, ${places})) as varchar)`;
  // Twice a half is odd. Its digits end in 25 or 75, and of those only the first would go down.
  const halves = `abs({0}) * ${2 ** places}`;
  const half = places === 0 ? "printf('%.0f', round({0}))" : `printf('%.${places + 1}f', {0})[:-3] || '3'`;
  const goesDown = places === 0 ? '' : ` and printf('%.${places + 1}f', {0})[-2] = '2'`;
  return cases(
    `when not abs({0}) < 1e21 then ${DOUBLE_AS_TEXT}`,
    `when ${halves} - floor(${halves}) = 0.5${goesDown} then ${half}`,
    `else printf('%.${places}f', {0} + 0)`,
  );
}

/**
 * A double in the same order as its exact value among the halves of the last of so many digits, but never on one. A half
 * from 1e-5 has at most 20 binary places, so only such a double is written out in full.
 */
function offTheHalf(count: number): string {
  const isHalf = `printf('%.40e', abs({0})) like '_.${'_'.repeat(count - 1)}5${'0'.repeat(40 - count)}e%'`;
  return cases(
    'when {0} * 1048576 <> floor({0} * 1048576) then {0}',
    `when ${isHalf} then nextafter({0}, 2 * {0})`,
    'else {0} + 0',
  );
}

/** `toPrecision` and `toExponential` of 0, or of a double from 1e-5 to 1e14. */
function significant(method: string, write: (count: number) => string): FunctionEntry {
  return {
    returns: STRING,
    routine: (call) => ({
      name: `js_to_${method.toLowerCase()}_${wordAt(call, 1)}`,
      about: `to${method}() with ${wordAt(call, 1)} digits, of a double of a usual size`,
    }),
    sql: (call) => write(Number(wordAt(call, 1))),
  };
}

function precisionText(count: number): string {
  const power = `try_cast(right(printf('%.${count - 1}e', d__), 3) as integer)`;
  const text = cases(
    `when abs(d__) < 1e${count} - 0.5 then printf('%.*f', ${count - 1} - ${power}, d__)`,
    `else replace(printf('%.${count - 1}e', d__), 'e+0', 'e+')`,
  );
  // Away from the powers of ten, the logarithm tells where the point goes.
  const log = 'log10(abs({0}) + 1e-300)';
  const beforeCarry = (Math.log10(10 - 10 ** (1 - count)) - 1e-9).toFixed(10);
  return cases(
    `when abs({0}) < 1e${count} and ${log} - floor(${log}) between 1e-9 and ${beforeCarry}e0`,
    `then printf('%.*f', ${count - 1} - cast(floor(${log}) as integer), ${offTheHalf(count)})`,
    `else list_transform([${offTheHalf(count)}], lambda d__: ${text})[1]`,
  );
}

const exponentialText = (count: number): string =>
  `replace(replace(printf('%.${count - 1}e', ${offTheHalf(count)}), 'e+0', 'e+'), 'e-0', 'e-')`;

/** Of two exact numbers that fit 64 bits with the zeros that each is given. */
function narrowQuotient(call: Call): string {
  const [a, b] = [0, 1].map((at) => {
    const whole = isWhole(typeAt(call, at))
      ? `cast({${at}} as bigint)`
      : `cast({${at}} as decimal(18, ${placesOf(typeAt(call, at))}))`;
    const zeros = Number(wordAt(call, at + 2));
    return zeros > 0 ? `cast(${whole} * 1${'0'.repeat(zeros)} as bigint)` : `cast({${at}} as bigint)`;
  });
  const places = placesOf(call.type) ?? 0;
  const units = `cast((2 * ${a} + sign({0}) * abs(${b})) // (2 * ${b}) as decimal(18, 0))`;
  return places > 0 ? `${units} * 0.${'1'.padStart(places, '0')}` : units;
}

const CONTROLS_WITH_LETTERS = ['0B', '0E', '0F', '1A', '1B', '1C', '1D', '1E', '1F'];

/** Up to so many texts, a search of the list is as quick as the hash table of an enum. */
const MOST_SEARCHED = 300;

type Name =
  | 'either'
  | 'quoteJson'
  | 'encodeUri'
  | 'encodeUriComponent'
  | 'decodeUri'
  | 'fixedText'
  | 'shortcut'
  | 'apply'
  | 'precisionText'
  | 'exponentialText'
  | 'wholeOfHex'
  | 'narrowQuotient'
  | 'placeAmong'
  | 'hasElement';

export const SHORTCUTS: Record<Name, FunctionEntry> = {
  /** One value in two forms: DuckDB's own, and that of every engine. `expression/own-forms.ts` picks one. */
  either: { returns: 'given', nulls: (_, common) => common.type.nullable, sql: '{1}', duckdb: '{0}' },
  /** A `case` that stays one. As an `and` or a `coalesce`, DuckDB would compute its last part for all rows. */
  shortcut: { returns: 'given', nulls: 'never', sql: 'case when {0} then {1} else {2} end' },
  /** A lambda of one value, with the name and the description of its routine. */
  apply: {
    returns: 'given',
    nulls: 'never',
    routine: (call) => ({ name: wordAt(call, 2), about: wordAt(call, 3) }),
    sql: 'list_transform([{0}], {1})[1]',
  },
  /** JavaScript's escapes have small letters. No JSON holds U+0001 as it is, so that stands in for a backslash. */
  quoteJson: {
    returns: STRING,
    routine: { name: 'js_quote', about: 'JSON.stringify() of a text' },
    sql: (_, { text }) => {
      const json = 'cast(to_json({0}) as varchar)';
      const [backslash, start] = [text('\\\\'), text('\\u00')];
      const escapes = CONTROLS_WITH_LETTERS.map((code) => `'${code}'`).join(', ');
      const mended = `list_reduce(\v[replace(${json}, ${backslash}, chr(1)), ${escapes}],\nlambda s__, e__: replace(s__, ${start} || e__, ${start} || lower(e__))\f)`;
      return cases(`when contains(${json}, ${start}) then replace(${mended}, chr(1), ${backslash})`, `else ${json}`);
    },
  },
  encodeUri: {
    returns: STRING,
    routine: { name: 'js_encode_uri', about: 'encodeURI() as in JavaScript' },
    sql: cases(
      "when regexp_full_match({0}, '[ !#$&-;=?-Z_a-z~]*') then replace({0}, ' ', '%20')",
      `else ${encodedBut('2[025]|3[CE]')}`,
    ),
  },
  encodeUriComponent: {
    returns: STRING,
    routine: { name: 'js_encode_uri_component', about: 'encodeURIComponent() as in JavaScript' },
    sql: cases(`when regexp_matches({0}, '[!''()*]') then ${encodedBut('2[02-6B-F]|[34].')}`, 'else url_encode({0})'),
  },
  /** Of a text whose escapes all spell characters. */
  decodeUri: { returns: STRING, canFail: () => true, sql: 'url_decode({0})' },
  /** `toFixed` of a double, or of a decimal that needs no rounding. */
  fixedText: {
    returns: STRING,
    routine: (call) => ({
      name: `js_to_fixed_${wordAt(call, 1)}`,
      about: `toFixed(${wordAt(call, 1)}) as in JavaScript`,
    }),
    sql: fixedText,
  },
  precisionText: significant('Precision', precisionText),
  exponentialText: significant('Exponential', exponentialText),
  /** Of at most 13 digits, and nothing else. */
  wholeOfHex: { returns: 'given', sql: "cast(try_cast('0x' || {0} as bigint) as double)" },
  narrowQuotient: {
    returns: 'given',
    canFail: () => true,
    routine: {
      name: 'exact_quotient',
      about: 'a quotient that is rounded in 64 bits, with halves away from zero',
      parameters: ['dividend', 'divisor'],
    },
    sql: (call, tools) => `cast(${narrowQuotient(call)} as ${tools.type(call.type)})`,
  },
  /** From 1, among constants that all differ; or null. */
  placeAmong: {
    returns: LENGTH,
    nulls: 'strictOrMore',
    sql: (call) =>
      call.args.length > MOST_SEARCHED && typeAt(call, 0).kind === 'string'
        ? 'cast(enum_code(try_cast({0} as enum({1..}))) as integer) + 1'
        : 'list_position([{1..}], {0})',
  },
  /** Of texts or whole numbers, none of them null. */
  hasElement: { returns: BOOLEAN, sql: 'list_contains({0}, {1})' },
};
