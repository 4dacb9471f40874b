// The rows of a sheet, as a stream.
import { type Attributes, type QuickReader, USUAL_TEXT, withoutEntities } from './archive.ts';
import { type Cell, dateCell, faultyCell, numberCell } from './cell.ts';
import { plainText, richText, type Sheet, unescaped } from './workbook.ts';

export interface SheetRow {
  /** From 1, as the sheet shows it. */
  readonly line: number;
  readonly cells: (Cell | undefined)[];
  /** The merged ranges that it is a part of. */
  readonly merges: readonly Merge[];
  /** The columns in which a formula adds up the cells above its own. */
  readonly sums: readonly number[];
}

/** Rows count from 1, and columns from 0. */
export interface Merge {
  readonly top: number;
  readonly bottom: number;
  readonly left: number;
  readonly right: number;
}

const NO_MERGES: readonly Merge[] = [];
const LAST_COLUMN = 16_383;
const MERGE = /<(?:\w+:)?mergeCell\s[^<>]*?\bref\s*=\s*["']([A-Z]+)(\d+):([A-Z]+)(\d+)["']/g;
const SUM = /^(?:SUM\(|SUBTOTAL\((?:9|109),)\$?([A-Z]+)\$?(\d+):\$?\1\$?(\d+)\)$/;

function columnAt(address: string): number {
  let count = 0;
  for (let at = 0; at < address.length; at++) {
    const letter = (address.charCodeAt(at) | 32) - 96;
    if (letter >= 1 && letter <= 26) count = count * 26 + letter;
  }
  return count - 1;
}

export const columnLetters = (at: number): string =>
  (at < 26 ? '' : columnLetters(Math.floor(at / 26) - 1)) + String.fromCharCode(65 + (at % 26));

export const isFilled = (cell: Cell | undefined): cell is Cell =>
  cell !== undefined && (cell.kind !== 'text' || cell.text.trim() !== '');

/** The texts of a row, from the table's first column on. */
export function textsFrom({ cells }: SheetRow, left: number, right = cells.length): (string | null)[] {
  const texts: (string | null)[] = [];
  for (let at = left; at < right; at++) texts.push(cells[at]?.text ?? null);
  return texts;
}

/** Whether the cell has its value from a row above, with which it is merged. */
export const isMergedFromAbove = ({ merges, line }: SheetRow, column: number): boolean =>
  merges.some(({ top, left }) => left === column && top < line);

/** They are listed after the rows, so finding them takes a pass of its own. Gives them from the top down. */
export async function mergesOf({ archive, part }: Sheet): Promise<Merge[]> {
  const merges: Merge[] = [];
  let rest = '';
  for await (const chunk of archive.text(part)) {
    const text = rest + chunk;
    const cut = Math.max(text.lastIndexOf('>') + 1, text.length - 200);
    for (const [, left = '', top, right = '', bottom] of text.includes('mergeCell')
      ? text.slice(0, cut).matchAll(MERGE)
      : [])
      merges.push({ top: Number(top), bottom: Number(bottom), left: columnAt(left), right: columnAt(right) });
    rest = text.slice(cut);
  }
  return merges.sort((a, b) => a.top - b.top);
}

/** Leaves out the empty rows. A cell that is merged over several rows is in each of them. */
export async function* rowsOf(sheet: Sheet, merges: readonly Merge[]): AsyncGenerator<SheetRow[]> {
  const ready: SheetRow[] = [];
  const open = new Map<Merge, Cell | undefined>();
  let cells: SheetRow['cells'] = [];
  let sums: number[] = [];
  let [line, column, nextMerge] = [0, -1, 0];
  let attributes: Attributes = {};
  let value: string | undefined;
  let hasFormula = false;
  const inline = richText('is', (text) => (value = text));

  const beginRow = (number: string | undefined): void => {
    line = Number(number) || line + 1;
    column = -1;
    cells = [];
    sums = [];
  };
  const beginCell = (address: string | undefined): void => {
    column = address ? columnAt(address) : column + 1;
    if (column < 0 || column > LAST_COLUMN) throw new Error(`row ${line} has a cell outside the sheet`);
  };
  const addFormula = (text: string): void => {
    const [, letters, top, bottom] = SUM.exec(text) ?? [];
    if (letters && columnAt(letters) === column && Number(top) < Number(bottom) && Number(bottom) < line)
      sums.push(column);
  };
  const addCell = (cell: Cell | undefined): void => {
    if (cell) cells[column] = cell;
  };
  const endRow = (): void => {
    for (let merge = merges[nextMerge]; merge && merge.top <= line; merge = merges[++nextMerge])
      open.set(merge, merge.top === line ? cells[merge.left] : undefined);
    // What a merged range covers may still hold values that nobody sees.
    for (const merge of open.keys())
      if (merge.bottom < line) open.delete(merge);
      else cells.fill(undefined, merge.left + Number(merge.top === line), merge.right + 1);
    if (!cells.some(isFilled)) return;
    for (const [{ left }, cell] of open) if (cell) cells[left] = cell;
    ready.push({ line, cells, sums, merges: open.size === 0 ? NO_MERGES : [...open.keys()] });
  };

  const readerFor = (prefix: string): QuickReader => {
    const others = String.raw`(?: [\w:]+="[^"<&]*")*`;
    const formula = `<${prefix}f${others}(/>|>(${USUAL_TEXT})</${prefix}f>)`;
    const content = `(?:${formula})?(?:<${prefix}v>(${USUAL_TEXT})</${prefix}v>|<${prefix}is>${plainText(prefix)}</${prefix}is>)?`;
    const head = String.raw`<${prefix}c(?: r="([A-Z]+)\d+")?(?: s="(\d+)")?(?: t="(\w+)")?(?: s="(\d+)")?`;
    const cell = new RegExp(`${head}(?: ?/>|>${content}</${prefix}c>)`, 'y');
    const row = new RegExp(String.raw`\s*<${prefix}row(?: r="(\d+)")?(?: (?!r=)[\w:]+="[^"<&]*")*>`, 'y');
    const end = `</${prefix}row>`;
    return (text, from) => {
      for (let start = from; ; ) {
        row.lastIndex = start;
        const opened = row.exec(text);
        if (!opened) return start;
        const before = line;
        beginRow(opened[1]);
        let at = row.lastIndex;
        cell.lastIndex = at;
        for (let found = cell.exec(text); found; found = cell.exec(text)) {
          const [stored, own] = [found[7], found[8]];
          const value = stored === undefined ? own && unescaped(withoutEntities(own)) : withoutEntities(stored);
          beginCell(found[1]);
          if (found[6]) addFormula(found[6]);
          addCell(cellOf(sheet, found[3], found[2] ?? found[4], value, found[5] !== undefined));
          at = cell.lastIndex;
        }
        if (!text.startsWith(end, at)) {
          line = before;
          return start;
        }
        endRow();
        start = at + end.length;
      }
    };
  };
  const parsing = sheet.archive.parse(sheet.part, {
    quick: { element: 'row', readerFor },
    open(tag, given) {
      if (tag === 'c') {
        [attributes, value, hasFormula] = [given, undefined, false];
        beginCell(given.r);
      } else if (tag === 'row') beginRow(given.r);
      else if (tag === 'f') hasFormula = true;
      else inline.open(tag, given);
    },
    close(tag, text) {
      if (tag === 'v') value = text;
      else if (tag === 'f') addFormula(text);
      else if (tag === 'c') addCell(cellOf(sheet, attributes.t, attributes.s, value, hasFormula));
      else if (tag === 'row') endRow();
      else inline.close(tag, text);
    },
  });
  for await (const _ of parsing) yield ready.splice(0);
}

function cellOf(
  sheet: Sheet,
  t: string | undefined,
  s: string | undefined,
  value: string | undefined,
  hasFormula: boolean,
): Cell | undefined {
  if (value !== undefined && (t === 'str' || t === 'inlineStr'))
    return { kind: 'text', text: t === 'str' ? unescaped(value) : value };
  const stored = value?.trim();
  if (t === 'e')
    return faultyCell(
      stored || '#ERROR!',
      'an error',
      'Mend the formula. To set such rows aside, give the option rejects.',
    );
  const cure = 'Open the workbook in a spreadsheet, and save it.';
  if (!stored) return hasFormula ? faultyCell('=…', 'a formula with no stored value', cure) : undefined;
  if (hasFormula && stored === '0' && sheet.isUncomputed)
    return faultyCell('=…', 'a formula whose writer stored 0 and left it to be computed', cure);
  if (t === 'b') return { kind: 'boolean', text: String(stored === '1' || stored === 'true') };
  if (t === 'd') return dateCell(stored);
  if (t !== 's') return numberCell(stored, sheet.formats[Number(s ?? 0)], sheet);
  const text = sheet.strings[Number(stored)];
  if (text === undefined) throw new Error(`a cell names the text ${stored.slice(0, 20)}, which it lacks`);
  return { kind: 'text', text };
}
