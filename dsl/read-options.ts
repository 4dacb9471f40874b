import { type CallSite, DeclarationError } from './call-site.ts';
import type { NamedField } from './data-type.ts';
import { parseTimePattern, type TimePart } from './functions/time-pattern.ts';
import type { Load } from './loads.ts';
import { requireKnown } from './options.ts';

export interface SourceOptions {
  /** Of a versioned target: the version to read, as `etlc versions` names it. By default the current one. */
  readonly version?: string;
}

export interface ParquetOptions extends SourceOptions {
  /** With true, a key or a column that no field reads is never taken for a misspelling of an absent field. */
  readonly ignoreUnknown?: boolean;
}

export interface TextOptions {
  /** By default UTF-8. Others are `'windows-1252'`, `'utf-16le'`, `'windows-1251'` or `'shift_jis'`. */
  readonly encoding?: string;
}

/** Each of these is inferred if it is left out. */
interface CellOptions extends ParquetOptions, TextOptions {
  /** The mark before the fraction. The other of the two may then part thousands. */
  readonly decimalMark?: '.' | ',';
  /** A pattern such as `'dd/MM/yyyy'`, for all dates and times or by field. If it has no hour, a time may follow. */
  readonly dateFormat?: string | Readonly<Record<string, string>>;
  /** Lets times have an offset such as `+02:00`, and reads them as UTC. */
  readonly timeZone?: 'UTC';
  /** The texts that mean null, in columns of text too. */
  readonly nullValues?: readonly string[];
  readonly trueValues?: readonly string[];
  readonly falseValues?: readonly string[];
  /** Sends bad rows to a load, with the reason, and fails only if there are more than `max`. */
  readonly rejects?: { readonly into: Load; readonly max: number };
}

export interface JsonOptions extends CellOptions {
  /** The array that holds the rows, where the file is an object around it: `'features'`, or `'result.items'`. */
  readonly rowsAt?: string;
}

export interface CsvOptions extends CellOptions {
  /** One character, or one and a space, as in `', '`. */
  readonly delimiter?: string;
  /** With false, the file has no header, and its columns are in the order of the record. */
  readonly header?: boolean;
  /** The lines above the header, empty ones included. */
  readonly skipRows?: number;
  /** The rows at the end that are not data, such as totals. With 0, rows that look like totals are data. */
  readonly skipFooter?: number;
  /** What becomes of subtotals, and of the header where it comes again. */
  readonly strayRows?: 'skip' | 'keep';
  /** With true, a row may end early, and its last values are then null. */
  readonly padRows?: boolean;
}

/** The options for numbers and dates apply to cells that hold them as text. */
export interface ExcelOptions extends Omit<CsvOptions, 'version' | 'encoding' | 'delimiter' | 'padRows'> {
  /** Its name. By default the first that is not hidden. */
  readonly sheet?: string;
  /** Which rows get a number that is merged over several: each of them, or only the first. */
  readonly mergedNumbers?: 'each' | 'first';
}

type AllOptions = CsvOptions & JsonOptions & ExcelOptions;

/** Those that a command takes for a file of any format. */
export type FileOptions = Omit<AllOptions, 'version' | 'rejects'>;

/** The options as plain data. */
export type Reading = FileOptions & { readonly maxRejects?: number };

const isCount = (value: unknown): boolean => Number.isSafeInteger(value) && (value as number) >= 0;
const isTexts = (value: unknown): boolean => Array.isArray(value) && value.every((each) => typeof each === 'string');
const isText = (value: unknown): value is string => typeof value === 'string' && value !== '';

const RULES: Readonly<Record<keyof AllOptions, readonly [test: (value: unknown) => boolean, hint: string]>> = {
  version: [isText, 'Give its name, as text.'],
  encoding: [isText, "Give a name such as 'windows-1252'."],
  decimalMark: [(value) => value === '.' || value === ',', "Give '.' or ','."],
  dateFormat: [
    (value) => isText(value) || (typeof value === 'object' && value !== null && Object.values(value).every(isText)),
    "Give a pattern such as 'dd/MM/yyyy'.",
  ],
  timeZone: [(value) => value === 'UTC', "Give 'UTC'. To go on to another zone, use fromUtc()."],
  nullValues: [isTexts, 'Give a list of texts.'],
  trueValues: [isTexts, 'Give a list of texts.'],
  falseValues: [isTexts, 'Give a list of texts.'],
  ignoreUnknown: [(value) => typeof value === 'boolean', 'Give true or false.'],
  rejects: [
    (value) => Object(value).into?.kind === 'load' && isCount(Object(value).max),
    "Write { into: toCsv('out/rejects.csv'), max: 100 }.",
  ],
  delimiter: [
    (value) => isText(value) && /^([\t!#-/:-@[-`{-~] ?| )$/.test(value),
    'Give a tab, a space or one ASCII mark other than the double quote.',
  ],
  header: [(value) => typeof value === 'boolean', 'Give true or false.'],
  skipRows: [isCount, 'Give a whole number.'],
  skipFooter: [isCount, 'Give a whole number.'],
  strayRows: [(value) => value === 'skip' || value === 'keep', "Give 'skip' or 'keep'."],
  padRows: [(value) => typeof value === 'boolean', 'Give true or false.'],
  rowsAt: [isText, "Give the array's key, such as 'features'."],
  sheet: [isText, 'Give its name, as text.'],
  mergedNumbers: [(value) => value === 'each' || value === 'first', "Give 'each' or 'first'."],
};

const ALL = Object.keys(RULES);
export const OPTION_NAMES = {
  csv: ALL.slice(0, ALL.indexOf('rowsAt')),
  excel: ALL.filter((name) => !/^(version|encoding|delimiter|padRows|rowsAt)$/.test(name)),
  json: [...ALL.slice(0, ALL.indexOf('delimiter')), 'rowsAt'],
  text: ['encoding'],
  parquet: ['version', 'ignoreUnknown'],
  table: ['version'],
  rows: [],
};

export function checkReadOptions(
  callee: string,
  known: readonly string[],
  options: CsvOptions,
  fields: readonly NamedField[],
  site: CallSite | undefined,
): void {
  requireKnown(`${callee}()`, options, known, site);
  for (const [name, value] of Object.entries(options)) {
    const [test, hint] = RULES[name as keyof CsvOptions];
    if (value !== undefined && !test(value))
      throw new DeclarationError(
        `${name === 'rejects' ? 'This' : JSON.stringify(value)} cannot be ${name === 'delimiter' ? 'a delimiter' : `the option ${name}`}.`,
        hint,
        site,
      );
  }
  const { dateFormat = {} } = options;
  if (typeof dateFormat === 'object')
    requireKnown(
      'dateFormat',
      dateFormat,
      fields.map(({ name }) => name),
      site,
    );
  try {
    for (const pattern of typeof dateFormat === 'string' ? [dateFormat] : Object.values(dateFormat)) dateParts(pattern);
  } catch (error) {
    throw new DeclarationError('This dateFormat cannot be read.', (error as Error).message, site);
  }
}

export function dateFormatOf({ dateFormat }: Reading, field: string): string | undefined {
  return typeof dateFormat === 'object'
    ? Object.hasOwn(dateFormat, field)
      ? dateFormat[field]
      : undefined
    : dateFormat;
}

export const SHORT_YEAR = /(?<!y)yy(?!y)/;

/** A file's dates may have years of two digits, which `parseDate` does not take. */
export function dateParts(pattern: string): TimePart[] {
  const parts = parseTimePattern(pattern.replace(SHORT_YEAR, 'yyyy'));
  return SHORT_YEAR.test(pattern)
    ? parts.map((part) => (part.unit === 'year' ? { ...part, shape: '([0-9]{2})' } : part))
    : parts;
}
