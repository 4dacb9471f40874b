// The double nearest to an exact sum divided by a count. The engines' own means round twice, each in its own way.
import { placesOf } from '../terms/types.ts';
import { cases, type Form, type FunctionEntry, typeAt } from './entry.ts';

/** A sum of up to this many digits survives a double, even if the cast and the scaling are each an ulp off. */
const EXACT_DIGITS = 15;

/** With more places, the count times their power of ten may not be exact as a double. */
const MOST_PLACES = 6;

/** The digits that are worked out beyond the sum's last place. With the 14 of a count they fill a decimal. */
const EXTRA = 24;
const ZEROS = '0'.repeat(EXTRA);

/**
 * Nearly always both are whole doubles, once scaled, and one division gives the mean. Otherwise `divide` does a long
 * division of the sum's digits, to `EXTRA` more, and the engine reads the result as a double.
 */
function mean(text: string, divide: (digits: string) => string): Form {
  return (call) => {
    const places = placesOf(typeAt(call, 0)) ?? 0;
    const digits = `replace(cast(abs({0}) as ${text}), '.', '')`;
    const long = `cast(sign({0}) as double) * cast(\v${divide(digits)}\n|| 'e-${places + EXTRA}' as double\f)`;
    if (places > MOST_PLACES) return `case when {1} > 0 then ${long} end`;
    const quick =
      places === 0 ? 'cast({0} as double) / {1}' : `round(cast({0} as double) * 1e${places}) / ({1} * 1e${places})`;
    return cases(`when abs({0}) < ${10 ** (EXACT_DIGITS - places)} then ${quick}`, `else ${long}`);
  };
}

function inTwoSteps(type: string, quotient: (dividend: string) => string): (digits: string) => string {
  return (digits) => {
    const whole = `cast(${digits} as ${type})`;
    const rest = `${whole} % {1} * cast('1${ZEROS}' as ${type})`;
    return `cast(${quotient(whole)} as varchar)\n|| lpad(cast(${quotient(rest)} as varchar), ${EXTRA}, '0')`;
  };
}

/** Spark's quotient of decimals lacks room for 38 digits, so it takes four at a time. */
function inChunks(digits: string): string {
  const dividend = '(s__.r * 10000 + cast(e__ as bigint))';
  const next = `named_struct('r', ${dividend} % {1}, 'q', s__.q || lpad(cast(${dividend} div {1} as string), 4, '0'))`;
  const chunks = `regexp_extract_all(lpad(${digits}, 40, '0') || '${ZEROS}', '....', 0)`;
  return `aggregate(\v${chunks},\nnamed_struct('r', 0L, 'q', ''),\n(s__, e__) -> ${next}\f).q`;
}

/** Takes the sum, which is a decimal, and the count. */
export const MEAN: FunctionEntry = {
  returns: 'given',
  routine: (call) => ({
    name: 'exact_mean',
    about: `the double nearest to a sum with ${placesOf(typeAt(call, 0)) ?? 0} places divided by a count`,
    parameters: ['total', 'count'],
  }),
  sql: mean(
    'varchar',
    inTwoSteps('hugeint', (dividend) => `${dividend} // {1}`),
  ),
  trino: mean(
    'varchar',
    inTwoSteps('decimal(38, 0)', (dividend) => `cast((${dividend} - ${dividend} % {1}) / {1} as decimal(38, 0))`),
  ),
  spark: mean('string', inChunks),
};
