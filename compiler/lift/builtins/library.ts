import { MAX_PRECISION } from '../../../dsl/data-type.ts';
import type { Field } from '../../../dsl/field.ts';
import { divide } from '../../../dsl/functions/divide.ts';
import { hash } from '../../../dsl/functions/hash.ts';
import { parseJsonPath } from '../../../dsl/functions/json.ts';
import type { LibraryName } from '../../../dsl/functions/marks.ts';
import { parse } from '../../../dsl/functions/parse.ts';
import { parseJson } from '../../../dsl/functions/parse-json.ts';
import { round } from '../../../dsl/functions/round.ts';
import { parseTimePattern } from '../../../dsl/functions/time-pattern.ts';
import { Problem } from '../../diagnostics/problem.ts';
import { call, callAs } from '../../expression/call.ts';
import { convert } from '../../expression/convert.ts';
import { constant, decimalConstant } from '../../expression/literals.ts';
import { and, compare, not } from '../../expression/logic.ts';
import { parseStrictly } from '../../expression/parse.ts';
import { jsonAt, jsonBoolean, jsonNumber, jsonString, typedJson } from '../../expression/typed-json.ts';
import type { Expr } from '../../terms/expr.ts';
import { DATE, decimalType, isWhole, placesOf, wholeDigits } from '../../terms/types.ts';
import { invoke } from '../calls.ts';
import type { Builtin, Lifter } from '../lifter.ts';
import { getMember } from '../members.ts';
import { fixed, isNullish, numberOperand, textOperand } from '../operands.ts';
import { requireDense } from '../sparse.ts';
import type { Value } from '../value.ts';
import { isList, symbolic } from '../value.ts';
import { checkedConstant, passingNull, unlessNullArgument } from './library-call.ts';
import { SQL_LIBRARY } from './sql-library.ts';
import { TIME_LIBRARY } from './time.ts';

function parsingTime(finish: (time: Expr) => Expr): Builtin {
  return passingNull((text, [pattern], lifter) =>
    finish(
      call(
        'parseTimestamp',
        textOperand(text, 'parsed'),
        constant(checkedConstant<string>(lifter, pattern, 'A time pattern', parseTimePattern)),
      ),
    ),
  );
}

/** `read` is given the JSON of the value at the path. */
function atJsonPath(read: (json: Expr) => Expr): Builtin {
  return passingNull((text, [path], lifter) => {
    const steps = parseJsonPath(checkedConstant<string>(lifter, path, 'A JSON path', parseJsonPath));
    return read(jsonAt(textOperand(text, 'read as JSON'), steps));
  });
}

function exactQuotient(lifter: Lifter, dividend: Value, divisor: Value, places: number): Expr {
  const [given, by] = [numberOperand(dividend, 'divided'), numberOperand(divisor, 'a divisor')];
  const [a, b] = [given, by].map((expr) => {
    const own = placesOf(expr.type);
    const written = expr.kind === 'literal' ? decimalConstant(Number(expr.value)) : undefined;
    if (written || expr.type.kind !== 'double') return written ?? expr;
    if (own === undefined)
      throw new Problem(
        'narrowing',
        'divide() is exact, and a double is not.',
        'Round it first with round(x, places), or write round(a / b, places).',
      );
    return convert(expr, decimalType(MAX_PRECISION, own));
  }) as [Expr, Expr];
  const isZero = by.kind === 'literal' ? constant(Number(by.value) === 0) : compare('eq', by, constant(0));
  lifter.failWhen(isZero, 'Division by zero', RangeError);
  const [placesA = 0, placesB = 0] = [placesOf(a.type), placesOf(b.type)];
  const common = Math.max(placesA - places, placesB);
  return callAs(
    'roundedQuotient',
    [call('scaledToWhole', a, constant(common + places)), call('scaledToWhole', b, constant(common))],
    decimalType(wholeDigits(a.type) + placesB + 1, places),
  );
}

export const LIBRARY: Readonly<Record<LibraryName, Builtin>> = {
  ...TIME_LIBRARY,
  ...SQL_LIBRARY,
  parse: passingNull((text, [field], lifter) => {
    const { spec } = checkedConstant<Field>(lifter, field, 'The type to parse', (given) => parse('', given));
    return parseStrictly(textOperand(text, 'parsed'), spec.type);
  }),
  parseJson: passingNull((text, [field], lifter) => {
    const { spec } = checkedConstant<Field>(lifter, field, 'The type to parse', (given) => parseJson('', given));
    return typedJson(textOperand(text, 'read as JSON'), spec.type);
  }),
  ifPresent(lifter, _, [values, compute]) {
    if (!isList(values))
      throw new Problem(
        'badArgument',
        'ifPresent() takes a list of values.',
        'Write ifPresent([a, b], (x, y) => x * y).',
      );
    requireDense(values, 'given to ifPresent()');
    return lifter.flow.when(
      and(...values.map((value) => not(isNullish(value)))),
      () =>
        invoke(
          lifter,
          compute,
          undefined,
          values.map((value) => lifter.flow.narrow(value)),
        ),
      null,
    );
  },
  columnsFor(lifter, _, [items, column]) {
    const entries = fixed<readonly Value[]>(lifter, items, 'The list of columns').map((item, index) => {
      const entry = invoke(lifter, column, undefined, [item, index]);
      return [fixed(lifter, getMember(lifter, entry, 0), 'The name of a column'), getMember(lifter, entry, 1)];
    });
    return lifter.own(Object.fromEntries(entries));
  },
  divide(lifter, _, [dividend, divisor, given]) {
    const places = checkedConstant<number>(lifter, given, 'The number of places', (count) => divide(0, 1, count));
    return unlessNullArgument(lifter, dividend, (a) =>
      unlessNullArgument(lifter, divisor, (b) => symbolic(exactQuotient(lifter, a, b, places))),
    );
  },
  parseTimestamp: parsingTime((time) => time),
  parseDate: parsingTime((time) => convert(time, DATE)),
  round: passingNull((value, [given = 0], lifter) => {
    const places = checkedConstant<number>(lifter, given, 'The number of places', (count) => round(0, count));
    const expr = numberOperand(value, 'rounded');
    const isShortEnough = isWhole(expr.type) || (expr.type.kind === 'decimal' && (placesOf(expr.type) ?? 0) <= places);
    return isShortEnough ? expr : call('round', expr, constant(places));
  }),
  hash: passingNull((text, [algorithm], lifter) =>
    call(
      'hash',
      textOperand(text, 'hashed'),
      constant(checkedConstant<'md5'>(lifter, algorithm, 'The algorithm', (name) => hash('', name))),
    ),
  ),
  jsonString: atJsonPath(jsonString),
  jsonNumber: atJsonPath(jsonNumber),
  jsonBoolean: atJsonPath(jsonBoolean),
};
