// A source's own values as a record's fields: converted strictly, and checked.

import { columnName, type DataType, describeExpected, type FieldSpec } from '../../dsl/data-type.ts';
import { call, callAs, present } from '../expression/call.ts';
import { coalesce, ifElse, onlyWhen } from '../expression/choose.ts';
import { fieldOf, mapElements, mapValues, rebuildStruct, someElement } from '../expression/convert.ts';
import { constant, typedConstant } from '../expression/literals.ts';
import { and, compare, isNotNull, isNull, not, or, same } from '../expression/logic.ts';
import { parseStrictly } from '../expression/parse.ts';
import { callNode, type Expr } from '../terms/expr.ts';
import { isNested, STRING, withNullable } from '../terms/types.ts';

/** The type in which a file delivers a field: by the names of its columns, and with null anywhere. */
function asDelivered(type: DataType, leaf: (type: DataType) => DataType): DataType {
  if (type.kind === 'array') return { kind: 'array', element: asDelivered(type.element, leaf), nullable: true };
  if (type.kind === 'map') return { kind: 'map', value: asDelivered(type.value, leaf), nullable: true };
  if (type.kind !== 'struct') return withNullable(leaf(type), true);
  const fields = type.fields.map((field) => ({ name: columnName(field), type: asDelivered(field.type, leaf) }));
  return { kind: 'struct', fields, nullable: true };
}

/** In a text format: the same nesting, with text at the leaves. */
export const asTextLeaves = (type: DataType): DataType => asDelivered(type, () => STRING);

/** In a typed format. */
export const asStored = (type: DataType): DataType =>
  asDelivered(type, (leaf) => (leaf.kind === 'string' ? STRING : leaf));

/** Converts the parts of an array or a struct with `bind`; gives nothing for any other type. */
function bindParts(raw: Expr, type: DataType, bind: (raw: Expr, field: FieldSpec) => Expr): Expr | undefined {
  if (type.kind === 'array') return mapElements(raw, (element) => bind(element, { type: type.element }));
  if (type.kind === 'map') return mapValues(raw, (value) => bind(value, { type: type.value }));
  if (type.kind !== 'struct') return undefined;
  const specs = new Map(type.fields.map((field) => [field.name, field]));
  return rebuildStruct(raw, type, (name) =>
    bind(fieldOf(raw, specs.get(name)?.column ?? name), specs.get(name) as FieldSpec),
  );
}

const fallbackOf = ({ type, default: given }: FieldSpec): Expr | undefined =>
  given && !type.nullable ? typedConstant(given.value, type) : undefined;

/** An empty text is a missing value in every type but text and bytes. */
const isBlank = (raw: Expr, type: DataType): Expr =>
  type.kind === 'string' || type.kind === 'binary' || raw.type.kind !== 'string'
    ? isNull(raw)
    : compare('eq', coalesce([raw, constant('')], STRING), constant(''));

interface CellHandling {
  readonly rewrite?: ((text: Expr, type: DataType) => Expr) | undefined;
  readonly isQuick?: boolean | undefined;
}

/** Text is parsed in any case, so its checks go in line. `fault` begins the message of a failure. */
export function bindText(given: Expr, field: FieldSpec, fault: string, how: CellHandling = {}): Expr {
  const { type } = field;
  const parts = bindParts(given, type, (inner, spec) => bindText(inner, spec, fault, how));
  const raw = how.rewrite && !parts ? how.rewrite(given, type) : given;
  const parsed = parts ?? parseStrictly(raw, type, how.isQuick);
  const fallback = fallbackOf(field);
  const cannotFail = parts !== undefined || parsed === raw;
  if (cannotFail && (type.nullable || fallback)) return fallback ? coalesce([parsed, fallback], type) : parsed;
  const expected = `${fault}expected ${describeExpected(type)}, found `;
  const message = cannotFail
    ? constant(`${expected}nothing`)
    : call(
        'concat',
        constant(expected),
        coalesce([call('concat', constant('"'), given, constant('"')), constant('nothing')], STRING),
      );
  const checked = callNode('coalesce', [parsed, callAs('fail', [message], type)], withNullable(type, false));
  if (fallback) return ifElse(isBlank(raw, type), fallback, checked, type);
  return type.nullable ? onlyWhen(not(isBlank(raw, type)), checked) : checked;
}

/** Text that is known to be good needs only a cast. */
export function bindVetted(raw: Expr, field: FieldSpec): Expr {
  const { kind } = field.type;
  return bindStored(raw, field, kind === 'string' ? undefined : kind === 'binary' ? 'fromText' : 'cast');
}

/** A cast to the column's own type costs nothing, and leaves the engine its filter pushdown. */
export function bindStored(raw: Expr, field: FieldSpec, conversion: 'cast' | 'fromText' | undefined): Expr {
  const bound =
    bindParts(raw, field.type, (inner, spec) => bindStored(inner, spec, 'cast')) ??
    (conversion ? callAs(conversion, [raw], field.type) : raw);
  const fallback = fallbackOf(field);
  return fallback ? coalesce([bound, fallback], field.type) : bound;
}

export function changesInCast(raw: Expr, type: DataType): Expr {
  return and(isNotNull(raw), not(same(raw, callAs('tryCast', [callAs('tryCast', [raw], type)], raw.type))));
}

/** What a failure says where `hasWrapped` holds. */
export const WRAPPED = 'a time that is too far away for DuckDB to read from INT96';

/** Whether any element, value or field passes a test. A scalar has none. */
function somePart(raw: Expr, type: DataType, test: (part: Expr, field: FieldSpec) => Expr): Expr {
  const whole = present(raw);
  if (type.kind === 'array') return someElement(whole, (element) => test(element, { type: type.element }));
  if (type.kind === 'map') return someElement(call('mapValues', whole), (value) => test(value, { type: type.value }));
  const fields = type.kind === 'struct' ? type.fields : [];
  return or(...fields.map((field) => test(fieldOf(whole, columnName(field)), field)));
}

/** Whether a value holds a time before the year 1, which is what DuckDB makes of a very late one in INT96. */
export function hasWrapped(raw: Expr): Expr {
  const { type } = raw;
  const inner =
    type.kind === 'timestamp'
      ? compare('lt', present(raw), typedConstant('0001-01-01 00:00:00', type))
      : somePart(raw, type, hasWrapped);
  return and(isNotNull(raw), inner);
}

/** Whether a source's own value would fail its field, in either kind of format. */
export function isBadRaw(raw: Expr, field: FieldSpec, isText: boolean): Expr {
  const { type } = field;
  const mayBeMissing = type.nullable || field.default !== undefined;
  const parts =
    !isNested(type) && (isText || raw.type.kind === 'string')
      ? isNull(parseStrictly(present(raw), type))
      : somePart(raw, type, (part, inner) => isBadRaw(part, inner, isText));
  const missing = isText ? isBlank(raw, type) : isNull(raw);
  return mayBeMissing ? and(not(missing), parts) : or(missing, parts);
}
