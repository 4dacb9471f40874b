// Writes the rows of a sheet as a plain CSV file, which DuckDB reads.

import { Problem } from '../../../compiler/entry/errors.ts';
import { isNumeric } from '../../../compiler/entry/plans.ts';
import { columnName } from '../../../dsl/data-type.ts';
import { bindColumns, partOfCopy } from '../bind-columns.ts';
import { BadCell, CellReaders } from '../cell-reader.ts';
import { csvCell } from '../csv-parser.ts';
import { type BadRow, badRowProblem } from '../file-reader.ts';
import type { PreparedFile, PrepareRequest } from '../prepare-file.ts';
import { withoutRows, writeCopy } from '../prepare-file.ts';
import { MERGED_NUMBER, readCell } from './cell.ts';
import { columnLetters, isMergedFromAbove, type SheetRow, textsFrom } from './sheet-rows.ts';
import { findTable } from './table.ts';
import { withSheet } from './workbook.ts';

/** Another sheet is never taken unasked: it may hold another month of the same table. */
function namingOthers<T>(sheets: readonly string[], bind: () => T): T {
  try {
    return bind();
  } catch (error) {
    if (!(error instanceof Problem) || sheets.length === 0) throw error;
    throw new Problem(
      'source',
      error.message,
      `${error.hint} To read "${sheets.join('" or "')}", give the option sheet.`,
    );
  }
}

export function prepareSheet(request: PrepareRequest): Promise<PreparedFile> {
  const { file, reading, record, rejects } = request;
  return withSheet(file, reading.sheet, async (sheet) => {
    const ofSheet = `sheet ${JSON.stringify(sheet.name)}`;
    const name = `${file.name}, ${ofSheet}`;
    const cells = new CellReaders(reading, '');
    if (reading.sheet === undefined && sheet.others.length > 0) cells.note('sheet', JSON.stringify(sheet.name));
    const table = await findTable(sheet, record, reading);
    if (!table) return namingOthers(reading.sheet === undefined ? sheet.others : [], () => withoutRows(name, reading));
    if (reading.skipRows === undefined && table.skipRows > 0) cells.note('skipRows', String(table.skipRows));
    const binding = namingOthers(reading.sheet === undefined ? sheet.others : [], () =>
      bindColumns(name, table, request, cells),
    );
    const { bound } = binding;
    const textOf = (row: SheetRow): string => textsFrom(row, table.left).map(csvCell).join(',');

    const read = (row: SheetRow): string | BadRow => {
      const { line } = row;
      let plain = '';
      for (const { field, at, reader } of bound) {
        const column = table.left + at;
        const cell = row.cells[column];
        const isShared = cell && isNumeric(field.type) && isMergedFromAbove(row, column);
        const value =
          isShared && !reading.mergedNumbers
            ? new BadCell(MERGED_NUMBER.reason, cell.text, MERGED_NUMBER.hint)
            : readCell(reader, isShared && reading.mergedNumbers === 'first' ? undefined : cell, reading);
        if (value instanceof BadCell)
          return {
            ...value,
            line,
            place: `${ofSheet}, cell ${columnLetters(column)}${line}`,
            column: columnName(field),
            text: textOf(row),
            isFault: cell?.kind === 'fault',
          };
        plain += `,${csvCell(value)}`;
      }
      return plain || ',';
    };
    const path = request.copyPath?.();
    const write = (): Promise<number> => {
      rejects.restart();
      return writeCopy(path, (add) =>
        table.eachRow(
          {
            data(row) {
              const result = read(row);
              if (typeof result === 'string') add(result);
              else rejects.add(result);
            },
            doubt: (row, { reason, hint, isFatal }) => {
              const bad = { line: row.line, place: `${ofSheet}, row ${row.line}`, text: textOf(row), reason, hint };
              if (isFatal) throw badRowProblem(file.name, bad);
              rejects.add(bad);
            },
          },
          binding,
        ),
      );
    };
    const first = await write();
    const longest = cells.settle() ? first : await write();
    return {
      path,
      part: partOfCopy(request, bound),
      longest,
      isGuess: false,
      inferred: cells.inferred,
    };
  });
}
