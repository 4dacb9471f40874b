import { existsSync, mkdirSync, readFileSync, writeFileSync } from 'node:fs';
import { dirname, resolve } from 'node:path';
import { failure, reporting } from '../../../compiler/entry/errors.ts';
import { createModuleLoader, readDocument, Section } from '../../../compiler/entry/loading.ts';
import { columnsOf, schemaObject } from '../../../compiler/entry/pipelines.ts';
import { isGlob } from '../../../compiler/entry/plans.ts';
import { shortName } from '../../../compiler/entry/statements.ts';
import type { NamedField } from '../../../dsl/data-type.ts';
import type { FileOptions } from '../../../dsl/read-options.ts';
import { explaining } from '../../execute/explain-failure.ts';
import { withoutQuery } from '../../ground/location.ts';
import { resolveEngine } from '../../project/resolve-engine.ts';
import { type OpenOptions, openWorkspace } from '../../project/workspace.ts';
import { type DataFormat, formatOf, locationOf, recordOfFile, recordOfTable } from '../describe-source.ts';
import { recordCode, sourceCode } from './field-code.ts';
import { isSchemaPattern, pullSchema } from './pull-schema.ts';

export interface PullOptions extends OpenOptions {
  /** Of a table. */
  readonly engine?: string;
  /** The record's name; by default it is made from the source's. */
  readonly name?: string;
  /** A module to write the record into, or to update it in. */
  readonly into?: string;
  /** Of a contract with several objects in its schema, or of a module with several queries. */
  readonly object?: string;
  /** By default the file's extension tells. */
  readonly format?: DataFormat;
  /** As for `fromCsv`, `fromJson` or `fromExcel`. */
  readonly read?: FileOptions;
}

export interface Pulled {
  readonly name: string;
  /** A schema has none. */
  readonly fields: readonly NamedField[];
  /** The options with which the record reads the source. */
  readonly options: NonNullable<PullOptions['read']>;
  /** The call that reads it. A contract has none. */
  readonly call?: string;
  /** What was assumed or left out, in a line each. */
  readonly notes: readonly string[];
  /** A module that declares the record, and makes that call. */
  readonly code: string;
  /** With `into`: what was changed there. */
  readonly changes: readonly string[];
}

const SOURCES = { csv: 'fromCsv', excel: 'fromExcel', json: 'fromJson', parquet: 'fromParquet', table: 'fromTable' };

/**
 * Makes a record for a file, a table, a data contract, or the `fromSql` of a module. For `shop.public.*` its `code` has those of a whole schema.
 *
 * @example
 * const { code } = await pull('data/sales.csv', { name: 'Sale' });
 */
export async function pull(source: string, options: PullOptions = {}): Promise<Pulled> {
  const { cwd = process.cwd(), into } = options;
  const { project } = await openWorkspace(cwd, options, createModuleLoader());
  const address = resolveEngine(options.engine, project);
  if (isSchemaPattern(source, cwd))
    return explaining({ job: 'pull', engine: address.kind, root: project.root }, `read ${source}`, () =>
      pullSchema(source, address, options),
    );
  const location = locationOf(source, cwd);
  const isFile =
    existsSync(location) ||
    isGlob(source) ||
    /[\\/]|\.(csv|tsv|json|jsonl|ndjson|parquet|gz|zst|xlsx|ya?ml)$/i.test(source);
  const stem = shortName(withoutQuery(source).replace(/[\\/][^\\/]*[*?].*$/, ''), !isFile).replace(
    /(?:^|_)(.)/g,
    (_, first: string) => first.toUpperCase(),
  );
  const query = /\.m?ts$/.test(source)
    ? await (await import('./pull-query.ts')).recordOfQuery(source, options)
    : undefined;
  const { name = query?.record ?? (/^\d/.test(stem) ? `Record${stem}` : stem) } = options;
  if (!/^[\p{L}_$][\p{L}\p{N}_$]*$/u.test(name))
    throw failure('usage', `"${name}" cannot name a record.`, 'Use letters and digits.');

  return explaining(
    { job: 'pull', engine: address.kind, root: project.root },
    `read ${withoutQuery(source)}`,
    async () => {
      const format = query
        ? 'query'
        : !isFile
          ? 'table'
          : /\.ya?ml$/i.test(source)
            ? 'contract'
            : (options.format ?? (await formatOf(source, location)));
      const found =
        format === 'query'
          ? query
          : format === 'table'
            ? await recordOfTable(address, source)
            : format === 'contract'
              ? {
                  fields: await reporting(async () => recordOfContract(location, options.object)),
                  options: {},
                  notes: [],
                }
              : await recordOfFile(source, location, format, options.read ?? {});
      if (!found)
        throw failure('source', `There is no file or table ${source}.`, 'For a table, name its engine with --engine.');
      const { fields } = found;
      const callee = format === 'contract' || format === 'query' ? undefined : SOURCES[format];
      const call = callee && sourceCode(callee, source, name, found.options);
      const declared = `\n\nexport const ${name} = ${recordCode(fields)};\n`;
      const onlyRecord = `import { record, t } from 'etlc';${declared}`;
      const code = call
        ? `import { ${callee}, record, t } from 'etlc';${declared}\nexport const ${name.replace(/^./u, (first) => first.toLowerCase())}Rows = ${call};\n`
        : onlyRecord;
      const pulled = { name, fields, options: found.options, notes: found.notes, ...(call ? { call } : {}), code };
      if (into === undefined) return { ...pulled, changes: [] };

      const file = resolve(cwd, into);
      if (!/\.m?ts$/.test(file))
        throw failure('usage', `${into} is not a TypeScript module.`, 'Give a name that ends in .ts.');
      const isInline = query && !query.record && options.name === undefined && file === location;
      const update = {
        name,
        fields,
        knowsNulls: format !== 'table' && !query,
        isText: /csv|json|excel/.test(format),
        call: isInline ? query.place : undefined,
      };
      const { text, changes } = existsSync(file)
        ? (await import('./update-record.ts')).updateRecord(into, readFileSync(file, 'utf8'), update)
        : { text: onlyRecord, changes: [`added the record ${name}`] };
      mkdirSync(dirname(file), { recursive: true });
      if (changes.length > 0) writeFileSync(file, text);
      return { ...pulled, changes };
    },
  );
}

function recordOfContract(file: string, object: string | undefined): NamedField[] {
  return columnsOf(schemaObject(new Section(readDocument(file), 'A contract'), object)).map(
    ({ field, physicalName }) => (physicalName === field.name ? field : { ...field, column: physicalName }),
  );
}
