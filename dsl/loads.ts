import { type CallSite, DeclarationError, refuserAt, takeCallSite } from './call-site.ts';
import type { Pipeable } from './component.ts';
import type { NamedField } from './data-type.ts';
import type { RowOf, Shape } from './field.ts';
import { requireKnown } from './options.ts';
import { fieldsOf } from './record.ts';
import type { Merged, TimestampString } from './row-types.ts';
import type { Step } from './step.ts';

export const MODES = [
  'replace',
  'append',
  'replacePartitions',
  'merge',
  'history',
  'replaceInterval',
  'update',
] as const;
export type LoadMode = (typeof MODES)[number];

export const RISKS = ['nonAtomic', 'lostUpdate', 'triggers'] as const;
export type Risk = (typeof RISKS)[number];

export interface LoadOptions {
  /** The schema that the rows must have. Its types and order are the ones written. */
  readonly record?: { readonly fields: readonly NamedField[] };
  /**
   * Columns whose values name the sub-folders, or the table's partitions. An Iceberg table also takes
   * `year(column)`, `month(column)`, `day(column)`, `hour(column)`, `bucket(column, 16)` and `truncate(column, 4)`.
   */
  readonly partitionBy?: readonly string[];
  /** The columns by which the rows are written, and the sort order of a new Iceberg table. */
  readonly sortBy?: readonly string[];
  /** `toTable` alone: the properties of a new table, as its server names them. */
  readonly properties?: Readonly<Record<string, string | number | boolean | readonly string[]>>;
  /** `toTable` alone: where a new table keeps its data. A versioned table keeps all its versions under it. */
  readonly location?: string;
  /**
   * What becomes of the stored rows. `replace`, the default, drops them all; `append` keeps them;
   * `replacePartitions` drops the partitions that get new rows; `merge` drops the rows whose key comes
   * again; `update` sets the rows' own columns, under keys that must be stored; `history` keeps every
   * state of a key, between `validFrom` and `validTo`; `replaceInterval` drops the rows of the job's interval.
   */
  readonly mode?: LoadMode;
  /** `replaceInterval` alone: the date or timestamp that says which interval a row is in. */
  readonly time?: string;
  /** The columns that identify a row, for `merge`, `update` and `history`. Null matches null. */
  readonly key?: readonly string[];
  /**
   * What becomes of a stored key that the rows lack. `keep` is the default. `delete` removes its rows,
   * and `close`, for `history`, ends its current state.
   */
  readonly missing?: 'keep' | 'close' | 'delete';
  /** `history` alone: the column that says when a state began. Without it, that is the time of the run. */
  readonly changedAt?: string;
  /** `history` alone: the columns whose change makes a new state; by default all. */
  readonly compare?: readonly string[];
  /** Each run adds a version, and the target points at the newest. */
  readonly versioned?: boolean;
  /** The new version's name; by default the time of the run. */
  readonly version?: string;
  /**
   * The risks that the job accepts; a load that runs any other is refused. With `nonAtomic`, a reader or a
   * failure may find the target half replaced. With `lostUpdate`, a run that wakes from a pause may undo a later one.
   * With `triggers`, those of a PostgreSQL table may change the rows' values and write other tables.
   */
  readonly allow?: readonly Risk[];
}

export type LoadFormat = 'parquet' | 'csv' | 'json' | 'excel' | 'table';

export interface CsvLayout {
  /** A comma by default, and a tab for a `.tsv` file. */
  readonly delimiter?: (typeof DELIMITERS)[number];
  /** The mark before the fraction of a number. */
  readonly decimalMark?: '.' | ',';
}

/** No number, date or time holds one of these. */
export const DELIMITERS = [',', ';', '\t', '|', '^', '~'] as const;

/** Where rows go, and how. `Written` is the row that it makes of them, if it has one, and `Added` its own columns. */
export interface Load<In = unknown, Written = unknown, Added = unknown> {
  /** A transform that the rows pass through first. */
  readonly before?: Pipeable | undefined;
  /** For the type checker alone. */
  readonly accepts?: (row: In) => void;
  /** For the type checker alone. */
  readonly types?: { readonly written: Written; readonly added: Added };
  readonly kind: 'load';
  readonly format: LoadFormat;
  readonly target: string;
  readonly options: LoadOptions &
    CsvLayout & {
      readonly spreadsheet?: boolean;
      readonly sheet?: string;
      readonly view?: true;
      readonly description?: string;
    };
  readonly site: CallSite | undefined;
}

/** The options, noting those that decide what the target holds. */
type Given<Mode, Declared> = LoadOptions & { readonly mode?: Mode; readonly record?: Declared };

type LoadOf<Mode, Declared> = Load<
  unknown,
  Declared extends { readonly shape: infer S extends Shape } ? RowOf<S> : unknown,
  [Mode] extends ['history'] ? { validFrom: TimestampString; validTo: TimestampString | null } : unknown
>;

/** What a load writes when it is given `R`. */
export type WrittenBy<R, Written> = unknown extends Written ? R : Written;

/** What a target holds; unknown if that is just the rows that it is given. */
export type Held<R, Written, Added> = unknown extends Added ? Written : Merged<WrittenBy<R, Written>, Added>;

/** A dataset on its way into a load. */
export interface Output<R = unknown, Stored = unknown> {
  readonly kind: 'output';
  readonly step: Step;
  readonly load: Load<never>;
  readonly site: CallSite | undefined;
  /** For the type checker alone. */
  readonly types?: { readonly row: R; readonly stored: Stored };
}

/**
 * Writes Parquet: one file if `path` ends in `.parquet` and there are no partitions, else a folder.
 *
 * @example
 * toParquet('out/sales', { partitionBy: ['day'], mode: 'replacePartitions' });
 */
export function toParquet<Mode extends LoadMode = 'replace', Declared = unknown>(
  path: string,
  options?: Given<Mode, Declared>,
): LoadOf<Mode, Declared> {
  return load('toParquet', 'parquet', path, options);
}

/**
 * Writes CSV with a header: one file if `path` ends in `.csv` and there are no partitions, else a folder.
 *
 * @example
 * toCsv('out/sales.csv', { spreadsheet: true, delimiter: ';', decimalMark: ',' });
 */
export function toCsv<Mode extends LoadMode = 'replace', Declared = unknown>(
  path: string,
  options?: Given<Mode, Declared> &
    CsvLayout & {
      /** For people to open: a byte-order mark, and `'` before text that would run as a formula. */
      readonly spreadsheet?: boolean;
    },
): LoadOf<Mode, Declared> {
  return load('toCsv', 'csv', path, options);
}

/**
 * Writes one JSON object a line: one file if `path` ends in `.json`, `.jsonl` or `.ndjson`, else a folder.
 *
 * @example
 * toJson('out/sales.jsonl');
 */
export function toJson<Mode extends LoadMode = 'replace', Declared = unknown>(
  path: string,
  options?: Given<Mode, Declared>,
): LoadOf<Mode, Declared> {
  return load('toJson', 'json', path, options);
}

/**
 * Writes a workbook of one sheet, with a header. Numbers and dates are real ones, and no text is a formula.
 *
 * @example
 * toExcel('out/sales.xlsx', { sheet: 'Sales' });
 */
export function toExcel<Declared = unknown>(
  path: string,
  options?: Pick<Given<'replace', Declared>, 'record' | 'sortBy' | 'allow'> & {
    /** Its name; `Sheet1` by default. */
    readonly sheet?: string;
  },
): LoadOf<'replace', Declared> {
  return load('toExcel', 'excel', path, options, ['record', 'sortBy', 'allow', 'sheet']);
}

/**
 * Writes a table: `name`, `schema.name` or `catalog.schema.name`.
 *
 * @example
 * toTable('shop.sales', { mode: 'merge', key: ['id'] });
 */
export function toTable<Mode extends LoadMode = 'replace', Declared = unknown>(
  name: string,
  options?: Given<Mode, Declared>,
): LoadOf<Mode, Declared> {
  return load('toTable', 'table', name, options);
}

/**
 * Makes a view. It stores no rows: whoever reads it computes them.
 *
 * @example
 * toView('staging.sales');
 */
export function toView<Declared = unknown>(
  name: string,
  options: Pick<LoadOptions, 'record'> & { readonly record?: Declared } = {},
): LoadOf<'replace', Declared> {
  const made = load('toView', 'table', name, options, ['record']);
  return Object.freeze({ ...made, options: { ...made.options, view: true as const } });
}

const OPTIONS = [
  'record',
  'partitionBy',
  'mode',
  'key',
  'versioned',
  'version',
  'sortBy',
  'missing',
  'changedAt',
  'compare',
  'time',
  'allow',
];

const OWN_OPTIONS: Readonly<Partial<Record<LoadFormat, readonly string[]>>> = {
  csv: ['spreadsheet', 'delimiter', 'decimalMark'],
  table: ['properties', 'location'],
};

function checkNewTable({ sortBy = [], properties = {}, location }: LoadOptions, site: CallSite | undefined): void {
  const refuse = refuserAt(site);
  if (!Array.isArray(sortBy)) refuse('sortBy is not a list.', "Name the columns: sortBy: ['id'].");
  if (location !== undefined && (typeof location !== 'string' || location === ''))
    refuse('The location is not a path.', "Give one such as 's3://lake/sales'.");
  for (const [name, value] of Object.entries(properties)) {
    if (!/^[\w.-]+$/.test(name))
      refuse(`${JSON.stringify(name)} cannot name a property.`, 'Use letters, digits, dots, dashes and underscores.');
    if (![value].flat().every((each) => typeof each === 'string' || typeof each === 'boolean' || Number.isFinite(each)))
      refuse(`The property "${name}" has no fitting value.`, 'Give a text, a number, a boolean or a list of texts.');
  }
}

function checkLayout({ delimiter, decimalMark, sheet }: Load['options'], site: CallSite | undefined): void {
  const refuse = refuserAt(site);
  if (delimiter !== undefined && !DELIMITERS.includes(delimiter))
    refuse(`${JSON.stringify(delimiter)} cannot be a delimiter.`, 'Give a tab, or one of , ; | ^ ~.');
  if (decimalMark !== undefined && decimalMark !== '.' && decimalMark !== ',')
    refuse(`${JSON.stringify(decimalMark)} cannot be a decimal mark.`, "Give '.' or ','.");
  const isSheetName = (name: string): boolean =>
    name.length <= 31 && /^[^\p{Cc}[\]/\\:*?]+$/u.test(name) && !/^'|'$|^history$/i.test(name);
  if (sheet !== undefined && !(typeof sheet === 'string' && isSheetName(sheet)))
    refuse(
      `${JSON.stringify(sheet)} cannot name a sheet.`,
      "Excel takes up to 31 characters, with none of [ ] / \\ : * ? and no ' at either end. It keeps History for itself.",
    );
}

function checkMode(
  { mode = 'replace', key, partitionBy = [], versioned, version, missing, changedAt, compare, time }: LoadOptions,
  site: CallSite | undefined,
): void {
  const refuse = refuserAt(site);
  if (!MODES.includes(mode))
    throw new DeclarationError(`There is no mode "${mode}".`, 'Correct it.', site, {
      name: String(mode),
      known: MODES,
    });
  const needsKey = mode === 'merge' || mode === 'update' || mode === 'history';
  if (needsKey && !(Array.isArray(key) && key.length > 0))
    refuse(`The mode "${mode}" needs a key.`, "Name the columns that identify a row: key: ['id'].");
  if (!needsKey && key)
    refuse(`The mode "${mode}" has no use for a key.`, "Add mode: 'merge', or audit the rows with expectUnique().");
  if (mode === 'replaceInterval' && typeof time !== 'string')
    refuse(
      'The mode "replaceInterval" needs a time.',
      "Name the column that says which interval a row is in: time: 'day'.",
    );
  if (mode !== 'replaceInterval' && time !== undefined)
    refuse(`The mode "${mode}" has no use for a time.`, "Add mode: 'replaceInterval'.");
  if (missing !== undefined && (!needsKey || mode === 'update'))
    refuse(`The mode "${mode}" knows no missing keys.`, "Add mode: 'merge' or 'history', with a key.");
  const fates = mode === 'history' ? ['keep', 'close', 'delete'] : ['keep', 'delete'];
  if (missing !== undefined && !fates.includes(missing))
    refuse(`In the mode "${mode}", missing cannot be "${missing}".`, `Give one of ${fates.join(', ')}.`);
  if ((changedAt ?? compare) !== undefined && mode !== 'history')
    refuse(`Only a history has ${compare ? 'compare' : 'changedAt'}.`, "Add mode: 'history', with a key.");
  if (compare !== undefined && !(Array.isArray(compare) && compare.length > 0))
    refuse('compare names no column.', "Write compare: ['price'], or leave it out to compare all.");
  if (mode === 'replacePartitions' && partitionBy.length === 0)
    refuse('The mode "replacePartitions" needs partitions.', "Name their columns: partitionBy: ['day'].");
  if (version !== undefined && !versioned) refuse('Only a versioned load has a version.', 'Add versioned: true.');
  if (version !== undefined && (typeof version !== 'string' || !/^[^\p{Cc}]{1,200}$/u.test(version)))
    refuse(`${JSON.stringify(version)} cannot name a version.`, 'Give a short text on one line.');
}

function load(
  callee: string,
  format: LoadFormat,
  target: string,
  options: LoadOptions = {},
  known = [...OPTIONS, ...(OWN_OPTIONS[format] ?? [])],
): Load<unknown, never, never> {
  const site = takeCallSite(callee);
  if (typeof target !== 'string' || target === '') {
    throw new DeclarationError(`${callee}() needs a path or a name.`, 'Pass it as the first argument.', site);
  }
  requireKnown(`${callee}()`, options, known, site);
  checkNewTable(options, site);
  checkLayout(options, site);
  checkMode(options, site);
  const { allow = [] } = options;
  if (!Array.isArray(allow) || !allow.every((risk) => RISKS.includes(risk)))
    throw new DeclarationError('allow is not a list of known risks.', `List any of ${RISKS.join(', ')}.`, site);
  if (options.record !== undefined) fieldsOf(options.record, site);
  return Object.freeze({ kind: 'load', format, target, options: { ...options }, site });
}

/** Whether a load's rows are all that its target needs, so that it can make the target from nothing. */
export const makesTarget = ({ mode }: Pick<LoadOptions, 'mode'>): boolean => mode !== 'update';

/** Whether a load can be given earlier rows again, and be none the worse. */
export function isRepeatable({ mode, changedAt }: Pick<LoadOptions, 'mode' | 'changedAt'>): boolean {
  return mode !== 'append' && (mode !== 'history' || changedAt !== undefined);
}
