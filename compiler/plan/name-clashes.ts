// SQL takes `name` and `Name` for one column, and has none without a name. A file may have all three.
import { hash } from 'node:crypto';
import { columnName, type DataType, type NamedField } from '../../dsl/data-type.ts';

/** The name by which SQL knows a field's column, among those of the others. */
export function aliasAmong(all: readonly NamedField[], field: NamedField): string {
  const name = columnName(field);
  const clashesWith = (other: string): boolean => other !== name && other.toLowerCase() === name.toLowerCase();
  return name === '' || all.map(columnName).some(clashesWith) ? `${name}_${hash('sha256', name).slice(0, 6)}` : name;
}

/** The field as it reads a plain copy, at any depth. */
export function withAliases(all: readonly NamedField[], field: NamedField): NamedField {
  const column = aliasAmong(all, field);
  const type = mapFields(field.type, withAliases);
  return { ...field, type, ...(column === columnName(field) ? {} : { column }) };
}

/** The first column whose name is empty, or differs from another only in case. */
export function firstClash(all: readonly NamedField[]): string | undefined {
  let found: string | undefined;
  const visit = (others: readonly NamedField[], field: NamedField): NamedField => {
    if (aliasAmong(others, field) !== columnName(field)) found ??= columnName(field);
    mapFields(field.type, visit);
    return field;
  };
  for (const field of all) visit(all, field);
  return found;
}

/** A field as it reads columns that the engine has renamed. Those have their own names in `column`. */
export function asRenamed(
  field: NamedField,
  stored: readonly { name: string; column?: string; type?: DataType }[],
): NamedField {
  const name = columnName(field);
  const actual =
    stored.find(({ column }) => column === name) ??
    stored.find((each) => each.name.toLowerCase() === name.toLowerCase());
  const inside = actual?.type && structIn(actual.type)?.fields;
  const type = inside ? mapFields(field.type, (_, part) => asRenamed(part, inside)) : field.type;
  return { ...field, type, ...(actual?.column === name ? { column: actual.name } : {}) };
}

function structIn(type: DataType): (DataType & { kind: 'struct' }) | undefined {
  if (type.kind === 'map') return structIn(type.value);
  return type.kind === 'array' ? structIn(type.element) : type.kind === 'struct' ? type : undefined;
}

/** Changes the fields of the first struct in a type. */
export function mapFields(
  type: DataType,
  change: (all: readonly NamedField[], field: NamedField) => NamedField,
): DataType {
  if (type.kind === 'array') return { ...type, element: mapFields(type.element, change) };
  if (type.kind === 'map') return { ...type, value: mapFields(type.value, change) };
  return type.kind === 'struct' ? { ...type, fields: type.fields.map((field) => change(type.fields, field)) } : type;
}
