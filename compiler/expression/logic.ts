import { callNode, type Expr, isCall, isLiteral } from '../terms/expr.ts';
import { BOOLEAN, mayBeNaN, withNullable } from '../terms/types.ts';
import { bare, call, callAs, present } from './call.ts';
import { constant } from './literals.ts';

const OPPOSITES = { eq: 'ne', ne: 'eq', lt: 'ge', ge: 'lt', gt: 'le', le: 'gt' } as const;

export type Comparison = keyof typeof OPPOSITES;

export function isComparison(name: string): name is Comparison {
  return Object.hasOwn(OPPOSITES, name);
}

export function not(expr: Expr): Expr {
  if (expr.kind === 'literal') return expr.value === null ? expr : constant(!expr.value);
  if (isCall(expr, 'not')) return expr.args[0];
  return call('not', expr);
}

/** The comparison that holds just when this one fails. NaN fails both. */
export function opposite(expr: Expr): Expr | undefined {
  if (expr.kind !== 'call' || !isComparison(expr.name) || expr.args.some((arg) => mayBeNaN(arg.type))) return undefined;
  return call(OPPOSITES[expr.name], ...expr.args);
}

export function and(...terms: Expr[]): Expr {
  return connect('and', terms);
}

export function or(...terms: Expr[]): Expr {
  return connect('or', terms);
}

export function conjunctsOf(expr: Expr): readonly Expr[] {
  return isCall(expr, 'and') ? expr.args : isLiteral(expr, true) ? [] : [expr];
}

function connect(name: 'and' | 'or', terms: readonly Expr[]): Expr {
  const decisive = name === 'or';
  const kept = new Set<Expr>();
  for (const term of terms)
    if (isCall(term, name)) for (const arg of term.args) kept.add(arg);
    else if (!isLiteral(term, !decisive)) kept.add(term);
  for (const term of kept) {
    const contradicted = isCall(term, 'not') && !term.type.nullable && kept.has(term.args[0]);
    if (isLiteral(term, decisive) || contradicted) return constant(decisive);
  }
  const args = [...kept];
  if (args.length < 2) return args[0] ?? constant(!decisive);
  return callNode(
    name,
    args,
    withNullable(
      BOOLEAN,
      args.some((arg) => arg.type.nullable),
    ),
  );
}

export function isNull(expr: Expr): Expr {
  if (expr.kind === 'literal') return constant(expr.value === null);
  const isOptionalStruct =
    isCall(expr, 'case') &&
    expr.args.length === 3 &&
    isCall(expr.args[1], 'struct') &&
    !expr.args[0].type.nullable &&
    isLiteral(expr.args[2] as Expr, null);
  if (isOptionalStruct) return not(expr.args[0]);
  return expr.type.nullable ? call('isNull', expr) : constant(false);
}

/** The `x` of a test that `x` is not null. */
export function testedNotNull(test: Expr): Expr | undefined {
  return isCall(test, 'not') && isCall(test.args[0], 'isNull') ? test.args[0].args[0] : undefined;
}

export function isNotNull(expr: Expr): Expr {
  return not(isNull(expr));
}

/** SQL's comparison, worked out here when the types already decide it. */
export function compare(name: Comparison, left: Expr, right: Expr): Expr {
  if (name === 'ne') return not(compare('eq', left, right));
  if (name !== 'eq' || left.type.nullable || right.type.nullable) return call(name, left, right);
  if (left.kind === 'literal' && right.kind !== 'literal') return compare(name, right, left);
  if (right.kind === 'literal') {
    if (left.kind === 'literal' && typeof left.value === typeof right.value)
      return constant(left.value === right.value);
    if (typeof right.value === 'boolean') return right.value ? left : not(left);
    if (right.value === '' && isCall(left, 'concat') && left.args.some((part) => part.kind === 'literal' && part.value))
      return constant(false);
    if (left.type.kind === 'string' && left.type.values?.includes(String(right.value)) === false)
      return constant(false);
  }
  return call(name, left, right);
}

/** Equality under which null equals null. */
export function same(left: Expr, right: Expr): Expr {
  if (isLiteral(left, null)) return isNull(right);
  if (isLiteral(right, null)) return isNull(left);
  if (!left.type.nullable && !right.type.nullable) return compare('eq', left, right);
  return left.kind === 'literal' ? call('same', right, left) : call('same', left, right);
}

/** Whether the value is among literals, none of them null. Never null itself. */
export function isAmong(value: Expr, options: readonly Expr[]): Expr {
  const unique = [...new Set(options)];
  const [only] = unique;
  if (!only) return constant(false);
  if (unique.length === 1) return same(value, only);
  return and(isNotNull(value), callAs('in', [present(bare(value)), ...unique], BOOLEAN));
}

/** Whether a regular expression with no flags matches somewhere in a text. */
export const hasPattern = (text: Expr, source: string): Expr => call('matches', text, constant(source), constant(''));
