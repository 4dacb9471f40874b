// What a pipeline or a contract is assembled from: the sources and loads, and transformations.

import { DeclarationError } from '../../../dsl/call-site.ts';
import { inputRecordOf, isComponent, type Pipeable } from '../../../dsl/component.ts';
import type { NamedField } from '../../../dsl/data-type.ts';
import type { Dataset } from '../../../dsl/dataset.ts';
import { type Field, t } from '../../../dsl/field.ts';
import type { JobContext } from '../../../dsl/job.ts';
import {
  type LoadOptions,
  MODES,
  type Output,
  toCsv,
  toExcel,
  toJson,
  toParquet,
  toTable,
} from '../../../dsl/loads.ts';
import { OPTION_NAMES } from '../../../dsl/read-options.ts';
import { type RecordType, record } from '../../../dsl/record.ts';
import { fromCsv, fromExcel, fromJson, fromParquet, fromTable, fromText } from '../../../dsl/sources.ts';
import type { Step } from '../../../dsl/step.ts';
import type { Transformation } from '../../../dsl/transformation.ts';
import type { Params } from '../../params/setting.ts';
import type { ExportReference, Exports } from './exports.ts';
import type { Call } from './sites.ts';

type Rows = Dataset<Record<string, unknown>>;

export interface PartCall {
  readonly params: Params;
  readonly input: Rows | undefined;
  /** Of a source or a load: the record that its configuration gives. */
  readonly fields: readonly NamedField[] | undefined;
  readonly context: JobContext;
  readonly call: Call;
}

export interface Part {
  readonly description?: string;
  readonly params: readonly NamedField[];
  readonly input: 'none' | 'optional' | 'required';
  /** The record that it expects of its input. */
  readonly accepts?: readonly NamedField[] | undefined;
  /** Whether its configuration has `record` or `columns`. */
  readonly record?: 'optional' | 'required';
  run(call: PartCall): { readonly rows: Rows; readonly output?: Output };
}

const [text, texts, flag] = [t.string().nullable(), t.array(t.string()).nullable(), t.boolean().nullable()];
const mark = t.enum(['.', ',']).nullable();
const READ_OPTIONS: Readonly<Record<string, Field>> = {
  version: text,
  encoding: text,
  decimalMark: mark,
  dateFormat: text,
  timeZone: t.enum(['UTC']).nullable(),
  nullValues: texts,
  trueValues: texts,
  falseValues: texts,
  ignoreUnknown: flag,
  delimiter: text,
  header: flag,
  skipRows: t.int().nullable(),
  skipFooter: t.int().nullable(),
  strayRows: t.enum(['skip', 'keep']).nullable(),
  padRows: flag,
  rowsAt: text,
  sheet: text,
  mergedNumbers: t.enum(['each', 'first']).nullable(),
};
const LOAD_OPTIONS = {
  mode: t.enum(MODES).nullable(),
  key: texts,
  partitionBy: texts,
  sortBy: texts,
  location: text,
  versioned: flag,
  version: text,
};

const stated = (options: Params): object =>
  Object.fromEntries(Object.entries(options).filter(([, value]) => value !== null));

function source(
  read: (name: string, record: RecordType, options: object) => unknown,
  callee: string,
  format: keyof typeof OPTION_NAMES,
): Part {
  const key = format === 'table' ? 'table' : 'path';
  const options = Object.entries(READ_OPTIONS).filter(([name]) =>
    (OPTION_NAMES[format] as readonly string[]).includes(name),
  );
  return {
    description: `Reads ${format === 'table' ? 'a table' : `${format} files`}.`,
    params: record({ [key]: t.string(), ...Object.fromEntries(options) }).fields,
    input: 'none',
    ...(format === 'text' ? {} : { record: 'required' }),
    run: ({ params: { [key]: name, ...given }, fields, call }) => ({
      rows: call(callee, () => read(name as string, { fields } as RecordType, stated(given))) as Rows,
    }),
  };
}

function load(
  write: typeof toTable,
  format: string,
  more: Record<string, Field> = {},
  common: Record<string, Field> = LOAD_OPTIONS,
): Part {
  const key = format === 'table' ? 'table' : 'path';
  return {
    description: `Writes ${format === 'table' ? 'a table' : `${format} files`}, and passes its rows on.`,
    params: record({ [key]: t.string(), ...common, ...more }).fields,
    input: 'required',
    record: 'optional',
    run({ params: { [key]: name, ...given }, input, fields, call }) {
      const target = call(write.name, () =>
        write(name as string, { ...stated(given), ...(fields ? { record: { fields } } : {}) } as LoadOptions),
      );
      return { rows: input as Rows, output: call('into', () => (input as Rows).into(target)) };
    },
  };
}

function shaping(callee: 'select' | 'drop' | 'dropNulls', description: string): Part {
  return {
    description,
    params: record({ columns: t.array(t.string()) }).fields,
    input: 'required',
    run: ({ params, input, call }) => ({
      rows: call(callee, () => (input as Rows)[callee](...(params.columns as string[])) as Rows),
    }),
  };
}

export const BUILT_IN: Readonly<Record<string, Part>> = {
  fromCsv: source(fromCsv, 'fromCsv', 'csv'),
  fromJson: source(fromJson, 'fromJson', 'json'),
  fromExcel: source(fromExcel, 'fromExcel', 'excel'),
  fromParquet: source(fromParquet, 'fromParquet', 'parquet'),
  fromText: source((name, _, options) => fromText(name, options), 'fromText', 'text'),
  fromTable: source(fromTable, 'fromTable', 'table'),
  select: shaping('select', 'Keeps the named columns.'),
  drop: shaping('drop', 'Leaves out the named columns.'),
  dropNulls: shaping('dropNulls', 'Leaves out the rows with a null in any of the named columns.'),
  distinct: {
    description: 'Keeps one of each set of equal rows.',
    params: [],
    input: 'required',
    run: ({ input, call }) => ({ rows: call('distinct', () => (input as Rows).distinct()) }),
  },
  toCsv: load(toCsv, 'csv', { spreadsheet: flag, delimiter: text, decimalMark: mark }),
  toExcel: load(toExcel as typeof toTable, 'excel', { sheet: text }, { sortBy: texts }),
  toJson: load(toJson, 'json'),
  toParquet: load(toParquet, 'parquet'),
  toTable: load(toTable, 'table'),
};

const kindOf = (value: unknown): unknown => Object(value).kind;

/** A filter, a mapping or a transform serves as a transformation with no parameters. */
export async function exportedPart(exports: Exports, reference: ExportReference): Promise<Part> {
  const found = await exports.find<Transformation | Pipeable>(
    reference,
    'transformation',
    (value) => kindOf(value) === 'transformation' || isComponent(value),
  );
  if (found.kind !== 'transformation')
    return {
      params: [],
      input: 'required',
      accepts: inputRecordOf(found),
      run: ({ input, call }) => ({ rows: call('pipe', () => (input as Rows).pipe(found as never)) as Rows }),
    };
  return {
    params: found.params,
    input: found.input ? (found.input.isOptional ? 'optional' : 'required') : 'none',
    accepts: found.input?.fields,
    run({ params, input, context, call }) {
      const fitted =
        input && found.input && call('pipe', () => input.pipe(accepting(found.input?.fields ?? []) as never));
      const rows = found.plan(params, fitted as Rows | undefined, context);
      if (kindOf(rows) === 'dataset') return { rows: rows as Rows };
      throw new DeclarationError(
        'The plan of this transformation does not return a dataset.',
        'Leave out .into(): the pipeline or the contract says where the rows go.',
        found.site,
      );
    },
  };
}

function accepting(fields: readonly NamedField[]): Pipeable {
  return { kind: 'transform', attach: (input, site): Step => ({ kind: 'accept', fields, input, site }) };
}
