// SQL has one null, and JavaScript also undefined and the missing key. Inside a function, an element or a field
// that may be one of those is a box: a struct of its value and its gap. No column holds a box.
import type { DataType } from '../../dsl/data-type.ts';

export const BOX_VALUE = 'value';
export const BOX_GAP = 'etlc_gap';

export const GAPS = { none: 0, undefined: 1, absent: 2, hole: 3 } as const;

export function boxType(type: DataType, mayBeHole = false): DataType {
  const gap: DataType = { kind: 'int', max: mayBeHole ? GAPS.hole : GAPS.absent, nullable: false };
  return {
    kind: 'struct',
    fields: [
      { name: BOX_VALUE, type },
      { name: BOX_GAP, type: gap },
    ],
    nullable: false,
  };
}

export function isBox(type: DataType): boolean {
  return type.kind === 'struct' && type.fields[1]?.name === BOX_GAP;
}

export function hasHoleRoom(type: DataType): boolean {
  const gap = type.kind === 'struct' && isBox(type) ? type.fields[1]?.type : undefined;
  return gap?.kind === 'int' && gap.max === GAPS.hole;
}

/** The index and the element that `entries()` gives, which differ in type and so are no array in SQL. */
export const PAIR_FIELDS = ['etlc_first', 'etlc_second'] as const;

/** Begins the name of the one field of a struct that stands for a match. */
export const VIEW_FIELD = 'etlc_match_';

/** The one field of a struct that stands for a `Date`. */
export const DATE_FIELD = 'etlc_time';

/** The type in a box, or any other as it is. */
export function insideBox(type: DataType): DataType {
  return (type.kind === 'struct' && isBox(type) && type.fields[0]?.type) || type;
}

export function hasBox(type: DataType): boolean {
  if (type.kind === 'array') return hasBox(type.element);
  return type.kind === 'struct' && (isBox(type) || type.fields.some((field) => hasBox(field.type)));
}

export function unboxedType(given: DataType): DataType {
  const type = insideBox(given);
  if (type.kind === 'array') return { ...type, element: unboxedType(type.element) };
  return type.kind === 'struct'
    ? { ...type, fields: type.fields.map((field) => ({ ...field, type: unboxedType(field.type) })) }
    : type;
}
