// Constants, and the conversions that a query asks for.
import { describeType } from '../../../../dsl/data-type.ts';
import { typeCode } from '../../pull/field-code.ts';
import { called, conditional, constant, member } from './code.ts';
import { asTimestamp, castTo, firm, readLiteral } from './coercion.ts';
import type { Context } from './context.ts';
import { roundDecimal, roundDouble, toWhole } from './numbers.ts';
import { refuse } from './refusal.ts';
import {
  call,
  decimal,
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
  text,
  truth,
  typeOf,
  whole,
} from './terms.ts';
import { readInterval, toDate } from './times.ts';
import type { ConstantNode, TypeNode } from './tree.ts';

export function readConstant({ value: { type, is_null, value } }: ConstantNode, { meaning }: Context): Term {
  if (is_null) return NULL;
  if (type.id === 'VARCHAR') return text(String(value));
  if (type.id === 'BOOLEAN') return truth(Boolean(value));
  if (type.id === 'DOUBLE' && meaning.hasBareNumeric) refuse('a number with an exponent, which is a decimal here');
  if (type.id === 'DOUBLE' && typeof value === 'number') return literal(value, double(true));
  if (typeof value !== 'number' || Math.abs(value) >= (type.id === 'DECIMAL' ? 1e15 : 2 ** 53))
    refuse('a number with more digits than JavaScript keeps');
  const { width = 0, scale = 0 } = type.type_info ?? {};
  return type.id === 'DECIMAL' ? literal(Number(`${value}e-${scale}`), decimal(width - scale, scale)) : whole(value);
}

const TYPES: Readonly<Record<string, Type>> = {
  BOOLEAN: typeOf('boolean'),
  VARCHAR: typeOf('string'),
  TINYINT: typeOf('int'),
  SMALLINT: typeOf('int'),
  INTEGER: typeOf('int'),
  BIGINT: typeOf('long'),
  DOUBLE: double(false),
  DATE: typeOf('date'),
  TIME: typeOf('time'),
  TIMESTAMP: typeOf('timestamp'),
  'TIMESTAMP WITH TIME ZONE': { ...typeOf('timestamp'), isZoned: true },
};

function targetOf({ id, type_info }: TypeNode, term: Term, { meaning, words }: Context): Type {
  const [lost] = meaning.unknownTypes?.exec(words) ?? [];
  if (lost) refuse(`the type ${lost.replace(/ ?\($/, '(…)')}`);
  const { width = 18, scale = 3, name = id } = type_info ?? {};
  if (
    id === 'DECIMAL' &&
    meaning.hasBareNumeric &&
    /\b(numeric|decimal)\b(?! \()/.test(words) &&
    width === 18 &&
    scale === 3
  ) {
    if (/\( 1 8 , 3 \)/.test(words) || term.type.kind === 'double' || term.type.kind === 'string')
      refuse('numeric with no digits');
    return decimal(38 - scaleOf(term), scaleOf(term));
  }
  if (id === 'DECIMAL') return decimal(width - scale, scale);
  // A float of 32 bits has no field, but its null is as good as a double's.
  if (id === 'FLOAT' && (meaning.isFloatDouble || isLiteral(term, null))) return double(false);
  return TYPES[id] ?? refuse(`a cast to ${name.toLowerCase()}`);
}

export function asText(term: Term, { meaning }: Context): Term {
  const { type } = term;
  const STRING = typeOf('string');
  if (type.kind === 'string') return term;
  if (isLiteral(term, null)) return literal(null, STRING);
  if (type.kind === 'decimal' && type.precision <= 15 && meaning.writesDecimals)
    return call('toFixed', [firm(term)], STRING, (value) => member(value, `toFixed(${type.scale})`), { passesNull: 1 });
  const isPlainTime = type.kind === 'timestamp' && !type.isZoned && !meaning.hasTimePrecision;
  if (!(isWhole(term) || type.kind === 'boolean' || type.kind === 'date' || isPlainTime))
    refuse(`a ${type.isZoned ? 'time with a zone' : describeType(type)} as text`);
  return call('String', [term], STRING, (value) => called('String', value));
}

function asNumber(term: Term, type: Type, context: Context): Term {
  if (type.kind === 'double') {
    const target = double(!mayBeNaN(term));
    if (term.kind === 'literal') return literal(term.value, target);
    return term.type.kind === 'double' ? term : castTo(term.type.kind === 'decimal' ? firm(term) : term, target);
  }
  if (type.kind !== 'decimal') return isWhole(term) ? { ...term, type } : castTo(toWhole(firm(term), context), type);
  if (term.kind === 'literal' && term.type.kind !== 'double' && scaleOf(term) <= type.scale)
    return literal(term.value, type);
  if (term.type.kind !== 'double')
    return describeType(term.type) === describeType(type) ? term : castTo(roundDecimal(term, type.scale), type);
  const how = context.meaning.doubleToDecimal;
  if (how !== 'scaled' || type.scale === 0 || type.scale > 15) return castTo(roundDouble(term, type.scale, how), type);
  const scale = `1e${type.scale}`;
  const code = `(value: number) => cast(round(round(value * ${scale}) / ${scale}, ${type.scale}), ${typeCode(type)})`;
  const name = (): string => context.helper('to decimal', `SQL's cast of a double to a ${describeType(type)}.`, code);
  return call(code, [term], type, (value) => called(name(), value), { isLoose: false });
}

export function cast(term: Term, node: TypeNode, isTry: boolean, context: Context): Term {
  const written =
    term.kind === 'literal' && term.type.kind === 'string' && term.value !== null ? String(term.value) : undefined;
  if (node.id === 'INTERVAL') return written === undefined ? refuse('a cast to an interval') : readInterval(written);
  const [from, type] = [term.type, targetOf(node, term, context)];
  const target = literal(0, type);
  if (isLiteral(term, null)) return literal(null, type);
  if (type.kind === 'string') return asText(term, context);
  if (isTry && describeType(from) !== describeType(type) && !(isTime(term) && isTime(target))) refuse('try_cast');
  const isRounded = context.meaning.hasTimePrecision && /\btimestamp (?!\( 6 \)|')/.test(context.words);
  if (type.kind === 'timestamp' && isRounded && from.kind !== 'date' && !/^[^.]*$/.test(written ?? '.'))
    refuse('a cast to a timestamp of fewer than 6 places');
  if (written !== undefined) {
    const read = readLiteral(written, type);
    return isNumber(read) ? asNumber(read, type, context) : read;
  }
  if (isNumber(term) && isNumber(target)) return asNumber(term, type, context);
  if (isTime(term) && isTime(target)) return type.kind === 'date' ? toDate(term) : { ...asTimestamp(term), type };
  if (type.kind === 'time' && !context.meaning.countsDays) refuse('a cast to a time of day');
  if (from.kind === type.kind) return term;
  if (from.kind === 'timestamp' && type.kind === 'time')
    return castTo(
      call('time of day', [term], typeOf('string'), (value) => member(value, 'slice(11)'), { passesNull: 1 }),
      type,
    );
  if (from.kind === 'boolean' && isWhole(target))
    return call('flag', [term], type, (value) => conditional(value, constant(1), constant(0)));
  if (from.kind !== 'string') refuse(`a cast from ${describeType(from)} to ${describeType(type)}`);
  return type.kind === 'date' ? toDate(castTo(term, typeOf('timestamp'))) : castTo(term, type);
}
