// Finds each field's column in a table of cells, be it a CSV file or a sheet.

import type { CsvPart } from '../../compiler/entry/plans.ts';
import { aliasAmong } from '../../compiler/entry/plans.ts';
import { matchColumn } from '../../compiler/entry/statements.ts';
import type { NamedField } from '../../dsl/data-type.ts';
import { columnName } from '../../dsl/data-type.ts';
import { plainDigits } from '../../dsl/decimal-text.ts';
import type { CellReader, CellReaders } from './cell-reader.ts';
import type { CsvLayout } from './csv-layout.ts';
import { requireWidth } from './csv-layout.ts';
import type { FileRequest } from './file-reader.ts';
import { distinctNames, matchHeader, onlyColumn } from './match-names.ts';
import { isMisspelling, keyProblem } from './unknown-keys.ts';

export interface BoundColumn {
  readonly field: NamedField;
  readonly at: number;
  readonly reader: CellReader;
}

export interface Binding {
  readonly bound: readonly BoundColumn[];
  /** Columns that are not read, but may show how the file writes numbers. */
  readonly unreadNumbers: readonly BoundColumn[];
  /** A column that no row may leave empty. Without one, a row of bare delimiters is a row of nulls. */
  readonly required: number | undefined;
  /** The places of all the record's columns, read or not. */
  readonly taken: readonly number[];
  /** Whether one of those is not text. */
  readonly isTyped: boolean;
}

type Wanted = Pick<FileRequest, 'fields' | 'record'>;

export function bindColumns(
  source: string,
  layout: Pick<CsvLayout, 'names' | 'width'>,
  { fields, record }: Wanted,
  cells: CellReaders,
): Binding {
  requireWidth(source, layout, record);
  const { names = [], width } = layout;
  const found = layout.names
    ? matchHeader(record, names)
    : new Map(record.slice(0, width).map((field, at) => [field, [at]]));
  const distinct = distinctNames(names);
  const [bound, unreadNumbers]: [BoundColumn[], BoundColumn[]] = [[], []];
  const taken = [...found.values()].flat();
  let required: number | undefined;
  for (const field of record) {
    const [columns, isRead] = [found.get(field), fields.includes(field)];
    if (isRead && !columns) {
      const header = names.map((name) => ({ name: name.trim(), typeName: 'text' }));
      matchColumn(source, field, header, taken);
      // It has a default, which must not stand in for a misspelt column.
      const keys = names.filter((name, at) => !taken.includes(at) && isMisspelling(name, columnName(field)));
      if (keys.length > 0 && !cells.reading.ignoreUnknown)
        throw keyProblem(source, { field, keys, isMet: false }, 'column');
    }
    if (!columns || (!isRead && columns.length > 1)) continue;
    const at = onlyColumn(source, field, columns, names);
    if (!field.type.nullable && !field.default && (isRead || required === undefined)) required = at;
    if (isRead || field.type.kind === 'double' || field.type.kind === 'decimal')
      (isRead ? bound : unreadNumbers).push({ field, at, reader: cells.add(field.name, field) });
    const name = distinct[at];
    if (isRead && name !== undefined && name.toLowerCase() !== columnName(field).toLowerCase())
      cells.note('column', `${field.name} from ${JSON.stringify(name)}`);
  }
  return {
    bound,
    unreadNumbers,
    required,
    taken,
    isTyped: [...found.keys()].some(({ type }) => type.kind !== 'string'),
  };
}

/** For each field its column, or else the text of its default. */
export function cellsOf(
  { fields, record }: Wanted,
  bound: readonly Pick<BoundColumn, 'field' | 'at'>[],
): CsvPart['cells'] {
  const absent = fields.filter((field) => !bound.some((each) => each.field === field));
  return Object.fromEntries([
    ...bound.map(({ field, at }) => [aliasAmong(record, field), at]),
    ...absent.map((field) => [aliasAmong(record, field), textOfDefault(field)]),
  ]);
}

/** How DuckDB is to read a plain copy. Its empty first cell keeps a row of one null from being an empty line. */
export function partOfCopy(
  wanted: Wanted,
  bound: readonly Pick<BoundColumn, 'field'>[],
): Omit<CsvPart, 'files' | 'longest'> {
  const cells = cellsOf(
    wanted,
    bound.map(({ field }, index) => ({ field, at: index + 1 })),
  );
  return { delimiter: ',', width: Math.max(2, bound.length + 1), hasHeader: false, newLine: '\n', cells };
}

function textOfDefault({ default: given, type }: NamedField): string | null {
  const value = given?.value ?? null;
  return value === null ? null : type.kind === 'decimal' ? plainDigits(value as number) : String(value);
}
