import { describeExpected, type NamedField } from '../../dsl/data-type.ts';
import { call, callAs } from '../expression/call.ts';
import { coalesce } from '../expression/choose.ts';
import { constant } from '../expression/literals.ts';
import { asStored, bindStored, changesInCast, hasWrapped, isBadRaw, WRAPPED } from '../sql/bind-source.ts';
import type { Match } from '../sql/match-columns.ts';
import { asEngineText } from '../sql/portable.ts';
import type { Expr } from '../terms/expr.ts';
import { isLiteral } from '../terms/expr.ts';
import { isNested, STRING, withNullable } from '../terms/types.ts';

/** One field of one source, as SQL reads it. */
export interface BoundField {
  readonly value: Expr;
  /** The rows whose value it cannot take. */
  readonly faults: readonly { readonly when: Expr; readonly message: Expr }[];
}

/** The value, which fails by itself for a row that it cannot take. */
export function checkedInLine({ value, faults }: BoundField, { type }: NamedField): Expr {
  return faults
    .filter(({ when }) => !isLiteral(when, false))
    .reduce((inner, { when, message }) => callAs('unlessFailing', [inner, when, message], type), value);
}

/** Of a column that comes with a type. Without `match`, that is not known yet. `prefix` begins a fault's message. */
export function bindTyped(
  field: NamedField,
  match: Exclude<Match, { how: 'absent' }> | undefined,
  rawAs: (type: NamedField['type']) => Expr,
  prefix: string,
): BoundField {
  const isParsed = match?.how === 'parse';
  const given = rawAs(
    match && !isNested(field.type) ? withNullable(match.actual.type, !match.actual.isRequired) : asStored(field.type),
  );
  // A column of bare nulls has no parts to look into.
  const raw = match?.actual.type.kind === 'null' && isNested(field.type) ? callAs('cast', [given], given.type) : given;
  const expected = `${prefix}expected ${describeExpected(field.type)}, found `;
  const found = (): Expr =>
    isNested(field.type)
      ? constant('a null or a text that it does not allow')
      : coalesce([call('concat', constant('"'), asEngineText(raw), constant('"')), constant('null')], STRING);
  const message =
    isNested(field.type) || isParsed || match?.how === 'verify' || (field.type.kind === 'string' && field.type.values)
      ? call('concat', constant(expected), found())
      : constant(`${expected}null`);
  const faults = [{ when: isBadRaw(raw, field, isParsed), message }];
  if (match?.how === 'verify') faults.push({ when: changesInCast(raw, field.type), message });
  if (match?.actual.isInt96) faults.unshift({ when: hasWrapped(raw), message: constant(expected + WRAPPED) });

  // Without facts, only text and booleans are taken on trust: a wrong guess elsewhere would change the arithmetic.
  const isTrusted = match ? match.how === 'same' : field.type.kind === 'string' || field.type.kind === 'boolean';
  return { value: bindStored(raw, field, isParsed ? 'fromText' : isTrusted ? undefined : 'cast'), faults };
}
