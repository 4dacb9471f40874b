import { DeclarationError, takeCallSite } from './call-site.ts';
import type { NamedField } from './data-type.ts';
import { Dataset } from './dataset.ts';
import type { RowOf, Shape } from './field.ts';
import type { ExcelOptions } from './read-options.ts';
import {
  type CsvOptions,
  checkReadOptions,
  type JsonOptions,
  OPTION_NAMES,
  type ParquetOptions,
  type SourceOptions,
  type TextOptions,
} from './read-options.ts';
import { fieldsOf, type RecordType, type RowInput } from './record.ts';
import type { Source, Step } from './step.ts';

/** A file, a folder or a glob, or a list of them. */
type Paths = string | readonly string[];
type Fields = { readonly fields: readonly NamedField[] };

/**
 * Reads CSV or TSV. `path` is a file, a folder or a glob. On DuckDB the encoding, the delimiter, the
 * header's place and the spelling of numbers and dates are inferred where the file leaves no doubt.
 *
 * @example
 * const Sale = record({ agentId: t.string(), amount: t.decimal(12, 2), day: t.date() });
 * fromCsv('sales.csv', Sale, { dateFormat: 'dd/MM/yyyy', rejects: { into: toCsv('out/rejects.csv'), max: 10 } });
 */
export function fromCsv<S extends Shape>(
  path: Paths,
  record: RecordType<S>,
  options: CsvOptions = {},
): Dataset<RowOf<S>> {
  const delimiterOf = (name: string): string => options.delimiter ?? (/\.tsv(\.gz|\.zst)?$/i.test(name) ? '\t' : ',');
  return readEach(
    'fromCsv',
    path,
    (name) => ({ kind: 'file', format: 'csv', name, delimiter: delimiterOf(name) }),
    record,
    options,
  );
}

/**
 * Reads Parquet. `path` is a file, a folder (partition folders become columns) or a glob.
 *
 * @example
 * fromParquet('lake/sales', record({ id: t.string(), day: t.date() }));
 */
export function fromParquet<S extends Shape>(
  path: Paths,
  record: RecordType<S>,
  options?: ParquetOptions,
): Dataset<RowOf<S>> {
  return readEach('fromParquet', path, (name) => ({ kind: 'file', format: 'parquet', name }), record, options);
}

/**
 * Reads JSON objects, one a line or in one array.
 *
 * @example
 * fromJson('events/*.jsonl.gz', record({ user: t.struct({ id: t.long() }) }));
 */
export function fromJson<S extends Shape>(
  path: Paths,
  record: RecordType<S>,
  options?: JsonOptions,
): Dataset<RowOf<S>> {
  return readEach('fromJson', path, (name) => ({ kind: 'file', format: 'json', name }), record, options);
}

/**
 * Reads a sheet of an `.xlsx` workbook, on DuckDB. The header is found below any titles.
 *
 * @example
 * fromExcel('budget.xlsx', record({ region: t.string(), amount: t.decimal(12, 2) }), { sheet: '2024' });
 */
export function fromExcel<S extends Shape>(
  path: Paths,
  record: RecordType<S>,
  options?: ExcelOptions,
): Dataset<RowOf<S>> {
  return readEach('fromExcel', path, (name) => ({ kind: 'file', format: 'excel', name }), record, options);
}

/**
 * Reads text, a row for each line.
 *
 * @example
 * fromText('server.log').filter(({ line }) => line.includes('ERROR'));
 */
export function fromText(path: Paths, options?: TextOptions): Dataset<{ line: string }> {
  const line: NamedField = { name: 'line', type: { kind: 'string', nullable: false }, default: { value: '' } };
  return readEach('fromText', path, (name) => ({ kind: 'file', format: 'text', name }), { fields: [line] }, options);
}

/**
 * Reads a table or view: `name`, `schema.name` or `catalog.schema.name`.
 *
 * @example
 * fromTable('shop.sales', record({ id: t.string(), amount: t.int() }));
 */
export function fromTable<S extends Shape>(
  name: string,
  record: RecordType<S>,
  options?: SourceOptions,
): Dataset<RowOf<S>> {
  return read('fromTable', { kind: 'table', name }, record, options);
}

/**
 * A few rows written in the code. They become part of the SQL.
 *
 * @example
 * fromRows(record({ code: t.string(), rate: t.double() }), [{ code: 'EUR', rate: 1 }]);
 */
export function fromRows<S extends Shape>(
  record: RecordType<S>,
  rows: readonly NoInfer<RowInput<S>>[],
): Dataset<RowOf<S>> {
  return read('fromRows', { kind: 'rows', rows: [...rows] }, record);
}

/** Each path of a list is a source of its own. They are joined in halves, so that a long list makes no deep plan. */
function readEach<R>(
  callee: string,
  paths: Paths,
  sourceOf: (path: string) => Source & { kind: 'file' },
  record: Fields,
  options?: CsvOptions,
): Dataset<R> {
  const site = takeCallSite(callee);
  const all = (names: readonly string[]): Step => {
    if (names.length < 2) return read(callee, sourceOf(names[0] ?? ''), record, options, site).step;
    const half = Math.ceil(names.length / 2);
    return { kind: 'combine', how: 'union', input: all(names.slice(0, half)), other: all(names.slice(half)), site };
  };
  return new Dataset(all([paths].flat()));
}

function read<R>(
  callee: string,
  source: Exclude<Source, { kind: 'sql' | 'job' | 'iterable' }>,
  record: Fields,
  options: CsvOptions = {},
  site = takeCallSite(callee),
): Dataset<R> {
  const fields = fieldsOf(record, site);
  checkReadOptions(callee, OPTION_NAMES[source.kind === 'file' ? source.format : source.kind], options, fields, site);
  if (source.kind !== 'rows' && (typeof source.name !== 'string' || source.name === '')) {
    throw new DeclarationError(`${callee}() needs a path or a name.`, 'Pass it as the first argument.', site);
  }
  const { version, rejects, ...others } = options;
  const reading = withoutUndefined({ ...others, maxRejects: rejects?.max });
  const more = withoutUndefined({ version, reading: Object.keys(reading).length > 0 ? reading : undefined });
  return new Dataset(
    Object.freeze({ kind: 'source', source: { ...source, ...more }, fields, rejects: rejects?.into, site }),
  );
}

function withoutUndefined<T extends object>(values: T): Partial<T> {
  return Object.fromEntries(Object.entries(values).filter(([, value]) => value !== undefined)) as Partial<T>;
}
