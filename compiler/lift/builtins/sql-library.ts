// The library's functions that have SQL's meaning.
import { describeExpected, describeType } from '../../../dsl/data-type.ts';
import type { Field } from '../../../dsl/field.ts';
import { cast } from '../../../dsl/functions/cast.ts';
import { CAPITALS, EXPANDING, LOWER_FIRST } from '../../../dsl/functions/letter-case.ts';
import { likeRegex, splitLikePattern } from '../../../dsl/functions/like.ts';
import { Problem } from '../../diagnostics/problem.ts';
import { callAs, present } from '../../expression/call.ts';
import { convert } from '../../expression/convert.ts';
import { toDouble } from '../../expression/exactness.ts';
import { isNull } from '../../expression/logic.ts';
import { parseStrictly } from '../../expression/parse.ts';
import { callNode, type Expr, literal, type Scalar } from '../../terms/expr.ts';
import { isNumber, isObjectType, isText, maxOf, placesOf, STRING, withNullable } from '../../terms/types.ts';
import { failingWhen } from '../arithmetic.ts';
import { invoke } from '../calls.ts';
import type { Builtin, Lifter } from '../lifter.ts';
import { fixed, operand, textOperand, truthy } from '../operands.ts';
import { raisedByLetter } from '../self-hosted/letter-case.ts';
import { Sym, symbolic, type Value } from '../value.ts';
import { checkedConstant, passingNull, unlessNullArgument } from './library-call.ts';

function converted(expr: Expr, type: Expr['type']): Expr {
  const from = expr.type;
  const checked = (attempt: Expr): Expr =>
    failingWhen(isNull(attempt), `cast() expected ${describeExpected(type)}.`, present(attempt));
  if (isText(from))
    return from.kind === type.kind && type.kind !== 'string'
      ? expr
      : checked(parseStrictly(convert(expr, STRING), type));
  if (from.kind === 'boolean' && type.kind === 'boolean') return expr;
  if (!isNumber(from) || !isNumber(type))
    throw new Problem(
      'wrongType',
      `cast() cannot make ${describeExpected(type)} of a ${describeType(from)}.`,
      'Use String() or Number().',
    );
  if (type.kind !== 'double' && !((placesOf(from) ?? Infinity) <= (placesOf(type) ?? 0)))
    throw new Problem(
      'narrowing',
      `This ${describeType(from)} would lose digits in ${describeExpected(type)}.`,
      `Say how to round it: round(x, ${placesOf(type)}).`,
    );
  if (type.kind === 'double') return from.kind === 'double' ? expr : toDouble(expr);
  return maxOf(from) <= maxOf(type) ? convert(expr, type) : checked(callAs('tryCast', [expr], type));
}

/** A constant is cast on the engine too, since a bare one would take the type of its neighbour. */
const castValue: Builtin = (lifter, _, [value, field]) => {
  const given = fixed<Field>(lifter, field, 'The type to cast to');
  const type = withNullable(given?.spec?.type ?? STRING, false);
  if (!given?.spec || isObjectType(type))
    throw new Problem('badArgument', 'cast() takes a field of a single value.', 'Write cast(x, t.int()).');
  if (lifter.isKnown(value)) {
    const typed = cast(
      checkedConstant<string>(lifter, value, 'The value', (known) => cast(known, given)),
      given,
    );
    const own = withNullable(type, typed === null);
    return new Sym(callNode('cast', [literal(typed as Scalar, own)], own));
  }
  return unlessNullArgument(
    lifter,
    value,
    (there) =>
      new Sym(
        converted(
          operand(there, (from) => !isObjectType(from), 'a text or a number', 'cast'),
          type,
        ),
      ),
  );
};

const method = (lifter: Lifter, name: keyof string, text: Value, ...args: Value[]): Value =>
  invoke(lifter, String.prototype[name as 'trim'], text, args);

/** The usual patterns are searches for a text, which are faster than a regular expression. */
function matching(lifter: Lifter, text: Value, pattern: string): Value {
  const parts = splitLikePattern(pattern);
  const shape = parts.map((part) => (typeof part === 'string' ? part : 'a')).join('');
  const name = ({ 'a%': 'startsWith', '%a': 'endsWith', '%a%': 'includes' } as const)[shape];
  if (name) return method(lifter, name, text, parts.find((part) => typeof part !== 'string')?.text);
  return invoke(lifter, RegExp.prototype.test, likeRegex(pattern), [text]);
}

const asText = (value: Value, role: string): Value => symbolic(textOperand(value, role));

export const SQL_LIBRARY = {
  cast: castValue,
  like: passingNull((text, [pattern], lifter) =>
    truthy(
      lifter,
      matching(lifter, asText(text, 'matched'), checkedConstant<string>(lifter, pattern, 'A pattern', likeRegex)),
    ),
  ),
  lower: passingNull((text, _, lifter) => {
    const plain = Object.entries(LOWER_FIRST).reduce(
      (value, pair) => method(lifter, 'replaceAll', value, ...pair),
      asText(text, 'lowered'),
    );
    return textOperand(method(lifter, 'toLowerCase', plain), 'lowered');
  }),
  upper: passingNull((text, _, lifter) =>
    textOperand(invoke(lifter, raisedByLetter, undefined, [asText(text, 'raised'), EXPANDING, CAPITALS]), 'raised'),
  ),
} satisfies Record<string, Builtin>;
