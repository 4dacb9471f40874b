// Goes through all the rows of a CSV or JSON file, and shows their values to the shapes of its columns.

import { Problem } from '../../compiler/entry/errors.ts';
import type { Reading } from '../../dsl/read-options.ts';
import type { InputFile } from './bytes.ts';
import { isMissing } from './cell-reader.ts';
import { Shape } from './column-shape.ts';
import type { CsvLayout } from './csv-layout.ts';
import { findLayout, usualDelimiter } from './csv-layout.ts';
import { CsvParser, type CsvRow, isEmptyRow } from './csv-parser.ts';
import { FENCE, looksLikeTotals } from './csv-reader.ts';
import { arraysOfObjectsIn, jsonParser } from './json-inner-rows.ts';
import type { JsonRow } from './json-parser.ts';
import { parseJson } from './json-parser.ts';
import { distinctNames } from './match-names.ts';
import { NumberEvidence } from './number-evidence.ts';
import { headOf, textOf } from './text.ts';

const SAMPLE = 64 * 1024;

/** What a file is found to need, and what was assumed of it. */
export interface Survey {
  rows: number;
  delimiter: string;
  readonly options: { -readonly [Name in keyof Reading]: Reading[Name] };
  readonly notes: Set<string>;
}

/** The formats that have no schema of their own. */
export type TextFormat = 'csv' | 'json' | 'excel';

type Cells = Pick<CsvRow, 'cells'>;
type Push = (chunk: string, isLast: boolean) => void;

export async function surveyFile(
  file: InputFile,
  format: TextFormat,
  reading: Reading,
  root: Shape,
  survey: Survey,
): Promise<void> {
  if (format === 'excel') return (await import('./excel/survey-sheet.ts')).surveySheet(file, reading, root, survey);
  const { encoding } = reading;
  const head = await headOf(file, encoding, SAMPLE);
  const push =
    format === 'csv' ? csvRows(file, head, reading, root, survey) : jsonRows(file, head.head, reading, root, survey);
  for await (const chunk of textOf(file, encoding)) push(chunk, false);
  push('', true);
}

function csvRows(
  file: InputFile,
  head: { head: string; isWhole: boolean },
  reading: Reading,
  root: Shape,
  survey: Survey,
): Push {
  const usual = usualDelimiter(file.path);
  const layout = findLayout({ name: file.name, ...head, fields: [], reading, usual });
  if (!layout) return () => undefined;
  const { delimiter, skipRows, width } = layout;
  const { options, notes } = survey;
  const parser = (): CsvParser => new CsvParser(file.name, delimiter, skipRows);
  const below = parser()
    .push(head.head, head.isWhole)
    .slice(1)
    .filter((row) => !isEmptyRow(row));
  const header = weighHeader(file.name, layout, below, reading, survey) ? layout.names : undefined;
  survey.delimiter = delimiter;
  if (delimiter !== usual) options.delimiter = delimiter;

  if (header && isSecondHeader(below, reading))
    notes.add(
      `${file.name}: line ${below[0]?.line} has words above numbers or dates, and is kept as a row. If it belongs to the header, remove it or give --skip-rows.`,
    );

  const names = header ? distinctNames(header) : Array.from({ length: width }, (_, at) => `column${at + 1}`);
  const shapes = names.map((name) => root.member(name));
  const rows = parser();
  const { skipFooter } = reading;
  let [held, headers]: [CsvRow[], number] = [[], header ? 1 : 0];
  const add = ({ cells }: CsvRow): void => {
    if (cells.length < width && !header?.slice(cells.length).every((name) => name.trim() === ''))
      options.padRows = true;
    for (const [at, shape] of shapes.entries()) shape.addText(cells[at] ?? null, true);
    survey.rows++;
  };
  return (chunk, isLast) => {
    held = held.concat(rows.push(chunk, isLast).filter((row) => headers-- <= 0 && !row.fault && !isEmptyRow(row)));
    if (isLast && skipRows > 0 && FENCE.test(held.at(-1)?.text ?? '')) held.pop();
    for (const row of held.splice(0, held.length - (skipFooter ?? 1))) add(row);
    const [last] = isLast && skipFooter === undefined ? held : [];
    if (
      last &&
      (!looksLikeTotals(last) || weighTotals(`${file.name}: line ${last.line}`, addsUp(last, shapes, reading), survey))
    )
      add(last);
    if (isLast && options.padRows && !reading.padRows)
      notes.add(`${file.name}: some rows end early, and their last values are taken for null (--pad-rows).`);
    // A delimiter at the end of each line makes no column.
    if (isLast && header?.at(-1)?.trim() === '' && !shapes.at(-1)?.hasValues)
      root.members.delete(names.at(-1) as string);
  };
}

/** Notes what is assumed of the first rows. Gives whether there is a header. */
export function weighHeader(
  name: string,
  { names, skipRows }: Pick<CsvLayout, 'names' | 'skipRows'>,
  below: readonly Cells[],
  reading: Reading,
  { options, notes }: Survey,
): boolean {
  const likeness = names && reading.header === undefined ? likenessToData(names, below, reading) : 'none';
  if (skipRows > 0) options.skipRows = skipRows;
  if (skipRows > 0 && reading.skipRows === undefined)
    notes.add(
      `${name}: ${skipRows === 1 ? 'the first line is' : `the first ${skipRows} lines are`} taken for a title, and left out (--skip-rows).`,
    );
  if (likeness === 'some')
    notes.add(
      `${name}: the first row is taken for the header, though it has numbers. If it is data, give --no-header.`,
    );
  if (likeness !== 'sure') return names !== undefined;
  options.header = false;
  notes.add(`${name}: the first row looks like data, so the file is taken to have no header (--no-header).`);
  return false;
}

/** For a last row that looks like totals. Gives whether it is kept. */
export function weighTotals(where: string, isSum: boolean, { options, notes }: Survey): boolean {
  if (isSum) options.skipFooter = 1;
  notes.add(
    isSum
      ? `${where} is taken for a row of totals, and left out (--skip-footer).`
      : `${where} looks like a row of totals, and is kept. If it is one, give --skip-footer 1.`,
  );
  return !isSum;
}

function kindOf(cells: readonly (string | null | undefined)[], reading: Reading): string {
  const shape = new Shape(reading);
  for (const cell of cells) shape.addText(cell ?? null, true);
  return shape.kind;
}

/** As a row of units is: no column of numbers or dates has one there. */
function isSecondHeader([first, ...others]: readonly CsvRow[], reading: Reading): boolean {
  const typed = (first?.cells ?? []).filter(
    (_, at) =>
      kindOf(
        others.map(({ cells }) => cells[at]),
        reading,
      ) !== 'string',
  );
  return (
    others.length > 2 &&
    typed.some((cell) => cell?.trim() && !isMissing(cell.trim())) &&
    typed.every((cell) => kindOf([cell], reading) === 'string')
  );
}

/** Years and other whole numbers do name columns. Dates and fractions, above more of their kind, do not. */
function likenessToData(names: readonly string[], below: readonly Cells[], reading: Reading): 'sure' | 'some' | 'none' {
  const typed = names
    .map((name, at) => ({
      name,
      own: kindOf([name], reading),
      others: kindOf(below.length > 0 ? below.map(({ cells }) => cells[at]) : [name], reading),
    }))
    .filter(({ others }) => others !== 'string');
  if (typed.length === 0 || typed.some(({ name, own, others }) => own !== others && name !== '')) return 'none';
  if (typed.every(({ name }) => name === '')) return 'none';
  return typed.some(({ name }) => name !== '' && !/^\s*\d+\s*$/.test(name)) ? 'sure' : 'some';
}

/** Whether some column of numbers has its sum there. */
function addsUp({ cells }: CsvRow, shapes: readonly Shape[], { decimalMark }: Reading): boolean {
  return shapes.some((shape, at) => {
    const own = new NumberEvidence();
    if (shape.kind !== 'number' || !own.add(cells[at]?.trim() ?? '')) return false;
    const mark = decimalMark ?? shape.numbers.markIn(';');
    return Math.abs((own.digits(mark, ',')?.sum ?? NaN) - (shape.numbers.digits(mark, ',')?.sum ?? NaN)) < 0.005;
  });
}

/** Bad rows are passed over: reading the file with its record reports them. */
function jsonRows(file: InputFile, head: string, reading: Reading, root: Shape, survey: Survey): Push {
  const parser = jsonParser(file.name, reading);
  let rows = 0;
  let other: JsonRow | undefined;
  return (chunk, isLast) => {
    for (const row of parser.push(chunk, isLast).filter(({ isEnd }) => !isEnd)) {
      if (!row.text.startsWith('{')) other ??= row;
      try {
        if (row.text.startsWith('{')) root.addJson(parseJson(row.text).value, true);
        rows += Number(row.text.startsWith('{'));
      } catch {}
    }
    if (!isLast) return;
    if (rows === 0 && other)
      throw new Problem(
        'source',
        `The rows of ${file.name} are ${head.trimStart().startsWith('[') ? 'arrays or plain values' : 'plain values'}, and not objects, so their values have no names.`,
        'The file must be an array of objects, or one object a line. Read it with fromText() and jsonString() instead.',
      );
    survey.rows += rows;
    const [inner] = rows === 1 && reading.rowsAt === undefined ? arraysOfObjectsIn(head) : [];
    if (inner !== undefined)
      survey.notes.add(
        `${file.name} is one object. For a row of each item of its "${inner}", give --rows-at ${inner}, which is the option rowsAt.`,
      );
  };
}
