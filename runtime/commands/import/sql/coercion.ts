// The conversions that SQL makes without being asked, and the choices between values that need them.
import { isDate, normalizeTimestamp } from '../../../../dsl/calendar.ts';
import { describeType } from '../../../../dsl/data-type.ts';
import { typeCode } from '../../pull/field-code.ts';
import { called } from './code.ts';
import { condition } from './logic.ts';
import { refuse } from './refusal.ts';
import {
  call,
  compound,
  decimal,
  digitsOf,
  double,
  isLiteral,
  isNumber,
  isTime,
  isWhole,
  literal,
  mayBeNaN,
  NULL,
  scaleOf,
  type Term,
  type Type,
  typeOf,
  whole,
} from './terms.ts';

export function castTo(term: Term, type: Type): Term {
  if (['array', 'map', 'struct'].includes(type.kind)) refuse(`a null as a ${type.kind}`);
  const field = typeCode(type);
  const nulls = isLiteral(term, null) ? { isNullable: () => true } : { passesNull: 1 };
  const more = { ...nulls, isLoose: false, isNeverZero: term.isNeverZero };
  return call(`cast ${field}`, [term], type, (value) => called('cast', value, field), more);
}

/** The term with its SQL type in etlc too, as a column needs it. */
export const firm = (term: Term): Term => (term.isLoose && term.type.kind !== 'null' ? castTo(term, term.type) : term);

const TIME = /^(\d{4})-(\d\d?)-(\d\d?)(?:[ T](\d\d:\d\d)(:\d\d(?:\.\d{1,6})?)?)?$/;

/** A text in quotes, read as the type that its place asks for. */
export function readLiteral(written: string, type: Type): Term {
  const [, year, month = '', day = '', minutes, seconds = ':00'] = TIME.exec(written) ?? [];
  const date = `${year}-${month.padStart(2, '0')}-${day.padStart(2, '0')}`;
  const time = year && normalizeTimestamp(`${date} ${minutes ?? '00:00'}${seconds}`);
  if (type.kind === 'date' && isDate(date) && !minutes) return literal(date, type);
  if (type.kind === 'timestamp' && time) return literal(time, type);
  if (type.kind === 'boolean' && /^(t|true|f|false)$/i.test(written)) return literal(/^t/i.test(written), type);
  if (isNumber(literal(0, type)) && /^-?\d{1,15}$/.test(written)) return whole(Number(written));
  return refuse(`the text '${written}' as a ${describeType(type)}`);
}

export function asTimestamp(term: Term): Term {
  const type = typeOf('timestamp');
  if (term.type.kind !== 'date') return term;
  if (term.kind === 'literal') return literal(term.value && `${term.value} 00:00:00`, type);
  return call('toTimestamp', [term], type, (day) => called('toTimestamp', day), { passesNull: 1 });
}

const isQuoted = (term: Term): term is Term & { value: string } =>
  term.kind === 'literal' && term.type.kind === 'string' && term.value !== null;

/** The type that holds all the values. */
export function commonType(all: readonly Term[]): Type {
  const terms = all.filter(({ type }) => type.kind !== 'null');
  const [first] = terms;
  const has = (kind: string): boolean => terms.some(({ type }) => type.kind === kind);
  if (!first) return NULL.type;
  if (terms.every(isWhole)) return typeOf(has('long') ? 'long' : 'int');
  if (terms.every(isNumber))
    return has('double')
      ? double(!terms.some(mayBeNaN))
      : decimal(Math.max(...terms.map(digitsOf)), Math.max(...terms.map(scaleOf)));
  const other = terms.find(({ type }) => describeType(type) !== describeType(first.type));
  if (other) refuse(`a ${describeType(first.type)} and a ${describeType(other.type)} as one type`);
  return (terms.find(({ type }) => type.isZoned) ?? first).type;
}

/** Readies values to be compared, or to be chosen between. */
export function aligned(given: readonly Term[]): { terms: Term[]; type: Type } {
  const typed = given.filter((term) => !isQuoted(term) && term.type.kind !== 'null');
  const model = typed.find(({ type }) => type.kind === 'timestamp') ?? typed[0];
  const read = given.map((term) =>
    isQuoted(term) && model && model.type.kind !== 'string' ? readLiteral(term.value, model.type) : term,
  );
  const terms = model?.type.kind === 'timestamp' ? read.map(asTimestamp) : read;
  return { terms, type: commonType(terms) };
}

/** Whether etlc computes it as a whole number. */
export const isHeldWhole = (term: Term): boolean =>
  term.kind === 'literal'
    ? Number.isInteger(term.value ?? 0)
    : isWhole(term) || (Boolean(term.isLoose) && term.args.filter(isNumber).every(isHeldWhole));

/** Whether it gives its type to a number that is written beside it. */
export const isAnchor = (term: Term, { kind }: Type): boolean => term.type.kind === kind && !term.isLoose;

function branches(given: readonly Term[]): { terms: Term[]; type: Type; isLoose: boolean } {
  const { terms, type } = aligned(given);
  if (!literal(0, type).isLoose) return { terms, type, isLoose: terms.every((term) => isLiteral(term, null)) };
  const isLoose = !terms.some((term) => isAnchor(term, type));
  const needsType = (term: Term): boolean =>
    !isLiteral(term, null) &&
    (isTime(term) || (term.type.kind === 'decimal' && term.kind !== 'literal' && !isHeldWhole(term)));
  const hasDecimals = type.kind === 'double' && terms.some((term) => term.type.kind === 'decimal' && !term.isLoose);
  const isFirmed = (term: Term): boolean => (isLoose ? hasDecimals && term.type.kind === 'double' : needsType(term));
  return { terms: terms.map((term) => (isFirmed(term) ? firm(term) : term)), type, isLoose };
}

export function choice(arms: readonly (readonly [test: Term, value: Term])[], otherwise: Term): Term {
  const { terms, type, isLoose } = branches([...arms.map(([, value]) => value), otherwise]);
  const args = terms.flatMap((value, at) => {
    const [test] = arms[at] ?? [];
    return test ? [condition(test), value] : value;
  });
  return { ...compound('case', args, type), isLoose, name: compound('case', terms, type).name };
}

export function coalesce(given: readonly Term[]): Term {
  const [first, second] = given;
  if (first?.kind === 'aggregate' && first.orZero && isLiteral(second, 0) && isWhole(second as Term))
    return first.orZero;
  const { terms, type } = aligned(given);
  const present = terms.filter((term) => !isLiteral(term, null));
  if (present.length === 0) return literal(null, type);
  const { terms: args, isLoose, type: held } = branches(present);
  return { ...compound('coalesce', args, type), isLoose: isLoose || held.kind !== type.kind };
}
