import { atom, type Code, called, definite, infix, listed, member, prefixed } from './code.ts';
import { aligned, firm, isHeldWhole } from './coercion.ts';
import type { Context } from './context.ts';
import { and, isNotNull, isNull, or } from './logic.ts';
import { refuse } from './refusal.ts';
import { call, isLiteral, literal, mayBeNaN, type Term, typeOf } from './terms.ts';

export type Comparison = '===' | '!==' | '<' | '<=' | '>' | '>=';

const OPPOSITES = { '===': '!==', '!==': '===', '<': '>=', '<=': '>', '>': '<=', '>=': '<' } as const;

const BOOLEAN = typeOf('boolean');

export function requireOrder(term: Term, { meaning }: Context): Term {
  if (term.type.kind === 'string' && meaning.hasCollation) refuse('the order of texts, which depends on the locale');
  return requireScalar(term);
}

function requireScalar(term: Term): Term {
  const { kind } = term.type;
  return ['array', 'map', 'struct', 'binary'].includes(kind) ? refuse(`a comparison of ${kind} values`) : term;
}

function operands(given: readonly Term[]): Term[] {
  const isInexact = (term: Term): boolean =>
    term.type.kind === 'decimal' && term.kind !== 'literal' && !isHeldWhole(term);
  return aligned(given).terms.map((term) => requireScalar(isInexact(term) ? firm(term) : term));
}

export function compare(operator: Comparison, left: Term, right: Term, context: Context): Term {
  const [a, b] = operands([left, right]) as [Term, Term];
  if (isLiteral(a, null) || isLiteral(b, null)) return literal(null, BOOLEAN);
  const isOrdering = operator !== '===' && operator !== '!==';
  if (isOrdering) requireOrder(a, context);
  if (isOrdering && a.type.kind === 'boolean') refuse('the order of booleans');
  // TypeScript objects to comparing two constants that differ.
  if (a.kind === 'literal' && b.kind === 'literal' && !isOrdering)
    return literal((a.value === b.value) === (operator === '==='), BOOLEAN);
  const opposite = (x: Term, y: Term): Term => compare(OPPOSITES[operator], x, y, context);
  const plain = (x: Code, y: Code): Code => infix(operator, x, y);
  const [nanA, nanB] = [mayBeNaN(a), mayBeNaN(b)];
  if (context.meaning.hasUnorderedNaN && isOrdering && (nanA || nanB)) {
    // The parser has already turned `not a < b` into `a >= b`.
    if (/(?<!is )\bnot (?!in |like |exists )|\ball \(/.test(context.words))
      refuse('not, beside a comparison of doubles');
    return call(operator, [a, b], BOOLEAN, plain);
  }
  if (context.meaning.hasUnorderedNaN || !(isOrdering ? nanA || nanB : nanA && nanB))
    return call(operator, [a, b], BOOLEAN, plain, { opposite, isEquality: operator === '===' });
  return call(operator, [a, b], BOOLEAN, (x, y) => withGreatestNaN(operator, [x, nanA], [y, nanB]), { opposite });
}

type Side = readonly [code: Code, mayBeNaN: boolean];

function withGreatestNaN(operator: Comparison, left: Side, right: Side): Code {
  const isNaNCode = ([code]: Side): Code => called('Number.isNaN', code);
  if (operator === '!==') return prefixed('!', withGreatestNaN('===', left, right));
  const plain = infix(operator, left[0], right[0]);
  if (operator === '===') return infix('||', plain, infix('&&', isNaNCode(left), isNaNCode(right)));
  const [greater, less] = operator.startsWith('>') ? [left, right] : [right, left];
  if (!greater[1]) return plain;
  const unlessBoth = less[1] && !operator.endsWith('=') ? [prefixed('!', isNaNCode(less))] : [];
  return infix('||', plain, infix('&&', isNaNCode(greater), ...unlessBoth));
}

/** `is not distinct from`, or with `!==` its opposite. */
export function same(operator: '===' | '!==', left: Term, right: Term): Term {
  const [a, b] = operands([left, right]) as [Term, Term];
  if (isLiteral(b, null)) return operator === '===' ? isNull(a) : isNotNull(a);
  if (mayBeNaN(a) && mayBeNaN(b)) refuse('is distinct from, between doubles');
  return call(`same ${operator}`, [a, b], BOOLEAN, (x, y) => infix(operator, definite(x), definite(y)), {
    isNullable: () => false,
    opposite: (x, y) => same(OPPOSITES[operator], x, y),
  });
}

export function among(given: Term, list: readonly Term[], context: Context): Term {
  const [value, ...options] = operands([given, ...list]) as [Term, ...Term[]];
  if (options.length < 3 || options.some((option) => option.kind !== 'literal' || option.value === null))
    return or(...options.map((option) => compare('===', value, option, context)));
  return call('among', [value, ...options], BOOLEAN, (code, ...codes) => {
    const texts = codes.map((option) => option.text);
    return member(atom(listed('[', texts, ']')), `includes(${code.text})`);
  });
}

export const between = (value: Term, lower: Term, upper: Term, context: Context): Term =>
  and(compare('>=', value, lower, context), compare('<=', value, upper, context));
