import { isDate, isTimestamp } from '../../dsl/calendar.ts';
import { findMismatch } from '../../dsl/check-value.ts';
import { type DataType, MAX_PRECISION } from '../../dsl/data-type.ts';
import { trimZeros } from '../../dsl/decimal-text.ts';
import { GAPS, insideBox, isBox } from '../terms/boxes.ts';
import { callNode, type Expr, isCall, literal, type Variable, variable } from '../terms/expr.ts';
import {
  decimalType,
  isNested,
  isNumber,
  isNumeric,
  isText,
  maxOf,
  mayCrowdOut,
  placesOf,
  sameStorage,
  unify,
  wholeDigits,
  withNullable,
} from '../terms/types.ts';
import { bare, call, callAs, present } from './call.ts';
import { constant, decimalConstant, mapOfParts } from './literals.ts';

/** Converts to a type that is known to suit the value. */
export function convert(expr: Expr, to: DataType): Expr {
  const from = expr.type;
  if (isBox(to) && !isBox(from)) return callAs('struct', [convert(expr, insideBox(to)), constant(GAPS.none)], to);
  if (expr.kind === 'literal') {
    const value = to.kind === 'string' && expr.value !== null ? String(expr.value) : expr.value;
    if (typeof value === 'string' && to.kind === 'string') return constant(value);
    if (value === null || !findMismatch(value, to)) return literal(value, to);
  }
  if (to.kind === 'array' && from.kind === 'array') {
    if (sameStorage(from, to)) return expr;
    if (isCall(expr, 'array'))
      return callAs(
        'array',
        expr.args.map((element) => convert(element, to.element)),
        to,
      );
    return mapElements(expr, (element) => convert(element, to.element));
  }
  if (to.kind === 'map' && from.kind === 'map')
    return sameStorage(from, to) ? expr : mapValues(expr, (value) => convert(value, to.value));
  if (to.kind === 'map' && from.kind === 'struct') {
    const names = from.fields.map(({ name }) => name);
    const made = mapOfParts(
      names,
      names.map((name) => convert(fieldOf(present(expr), name), to.value)),
      to,
    );
    return from.nullable
      ? callNode('case', [call('isNull', expr), literal(null, to), made], withNullable(to, true))
      : made;
  }
  if (to.kind === 'struct' && from.kind === 'struct') {
    return sameStorage(from, to) ? expr : rebuildStruct(expr, to, (name, type) => convert(fieldOf(expr, name), type));
  }
  if (from.kind === to.kind && sameStorage(from, to)) return expr;
  if (to.kind === 'string' && from.kind !== 'null') return call('toText', expr);
  return callAs(sameStorage(from, to) ? 'retype' : 'cast', [expr], to);
}

export function fieldOf(struct: Expr, name: string): Expr {
  const fields = struct.type.kind === 'struct' ? struct.type.fields : [];
  const index = fields.findIndex((field) => field.name === name);
  const inner = bare(struct);
  if (isCall(inner, 'struct')) return inner.args[index] as Expr;
  // A side of an outer join is a struct where it is there. Its field needs no struct to be built.
  const [when, made, otherwise] = isCall(inner, 'case') && inner.args.length === 3 ? inner.args : [];
  if (!when || !made || !isCall(made, 'struct') || otherwise?.kind !== 'literal')
    return call('field', struct, constant(name));
  const value = made.args[index] as Expr;
  const field = callNode('case', [when, value, literal(null, value.type)], withNullable(value.type, true));
  return struct.type.nullable || value.type.nullable ? field : present(field);
}

/** A struct of new fields that is null where the old one is. */
export function rebuildStruct(
  old: Expr,
  type: DataType & { kind: 'struct' },
  make: (name: string, type: DataType) => Expr,
): Expr {
  const made = callAs(
    'struct',
    type.fields.map((field) => make(field.name, field.type)),
    type,
  );
  if (!old.type.nullable) return made;
  return callNode('case', [call('isNull', old), literal(null, type), made], withNullable(type, true));
}

/** A struct whose type is that of its parts. */
export function structOf(parts: readonly (readonly [name: string, value: Expr])[]): Expr {
  return callAs(
    'struct',
    parts.map(([, expr]) => expr),
    { kind: 'struct', fields: parts.map(([name, { type }]) => ({ name, type })), nullable: false },
  );
}

export function mapElements(array: Expr, body: (element: Variable) => Expr): Expr {
  return call('mapArray', array, lambda(array, body));
}

/** A map with the same keys. */
export function mapValues(map: Expr, body: (value: Variable) => Expr): Expr {
  return call('mapOf', call('mapKeys', map), mapElements(call('mapValues', map), body));
}

let lambdaDepth = 0;

/** A function of an array's element. Its parameter is named by depth, so nested ones never clash. */
export function lambda(array: Expr, body: (element: Variable) => Expr): Expr {
  return withElementOf(array, (element) => lambdaOf(element, body(element)));
}

export function lambdaOf(element: Expr, body: Expr): Expr {
  return callNode('lambda', [element, body], body.type);
}

/** Runs `work` with the parameter of the lambdas that it makes for an array, or for elements of a type. */
export function withElementOf<T>(of: Expr | DataType, work: (element: Variable) => T): T {
  const type = !('id' in of) ? of : of.type.kind === 'array' ? of.type.element : of.type;
  lambdaDepth++;
  try {
    return work(variable(`item__${lambdaDepth}`, type));
  } finally {
    lambdaDepth--;
  }
}

/**
 * Readies expressions to stand side by side, as the arms of a `case` or the two sides of `=`. A
 * literal takes the kind of its neighbour. Casts are added only where engines would not agree.
 */
export function align(exprs: readonly Expr[]): { exprs: Expr[]; type: DataType } | undefined {
  const adapted = adaptLiterals(exprs);
  let type: DataType | undefined = { kind: 'null', nullable: false };
  for (const expr of adapted) type = type && unify(type, expr.type);
  if (!type) return undefined;
  const common = type;
  const overflows =
    common.kind === 'decimal' &&
    adapted.some((expr) => isNumber(expr.type) && wholeDigits(expr.type) + common.scale > MAX_PRECISION);
  const promotes = (expr: Expr): boolean => isNumeric(expr.type) && !overflows;
  return {
    exprs: adapted.map((expr) => (promotes(expr) || common.kind === 'null' ? expr : convert(expr, common))),
    type: common,
  };
}

/** Gives a number the places of the others that it stands among, where an engine might round those. */
export function withPlacesOf(expr: Expr, type: DataType): Expr {
  return expr.kind !== 'literal' && mayCrowdOut(expr.type, type) ? convert(expr, type) : expr;
}

/** A number written beside a decimal is a decimal; a text that spells a date beside a date is one. */
export function adaptLiterals(exprs: readonly Expr[]): Expr[] {
  const kinds = new Set(exprs.filter((expr) => !isWritten(expr)).map((expr) => expr.type.kind));
  const target = (['double', 'decimal', 'string', 'date', 'timestamp', 'time'] as const).find((kind) =>
    kinds.has(kind),
  );
  if (target === undefined || target === 'double' || target === 'string') return [...exprs];
  return exprs.map((expr) => (isWritten(expr) && asWritten(expr, target)) || expr);
}

/** Whether every value it can take is a plain literal, as with a lookup. */
export function isWritten(expr: Expr): boolean {
  if (expr.kind === 'literal')
    return (
      expr.type.kind === 'string' ||
      expr.type.kind === 'double' ||
      expr.type.kind === 'null' ||
      (isNumeric(expr.type) && expr.type.kind !== 'decimal')
    );
  if (isCall(expr, 'case')) return expr.args.every((arg, at) => isCondition(expr.args, at) || isWritten(arg));
  return (isCall(expr, 'coalesce') || isCall(expr, 'present')) && expr.args.every(isWritten);
}

/** The arguments of `case` alternate between conditions and values, and end with a value. */
export function isCondition(args: readonly Expr[], at: number): boolean {
  return at % 2 === 0 && at < args.length - 1;
}

/** Reads the literals of a written expression as another kind, if they all allow it. */
export function asWritten(expr: Expr, kind: 'decimal' | 'date' | 'timestamp' | 'time'): Expr | undefined {
  if (!isWritten(expr) || isNested(expr.type)) return undefined;
  if (kind === 'decimal' ? expr.type.kind !== 'double' : !isText(expr.type))
    return expr.type.kind === 'null' || placesOf(expr.type) === 0 ? expr : undefined;
  if (expr.kind === 'literal') {
    const { value } = expr;
    if (value === null) return constant(null);
    if (kind === 'decimal') return decimalConstant(Number(value));
    const isTime = (text: string): boolean =>
      text === trimZeros(text) && !findMismatch(text, { kind: 'time', nullable: false });
    return { date: isDate, timestamp: isTimestamp, time: isTime }[kind](String(value))
      ? literal(value, { kind, nullable: false })
      : undefined;
  }
  if (expr.kind !== 'call') return undefined;
  let type: DataType | undefined = kind === 'decimal' ? decimalType(0, 0) : { kind, nullable: false };
  const args: Expr[] = [];
  for (const [at, arg] of expr.args.entries()) {
    const condition = expr.name === 'case' && isCondition(expr.args, at);
    const read = condition ? arg : asWritten(arg, kind);
    if (!read) return undefined;
    if (!condition) type = type && unify(type, read.type);
    args.push(read);
  }
  if (type?.kind === 'decimal' && wholeDigits(type) < Math.log10(maxOf(expr.type))) return undefined;
  return type && callNode(expr.name, args, withNullable(type, expr.type.nullable));
}

export const filterElements = (array: Expr, test: (element: Expr) => Expr): Expr =>
  call('filterArray', array, lambda(array, test));

export const someElement = (array: Expr, test: (element: Expr) => Expr): Expr =>
  call('anyElement', array, lambda(array, test));
