// A value as a cell. What Excel would change is refused.

import type { Cell } from 'write-excel-file/node';
import type { DataType } from '../../../dsl/data-type.ts';
import { DAY, DAY_0, FALSE_LEAP_DAY, SHOWN_DIGITS } from './cell.ts';

const LONGEST_TEXT = 32_767;

export class Unfit extends Error {
  constructor(
    message: string,
    readonly hint: string,
  ) {
    super(message);
  }
}

/** Makes cells of the engine's texts for values of this type. */
export function cellWriter(type: DataType): (text: string) => Cell {
  switch (type.kind) {
    case 'boolean':
      return (text) => text === 'true';
    case 'int':
      return Number;
    case 'double':
      return finite;
    case 'long':
    case 'bigint':
    case 'decimal': {
      // With no format, twelve digits are shown as 1.23457E+11.
      const format = type.kind === 'decimal' && type.scale > 0 ? `0.${'0'.repeat(Math.min(type.scale, 30))}` : '0';
      return (text) => ({ value: exact(text), format });
    }
    case 'date':
      return (text) => ({ value: serialOfDay(text), format: 'yyyy-mm-dd' });
    case 'time':
      return (text) => ({ value: shareOfDay(text), format: clockFormat(text) });
    case 'timestamp':
      return (text) => ({
        value: serialOfDay(text.slice(0, 10)) + shareOfDay(text.slice(11)),
        format: `yyyy-mm-dd ${clockFormat(text)}`,
      });
    default:
      return textCell;
  }
}

/** What XML cannot hold or the library drops, and what would itself be read as an escape. */
const ESCAPED = /(?![\t\n])[\p{Cc}\p{Noncharacter_Code_Point}\uFFFD]|_(?=x[0-9a-fA-F]{4})/gu;

const escaped = (text: string): string =>
  text.replace(/./gs, (unit) => `_x${unit.charCodeAt(0).toString(16).toUpperCase().padStart(4, '0')}_`);

export function textCell(text: string): string {
  if (text.length > LONGEST_TEXT)
    throw new Unfit(
      `a cell holds ${LONGEST_TEXT} characters, and this text has ${text.length}`,
      'Cut it with slice().',
    );
  // The library looks texts up in a plain object, where it would find "constructor" and its kin.
  return text in {} ? text.replace(/^./, escaped) : text.replace(ESCAPED, escaped);
}

function finite(text: string): number {
  const value = Number(text);
  if (Number.isFinite(value)) return value;
  throw new Unfit('Excel has no NaN and no infinity', 'Write Number.isFinite(x) ? x : null.');
}

function exact(text: string): number {
  if (text.length <= SHOWN_DIGITS || text.replace(/\D/g, '').replace(/^0+|0+$/g, '').length <= SHOWN_DIGITS)
    return Number(text);
  throw new Unfit(
    `Excel keeps ${SHOWN_DIGITS} digits, and ${text} has more`,
    'Round the column, or make it text with String().',
  );
}

function serialOfDay(text: string): number {
  const days = (Date.parse(text) - DAY_0) / DAY;
  if (days > 1) return days > FALSE_LEAP_DAY ? days : days - 1;
  throw new Unfit(`Excel has no day before 1900, such as ${text}`, 'Make such days null, or the column text.');
}

function shareOfDay(text: string): number {
  if (!/\.\d{4}/.test(text)) return Date.parse(`1970-01-01T${text}Z`) / DAY;
  throw new Unfit(
    `Excel keeps times to the millisecond, and ${text} is finer`,
    "Cut a timestamp with dateTrunc(time, 'millisecond'), or make the column text with String().",
  );
}

const clockFormat = (text: string): string => (text.includes('.') ? 'hh:mm:ss.000' : 'hh:mm:ss');
