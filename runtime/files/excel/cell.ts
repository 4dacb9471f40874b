// The value of one cell, and how a field reads it.

import { isNumeric } from '../../../compiler/entry/plans.ts';
import { plainDigits } from '../../../dsl/decimal-text.ts';
import type { Reading } from '../../../dsl/read-options.ts';
import { BadCell, badCell, type CellReader } from '../cell-reader.ts';
import type { NumberFormat } from './number-format.ts';
import type { Sheet } from './workbook.ts';

export type Cell =
  | { readonly kind: 'text' | 'boolean' | 'date' | 'time'; readonly text: string }
  /** `text` is what a field of text gets, and `stored` the number in the file. */
  | { readonly kind: 'number' | 'code' | 'duration'; readonly text: string; readonly stored: string }
  | { readonly kind: 'fault'; readonly text: string; readonly why: string; readonly hint: string };

export const DAY = 86_400_000;
export const [DAY_0, DAY_0_OF_1904] = [Date.UTC(1899, 11, 30), Date.UTC(1904, 0, 1)];
const END_OF_DATES = Date.UTC(10_000, 0, 1);
/** The system of 1900 counts a 29 February that this year did not have. */
export const FALSE_LEAP_DAY = 60;
/** Excel shows, compares and exports this many digits. The others are the noise of binary fractions. */
export const SHOWN_DIGITS = 15;
const NUMBER = /^[+-]?(\d+\.?\d*|\.\d+)(e[+-]?\d+)?$/i;
/** One that is shown as it is stored. */
const SHORT = /^-?(?:\d+|(?=.{3,16}$)(?:0|[1-9]\d*)\.\d*[1-9])$/;

export const MERGED_NUMBER = {
  reason: 'a number is merged over several rows, and a sum would count it in each',
  hint: "If it holds for each of them, give the option mergedNumbers: 'each'. If they share it, give mergedNumbers: 'first', and the others are null.",
};

export const faultyCell = (text: string, why: string, hint = 'Mend the cell.'): Cell => ({
  kind: 'fault',
  text,
  why,
  hint,
});

export function numberCell(stored: string, format: NumberFormat | undefined, { is1904 }: Pick<Sheet, 'is1904'>): Cell {
  if ((format?.kind ?? 'number') === 'number' && SHORT.test(stored)) return { kind: 'number', text: stored, stored };
  const value = Number(stored);
  if (!NUMBER.test(stored) || !Number.isFinite(value)) return faultyCell(stored, 'which is stored as a number');
  if (format?.kind === 'duration') return { kind: 'duration', text: clockText(Math.round(value * DAY)), stored };
  if (format?.kind === 'date' || format?.kind === 'time') return timeCell(value, format.kind, is1904);
  const text = /^-?\d+$/.test(stored) ? stored : plainDigits(Number(value.toPrecision(SHOWN_DIGITS)));
  return format?.kind === 'code' && /^\d+$/.test(text)
    ? { kind: 'code', text: padded(text, format.pattern), stored }
    : { kind: 'number', text, stored };
}

/** Excel keeps times to the millisecond. */
function timeCell(serial: number, kind: 'date' | 'time', is1904: boolean): Cell {
  const elapsed = Math.round(serial * DAY);
  const day = Math.floor(elapsed / DAY);
  if (day === 0 && (kind === 'time' || (!is1904 && elapsed > 0))) return { kind: 'time', text: clockText(elapsed) };
  const time = elapsed + (is1904 ? DAY_0_OF_1904 : DAY_0 + (day < FALSE_LEAP_DAY ? DAY : 0));
  if (day < 0 || time >= END_OF_DATES || (!is1904 && (day === 0 || day === FALSE_LEAP_DAY)))
    return faultyCell(
      String(serial),
      'which has the format of a date, and is no real day',
      'Mend the cell, or its format.',
    );
  const date = dayText(Math.floor(time / DAY));
  return { kind: 'date', text: elapsed % DAY === 0 ? date : `${date} ${clockText(elapsed % DAY)}` };
}

const MOST_DAYS_KEPT = 50_000;
const dayTexts = new Map<number, string>();

/** Making one costs more than all the rest of a cell, and a sheet has few days. */
function dayText(days: number): string {
  const text = dayTexts.get(days) ?? new Date(days * DAY).toISOString().slice(0, 10);
  if (dayTexts.size < MOST_DAYS_KEPT) dayTexts.set(days, text);
  return text;
}

export function dateCell(iso: string): Cell {
  const text = iso.replace(/^T|(\.0+)?Z?$/g, '').replace('T', ' ');
  return { kind: /^\d\d:/.test(text) ? 'time' : 'date', text: text.replace(/ 00:00:00$/, '') };
}

function clockText(milliseconds: number): string {
  const size = Math.abs(milliseconds);
  const digits = (number: number, width = 2): string => String(Math.floor(number)).padStart(width, '0');
  const fraction = size % 1000 === 0 ? '' : `.${digits(size % 1000, 3)}`;
  return `${milliseconds < 0 ? '-' : ''}${digits(size / 3_600_000)}:${digits((size / 60_000) % 60)}:${digits((size / 1000) % 60)}${fraction}`;
}

/** Digits beyond the pattern's go before it. */
function padded(digits: string, pattern: string): string {
  const width = pattern.replace(/[^0]/g, '').length;
  const all = digits.padStart(width, '0');
  let at = all.length - width;
  return all.slice(0, at) + pattern.replace(/0/g, () => all[at++] as string);
}

/** As `CellReader.read`. A cell with a type of its own is written in no country's way. */
export function readCell(reader: CellReader, cell: Cell | undefined, { nullValues }: Reading): string | null | BadCell {
  const { type } = reader;
  if (!cell || cell.kind === 'text' || nullValues?.includes(cell.text)) return reader.read(cell?.text ?? null);
  if (cell.kind === 'fault') return badCell(type, cell.text, cell.hint, `, ${cell.why}`);
  if (!isNumeric(type)) return reader.read(cell.text);
  if (!('stored' in cell))
    return badCell(
      type,
      cell.text,
      'Mend the cell or its format, or give the field that type.',
      `, which is a ${cell.kind}`,
    );
  // A large number with an exponent is refused as a whole one, since its last digits are lost.
  const isAsStored =
    type.kind === 'double' || cell.kind !== 'number' || Math.abs(Number(cell.stored)) >= 10 ** SHOWN_DIGITS;
  const value = reader.readNumber(isAsStored ? cell.stored : cell.text);
  return value instanceof BadCell && cell.text.includes('.')
    ? badCell(
        type,
        cell.text,
        'A cell may hold more places than it shows. Read the column as t.double(), and round it in a mapping.',
      )
    : value;
}
