import { call } from '../expression/call.ts';
import { choose } from '../expression/choose.ts';
import { convert } from '../expression/convert.ts';
import { constant } from '../expression/literals.ts';
import type { Expr } from '../terms/expr.ts';
import { STRING, wholeDigits } from '../terms/types.ts';

const replaced = (text: Expr, { source, flags }: RegExp, ...parts: (string | number)[]): Expr =>
  call('replacePattern', text, constant(source), constant(flags), constant(JSON.stringify(parts)));

/**
 * A scalar as JavaScript prints it. A decimal below 1e-6 or from 1e21 gets an exponent, but for a large one
 * that no JavaScript number could hold, which keeps all its digits in their places.
 */
export function printed(value: Expr): Expr {
  const plain = convert(value, STRING);
  const { type } = value;
  if (type.kind !== 'decimal' || value.kind === 'literal') return plain;
  const length = (text: Expr): Expr => call('length', text);
  const withExponent = (shape: string, digits: Expr, sign: string, exponent: Expr): { when: Expr; value: Expr } => ({
    when: call('hasShape', plain, constant(shape)),
    value: call('concat', replaced(digits, /^(-?\d)(\d)/, 1, '.', 2), constant(sign), convert(exponent, STRING)),
  });
  const small = replaced(plain, /0\.0+/);
  const arms = [
    type.scale > 6 &&
      withExponent(
        '-?0[.]0{6}[0-9]+',
        small,
        'e-',
        call('subtract', call('subtract', length(plain), length(small)), constant(1)),
      ),
    wholeDigits(type) > 21 &&
      withExponent('-?[1-9][0-9]{14}0{7,}', replaced(plain, /0+$/), 'e+', length(replaced(plain, /^-?\d/))),
  ];
  return choose(
    arms.filter((arm) => arm !== false),
    plain,
    STRING,
  );
}
