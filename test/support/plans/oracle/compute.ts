// Computes a plan in JavaScript. This folder imports nothing of etlc, and no engine.
import { Decimal } from './decimal.ts';
import { Rows } from './rows.ts';
import { begin, Undetermined, zerosAreSigned } from './undetermined.ts';
import { compare } from './values.ts';

function roundDouble(value) {
  const thousandths = value * 1000;
  if (Math.abs((Math.abs(thousandths) % 1) - 0.5) < 1e-6) throw new Undetermined('the last digit decides');
  return Math.round(thousandths) / 1000 + 0;
}

const orNull =
  (fn) =>
  (value, ...others) =>
    value === null || value === undefined ? null : fn(value, ...others);

function isNegative(value) {
  if (value === 0 && !zerosAreSigned()) throw new Undetermined('either zero');
  return value !== null && 1 / value < 0;
}

/** The words of `../vocabulary.ts`, with exact decimals. */
const VOCABULARY = {
  plus: (a, b) => Decimal.of(a).plus(b),
  minus: (a, b) => Decimal.of(b).times(-1).plus(a),
  times: (a, b) => Decimal.of(a).times(b),
  less: (a, b) => compare(a, b) < 0,
  same: (a, b) => (a === null || b === null ? a === b : compare(a, b) === 0),
  toDouble: orNull((value) => Decimal.of(value).toDouble()),
  round: orNull((value, places) => Decimal.of(value).over(1, places)),
  divide: orNull((value, divisor, places) => Decimal.of(value).over(divisor, places)),
  roundDouble: orNull(roundDouble),
  isNegative,
  isNegativeInNode: isNegative,
  throughSql: (rows) => rows,
  Row: ['a', 'b', 's', 'd', 'f'],
  wider: {},
  filter: (_, test) => (rows) => rows.filter(test),
  mapping: (_, __, fn) => (rows) => rows.map(fn),
  transform: (record, build) => (rows) => build(rows.as(record)),
  joiner: (_, __, spec) => spec,
};

/** The rows of a plan, and whether the signs of their zeros are certain. Nothing, if other rows would be right too. */
export function compute(source, rowsOf) {
  const words = { ...VOCABULARY, from: (name) => new Rows(rowsOf(name)) };
  begin();
  try {
    const { rows } = new Function(...Object.keys(words), source)(...Object.values(words));
    return { rows, zerosAreSigned: zerosAreSigned() };
  } catch (error) {
    if (error instanceof Undetermined) return undefined;
    throw error;
  }
}
