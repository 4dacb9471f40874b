// Works out a record and the options that read it, from all the rows of CSV or JSON files.

import { Problem } from '../../compiler/entry/errors.ts';
import type { NamedField } from '../../dsl/data-type.ts';
import type { Reading } from '../../dsl/read-options.ts';
import type { InputFile } from './bytes.ts';
import type { FileContext } from './column-profile.ts';
import { ColumnProfile } from './column-profile.ts';
import { usualDelimiter } from './csv-layout.ts';
import type { BadRow } from './file-reader.ts';
import { badRowProblem } from './file-reader.ts';
import { prepareFile } from './prepare-file.ts';
import type { TextFormat } from './profile-file.ts';
import { type FileProfile, profileFile } from './profile-file.ts';

export interface Inferred {
  readonly fields: NamedField[];
  /** Those that were given, and those that the files need. */
  readonly options: Reading;
  /** What was assumed, in a line each. */
  readonly notes: readonly string[];
  /** The first assumption that could give wrong rows. */
  readonly doubt?: Problem | undefined;
}

export async function inferRecord(files: readonly InputFile[], format: TextFormat, given: Reading): Promise<Inferred> {
  const root = new ColumnProfile(given);
  const profiles: FileProfile[] = [];
  for (const file of files) {
    profiles.push({ rows: 0, delimiter: ',', options: {}, notes: new Set(), doubts: new Map() });
    await profileFile(file, format, given, root, profiles.at(-1) as FileProfile);
  }
  for (;;) {
    const inferred = chooseTypes(files[0]?.name ?? '', format, root, profiles, given);
    const refused = await firstRefused(files, format, inferred);
    if (!refused) return inferred;
    const column =
      root.members.get(refused.row.column ?? '') ??
      [...root.members.values()].find(
        ({ name }) =>
          /^[.[]/.test(refused.row.column?.slice(name.length) ?? '') && refused.row.column?.startsWith(name),
      );
    if (!column || column.kind === 'string') throw badRowProblem(refused.file, refused.row);
    column.keepAsText();
  }
}

const FOR_ALL = ['padRows', 'strayRows', 'mergedNumbers', 'nullValues'];

function chooseTypes(
  name: string,
  format: TextFormat,
  root: ColumnProfile,
  profiles: readonly FileProfile[],
  given: Reading,
): Inferred {
  const columns = [...root.members.values()];
  const { delimiter = ',', options: first = {} } = profiles[0] ?? {};
  const shown = new Set(
    columns.flatMap((column) => (column.kind === 'number' && column.numbers.markIn(delimiter)) || []),
  );
  const isCommas = delimiter.startsWith(',');
  // `1.234.567` has no fraction, and yet shows the mark.
  if (shown.size === 0 && !isCommas)
    for (const { kind, numbers } of columns) if (kind === 'number' && numbers.onlyMark) shown.add(numbers.onlyMark);
  const mark = given.decimalMark ?? (shown.size > 1 ? (delimiter.startsWith(';') ? ',' : '.') : [...shown][0]);
  const open = columns.find(({ kind, numbers }) => kind === 'number' && numbers.doubtful);
  if (open && !isCommas && !given.decimalMark && shown.size !== 1)
    throw new Problem(
      'source',
      `${name}, column ${open.name}: the mark in "${open.numbers.doubtful}" could be a decimal mark or part thousands.`,
      "Say which with --decimal-mark, which is the option decimalMark: ',' or '.'.",
    );
  const serials = columns.find(({ isSerialDates }) => isSerialDates);
  if (serials && format !== 'json')
    throw new Problem(
      'source',
      `${name}, column ${serials.name}: its values look like a spreadsheet’s serial numbers for dates.`,
      'Give the column a date format in the spreadsheet, and save it again. If they are plain numbers, write the record yourself (--record).',
    );
  const { storage } = root;
  const quotesNumbers = !storage.includes('typed') && (format === 'excel' || storage.includes('formatted'));
  const needs: FileContext['needs'] = { patterns: new Map() };
  const fields = root.fields(
    profiles.reduce((sum, { rows }) => sum + rows, 0),
    { mark, quotesNumbers, needs },
  );
  const fieldOf = (column: ColumnProfile): NamedField => fields[columns.indexOf(column)] as NamedField;
  const patterns = [...needs.patterns].map(([column, pattern]) => [fieldOf(column).name, pattern] as const);
  // What the files differ in is left to be found for each.
  const common = Object.entries(first).filter(([name, value]) =>
    profiles.every(({ options }) => options[name as keyof Reading] === value),
  );
  const options: Reading = {
    ...Object.fromEntries(common),
    // These do no harm to the files that do not need them.
    ...Object.fromEntries(
      profiles.flatMap(({ options }) => Object.entries(options).filter(([key]) => FOR_ALL.includes(key))),
    ),
    ...(needs.mark ? { decimalMark: mark ?? '.' } : {}),
    ...(patterns.length > 0 ? { dateFormat: Object.fromEntries(patterns) } : {}),
    ...(needs.zone ? { timeZone: 'UTC' } : {}),
    ...given,
  };
  const notes = [
    ...profiles.flatMap((profile) => [...profile.notes]),
    ...(needs.mark && !given.decimalMark
      ? [`The decimal mark is taken to be "${mark ?? '.'}", and the other to part thousands (--decimal-mark).`]
      : []),
    ...patterns.map(
      ([name, pattern]) =>
        `No date of ${name} shows whether the day comes first. It is taken to: ${pattern} (--date-format).`,
    ),
    ...columns.flatMap((column) =>
      column.isUndecided && fieldOf(column).type.kind === 'string'
        ? `${fieldOf(column).name} stays text, since no date shows whether the day comes first. Give --date-format.`
        : [],
    ),
    ...(needs.zone && !given.timeZone ? ['Some times have an offset, and are read as UTC (--time-zone).'] : []),
  ];
  return { fields, options, notes, doubt: profiles.flatMap(({ doubts }) => [...doubts.values()])[0] };
}

class Refusal {
  constructor(
    readonly file: string,
    readonly row: BadRow,
  ) {}
}

/** Reads the files as a run would, so that no record is given that cannot read them. */
async function firstRefused(
  files: readonly InputFile[],
  format: TextFormat,
  { fields, options }: Inferred,
): Promise<Refusal | undefined> {
  try {
    for (const file of fields.length > 0 ? files : []) {
      const add = (row: BadRow): void => {
        // No record could read it, and the notes name it.
        if (!row.isFault) throw new Refusal(file.name, row);
      };
      await prepareFile({
        file,
        format,
        reading: options,
        fields,
        record: fields,
        usualDelimiter: usualDelimiter(file.path),
        isThorough: true,
        sampleSize: 64 * 1024,
        rejects: { restart: () => undefined, add },
      });
    }
    return undefined;
  } catch (error) {
    if (error instanceof Refusal) return error;
    throw error;
  }
}
