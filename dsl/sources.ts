import { DeclarationError, takeCallSite } from './call-site.ts';
import type { NamedField } from './data-type.ts';
import { Dataset } from './dataset.ts';
import type { RowOf, Shape } from './field.ts';
import { requireKnown } from './options.ts';
import { fieldsOf, type RecordType, type RowInput } from './record.ts';
import type { Source } from './step.ts';

export interface SourceOptions {
  /** Of a versioned target: the version to read, as `etlc versions` names it. By default the current one. */
  readonly version?: string;
}

export interface CsvOptions extends SourceOptions {
  /** One character. By default a tab for `.tsv` files, else a comma. */
  readonly delimiter?: string;
}

/** Reads CSV with a header line. `path` is a file, a folder or a glob. */
export function fromCsv<S extends Shape>(
  path: string,
  record: RecordType<S>,
  options: CsvOptions = {},
): Dataset<RowOf<S>> {
  const { delimiter = /\.tsv(\.gz)?$/i.test(path) ? '\t' : ',', ...others } = options;

  if (!/^[\t -!#-/:-@[-`{-~]$/.test(delimiter)) {
    const hint = 'Give a tab, a space or one ASCII mark other than the double quote.';
    throw new DeclarationError(`${JSON.stringify(delimiter)} cannot be a delimiter.`, hint, takeCallSite('fromCsv'));
  }
  return read('fromCsv', { kind: 'file', format: 'csv', name: path, delimiter }, record, others);
}

/** Reads Parquet. `path` is a file, a folder (partition folders become columns) or a glob. */
export function fromParquet<S extends Shape>(
  path: string,
  record: RecordType<S>,
  options?: SourceOptions,
): Dataset<RowOf<S>> {
  return read('fromParquet', { kind: 'file', format: 'parquet', name: path }, record, options);
}

/** Reads JSON objects, one a line or in one array. */
export function fromJson<S extends Shape>(
  path: string,
  record: RecordType<S>,
  options?: SourceOptions,
): Dataset<RowOf<S>> {
  return read('fromJson', { kind: 'file', format: 'json', name: path }, record, options);
}

/** Reads text, a row for each line. */
export function fromText(path: string): Dataset<{ line: string }> {
  const line: NamedField = { name: 'line', type: { kind: 'string', nullable: false }, default: { value: '' } };
  return read('fromText', { kind: 'file', format: 'text', name: path }, { fields: [line] });
}

/** Reads a table or view: `name`, `schema.name` or `catalog.schema.name`. */
export function fromTable<S extends Shape>(
  name: string,
  record: RecordType<S>,
  options?: SourceOptions,
): Dataset<RowOf<S>> {
  return read('fromTable', { kind: 'table', name }, record, options);
}

/** A few rows written in the code. They become part of the SQL. */
export function fromRows<S extends Shape>(
  record: RecordType<S>,
  rows: readonly NoInfer<RowInput<S>>[],
): Dataset<RowOf<S>> {
  return read('fromRows', { kind: 'rows', rows: [...rows] }, record);
}

function read<R>(
  callee: string,
  source: Source,
  record: { fields: readonly NamedField[] },
  options: SourceOptions = {},
): Dataset<R> {
  const site = takeCallSite(callee);
  requireKnown(`${callee}()`, options, ['version'], site);
  if (source.kind !== 'rows' && (typeof source.name !== 'string' || source.name === '')) {
    throw new DeclarationError(`${callee}() needs a path or a name.`, 'Pass it as the first argument.', site);
  }
  return new Dataset(
    Object.freeze({ kind: 'source', source: { ...source, ...options }, fields: fieldsOf(record, site), site }),
  );
}
