import { basename } from 'node:path';
import { describeSource } from '../../../compiler/entry/duckdb.ts';
import { Problem } from '../../../compiler/entry/errors.ts';
import type {
  ActualColumn,
  ParquetPart,
  PlanSource,
  SourceFacts,
  SourceSchema,
} from '../../../compiler/entry/plans.ts';
import { firstClash } from '../../../compiler/entry/plans.ts';
import { asStored, fileBeyondSql, matchColumn } from '../../../compiler/entry/statements.ts';
import { columnName, type NamedField } from '../../../dsl/data-type.ts';
import type { Connection } from '../../engines/duckdb/connection.ts';
import { prepareSource, type SourceContext } from '../../files/prepare-source.ts';
import { columnDoubts, keyProblem } from '../../files/unknown-keys.ts';
import { unreadable } from '../../ground/engine.ts';
import { isS3 } from '../../ground/location.ts';
import { actualColumns } from '../../ground/parse-type.ts';
import type { S3Store } from '../s3/store.ts';
import { findSourceFiles, isReachable } from './find-files.ts';
import { isDuckdbOutput } from './output-files.ts';
import { parquetColumns, schemaGroups } from './parquet-columns.ts';
import { pruneFiles } from './prune-files.ts';

interface Inspection extends SourceContext {
  readonly connection: Connection;
  readonly store: S3Store;
  /** Only these files are to be read. */
  readonly pieces?: readonly string[] | undefined;
  onListed(hasChanged: () => Promise<boolean>): void;
}

/** Looks at a file. */
export async function inspect(context: Inspection, entry: PlanSource, location: string): Promise<SourceFacts> {
  const { connection, store } = context;
  const { source } = entry;
  if (source.kind !== 'file') return {};
  const ask = (query: string): Promise<unknown[][]> =>
    connection.execute(query).catch(unreadable(source.name, `Check that it is a ${source.format} file.`));
  const describe = async (): Promise<ActualColumn[]> =>
    actualColumns(await ask(describeSource({ source, location, columns: [], facts: {} })));

  if (!isReachable(location)) {
    const beyond = fileBeyondSql(source);
    if (beyond)
      throw new Problem(
        'engineLimit',
        `etlc reads ${beyond} only from this machine, S3 or the web, and ${source.name} is on none of these.`,
        'Download it first.',
      );
    if (source.format !== 'csv' && source.format !== 'parquet') return {};
    const columns = await describe();
    checkColumns(entry, [{ name: source.name, columns }]);
    return { schema: { columns } };
  }

  const found = await findSourceFiles(context, source.name, location, source.format);
  if (found.hasChanged) context.onListed(found.hasChanged);
  const pruned = await pruneFiles(connection, entry, found);
  // Node reads text for itself. DuckDB cannot open a key that looks like a glob, or renew credentials during a scan.
  const isReadThere =
    isS3(location) &&
    source.format === 'parquet' &&
    !pruned.files.some((file) => /[*?[]/.test(file)) &&
    !(context.isThorough && (await store.mayExpire()));
  if (isReadThere) await store.admit(connection, location);
  const listing = isReadThere ? pruned : await found.localize(pruned);
  const { files, isFolder, partitionBy } = listing;
  const version = { mayVanish: files.length > 1 && files.some((file) => isDuckdbOutput(basename(file))) };
  if (source.format !== 'parquet') return { ...(await prepareSource(entry, listing, context)), version };

  const access = { files, isFolder, partitionBy };
  if (files.length === 0) return { version, access };
  const groups = await schemaGroups(ask, files);
  const parts: (ParquetPart & SourceSchema)[] = [];
  for (const group of groups)
    parts.push({
      files: group,
      name: listing.nameOf(group[0] as string),
      ...(await parquetColumns(ask, source.name, { ...access, files: group.slice(0, 1) })),
    });
  if (context.pieces && entry.fields.some((field) => lackedByAll(source.name, field, parts)))
    return onlyFiles(source.name, await inspect({ ...context, pieces: undefined }, entry, location), files);
  checkColumns(entry, parts);
  const [{ columns, hasRenamed }] = parts as [ParquetPart & SourceSchema];
  const schema = { columns, hasRenamed };
  if (parts.length === 1) return { schema, version, access };
  const clashing =
    parts.find((part) => part.hasRenamed)?.name ??
    (firstClash(entry.record ?? entry.fields) === undefined ? undefined : source.name);
  if (clashing !== undefined)
    throw new Problem(
      'source',
      `${clashing} has columns whose names differ only in case, and the files of ${source.name} do not all have one schema.`,
      'Read the files of each schema as a source of their own.',
    );
  return { schema: commonSchema(entry, parts), version, access: { ...access, parquetParts: parts } };
}

/** Whether only the source's other files can tell that a column is null here, and not misspelt. */
function lackedByAll(source: string, field: NamedField, parts: readonly ParquetPart[]): boolean {
  const isAbsent = ({ columns }: ParquetPart): boolean =>
    matchColumn(source, { ...field, default: { value: null } }, columns).how === 'absent';
  return field.type.nullable && !field.default && parts.every(isAbsent);
}

function onlyFiles(source: string, { access, schema, ...facts }: SourceFacts, files: readonly string[]): SourceFacts {
  const wanted = new Set(files);
  const parts = (access?.parquetParts ?? [])
    .map((part) => ({ ...part, files: part.files.filter((file) => wanted.has(file)) }))
    .filter((part) => part.files.length > 0);
  if (parts.flatMap((part) => part.files).length < files.length)
    throw new Problem('source', `Some files of ${source} lack a column.`, 'Give its field a default.');
  return {
    ...facts,
    schema: schema && { ...schema, isBorrowed: true },
    access: { ...access, files, parquetParts: parts },
  };
}

/** Null or a default must not stand in for a misspelt column. One that some file has beside the field's own is another. */
function checkColumns(entry: PlanSource, parts: readonly Omit<ParquetPart, 'files'>[]): void {
  const doubts = parts.flatMap(({ name, columns }) =>
    columnDoubts(
      entry,
      columns.map((column) => column.name),
    ).map((doubt) => ({ ...doubt, name })),
  );
  for (const doubt of doubts) {
    const beside = doubts.flatMap(({ field, isMet, keys }) => (isMet && field === doubt.field ? keys : []));
    const keys = doubt.keys.filter((key) => !beside.includes(key));
    // Without a default, a column that no file has is an error already.
    if (keys.length > 0 && (doubt.field.default || parts.length > 1))
      throw keyProblem(doubt.name, { ...doubt, keys }, 'column');
  }
}

/** A nullable column that only some files have is null in the others, as where it was added later. */
function commonSchema({ source, fields }: PlanSource, parts: readonly ParquetPart[]): SourceSchema {
  const found = fields.filter((field) => {
    const hows = parts.map(
      ({ name, columns }) =>
        matchColumn(name, field.type.nullable ? { ...field, default: { value: null } } : field, columns).how,
    );
    if (hows.some((how) => how !== 'absent')) return true;
    return matchColumn(source.name, field, parts[0]?.columns ?? []).how !== 'absent';
  });
  return {
    columns: found.map((field) => ({ name: columnName(field), typeName: 'as declared', type: asStored(field.type) })),
  };
}
