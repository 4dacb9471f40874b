import { describeExpected, describeType, type NamedField } from '../../dsl/data-type.ts';
import { spanOfCall } from '../capture/captured.ts';
import { Problem } from '../diagnostics/problem.ts';
import { callAs, present } from '../expression/call.ts';
import { onlyWhen } from '../expression/choose.ts';
import { convert } from '../expression/convert.ts';
import { constant } from '../expression/literals.ts';
import { isNull, same } from '../expression/logic.ts';
import { parseStrictly } from '../expression/parse.ts';
import type { Fields } from '../lift/lift.ts';
import type { Lifter } from '../lift/lifter.ts';
import { printed } from '../lift/number-text.ts';
import { concat } from '../lift/operands.ts';
import { POISON, Sym, type Value } from '../lift/value.ts';
import type { Expr } from '../terms/expr.ts';
import { isNumeric, isObjectType, STRING, withNullable } from '../terms/types.ts';
import { findMisfit, fitValue } from './fit.ts';
import type { Of } from './plan-rows.ts';
import type { Planner } from './planner.ts';
import { bindFields, fieldsFor, type Relation, withFields } from './relation.ts';

export function planAs(planner: Planner, input: Relation, { fields, site }: Of<'as'>): Relation {
  const wanted = new Map(
    fields.flatMap(({ name, default: given }) =>
      given && !input.fields.has(name) ? [] : [[name, planner.field(input, name, site)] as const],
    ),
  );
  const fitted = planner.fitToRecord({ ...input, fields: wanted }, fields, spanOfCall(site));
  return withFields(input, fitted ?? fieldsFor(bindFields(fields)), fields);
}

export function planCast(planner: Planner, input: Relation, { fields, site }: Of<'cast'>): Relation {
  const cast: Fields = new Map(
    fields.map((field) => {
      const expr = planner.field(input, field.name, site);
      return [
        field.name,
        (expr !== POISON &&
          planner.liftOwn(input.node, spanOfCall(site, field.name), (lifter) => castColumn(lifter, expr, field))) ||
          POISON,
      ];
    }),
  );
  return withFields(input, new Map([...input.fields, ...cast]), fields);
}

function castColumn(lifter: Lifter, expr: Expr, field: NamedField): Expr {
  const { flow, span } = lifter;
  const fail = (found: Expr): never =>
    flow.fail(concat([constant(`"${field.name}" must be ${describeExpected(field.type)}, but is `), found]), span);
  const converted = (): Value => {
    const value = present(expr);
    if (!findMisfit(value.type, field.type, field.name)) return new Sym(value);
    const attempt = tryConverting(value, field);
    return flow.branch(
      isNull(attempt),
      () => fail(convert(value, STRING)),
      () => new Sym(attempt),
    );
  };
  const mayBeMissing = field.type.nullable || field.default !== undefined;
  return fitValue(
    lifter,
    flow.branch(isNull(expr), () => (mayBeMissing ? null : fail(constant('null'))), converted),
    field,
  );
}

/** Null where the value would change. */
function tryConverting(value: Expr, { name, type }: NamedField): Expr {
  const from = value.type;
  if (type.kind === 'string' && !isObjectType(from)) return printed(value);
  if (from.kind === 'string' && !isObjectType(type)) return parseStrictly(value, type);
  const isTime = ({ kind }: Expr['type']): boolean => kind === 'date' || kind === 'timestamp';
  if (!(isNumeric(from) && isNumeric(type)) && !(isTime(from) && isTime(type))) {
    throw new Problem(
      'wrongType',
      `"${name}" is ${describeType(from)}, which cannot be cast to ${describeType(type)}.`,
      'Convert it in add().',
    );
  }
  const attempt = callAs('tryCast', [value], type);
  return onlyWhen(same(value, callAs('tryCast', [attempt], withNullable(from, true))), attempt);
}
