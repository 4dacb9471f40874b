// Goes through all the rows of a sheet, and shows their values to the profiles of its columns.

import { Problem } from '../../../compiler/entry/errors.ts';
import type { Reading } from '../../../dsl/read-options.ts';
import type { InputFile } from '../bytes.ts';
import type { ColumnProfile } from '../column-profile.ts';
import { emptyProblem } from '../file-reader.ts';
import { distinctNames } from '../match-names.ts';
import type { FileProfile } from '../profile-file.ts';
import { assume, inferHeader, inferStray } from '../profile-file.ts';
import { type Cell, MERGED_NUMBER } from './cell.ts';
import { columnLetters, isFilled, isMergedFromAbove, type SheetRow, textsFrom } from './sheet-rows.ts';
import { findTable } from './table.ts';
import { withSheet } from './workbook.ts';

export function profileSheet(
  file: InputFile,
  reading: Reading,
  root: ColumnProfile,
  profile: FileProfile,
): Promise<void> {
  const { options, notes } = profile;
  const note = (message: string): void => void notes.add(message);
  return withSheet(file, reading.sheet, async (sheet) => {
    if (reading.sheet === undefined && sheet.others.length > 0) {
      options.sheet = sheet.name;
      note(`${file.name}: the sheet "${sheet.name}" is read, and not "${sheet.others.join('" or "')}" (--sheet).`);
    }
    let table = await findTable(sheet, [], reading);
    const name = `${file.name}, sheet "${sheet.name}"`;
    if (!table) throw emptyProblem(name);
    if (reading.sheet === undefined && sheet.others.length > 0 && (table.width === 1 || table.sample.length === 0))
      throw new Problem(
        'source',
        `${name} is the first, and looks like a cover rather than a table.`,
        `Name the one to read with --sheet: "${[sheet.name, ...sheet.others].join('" or "')}".`,
      );
    profile.delimiter = '';
    const { left, skipRows } = table;
    const textsOf = (row: SheetRow): { cells: (string | null)[]; line: number } => ({
      cells: textsFrom(row, left),
      line: row.line,
    });
    if (!inferHeader(file.name, table, table.sample.map(textsOf), reading, profile))
      table = (await findTable(sheet, [], { ...reading, header: false, skipRows })) ?? table;

    const { names = Array<string>(table.width).fill('') } = table;
    const columns = distinctNames(names).map((name) => root.member(name));
    const faulty = new Set<ColumnProfile>();
    /** For each column, the last row that has a value in it. */
    const ends: number[] = [];
    const add = (row: SheetRow): void => {
      const cells = row.cells.slice(left);
      const place = (at: number): string => `${name}, cell ${columnLetters(left + at)}${row.line}`;
      const outside = row.cells.findIndex((cell, at) => isFilled(cell) && (at < left || at >= left + columns.length));
      if (outside !== -1) doubtTable(profile, `${place(outside - left)} lies beside the table, and is left out`);
      if (!cells.slice(0, columns.length).some(isFilled)) return;
      profile.rows++;
      for (const [at, column] of columns.entries()) {
        const isShared = cells[at]?.kind === 'number' && isMergedFromAbove(row, left + at);
        if (isShared && !reading.mergedNumbers)
          assume(profile, 'mergedNumbers', 'each', `${place(at)}: ${MERGED_NUMBER.reason}`, MERGED_NUMBER.hint);
        const cell = isShared && reading.mergedNumbers === 'first' ? undefined : cells[at];
        if (isFilled(cell)) ends[at] = row.line;
        if (cell?.kind !== 'fault' || reading.nullValues?.includes(cell.text)) show(column, cell, reading);
        else if (!faulty.has(column) && faulty.add(column))
          note(`${place(at)} holds ${cell.text}, ${cell.why}. Reading its column fails there.`);
      }
    };
    await table.eachRow({
      data: add,
      doubt: (row, stray) => inferStray(`${name}, row ${row.line}`, stray, profile) && add(row),
    });

    const isGap = (at: number): boolean => names[at]?.trim() === '' && ends[at] === undefined;
    const gap = names.findIndex((_, at) => isGap(at) && ends.length > at + 1 && ends.slice(0, at).some(Boolean));
    if (gap !== -1) {
      const endOf = (part: readonly number[]): number => Math.max(...part.filter(Boolean));
      const repeats = names.slice(gap).some((each) => each.trim() !== '' && names.slice(0, gap).includes(each));
      const doubt = `${name} may hold two tables side by side, with column ${columnLetters(left + gap)} between them. They are read as one`;
      // One table may have an empty column too, and then its rows end together.
      if (repeats || endOf(ends.slice(0, gap)) !== endOf(ends.slice(gap))) doubtTable(profile, doubt);
      else note(`${doubt}.`);
    }
    for (const [at, column] of columns.entries())
      if (ends[at] === undefined && (table.names?.[at]?.trim() === '' || table.isNote(at)))
        root.members.delete(column.name);
  });
}

function doubtTable({ doubts, notes }: FileProfile, doubt: string): void {
  const hint = 'To read one table, give a record of its columns alone (--record).';
  if (doubts.has('sheet')) return;
  doubts.set('sheet', new Problem('source', `${doubt}.`, hint));
  notes.add(`${doubt}. ${hint}`);
}

function show(column: ColumnProfile, cell: Cell | undefined, { nullValues }: Reading): void {
  if (!cell || nullValues?.includes(cell.text)) column.addText(null, false);
  else if (cell.kind === 'number') column.addNumber(cell.text);
  else column.addText(cell.text, cell.kind === 'boolean');
}
