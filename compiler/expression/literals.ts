import { normalizeTimestamp } from '../../dsl/calendar.ts';
import { fieldValue } from '../../dsl/check-value.ts';
import { type DataType, MAX_PRECISION } from '../../dsl/data-type.ts';
import { countDigits, plainDigits, trimZeros } from '../../dsl/decimal-text.ts';
import { Problem } from '../diagnostics/problem.ts';
import { callNode, type Expr, type Literal, literal, pool, type Scalar } from '../terms/expr.ts';
import { BOOLEAN, decimalType, doubleType, INT_LIMIT, STRING, wholeType, withNullable } from '../terms/types.ts';

/** A JavaScript value as a literal of the narrowest type. */
export function constant(value: Scalar): Literal {
  // A Map takes the two zeros for one.
  if (Object.is(value, -0)) return narrowest(value);
  const made = pool.constants.get(value) ?? narrowest(value);
  pool.constants.set(value, made);
  return made;
}

function narrowest(value: Scalar): Literal {
  switch (typeof value) {
    case 'boolean':
      return literal(value, BOOLEAN);
    case 'string':
      if (/\p{Cs}/u.test(value)) {
        throw new Problem(
          'badArgument',
          `The text ${JSON.stringify(value)} holds half of a surrogate pair.`,
          'SQL cannot carry it. Remove the character.',
        );
      }
      return literal(value, { kind: 'string', values: [value], nullable: false });
    case 'bigint':
      if (BigInt.asIntN(64, value) !== value)
        throw new Problem('narrowing', `${value}n does not fit 64 bits.`, 'Whole numbers on an engine are 64-bit.');
      return literal(value, wholeType('bigint', Math.abs(Number(value))));
    case 'number': {
      const size = Math.abs(value);
      if (Number.isSafeInteger(value) && !Object.is(value, -0))
        return literal(value, wholeType(size < INT_LIMIT ? 'int' : 'long', size));
      return literal(value, doubleType(size, Number.isFinite(value) ? countDigits(plainDigits(value)).places : 0));
    }
    default:
      return literal(null, { kind: 'null', nullable: true });
  }
}

/** A number as the decimal that its digits spell, if one can hold them. */
export function decimalConstant(value: number): Literal | undefined {
  if (!Number.isFinite(value)) return undefined;
  const { whole, places } = countDigits(plainDigits(value));
  return whole + places <= MAX_PRECISION ? literal(value, decimalType(whole, places)) : undefined;
}

/** A value that is known to be of a declared type. */
export function typedConstant(value: unknown, declared: DataType): Expr {
  if (value === null || value === undefined) return literal(null, declared);
  const type = withNullable(declared, false);
  if (type.kind === 'array')
    return callNode(
      'array',
      (value as unknown[]).map((element) => typedConstant(element, type.element)),
      type,
    );
  if (type.kind === 'struct')
    return callNode(
      'struct',
      type.fields.map((field) => typedConstant(fieldValue(value as object, field), field.type)),
      type,
    );
  if (type.kind === 'map') {
    const entries = Object.entries(value as object);
    return mapOfParts(
      entries.map(([key]) => key),
      entries.map(([, part]) => typedConstant(part, type.value)),
      type,
    );
  }
  if (type.kind === 'binary')
    return callNode('fromText', [constant(Buffer.from(value as Uint8Array).toString('base64'))], type);
  if (type.kind === 'time') return literal(trimZeros(value as string), type);
  if (type.kind === 'string') return constant(value as string);
  return literal(type.kind === 'timestamp' ? normalizeTimestamp(value as string) : (value as Scalar), type);
}

export function mapOfParts(keys: readonly string[], values: readonly Expr[], type: DataType & { kind: 'map' }): Expr {
  const array = (parts: readonly Expr[], element: DataType): Expr =>
    callNode('array', parts, { kind: 'array', element, nullable: false });
  return callNode('mapOf', [array(keys.map(constant), STRING), array(values, type.value)], withNullable(type, false));
}

/** Some value of a scalar type, to stand where a null cannot. */
export function anyValueOf(type: DataType): Expr {
  if (type.kind === 'binary') return typedConstant(new Uint8Array(), type);
  const values: Partial<Record<DataType['kind'], Scalar>> = {
    string: '',
    boolean: false,
    date: '1970-01-01',
    time: '00:00:00',
    timestamp: '1970-01-01 00:00:00',
  };
  return literal(values[type.kind] ?? 0, type);
}
