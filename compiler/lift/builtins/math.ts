import { call, callAs } from '../../expression/call.ts';
import { choose, ifElse } from '../../expression/choose.ts';
import { withPlacesOf } from '../../expression/convert.ts';
import { alignValues, toDouble } from '../../expression/exactness.ts';
import { constant } from '../../expression/literals.ts';
import { and, compare, not, or } from '../../expression/logic.ts';
import type { Expr, FunctionName } from '../../terms/expr.ts';
import { DOUBLE, isWhole, mayBeNaN, placesOf } from '../../terms/types.ts';
import { arithmetic, wholeIfItFits, widenAtLimit } from '../arithmetic.ts';
import { wrappedProduct } from '../bitwise.ts';
import type { Builtin } from '../lifter.ts';
import { notNaN, numberOperand } from '../operands.ts';
import { symbolic, type Value } from '../value.ts';

const argument = (value: Value): Expr => numberOperand(value, 'given to Math');

function rounding(name: FunctionName): Builtin {
  return (_, __, [value]) => {
    const expr = argument(value);
    return symbolic(isWhole(expr.type) ? expr : wholeIfItFits(placesOf(expr.type) === 0 ? expr : call(name, expr)));
  };
}

function ofDoubles(name: FunctionName, count = 1): Builtin {
  return (_, __, args) =>
    symbolic(call(name, ...Array.from({ length: count }, (_, at) => toDouble(argument(args[at])))));
}

function extreme(name: 'greatest' | 'least'): Builtin {
  return (_, __, args) => {
    const { exprs, type } = alignValues(args.map(argument)) as { exprs: Expr[]; type: Expr['type'] };
    const picked =
      exprs.length === 1
        ? (exprs[0] as Expr)
        : callAs(
            name,
            exprs.map((expr) => withPlacesOf(expr, type)),
            type,
          );
    return symbolic(ifElse(not(and(...exprs.map(notNaN))), constant(Number.NaN), picked, type));
  };
}

export const MATH_FUNCTIONS: Readonly<Record<string, Builtin>> = {
  floor: rounding('floor'),
  ceil: rounding('ceil'),
  trunc: rounding('trunc'),
  round: rounding('roundHalfUp'),
  abs: (_, __, [value]) => symbolic(call('abs', widenAtLimit(argument(value)))),
  sign: (_, __, [value]) => symbolic(call('sign', argument(value))),
  max: extreme('greatest'),
  min: extreme('least'),
  imul: (_, __, [a, b]) => wrappedProduct(argument(a), argument(b)),
  pow: (lifter, _, [base, exponent]) => arithmetic(lifter, '**', base, exponent),
  sqrt: ofDoubles('sqrt'),
  exp: ofDoubles('exp'),
  log: ofDoubles('ln'),
  log10: ofDoubles('log10'),
  log2: ofDoubles('log2'),
  sin: ofDoubles('sin'),
  cos: ofDoubles('cos'),
  tan: ofDoubles('tan'),
  asin: ofDoubles('asin'),
  acos: ofDoubles('acos'),
  atan: ofDoubles('atan'),
  atan2: ofDoubles('atan2', 2),
  hypot: (_, __, args) => symbolic(hypot(args.map((arg) => call('abs', toDouble(argument(arg)))))),
};

/** The sides are scaled by the longest, as JavaScript does, so that no square overflows or vanishes. */
function hypot(sides: readonly Expr[]): Expr {
  const longest = sides.length === 1 ? (sides[0] as Expr) : callAs('greatest', sides, DOUBLE);
  const squares = sides.map((side) => call('divide', side, longest)).map((part) => call('multiply', part, part));
  const scaled = call(
    'multiply',
    call(
      'sqrt',
      squares.reduce((sum, square) => call('add', sum, square)),
    ),
    longest,
  );
  const endless = sides.filter(({ type }) => mayBeNaN(type)).map((side) => compare('eq', side, constant(Infinity)));
  const arms = [
    { when: or(...endless), value: constant(Infinity) },
    { when: not(and(...sides.map(notNaN))), value: constant(Number.NaN) },
    { when: compare('eq', longest, constant(0)), value: constant(0) },
  ];
  return choose(arms, scaled, DOUBLE);
}
