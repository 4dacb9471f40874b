import { existsSync, mkdirSync, readFileSync, writeFileSync } from 'node:fs';
import { dirname, resolve } from 'node:path';
import { failure } from '../../../compiler/entry/errors.ts';
import { createModuleLoader, readDocument, Section } from '../../../compiler/entry/loading.ts';
import { columnsOf, schemaObject } from '../../../compiler/entry/pipelines.ts';
import { isGlob } from '../../../compiler/entry/plans.ts';
import { shortName } from '../../../compiler/entry/statements.ts';
import type { NamedField } from '../../../dsl/data-type.ts';
import type { CsvOptions } from '../../../dsl/read-options.ts';
import { explaining } from '../../execute/explain-failure.ts';
import { resolveEngine } from '../../project/resolve-engine.ts';
import { type OpenOptions, openWorkspace } from '../../project/workspace.ts';
import { type DataFormat, formatOf, recordOfFile, recordOfTable } from '../describe-source.ts';
import { recordCode } from './field-code.ts';

export interface PullOptions extends OpenOptions {
  /** Of a table. */
  readonly engine?: string;
  /** The record's name; by default it is made from the source's. */
  readonly name?: string;
  /** A module to write the record into, or to update it in. */
  readonly into?: string;
  /** Of a contract with several objects in its schema. */
  readonly object?: string;
  /** By default the file's extension tells. */
  readonly format?: DataFormat;
  /** As for `fromCsv`. */
  readonly read?: Omit<CsvOptions, 'rejects' | 'version'>;
}

export interface Pulled {
  readonly name: string;
  readonly fields: readonly NamedField[];
  /** A module that declares the record. */
  readonly code: string;
  /** With `into`: what was changed there. */
  readonly changes: readonly string[];
}

/**
 * Makes a record for a file, a table or a data contract.
 *
 * @example
 * const { code } = await pull('data/sales.csv', { name: 'Sale' });
 */
export async function pull(source: string, options: PullOptions = {}): Promise<Pulled> {
  const { cwd = process.cwd(), into } = options;
  const { project } = await openWorkspace(cwd, options, createModuleLoader());
  const address = resolveEngine(options.engine, project);
  const location = resolve(cwd, source);
  const isFile =
    existsSync(location) || isGlob(source) || /[\\/]|\.(csv|tsv|json|jsonl|ndjson|parquet|gz|zst|ya?ml)$/i.test(source);
  const stem = shortName(source.replace(/[\\/][^\\/]*[*?].*$/, ''), !isFile).replace(
    /(?:^|_)(.)/g,
    (_, first: string) => first.toUpperCase(),
  );
  const { name = /^\d/.test(stem) ? `Record${stem}` : stem } = options;
  if (!/^[\p{L}_$][\p{L}\p{N}_$]*$/u.test(name))
    throw failure('usage', `"${name}" cannot name a record.`, 'Use letters and digits.');

  return explaining({ job: 'pull', engine: address.kind, root: project.root }, `read ${source}`, async () => {
    const format = !isFile
      ? 'table'
      : /\.ya?ml$/i.test(source)
        ? 'contract'
        : (options.format ?? formatOf(source, location));
    const fields =
      format === 'table'
        ? await recordOfTable(address, source)
        : format === 'contract'
          ? recordOfContract(location, options.object)
          : await recordOfFile(source, location, format, options.read ?? {});
    if (!fields)
      throw failure('source', `There is no file or table ${source}.`, 'For a table, name its engine with --engine.');
    const pulled = {
      name,
      fields,
      code: `import { record, t } from 'etlc';\n\nexport const ${name} = ${recordCode(fields)};\n`,
    };
    if (into === undefined) return { ...pulled, changes: [] };

    const file = resolve(cwd, into);
    if (!/\.m?ts$/.test(file))
      throw failure('usage', `${into} is not a TypeScript module.`, 'Give a name that ends in .ts.');
    const update = { name, fields, knowsNulls: format !== 'table', isText: format === 'csv' || format === 'json' };
    const { text, changes } = existsSync(file)
      ? (await import('./update-record.ts')).updateRecord(into, readFileSync(file, 'utf8'), update)
      : { text: pulled.code, changes: [`added the record ${name}`] };
    mkdirSync(dirname(file), { recursive: true });
    if (changes.length > 0) writeFileSync(file, text);
    return { ...pulled, changes };
  });
}

function recordOfContract(file: string, object: string | undefined): NamedField[] {
  return columnsOf(schemaObject(new Section(readDocument(file), 'A contract'), object)).map(
    ({ field, physicalName }) => (physicalName === field.name ? field : { ...field, column: physicalName }),
  );
}
