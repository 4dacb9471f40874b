import type { DataType } from '../../dsl/data-type.ts';
import { textOf } from '../diagnostics/place.ts';
import { Problem } from '../diagnostics/problem.ts';
import { bare, call, present } from '../expression/call.ts';
import { armsOf, coalesce, ifElse, unlessNull } from '../expression/choose.ts';
import { convert, isWritten } from '../expression/convert.ts';
import { constant } from '../expression/literals.ts';
import { and, compare, isNotNull, isNull, not } from '../expression/logic.ts';
import { type Expr, isCall, isLiteral } from '../terms/expr.ts';
import { BOOLEAN, isNumber, isNumeric, isObjectType, isText, mayBeNaN, STRING } from '../terms/types.ts';
import type { Lifter } from './lifter.ts';
import { natively } from './native/call-native.ts';
import { printed } from './number-text.ts';
import { noUsefulText, toPrimitive } from './primitives.ts';
import { asSym, describeValue, holds, isScalar, POISON, Poisoned, Sym, symbolic, UNSET, type Value } from './value.ts';

export function mayBeNull(value: Value, role: string): Problem {
  const span = value instanceof Sym ? value.span : undefined;
  const name = span ? `\`${textOf(span)}\`` : 'This value';
  const nothing = value instanceof Sym && isLiteral(value.missing, true) ? 'undefined' : 'null';
  return new Problem(
    'nullable',
    `${name} may be ${nothing}, so it cannot be ${role}.`,
    'Test it first, give a default with ??, or use ?. or dropNulls().',
    span,
  );
}

/** The expression of a value that must not be null and must have a certain type. */
export function operand(value: Value, accepts: (type: DataType) => boolean, wanted: string, role: string): Expr {
  if (value === POISON) throw new Poisoned();
  const sym = value instanceof Sym || isScalar(value) ? asSym(value) : undefined;
  if (!sym || !(accepts(sym.expr.type) || sym.expr.type.kind === 'null')) {
    const hint =
      wanted === 'text'
        ? 'Convert it with String().'
        : sym && isText(sym.expr.type)
          ? 'Declare the column as a number, or parse it.'
          : `Give ${wanted}.`;
    throw new Problem(
      'wrongType',
      `Only ${wanted} can be ${role}, but this is ${describeValue(value)}.`,
      hint,
      sym?.span,
    );
  }
  if (sym.expr.type.nullable) throw mayBeNull(value, role);
  return sym.expr;
}

export function numberOperand(value: Value, role: string): Expr {
  return operand(value, isNumber, 'a number', role);
}

export function textOperand(value: Value, role: string): Expr {
  return convert(operand(value, isText, 'text', role), STRING);
}

/** An argument that shapes the SQL, and so must be the same for every row. */
export function fixed<T>(lifter: Lifter, value: Value, what: string): T {
  if (lifter.isKnown(value)) return value as T;
  throw new Problem(
    'unsupported',
    `${what} cannot depend on the row.`,
    'Use a constant or a parameter; to choose between several, use if.',
    value instanceof Sym ? value.span : undefined,
  );
}

/** Runs `use` for each of a few constants between which the row chooses, or else once. */
export function eachConstant(lifter: Lifter, value: Value, use: (value: Value) => Value, most = 5): Value {
  if (!(value instanceof Sym)) return use(value);
  const expr = bare(value.expr);
  if (!isCall(expr, 'case') || expr.args.length >= 2 * most || !isWritten(expr)) return use(value);
  const { arms, otherwise } = armsOf(expr);
  const again = (arm: Expr) => (): Value => eachConstant(lifter, symbolic(arm, value.missing), use, most);
  return lifter.flow.cases((arm) =>
    arms.some(({ when, value: own }) => arm(when, again(own))) ? UNSET : again(otherwise)(),
  );
}

/** JavaScript's truthiness, as a condition that is never null. */
export function truthy(lifter: Lifter, value: Value): Expr {
  if (value === POISON) throw new Poisoned();
  return holds(lifter.flow.narrow(value), (leaf) => {
    if (!(leaf instanceof Sym)) return Boolean(leaf);
    const { expr } = leaf;
    if (expr.type.kind === 'boolean') return coalesce([expr, constant(false)], BOOLEAN);
    if (expr.type.kind !== 'string' && !isNumeric(expr.type)) return isNotNull(expr);
    const empty = compare('eq', present(expr), constant(expr.type.kind === 'string' ? '' : 0));
    return and(isNotNull(expr), not(empty), notNaN(present(expr)));
  });
}

/** Makes a test of a value, or of each arm of a choice in a branch of its own. */
export function testEach(lifter: Lifter, value: Value, test: (leaf: Value) => Expr): Expr {
  const outcome = lifter.flow.each(value, (leaf) => symbolic(test(leaf)));
  return truthy(lifter, outcome);
}

export function notNaN(expr: Expr): Expr {
  if (expr.kind === 'literal') return constant(!Number.isNaN(expr.value));
  return mayBeNaN(expr.type) ? not(call('isNaN', expr)) : constant(true);
}

export function isNullish(value: Value): Expr {
  if (value === POISON) throw new Poisoned();
  return holds(value, (leaf) => (leaf instanceof Sym ? isNull(leaf.expr) : leaf === null || leaf === undefined));
}

export function isUndefined(value: Value): Expr {
  return holds(value, (leaf) => (leaf instanceof Sym ? and(isNull(leaf.expr), leaf.missing) : leaf === undefined));
}

/** The value as a template writes it. */
export function toText(lifter: Lifter, value: Value): Expr {
  const text = lifter.flow.each(toPrimitive(lifter, value, 'string'), (leaf) => {
    if (lifter.isKnown(leaf)) return natively(lifter, () => `${leaf}`);
    if (!(leaf instanceof Sym) || isObjectType(leaf.expr.type)) throw noUsefulText(leaf);
    const word = ifElse(leaf.missing, constant('undefined'), constant('null'), STRING);
    return symbolic(coalesce([unlessNull(leaf.expr, printed), word], STRING));
  });
  return textOperand(text, 'used as text');
}

export function concat(parts: readonly Expr[]): Expr {
  const joined: Expr[] = [];
  for (const part of parts.flatMap((expr) =>
    isCall(expr, 'concat') && expr.args.length < LONGEST_INLINED ? expr.args : expr,
  )) {
    const previous = joined.at(-1);
    if (part.kind === 'literal' && previous?.kind === 'literal')
      joined[joined.length - 1] = constant(`${previous.value}${part.value}`);
    else if (!isLiteral(part, '')) joined.push(part);
  }
  return joined.length > 1 ? call('concat', ...joined) : (joined[0] ?? constant(''));
}

/** Flattening without a limit would double a text that is joined to itself at each step. */
const LONGEST_INLINED = 16;
