// A module with a record, a dataset and the keys for each table of a schema.

import { existsSync, mkdirSync, readFileSync, writeFileSync } from 'node:fs';
import { dirname, resolve } from 'node:path';
import picomatch from 'picomatch';
import { globSync } from 'tinyglobby';
import { failure } from '../../../compiler/entry/errors.ts';
import { tableName, withNullable, writtenName } from '../../../compiler/entry/plans.ts';
import { columnName, type NamedField } from '../../../dsl/data-type.ts';
import { withEngine } from '../../connect/connect.ts';
import type { DeclaredKey, DeclaredTable } from '../../ground/declared-table.ts';
import type { EngineAddress } from '../../ground/engine-address.ts';
import { sameName } from '../../ground/same-name.ts';
import { recordOfColumns } from '../describe-source.ts';
import { keyCode, quoted, recordCode, sourceCode, valueCode } from './field-code.ts';
import type { Pulled, PullOptions } from './pull.ts';

const HEADER =
  '// Written by etlc pull, which replaces this file each time. Refine its records in another, with extend().';

/** etlc's own locks, versions and records. */
const HELPER = /(^|__)etlc_/;

/** What a constant cannot be called. */
const RESERVED =
  `arguments await break case catch class const continue debugger default delete do else enum eval export extends
  false finally for function if implements import in instanceof interface let new null package private protected public
  return static super switch this throw true try typeof undefined var void while with yield record t fromTable`.split(
    /\s+/,
  );

/** As in `shop.public.*`. It could also be a glob of files, which come first. */
export function isSchemaPattern(source: string, cwd: string): boolean {
  return /^[^\\/*?]+\.\w*\*[\w*]*$/.test(source) && globSync(source, { cwd, onlyFiles: false }).length === 0;
}

interface PulledTable extends DeclaredTable {
  readonly fields: readonly NamedField[];
}

export async function pullSchema(source: string, address: EngineAddress, options: PullOptions): Promise<Pulled> {
  const { into, cwd = process.cwd() } = options;
  if (options.name !== undefined)
    throw failure('usage', 'A schema has many records, so --name names none.', 'Leave it out, or pull one table.');
  const at = source.lastIndexOf('.');
  const schema = tableName(`${source.slice(0, at)}.any`).slice(0, -1);
  const matches = picomatch(source.slice(at + 1), { nocase: true, dot: true });
  const declared = await withEngine(address, { readOnly: true }, ({ stores }) =>
    stores.schemas.declared(schema, (name) => !HELPER.test(name) && matches(name.replaceAll('/', '_'))),
  );
  const notes: string[] = [];
  const tables = declared.flatMap((table): PulledTable[] => {
    const found = recordOfColumns(table.name, table.columns);
    notes.push(...found.notes);
    const fields = found.fields.map((field) => {
      const { isRequired, description } = table.columns.find(({ name }) => name === columnName(field)) ?? {};
      return { ...field, type: withNullable(field.type, !isRequired), description };
    });
    if (fields.length === 0) notes.push(`${table.name} is left out: it has no column that etlc can read.`);
    return fields.length > 0 ? [{ ...table, fields }] : [];
  });
  if (tables.length === 0)
    throw failure(
      'source',
      `No file or table matches ${source}.`,
      'For tables, name their engine with --engine, and check that its login may read them.',
    );
  if (tables.some(({ keys }) => !keys))
    notes.push('This catalog does not tell etlc of keys, comments or not null, so every field is nullable.');

  const code = moduleCode(schema, tables);
  const pulled = { name: writtenName(schema), fields: [], options: {}, notes, code };
  const changes =
    into !== undefined && write(into, resolve(cwd, into), code)
      ? [`wrote ${tables.length} ${tables.length === 1 ? 'record' : 'records'}`]
      : [];
  return { ...pulled, changes };
}

/** Gives whether the file has changed. */
function write(shown: string, file: string, code: string): boolean {
  if (!/\.m?ts$/.test(file))
    throw failure('usage', `${shown} is not a TypeScript module.`, 'Give a name that ends in .ts.');
  const before = existsSync(file) ? readFileSync(file, 'utf8').replaceAll('\r\n', '\n') : '';
  if (before.trim() !== '' && !before.includes(HEADER))
    throw failure(
      'usage',
      `${shown} was not written by a pull of a schema, and would be lost.`,
      'Give the schema a file of its own.',
    );
  mkdirSync(dirname(file), { recursive: true });
  if (before !== code) writeFileSync(file, code);
  return before !== code;
}

function moduleCode(schema: readonly string[], tables: readonly PulledTable[]): string {
  const taken = new Set(RESERVED);
  const take = (wanted: string): string => {
    let name = wanted;
    for (let count = 2; taken.has(name); count++)
      name = RESERVED.includes(wanted) && count === 2 ? `${wanted}Rows` : `${wanted}${count}`;
    taken.add(name);
    return name;
  };
  const blocks = tables.map((table) => {
    const words = table.name.match(/[\p{L}\p{N}]+/gu) ?? ['table'];
    const stem = words
      .map((word) => word.charAt(0).toUpperCase() + word.slice(1))
      .join('')
      .replace(/^\p{N}/u, 'Table$&');
    const lower = stem.charAt(0).toLowerCase() + stem.slice(1);
    const [record, rows] = [take(stem), take(lower)];
    const comment = table.comment ? `/** ${table.comment.replaceAll('*/', '*\\/').replace(/\s*\n\s*/g, ' ')} */\n` : '';
    const keys = keysCode(table, tables);
    return [
      `${comment}export const ${record} = ${recordCode(table.fields)};`,
      `${comment}export const ${rows} = ${sourceCode('fromTable', writtenName([...schema, table.name]), record, {})};`,
      ...(keys ? [`export const ${take(`${lower}Keys`)} = ${keys} as const;`] : []),
    ].join('\n');
  });
  return `${[`${HEADER}\nimport { fromTable, record, t } from 'etlc';`, ...blocks].join('\n\n')}\n`;
}

/** By the names of the fields, so that each can be given as a `key` or an `on`. One with a column that is left out is too. */
function keysCode(table: PulledTable, all: readonly PulledTable[]): string | undefined {
  const fieldsFor = ({ fields }: PulledTable, columns: readonly string[]): string[] | undefined => {
    const names = columns.flatMap(
      (column) =>
        (
          fields.find((field) => columnName(field) === column) ??
          fields.find((field) => sameName(columnName(field), column))
        )?.name ?? [],
    );
    return names.length === columns.length ? names : undefined;
  };
  const ofKind = (wanted: DeclaredKey['kind']): (DeclaredKey & { readonly names: string[] })[] =>
    (table.keys ?? []).flatMap((key) => {
      const names = key.kind === wanted && fieldsFor(table, key.columns);
      return names ? { ...key, names } : [];
    });
  const foreign = ofKind('foreign').flatMap(({ names, target }, _, others) => {
    if (!target) return [];
    const pulled = target.isBeside ? all.find(({ name }) => sameName(name, target.table)) : undefined;
    const theirs = pulled ? fieldsFor(pulled, target.columns) : target.columns;
    const isOnly = others.filter((other) => other.target?.table === target.table).length === 1;
    const label = isOnly ? target.table : `${target.table}_by_${names.join('_')}`;
    const pairs = names.map((name, at) => `${keyCode(name)}: ${quoted(theirs?.[at] ?? '')}`);
    return theirs ? [[label, `${keyCode(label)}: { ${pairs.join(', ')} }`] as const] : [];
  });
  const unique = ofKind('unique').map(({ names }) => names);
  const lines = [
    ...ofKind('primary').map(({ names }) => `primary: ${valueCode(names)}`),
    ...(unique.length > 0 ? [`unique: ${valueCode(unique)}`] : []),
    ...(foreign.length > 0 ? [`foreign: { ${[...new Map(foreign).values()].sort().join(', ')} }`] : []),
  ];
  return lines.length > 0 ? `{\n${lines.map((line) => `  ${line},\n`).join('')}}` : undefined;
}
