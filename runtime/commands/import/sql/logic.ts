// SQL's logic of three values. A negation is pushed to the leaves, so that only "is it true?" is ever printed.
import { prefixed } from './code.ts';
import { refuse } from './refusal.ts';
import { call, compound, isLiteral, type Term, truth, typeOf } from './terms.ts';

const BOOLEAN = typeOf('boolean');

export function condition(term: Term): Term {
  return term.type.kind === 'boolean' || isLiteral(term, null) ? term : refuse(`a ${term.type.kind} as a condition`);
}

function junction(kind: 'and' | 'or', given: readonly Term[]): Term {
  const decisive = kind === 'or';
  const terms = given.flatMap((term) =>
    term.kind === kind ? term.args : isLiteral(term, !decisive) ? [] : condition(term),
  );
  return terms.length > 1 ? compound(kind, terms, BOOLEAN) : (terms[0] ?? truth(!decisive));
}

export const and = (...terms: readonly Term[]): Term => junction('and', terms);
export const or = (...terms: readonly Term[]): Term => junction('or', terms);
export const isNull = (term: Term): Term => compound('isNull', [term], BOOLEAN);
export const isNotNull = (term: Term): Term => compound('isNotNull', [term], BOOLEAN);

export function not(term: Term): Term {
  if (term.kind === 'literal') return isLiteral(condition(term), null) ? term : truth(!term.value);
  if (term.kind === 'and') return or(...term.args.map(not));
  if (term.kind === 'or') return and(...term.args.map(not));
  if (term.kind === 'isNull') return isNotNull(term.args[0] as Term);
  if (term.kind === 'isNotNull') return isNull(term.args[0] as Term);
  if (term.kind === 'call' && term.opposite) return term.opposite(...term.args);
  const match = term.kind === 'call' && term.match;
  return call('not', [condition(term)], BOOLEAN, (value) => prefixed('!', value), {
    opposite: (inner) => inner,
    ...(match ? { match: { ...match, type: 'anti' } } : {}),
  });
}

/** A condition that is true for the same rows. It may be false where the given one is null. */
export function whenTrue(term: Term): Term {
  if (isLiteral(term, null)) return truth(false);
  if (term.kind !== 'and' && term.kind !== 'or') return term;
  const terms = term.args.map(whenTrue);
  const decisive = term.kind === 'or';
  return terms.some((each) => isLiteral(each, decisive)) ? truth(decisive) : junction(term.kind, terms);
}

/** The conditions that a row must all pass. What every branch of an `or` asks is one of them, since it may be a key. */
export function conjunctsOf(given: Term): Term[] {
  const term = whenTrue(condition(given));
  if (term.kind === 'and') return term.args.flatMap(conjunctsOf);
  if (term.kind !== 'or') return isLiteral(term, true) ? [] : [term];
  const branches = term.args.map(conjunctsOf);
  const isShared = ({ key }: Term): boolean => branches.every((branch) => branch.some((other) => other.key === key));
  const shared = branches[0]?.filter(isShared) ?? [];
  if (shared.length === 0) return [term];
  return [...shared, ...conjunctsOf(or(...branches.map((branch) => and(...branch.filter((each) => !isShared(each))))))];
}
