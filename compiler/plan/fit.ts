import { findMismatch, showValue } from '../../dsl/check-value.ts';
import { type DataType, describeExpected, describeType, type NamedField } from '../../dsl/data-type.ts';
import type { Span } from '../diagnostics/place.ts';
import { Problem } from '../diagnostics/problem.ts';
import { nearestName } from '../diagnostics/suggest.ts';
import { callAs, present } from '../expression/call.ts';
import { coalesce, unlessNull } from '../expression/choose.ts';
import { asWritten, convert, fieldOf } from '../expression/convert.ts';
import { constant, mapOfParts, typedConstant } from '../expression/literals.ts';
import { and, isAmong, isNotNull, not } from '../expression/logic.ts';
import { stored } from '../lift/boxing.ts';
import type { Lifter } from '../lift/lifter.ts';
import { withoutGetters } from '../lift/objects.ts';
import { concat, isUndefined } from '../lift/operands.ts';
import { isAlwaysThere } from '../lift/sparse.ts';
import { arrayExpr, mergedExpr } from '../lift/to-expr.ts';
import { describeValue, isPlainObject, isScalar, POISON, Poisoned, Sym, type Value } from '../lift/value.ts';
import { callNode, type Expr, isCall, literal } from '../terms/expr.ts';
import { isNumber, isText, placesOf, sameStorage, withNullable } from '../terms/types.ts';

/** Says why a column of one type cannot go into a field of another, or nothing if it can. */
export function findMisfit(from: DataType, to: DataType, name: string): Problem | undefined {
  if (from.nullable && !to.nullable) {
    return new Problem(
      'nullable',
      `The value for "${name}" may be null, but the field is not nullable.`,
      'Give a default with ??, drop those rows with dropNulls(), or declare the field .nullable().',
    );
  }
  if (from.kind === 'null') return undefined;
  if (from.kind === 'array' && to.kind === 'array') return findMisfit(from.element, to.element, `${name}[]`);
  if (from.kind === 'map' && to.kind === 'map') return findMisfit(from.value, to.value, `${name}[]`);
  if (from.kind === 'struct' && to.kind === 'map')
    return from.fields.map((field) => findMisfit(field.type, to.value, `${name}.${field.name}`)).find(Boolean);
  if (from.kind === 'struct' && to.kind === 'struct' && from.fields.length === to.fields.length) {
    const pairs = to.fields.map((field) => [from.fields.find((other) => other.name === field.name), field] as const);
    if (pairs.every(([own]) => own))
      return pairs
        .map(([own, field]) => own && findMisfit(own.type, field.type, `${name}.${field.name}`))
        .find(Boolean);
  }
  if (isNumber(from) && isNumber(to)) {
    const [has, allowed] = [placesOf(from), placesOf(to)];
    if (to.kind === 'double' || (has !== undefined && has <= (allowed ?? 0))) return undefined;
    const hint =
      to.kind === 'decimal'
        ? `Say how to round it: round(x, ${to.scale}).`
        : 'Say how to round it: Math.round(x), Math.floor(x) or Math.trunc(x).';
    return new Problem(
      'narrowing',
      `The value for "${name}" is a ${describeType(from)}, which would lose digits in ${describeExpected(to)}.`,
      hint,
    );
  }
  if (to.kind === 'string' && isText(from)) {
    const stray =
      from.kind === 'string' && to.values && !from.values?.some((value) => to.values?.includes(value))
        ? from.values?.[0]
        : undefined;
    return stray === undefined ? undefined : mismatch(name, to, showValue(stray));
  }
  return from.kind === to.kind && from.kind !== 'struct' ? undefined : mismatch(name, to, describeType(from));
}

function mismatch(name: string, to: DataType, found: string): Problem {
  const isTime = to.kind === 'date' || to.kind === 'timestamp';
  const hint = isTime
    ? 'Make it with parseTimestamp() or toDate().'
    : to.kind === 'string' && !to.values
      ? 'Convert it with String().'
      : 'Convert the value, or change the field’s type.';
  return new Problem('wrongType', `"${name}" must be ${describeExpected(to)}, but this is ${found}.`, hint);
}

/** A function's value as a declared field. What only the data can tell is checked in the run. */
export function fitValue(lifter: Lifter, value: Value, field: NamedField, name = field.name): Expr {
  const { type } = field;
  const { flow } = lifter;
  const fallback = field.default && typedConstant(field.default.value, type);
  return mergedExpr(lifter, value, (leaf) => {
    if (fallback && (leaf === undefined || (leaf === null && !type.nullable))) return fallback;
    if (isScalar(leaf)) {
      if (leaf === null || leaf === undefined || typeof leaf === 'number') {
        const misfit = findMisfit(constant(leaf ?? null).type, type, name);
        if (misfit) throw misfit;
      }
      if (findMismatch(leaf, type)) throw mismatch(name, type, showValue(leaf));
      return typedConstant(leaf, type);
    }
    if (Array.isArray(leaf) && type.kind === 'array')
      return convert(
        arrayExpr(lifter, leaf, (element) => fitValue(lifter, element, { name, type: type.element }, `${name}[]`)),
        type,
      );
    if (isPlainObject(leaf) && type.kind === 'map') {
      const entries = Object.entries(withoutGetters(lifter, leaf));
      if (!entries.every(([, part]) => isAlwaysThere(part)))
        throw new Problem(
          'unsupported',
          `The keys of "${name}" depend on the row.`,
          'Give every key a value, or null.',
        );
      const values = entries.map(([key, part]) => fitValue(lifter, part, { name, type: type.value }, `${name}.${key}`));
      return mapOfParts(
        entries.map(([key]) => key),
        values.map((part) => convert(part, type.value)),
        type,
      );
    }
    if (isPlainObject(leaf) && type.kind === 'struct') {
      const fitted = [...fitRow(lifter, withoutGetters(lifter, leaf), type.fields, `${name}.`).values()];
      if (fitted.includes(POISON)) throw new Poisoned();
      return callAs('struct', fitted as Expr[], type);
    }
    if (!(leaf instanceof Sym)) throw mismatch(name, type, describeValue(leaf));
    const expr = stored(leaf.expr);
    if (!fallback || !expr.type.nullable) return fitExpr(lifter, expr, type, name);
    if (!type.nullable) return coalesce([fitExpr(lifter, expr, withNullable(type, true), name), fallback], type);
    return mergedExpr(
      lifter,
      flow.branch(
        isUndefined(leaf),
        () => new Sym(fallback),
        () => new Sym(fitExpr(lifter, expr, type, name)),
      ),
      (sym) => (sym instanceof Sym ? sym.expr : literal(null, type)),
    );
  });
}

function fitExpr(lifter: Lifter, given: Expr, type: DataType, name: string): Expr {
  const expr =
    ((type.kind === 'date' || type.kind === 'timestamp' || type.kind === 'time' || type.kind === 'decimal') &&
      asWritten(given, type.kind)) ||
    given;
  const misfit = findMisfit(expr.type, type, name);
  if (misfit) throw misfit;
  const converted = convert(expr, type);
  if (type.kind === 'struct' && type.fields.some((field) => field.type.kind === 'string' && field.type.values)) {
    // Only for the checks that this adds.
    lifter.flow.when(
      isNotNull(expr),
      () =>
        type.fields.map((field) =>
          fitExpr(lifter, fieldOf(present(expr), field.name), withNullable(field.type, true), `${name}.${field.name}`),
        ) && undefined,
    );
  }
  if (type.kind !== 'string' || !type.values) return converted;

  const allowed = type.values;
  const own = converted.type.kind === 'string' ? converted.type.values : undefined;
  const stray = own?.find((value) => !allowed.includes(value));
  if (own && stray === undefined) return converted;
  if (stray !== undefined && isCall(converted, 'case') && converted.args.includes(constant(stray)))
    throw mismatch(name, type, showValue(stray));
  const message = concat([constant(`"${name}" must be ${describeExpected(type)}, but is `), present(converted)]);
  lifter.flow.when(and(isNotNull(converted), not(isAmong(present(converted), allowed.map(constant)))), () =>
    lifter.flow.fail(message, lifter.span),
  );
  return callNode('retype', [converted], withNullable(type, converted.type.nullable));
}

/** An object as a row of a record: every field there, and no other. */
export function fitRow(
  lifter: Lifter,
  row: Record<string, Value>,
  fields: readonly NamedField[],
  prefix = '',
): Map<string, Expr | typeof POISON> {
  const notes = lifter.notes.get(row);
  const report = (problem: Problem, span: Span | undefined): void =>
    void lifter.diagnostics.push(problem.toDiagnostic(span ?? notes?.span ?? lifter.span));
  const names = new Set(fields.map((field) => field.name));
  const missing = new Set(
    fields.filter((field) => !Object.hasOwn(row, field.name) && !field.default).map((field) => field.name),
  );
  for (const name of Object.keys(row).filter((key) => !names.has(key))) {
    const meant = nearestName(name, [...missing]);
    missing.delete(meant as string);
    const hint = meant
      ? `Did you mean "${meant}"?`
      : `Leave it out, as in ({ ${/^\w+$/.test(name) ? name : 'other'}, ...rest }) => rest, or add it to the record.`;
    report(
      new Problem('surplusField', `The output record has no field "${prefix}${name}".`, hint),
      notes?.spans.get(name),
    );
  }
  for (const name of missing)
    report(
      new Problem(
        'missingField',
        `The field "${prefix}${name}" is missing.`,
        'Give it a value, or a .default() in the record.',
      ),
      undefined,
    );

  return new Map<string, Expr | typeof POISON>(
    fields.map((field) => {
      if (!Object.hasOwn(row, field.name) && !field.default) return [field.name, POISON];
      const value = Object.hasOwn(row, field.name) ? row[field.name] : undefined;
      return [
        field.name,
        lifter.at(notes?.spans.get(field.name) ?? lifter.span, () =>
          fitValue(lifter, value, field, prefix + field.name),
        ) as Expr,
      ];
    }),
  );
}

/** A dataset's column as a component's input. It is converted only where the arithmetic would differ. */
export function fitInput(expr: Expr, field: NamedField): Expr {
  const { type, name } = field;
  const filled =
    field.default && !type.nullable && expr.type.nullable && !findMisfit(expr.type, withNullable(type, true), name);
  const misfit = filled ? undefined : findMisfit(expr.type, type, name);
  if (misfit) throw misfit;
  const keeps =
    sameStorage(expr.type, type) ||
    (expr.type.kind === type.kind && type.kind === 'decimal') ||
    (expr.type.kind === 'long' && type.kind === 'int');
  const converted = keeps ? expr : unlessNull(expr, (there) => convert(there, type));
  return filled ? coalesce([converted, typedConstant(field.default?.value, type)], converted.type) : converted;
}
