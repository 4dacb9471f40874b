// Exact division. Each engine has its own idea of the places of a quotient, so it is done on whole numbers.
import { MAX_PRECISION } from '../../dsl/data-type.ts';
import type { Call } from '../terms/expr.ts';
import { decimalType, placesOf } from '../terms/types.ts';
import { type FormTools, type FunctionEntry, typeAt, wordAt } from './entry.ts';

const WHOLE = decimalType(MAX_PRECISION, 0);

const [TWICE, STEP] = ['(2 * abs({0}) + abs({1}))', '(2 * abs({1}))'];

function inPlaces(size: string, { type }: Call, tools: FormTools): string {
  const places = placesOf(type) ?? 0;
  const signed = `${size} * (case when ({0} < 0) = ({1} < 0) then 1 else -1 end)`;
  const whole = `cast(${signed} as ${tools.type(decimalType(MAX_PRECISION - places - 1, 0))})`;
  return `cast(${whole}${places > 0 ? ` * 0.${'1'.padStart(places, '0')}` : ''} as ${tools.type(type)})`;
}

export const QUOTIENTS: Record<'scaledToWhole' | 'roundedQuotient', FunctionEntry> = {
  /** An exact number times a power of ten that leaves it no fraction. */
  scaledToWhole: {
    returns: WHOLE,
    canFail: () => true,
    sql(call, tools) {
      const wide = tools.type(decimalType(MAX_PRECISION, placesOf(typeAt(call, 0)) ?? 0));
      const zeros = Number(wordAt(call, 1));
      const factor = `cast('1${'0'.repeat(zeros)}' as ${tools.type(decimalType(zeros + 1, 0))})`;
      return `cast(${zeros > 0 ? `cast({0} as ${wide}) * ${factor}` : '{0}'} as ${tools.type(WHOLE)})`;
    },
  },
  /** Of two such numbers, halves away from zero, in units of its type's last place. */
  roundedQuotient: {
    returns: 'given',
    routine: ({ type }) => ({
      name: 'exact_quotient',
      about: `a quotient of whole numbers, rounded, in units of the last of ${placesOf(type) ?? 0} places`,
      parameters: ['dividend', 'divisor'],
    }),
    canFail: () => true,
    sql: (call, tools) => inPlaces(`((${TWICE} - ${TWICE} % ${STEP}) / ${STEP})`, call, tools),
    // Spark leaves a quotient the fewer digits, the more its divisor's type has: 20 for 38, and 29 for 18.
    spark(call, tools) {
      const by = (step: string): string => `cast((${TWICE} - ${TWICE} % ${STEP}) / ${step} as decimal(38, 0))`;
      const narrow = by(`cast(${STEP} as decimal(18, 0))`);
      return inPlaces(`if(${STEP} < 1000000000000000000, ${narrow}, ${by(STEP)})`, call, tools);
    },
    duckdb: (call, tools) => inPlaces(`(cast(${TWICE} as hugeint) // cast(${STEP} as hugeint))`, call, tools),
  },
};
