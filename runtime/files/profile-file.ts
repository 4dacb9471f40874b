// Goes through all the rows of a CSV or JSON file, and shows their values to the profiles of its columns.

import { Problem } from '../../compiler/entry/errors.ts';
import type { Reading } from '../../dsl/read-options.ts';
import type { InputFile } from './bytes.ts';
import { isMissing } from './cell-reader.ts';
import { ColumnProfile } from './column-profile.ts';
import type { CsvLayout } from './csv-layout.ts';
import { findLayout, usualDelimiter } from './csv-layout.ts';
import { CsvParser, type CsvRow, isEmptyRow } from './csv-parser.ts';
import { FENCE, QUOTED_EMPTY, quotesAll } from './csv-reader.ts';
import { CsvSieve } from './csv-sieve.ts';
import { emptyProblem, NEEDS_ALL } from './file-reader.ts';
import { arraysOfObjectsIn, jsonParser } from './json-inner-rows.ts';
import type { JsonRow } from './json-parser.ts';
import { parseJson } from './json-parser.ts';
import { JsonSieve } from './json-sieve.ts';
import { distinctNames } from './match-names.ts';
import type { CellShape } from './shapes.ts';
import { isHeaderAgain, type Stray, StrayRows } from './stray-rows.ts';
import { headOf, pushText } from './text.ts';

const SAMPLE = 64 * 1024;
const MOST_WIDE_TITLES = 4;

/** What a file is found to need, and what was assumed of it. */
export interface FileProfile {
  rows: number;
  delimiter: string;
  readonly options: { -readonly [Name in keyof Reading]: Reading[Name] };
  readonly notes: Set<string>;
  /** The assumptions that could be wrong, by their options. A person may check them, but no run acts on them unasked. */
  readonly doubts: Map<keyof Reading, Problem>;
}

/** Sets an option to its likelier value. */
export function assume<Name extends keyof Reading>(
  { options, notes, doubts }: FileProfile,
  name: Name,
  value: Reading[Name],
  doubt: string,
  hint: string,
): void {
  if (doubts.has(name)) return;
  options[name] = value;
  doubts.set(name, new Problem('source', `${doubt}.`, hint));
  notes.add(`${doubt}, so ${name} is taken to be ${JSON.stringify(value).replaceAll('"', "'")}. ${hint}`);
}

/** The formats that have no schema of their own. */
export type TextFormat = 'csv' | 'json' | 'excel';

type Cells = Pick<CsvRow, 'cells' | 'line'>;
type Push = (chunk: string, isLast: boolean) => void;

export async function profileFile(
  file: InputFile,
  format: TextFormat,
  reading: Reading,
  root: ColumnProfile,
  profile: FileProfile,
): Promise<void> {
  if (format === 'excel') return (await import('./excel/profile-sheet.ts')).profileSheet(file, reading, root, profile);
  const { encoding } = reading;
  const head = await headOf(file, encoding, SAMPLE);
  const read = async (isSieved: boolean): Promise<void> =>
    pushText(
      file,
      encoding,
      format === 'csv'
        ? csvRows(file, head, reading, root, profile, isSieved)
        : jsonRows(file, head.head, reading, root, profile, isSieved),
    );
  // A profile is none the worse for seeing a cell twice.
  await read(!head.isWhole).catch((error) => (error === NEEDS_ALL ? read(false) : Promise.reject(error)));
}

function csvRows(
  file: InputFile,
  head: { head: string; isWhole: boolean },
  reading: Reading,
  root: ColumnProfile,
  profile: FileProfile,
  isSieved: boolean,
): Push {
  const usual = usualDelimiter(file.path);
  const layout = findLayout({ name: file.name, ...head, fields: [], reading, usual });
  if (!layout && head.isWhole && reading.header !== false) throw emptyProblem(file.name);
  if (!layout) return () => undefined;
  const { delimiter, skipRows, width } = layout;
  const { options } = profile;
  const parser = (): CsvParser => new CsvParser(file.name, delimiter, skipRows);
  const below = parser()
    .push(head.head, head.isWhole)
    .slice(1)
    .filter((row) => !isEmptyRow(row));
  const header = inferHeader(file.name, layout, below, reading, profile) ? layout.names : undefined;
  profile.delimiter = delimiter;
  if (delimiter !== usual) options.delimiter = delimiter;

  const names = header ? distinctNames(header) : Array.from({ length: width }, (_, at) => `column${at + 1}`);
  const columns = names.map((name) => root.member(name));
  const rows = parser();
  let [isHeader, mayQuoteNulls] = [header !== undefined, false];
  const add = (row: CsvRow): void => {
    const { cells, line } = row;
    if (isEmptyRow(row) || sieve?.isUsual(row)) return;
    if (cells.length < width && !reading.padRows && !header?.slice(cells.length).every((name) => name.trim() === ''))
      assume(
        profile,
        'padRows',
        true,
        `${file.name}, line ${line}: the row ends early`,
        'Mend it, or give the option padRows: true to make its last values null.',
      );
    const hasNulls = mayQuoteNulls && cells.includes('') && quotesAll(row, delimiter);
    for (const [at, column] of columns.entries()) {
      if (hasNulls && cells[at] === '') quotedNulls.set(column, quotedNulls.get(column) ?? line);
      column.addText(hasNulls ? cells[at] || null : (cells[at] ?? null), true);
      if (sieve) column.learn(cells[at] ?? null);
    }
    profile.rows++;
  };
  const quotedNulls = new Map<ColumnProfile, number>();
  const usualCell = (column: ColumnProfile): CellShape => {
    const { usual } = column;
    return { ...usual, mayBeEmpty: usual.mayBeEmpty && (!mayQuoteNulls || quotedNulls.has(column)) };
  };
  const sieve = isSieved
    ? new CsvSieve({ ...layout, names: header }, reading, () => columns.map(usualCell))
    : undefined;
  const tableHead = {
    names: header,
    width,
    get isTyped() {
      return columns.some(({ kind }) => kind !== 'string');
    },
  };
  const strays = new StrayRows<CsvRow>(tableHead, reading, {
    cellsOf: ({ cells }) => cells,
    isRun: ({ isRun }) => isRun,
    data: add,
    doubt: (row, stray) => inferStray(`${file.name}, line ${row.line}`, stray, profile) && add(row),
  });
  return (chunk, isLast) => {
    sieve?.tune(rows, strays);
    const parsed = rows.push(chunk, isLast);
    const first = isHeader ? parsed.shift() : undefined;
    if (first) [isHeader, mayQuoteNulls] = [false, !reading.nullValues && quotesAll(first, delimiter)];
    strays.push(
      parsed.filter(({ fault, text }) => !fault && !(skipRows > 0 && FENCE.test(text))),
      isLast,
    );
    for (const [column, line] of isLast ? quotedNulls : [])
      if (column.kind === 'string')
        assume(profile, 'nullValues', [''], `${file.name}, line ${line}: ${QUOTED_EMPTY.reason}`, QUOTED_EMPTY.hint);
    // A delimiter at the end of each line makes no column.
    if (isLast && header?.at(-1)?.trim() === '' && !columns.at(-1)?.hasValues)
      root.members.delete(names.at(-1) as string);
  };
}

/** Notes what is assumed of the first rows. Gives whether there is a header. */
export function inferHeader(
  name: string,
  { names, skipRows }: Pick<CsvLayout, 'names' | 'skipRows'>,
  below: readonly Cells[],
  reading: Reading,
  { options, notes }: FileProfile,
): boolean {
  const likeness = names && reading.header === undefined ? likenessToData(names, below, reading) : 'none';
  if (skipRows > 0) options.skipRows = skipRows;
  if (skipRows > 0 && reading.skipRows === undefined)
    notes.add(
      `${name}: ${skipRows === 1 ? 'the first line is' : `the first ${skipRows} lines are`} taken for a title, and left out (--skip-rows).`,
    );
  if (likeness === 'some')
    throw new Problem(
      'source',
      `${name}: the first row has numbers where the rows below it do, so it could be the header or data.`,
      'Say which with --header or --no-header, which are the option header.',
    );
  const rival = likeness !== 'sure' && names && reading.skipRows === undefined && rivalHeader(names, below, reading);
  if (rival)
    throw new Problem(
      'source',
      `${name}: rows ${skipRows + 1} and ${rival.line} both have words above numbers or dates, so either could be the header.`,
      `If a title comes first, give --skip-rows ${rival.line - 1}. If the later row is data, give --skip-rows ${skipRows}. If it holds units, remove it.`,
    );
  if (likeness !== 'sure') return names !== undefined;
  options.header = false;
  notes.add(`${name}: the first row looks like data, so the file is taken to have no header (--no-header).`);
  return false;
}

/** Sets the option for a row that may be no data. Gives whether it is kept. */
export function inferStray(
  where: string,
  { kind, rows, evidence, reason, hint }: Stray,
  profile: FileProfile,
): boolean {
  const isKept = evidence === 'possible';
  if (kind !== 'footer') assume(profile, 'strayRows', 'skip', `${where}: ${reason}`, hint);
  else if (evidence !== 'proved') assume(profile, 'skipFooter', isKept ? 0 : rows, `${where}: ${reason}`, hint);
  else if (profile.options.skipFooter === undefined) {
    profile.options.skipFooter = rows;
    profile.notes.add(`${where} is taken for a row of totals, and left out (--skip-footer).`);
  }
  return isKept;
}

function kindOf(cells: readonly (string | null | undefined)[], reading: Reading): string {
  const column = new ColumnProfile(reading);
  for (const cell of cells) column.addText(cell ?? null, true);
  return column.kind;
}

/** A row of words near the top, below which the columns have types. A title may be as wide as the table. */
function rivalHeader(names: readonly string[], below: readonly Cells[], reading: Reading): Cells | undefined {
  const rows = below.filter(({ cells }) => !isHeaderAgain(names, cells));
  const isAllWords = ({ cells }: Cells): boolean => cells.every((cell) => cell && kindOf([cell], reading) === 'string');
  return rows
    .slice(0, MOST_WIDE_TITLES)
    .find((row, at) => (at === 0 || isAllWords(row)) && isSecondHeader(rows.slice(at), reading));
}

/** As a row of units is: no column of numbers or dates has one there. */
function isSecondHeader([first, ...others]: readonly Cells[], reading: Reading): boolean {
  const typed = (first?.cells ?? []).filter(
    (_, at) =>
      kindOf(
        others.map(({ cells }) => cells[at]),
        reading,
      ) !== 'string',
  );
  return (
    others.length > 1 &&
    typed.some((cell) => cell?.trim() && !isMissing(cell.trim())) &&
    typed.every((cell) => kindOf([cell], reading) === 'string')
  );
}

/** Years do name columns, and other whole numbers may. Dates and fractions, above more of their kind, do not. */
function likenessToData(names: readonly string[], below: readonly Cells[], reading: Reading): 'sure' | 'some' | 'none' {
  const typed = names
    .map((name, at) => ({
      name,
      at,
      own: kindOf([name], reading),
      others: kindOf(below.length > 0 ? below.map(({ cells }) => cells[at]) : [name], reading),
    }))
    .filter(({ others }) => others !== 'string');
  const filled = typed.filter(({ name }) => name.trim() !== '' && !isMissing(name.trim()));
  const family = (kind: string): string => (kind === 'timestamp' ? 'date' : kind);
  if (filled.length === 0 || filled.some(({ own, others }) => family(own) !== family(others))) return 'none';
  if (filled.some(({ name }) => !/^\s*\d+\s*$/.test(name))) return 'sure';
  const isYear = (cell: string | null | undefined): boolean => /^\s*(19|20)\d\d\s*$/.test(cell ?? '');
  const isAboveOthers = ({ at }: { at: number }): boolean => below.some(({ cells }) => !isYear(cells[at]));
  return filled.every((column) => isYear(column.name) && isAboveOthers(column)) ? 'none' : 'some';
}

/** Bad rows are passed over: reading the file with its record reports them. */
function jsonRows(
  file: InputFile,
  head: string,
  reading: Reading,
  root: ColumnProfile,
  profile: FileProfile,
  isSieved: boolean,
): Push {
  const parser = jsonParser(file.name, reading);
  const sieve = new JsonSieve(({ paths }) => ({ shapes: paths.map((path) => root.usualAt(path)), rowOf: () => '' }));
  // A usual object is counted neither here nor by the profiles.
  let [rows, hasMore] = [0, false];
  let other: JsonRow | undefined;
  return (chunk, isLast) => {
    sieve.tune();
    for (const row of parser.push(chunk, isLast, sieve.pass).filter(({ isEnd }) => !isEnd)) {
      hasMore ||= row.isRun === true;
      if (row.isRun) continue;
      if (!row.text.startsWith('{')) other ??= row;
      try {
        if (!row.text.startsWith('{')) continue;
        root.addJson(parseJson(row.text).value, true, isSieved);
        rows++;
        if (isSieved) sieve.learn(row.text);
      } catch {}
    }
    if (!isLast) return;
    if (rows === 0 && other)
      throw new Problem(
        'source',
        `The rows of ${file.name} are ${head.trimStart().startsWith('[') ? 'arrays or plain values' : 'plain values'}, and not objects, so their values have no names.`,
        'The file must be an array of objects, or one object a line. Read it with fromText() and jsonString() instead.',
      );
    profile.rows += rows;
    const [inner] = rows === 1 && !hasMore && reading.rowsAt === undefined ? arraysOfObjectsIn(head) : [];
    if (inner !== undefined)
      profile.notes.add(
        `${file.name} is one object. For a row of each item of its "${inner}", give --rows-at ${inner}, which is the option rowsAt.`,
      );
  };
}
