import { existsSync } from 'node:fs';
import { Problem } from '../../../compiler/entry/errors.ts';
import type { ActualColumn, PlanSource, SourceAccess, SourceFacts } from '../../../compiler/entry/plans.ts';
import { BOOLEAN, hasScheme, isGlob, looksLikeFolder, STRING, withoutSlash } from '../../../compiler/entry/plans.ts';
import { asStored, identifier, list, qualified, type Sql, sql, text } from '../../../compiler/entry/statements.ts';
import { folderAndFilter, LINE } from '../../../compiler/entry/trino.ts';
import type { NamedField } from '../../../dsl/data-type.ts';
import { columnName } from '../../../dsl/data-type.ts';
import { notOnServer } from '../../engines/login.ts';
import { checkKeys, KEY_PATTERN } from '../../files/json-keys.ts';
import { columnDoubts, keyProblem, slipsOf } from '../../files/unknown-keys.ts';
import { EngineError } from '../../ground/engine.ts';
import { actualColumn } from '../../ground/parse-type.ts';
import { checkRows } from './csv-doubts.ts';
import { type Folders, partitionsOf } from './trino-folders.ts';

export async function inspect(folders: Folders, entry: PlanSource, location: string): Promise<SourceFacts> {
  const { source } = entry;
  const pathsIn = (facts: SourceAccess, most: Sql): Promise<string[]> => {
    const { folder, only } = folderAndFilter(location, facts);
    return folders.withLines(folder, facts.partitionBy ?? [], async (name) => {
      const found = await folders.catalog.select(
        sql`select distinct "$path" from ${qualified(name)} where ${all(only)}${most}`,
      );
      const files = found.map(([path]) => String(path));
      if (files.length === 0) return files;
      // The table serves the checks too, which spares making another.
      const own = all(folderAndFilter(location, { ...facts, files }).only);
      const lines = sql`select "$path" as path, ${identifier(LINE.name)} as line from ${qualified(name)} where ${own}`;
      await checkLines(folders, entry, lines, facts.partitionBy);
      return files;
    });
  };
  const asFiles = async (): Promise<SourceAccess | undefined> => {
    if ((await folders.state(folderAndFilter(location, { isFolder: false }).folder)) !== 'exists') return undefined;
    const files = await pathsIn({ isFolder: false }, isGlob(location) ? sql`` : sql` limit 1`);
    return files.length > 0 ? { isFolder: false, files: files.sort() } : undefined;
  };
  const asFolder = async (): Promise<SourceAccess | undefined> => {
    if (isGlob(location) || (await folders.state(withoutSlash(location))) !== 'exists') return undefined;
    const partitionBy: string[] = [];
    while ((await pathsIn({ isFolder: true, partitionBy }, sql` limit 1`)).length === 0)
      partitionBy.push(await nextPartition(folders, withoutSlash(location), partitionBy, entry));
    return { isFolder: true, partitionBy };
  };

  const facts = looksLikeFolder(location)
    ? ((await asFolder()) ?? (await asFiles()))
    : ((await asFiles()) ?? (await asFolder()));
  if (!facts) {
    const { message, hint } = notOnServer(source.name, location, !hasScheme(location) && existsSync(location));
    throw new Problem('source', message, `${hint} Trino also does not see a file that is empty.`);
  }
  const { folder, only } = folderAndFilter(location, facts);
  const partitionBy = [...(facts.partitionBy ?? [])];
  if (source.kind !== 'file' || source.format !== 'parquet') return { access: facts };
  const at = { folder, only, partitionBy };
  const columns = await parquetColumns(folders, at, entry.fields);
  for (const field of source.reading?.ignoreUnknown ? [] : entry.fields)
    if (field.default && !columns.some(({ name }) => name === columnName(field)))
      await checkSlips(folders, at, entry, field);
  return { access: facts, schema: { columns } };
}

const all = (terms: readonly Sql[]): Sql => list([sql`true`, ...terms], ' and ');

async function checkLines(
  folders: Folders,
  entry: PlanSource,
  lines: Sql,
  partitionBy: readonly string[] | undefined,
): Promise<void> {
  const ask = (query: Sql): Promise<unknown[][]> => folders.catalog.select(query);
  await checkKeys(
    entry,
    {
      keys: () =>
        ask(
          sql`select distinct k from (${lines}), unnest(regexp_extract_all(line, ${text(KEY_PATTERN)}, 1)) as found (k)`,
        ),
      withBoth: (...texts) =>
        ask(
          sql`select 1 from (${lines}) where ${all(texts.map((each) => sql`strpos(line, ${text(each)}) > 0`))} limit 1`,
        ),
    },
    partitionBy,
  );
  await checkRows(entry, {
    lines,
    ask,
    spread: (array) => sql`cross join unnest(${array}) with ordinality as cells (cell, place)`,
  });
}

/** Trino does not look into sub-folders by itself, and would read a partitioned folder as empty. */
async function nextPartition(
  folders: Folders,
  folder: string,
  found: readonly string[],
  { source, declared }: PlanSource,
): Promise<string> {
  for (const candidate of declared.filter((name) => !found.includes(name) && !name.includes(',')).reverse()) {
    const partitions = await folders.withLines(folder, [...found, candidate], (name) =>
      folders.catalog.select(sql`select 1 from ${partitionsOf(name)} limit 1`),
    );
    if (partitions.length > 0) return candidate;
  }
  throw new Problem(
    'source',
    `Trino finds no data in ${source.name}: it is empty, or its sub-folders are not named after fields of the record.`,
    'If it is partitioned, add each partition column to the record.',
  );
}

const PARQUET_TYPES: readonly (readonly [RegExp, (match: RegExpExecArray) => string])[] = [
  [/DECIMAL\((\d+),(\d+)\)/, (match) => match[0].toLowerCase()],
  [/\((STRING|ENUM|JSON)\)|^\w+ binary /, () => 'varchar'],
  [/\(DATE\)/, () => 'date'],
  [/\(TIMESTAMP|^\w+ int96 /, () => 'timestamp(6)'],
  [/\((TIME|UUID|INTERVAL)/, (match) => `parquet ${match[1]}`],
  [/^\w+ int32 /, () => 'integer'],
  [/^\w+ int64 /, () => 'bigint'],
  [/^\w+ (double|float) /, () => 'double'],
];

interface Place {
  readonly folder: string;
  readonly only: Sql[];
  readonly partitionBy: string[];
}

const probeType = (field: NamedField): NamedField['type'] =>
  field.type.kind === 'boolean' ? { kind: 'date', nullable: true } : BOOLEAN;

/** Trino cannot list a file's columns, so it is asked for each name that an absent field's could have become. */
async function checkSlips(folders: Folders, at: Place, entry: PlanSource, field: NamedField): Promise<void> {
  const { folder, only, partitionBy } = at;
  const slips = columnDoubts(entry, slipsOf(columnName(field))).find((doubt) => doubt.field === field)?.keys ?? [];
  if (slips.length === 0) return;
  const columns = [
    ...slips.map((name) => ({ name, type: probeType(field) })),
    ...partitionBy.map((name) => ({ name, type: STRING })),
  ];
  await folders.withTable({ folder, columns, partitionBy, properties: [sql`format = 'PARQUET'`] }, async (table) => {
    try {
      await folders.catalog.select(sql`select * from ${qualified(table)} where ${all(only)} limit 1`);
    } catch (error) {
      const key = error instanceof EngineError && /for Parquet column \(\[(.*?)\]/.exec(error.message)?.[1];
      throw key ? keyProblem(entry.source.name, { field, keys: [key], isMet: false }, 'column') : error;
    }
  });
}

/**
 * Trino gives null for a column that the file lacks, and rounds a decimal to the declared places. Asked
 * for a column as a boolean, though, it refuses, and says what the column is.
 */
async function parquetColumns(folders: Folders, at: Place, fields: readonly NamedField[]): Promise<ActualColumn[]> {
  const { folder, only, partitionBy } = at;
  const wanted = fields
    .map((field) => ({ name: columnName(field), field }))
    .filter(({ name }) => !partitionBy.includes(name));
  const partitions = partitionBy.map((name) => actualColumn(name, 'varchar'));
  if (wanted.length === 0) return partitions;
  const columns = [
    ...wanted.map(({ name, field }) => ({ name, type: probeType(field) })),
    ...partitionBy.map((name) => ({ name, type: STRING })),
  ];

  return folders.withTable({ folder, columns, partitionBy, properties: [sql`format = 'PARQUET'`] }, async (table) => {
    const anyRow = (terms: Sql[], value: Sql): Promise<unknown[][]> =>
      folders.catalog.select(
        sql`select ${value} from ${qualified(table)} where ${list([...only, ...terms], ' and ')} limit 1`,
      );
    const probe = async ({ name, field }: (typeof wanted)[number]): Promise<ActualColumn[]> => {
      const declared: ActualColumn = { name, typeName: 'as declared', type: asStored(field.type) };
      try {
        // `concat` keeps the test from being answered by the file's statistics alone.
        if ((await anyRow([sql`concat(cast(${identifier(name)} as varchar), '') is not null`], sql`1`)).length > 0)
          return [field.type.kind === 'boolean' ? actualColumn(name, 'date') : actualColumn(name, 'boolean')];
        return (await anyRow([sql`true`], sql`1`)).length > 0 ? [] : [declared];
      } catch (error) {
        if (!(error instanceof EngineError)) throw error;
        const described = /for Parquet column \(\[.*?\] (.*)\) \(NOT_SUPPORTED\)/s.exec(error.message)?.[1];
        if (described === undefined && !/GroupColumnIO/.test(error.message))
          throw new Problem(
            'source',
            `The Parquet files cannot be read: ${error.message}`,
            'Check that the folder holds only Parquet files.',
          );
        const [typeName] = PARQUET_TYPES.flatMap(([pattern, name]) =>
          [pattern.exec(described ?? '')].flatMap((match) => (match ? name(match) : [])),
        );
        const isBytes =
          field.type.kind === 'binary' && /^\w+ (binary|fixed_len_byte_array\(\d+\)) [^(]*$/.test(described ?? '');
        return [typeName && !isBytes ? actualColumn(name, typeName) : declared];
      }
    };
    const found: ActualColumn[] = [];
    for (let start = 0; start < wanted.length; start += AT_ONCE)
      found.push(...(await Promise.all(wanted.slice(start, start + AT_ONCE).map(probe))).flat());
    return [...found, ...partitions];
  });
}

const AT_ONCE = 4;
