import { columnName, type DataType, describeType, type NamedField } from '../../dsl/data-type.ts';
import { Problem } from '../diagnostics/problem.ts';
import { nearestName, suggest } from '../diagnostics/suggest.ts';
import type { ActualColumn } from '../plan/source-facts.ts';
import { isNested, isNumeric, isWhole, maxOf, placesOf, sameStorage } from '../terms/types.ts';

/**
 * How a source's column becomes a field: as it is, by a cast that is exact or fails, by a cast that
 * must be verified, by parsing its text, or as the default because it is not there.
 */
export type Match =
  | { readonly how: 'same' | 'cast' | 'verify' | 'parse'; readonly actual: ActualColumn & { readonly type: DataType } }
  | { readonly how: 'absent' };

/** Engines match names without regard to case, and so does this. */
function findNamed<T extends { readonly name: string }>(columns: readonly T[], name: string): T | undefined {
  return (
    columns.find((column) => column.name === name) ??
    columns.find((column) => column.name.toLowerCase() === name.toLowerCase())
  );
}

const lettersOf = (name: string): string => name.toLowerCase().replace(/[^\p{L}\p{N}]/gu, '');

/** A table that was loaded from a file has `orderNo` where the file had `Order no`. One record serves both. */
export function asInTable(field: NamedField, columns: readonly ActualColumn[]): NamedField {
  const { column, ...plain } = field;
  const isRespelt = column !== undefined && lettersOf(column) === lettersOf(field.name);
  return isRespelt && !findNamed(columns, column) && findNamed(columns, field.name) ? plain : field;
}

/** `taken` are the positions of the columns that other fields have. */
export function matchColumn(
  sourceName: string,
  field: NamedField,
  columns: readonly ActualColumn[],
  taken: readonly number[] = [],
): Match {
  const name = columnName(field);
  const actual = findNamed(columns, name);
  if (!actual) {
    if (field.default) return { how: 'absent' };
    const names = columns.map((column) => column.name);
    const nearest = nearestName(
      name,
      names.filter((_, at) => !taken.includes(at)),
    );
    const hint = nearest ? `Did you mean "${nearest}"? Bind it with .column(${JSON.stringify(nearest)}). ` : '';
    throw new Problem(
      'source',
      `${sourceName} has no column "${name}".`,
      names.length > 0 ? hint + suggest('', names, 'columns') : 'Check the name of the column.',
    );
  }
  const how = actual.type && conversion(actual.type, field.type);
  if (!how || !actual.type) {
    const hint =
      actual.type && !isNested(actual.type)
        ? `Declare it as ${describeType(actual.type)}, and convert it in a mapping.`
        : actual.type
          ? 'Change the field to match it.'
          : 'etlc has no field that reads it rightly. Leave it out of the record.';
    throw new Problem(
      'source',
      `The column "${name}" of ${sourceName} is ${actual.typeName}, which cannot be read as ${describeType(field.type)}.`,
      hint,
    );
  }
  return { how: how === 'same' && actual.needsCast ? 'cast' : how, actual: { ...actual, type: actual.type } };
}

function conversion(from: DataType, to: DataType): 'same' | 'cast' | 'verify' | 'parse' | undefined {
  if (from.kind === 'null') return 'cast';
  if (from.kind === 'array' && to.kind === 'array') return nestedConversion([conversion(from.element, to.element)]);
  if (from.kind === 'map' && to.kind === 'map') return nestedConversion([conversion(from.value, to.value)]);
  if (from.kind === 'struct' && to.kind === 'struct') {
    return nestedConversion(
      to.fields.map((field) => conversion(findNamed(from.fields, columnName(field))?.type ?? to, field.type)),
    );
  }
  if (isNested(from) || isNested(to)) return undefined;
  if (sameStorage(from, to)) return 'same';
  if (from.kind === 'binary' && to.kind === 'string') return 'verify';
  if (from.kind === 'string') return 'parse';
  if (from.kind === 'date' && to.kind === 'timestamp') return 'cast';
  if (from.kind === 'timestamp' && to.kind === 'date') return 'verify';
  if (to.kind === 'string') return isWhole(from) || from.kind === 'date' ? 'cast' : undefined;
  if (!isNumeric(from) || !isNumeric(to)) return undefined;
  // Too large a value fails the cast; only lost digits would go unnoticed.
  if (to.kind === 'double')
    return maxOf(from) <= Number.MAX_SAFE_INTEGER || from.kind === 'decimal' ? 'cast' : 'verify';
  return (placesOf(from) ?? Infinity) <= (placesOf(to) ?? 0) ? 'cast' : 'verify';
}

function nestedConversion(parts: readonly ReturnType<typeof conversion>[]): 'cast' | undefined {
  return parts.every((part) => part === 'same' || part === 'cast') ? 'cast' : undefined;
}
