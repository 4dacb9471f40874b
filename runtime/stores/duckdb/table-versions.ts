// A table of DuckDB has no version of its own. So its version is a digest of its rows, which is kept while it holds.

import { randomUUID } from 'node:crypto';
import { list, maskQuoted, qualified, type Sql, sql, text } from '../../../compiler/entry/statements.ts';
import { foldCase, type Slot, type VersionCache } from '../../engines/duckdb/version-cache.ts';
import {
  type DataVersion,
  type KnownVersion,
  MISSING,
  noVersionAfter,
  versionFrom,
} from '../../ground/data-version.ts';
import { lastPart, type TableName } from '../../ground/table-name.ts';
import { versionOfFiles } from '../local/file-version.ts';
import type { DuckdbCatalog } from './catalog.ts';
import { digestOf, hasDigest } from './digest.ts';
import { inputsOf } from './query-inputs.ts';

/** A larger table is not read. It gets a random version, which is lost with the cache. */
const MOST_CELLS = 10_000_000;

/** A table or a view. */
interface Entry {
  /** In full, and in lower case. */
  readonly name: TableName;
  readonly definition: string;
  readonly isOwn: boolean;
  /** Missing for a view. */
  readonly cells: number | undefined;
}

export class DuckdbVersions {
  /** For a database with no file, and so no cache. */
  readonly #inMemory: Pick<VersionCache, 'functions'> = { functions: undefined };

  constructor(
    private readonly catalog: DuckdbCatalog,
    private readonly cache: VersionCache | undefined,
  ) {}

  /** `above` are the views that lead to these. */
  async of(names: readonly TableName[], above: readonly string[] = []): Promise<DataVersion[]> {
    const slots = names.map((name) => this.cache?.slotFor(name));
    const unknown = names.filter((_, at) => slots[at]?.id === undefined);
    const entries = unknown.length > 0 ? await this.#find(unknown) : [];
    const versions: DataVersion[] = [];
    for (const [at, name] of names.entries()) {
      const [slot, entry] = [slots[at], entries.find((each) => isNamed(each, name))];
      if (slot?.id !== undefined) versions.push({ id: slot.id, ...piecesIn(slot) });
      else if (!entry) versions.push(MISSING);
      else if (entry.cells === undefined) versions.push(await this.#ofView(entry, above).catch(noVersionAfter));
      else versions.push(await this.#ofTable(entry, entry.isOwn ? slot : undefined).catch(noVersionAfter));
    }
    return versions;
  }

  /** The database's own come first. */
  async #find(names: readonly TableName[]): Promise<Entry[]> {
    if (!(await this.catalog.mayHave('any', (other) => names.some((name) => lastPart(name) === other)))) return [];
    const wanted = list(names.map((name) => sql`lower(${text(name.at(-1) as string)})`));
    const among = (from: Sql, name: Sql, cells: Sql): Sql =>
      sql`select database_name, schema_name, ${name}, sql, database_name = current_database() as own, ${cells} from ${from}
where lower(${name}) in (${wanted}) and database_name in (select database_name from duckdb_databases() where type = 'duckdb' and not internal)`;
    const ask = async (query: Sql): Promise<Entry[]> =>
      (await this.catalog.select(sql`${query} order by own desc`)).map(
        ([database, schema, name, made, own, cells]) => ({
          name: [database, schema, name].map((part) => foldCase(String(part))),
          definition: String(made),
          isOwn: own === true,
          cells: cells === null ? undefined : Number(cells),
        }),
      );
    const tables = await ask(among(sql`duckdb_tables()`, sql`table_name`, sql`estimated_size * column_count`));
    if (names.every((name) => tables.some((table) => isNamed(table, name)))) return tables;
    return [...tables, ...(await ask(among(sql`duckdb_views()`, sql`view_name`, sql`null`)))];
  }

  async #ofTable({ name, definition, cells = 0 }: Entry, slot: Slot | undefined): Promise<DataVersion> {
    const columns = await this.catalog.columns(name);
    const isReadable = columns.every(hasDigest);
    // A computed column may read the clock.
    const kept = / GENERATED ALWAYS /.test(maskQuoted(definition, 'duckdb')) ? undefined : slot;
    if (!isReadable && !kept) return { reason: 'has a column whose values etlc cannot compare' };
    const state =
      kept && (cells > MOST_CELLS || !isReadable)
        ? randomUUID()
        : String(await this.catalog.select(sql`select count(*), ${digestOf(columns)} from ${qualified(name)}`));
    const version = versionFrom(definition, state);
    if (kept) kept.id ??= version.id;
    return { id: kept?.id ?? version.id };
  }

  async #ofView(view: Entry, above: readonly string[]): Promise<DataVersion> {
    const { name, definition } = view;
    if (above.includes(name.join('.'))) return { reason: 'reads itself' };
    const query = definition.slice(maskQuoted(definition, 'duckdb').indexOf(' AS ') + ' AS '.length);
    return this.ofQuery(query, view, [...above, name.join('.')]);
  }

  /** Its text, and the versions of all that it reads. */
  async ofQuery(query: string, view?: Entry, above: readonly string[] = []): Promise<DataVersion> {
    const inputs = await inputsOf(this.catalog, this.cache ?? this.#inMemory, query);
    if ('reason' in inputs) return inputs;
    const parts: unknown[] = [view ? asStored(view.definition) : query, ...inputs.macros];

    for (const table of inputs.tables) {
      // A name is looked for beside the view, and then as in any query.
      const beside = view ? [[...view.name.slice(0, 3 - table.length), ...table]] : [];
      const isLocal = table.length === 1 && inputs.named.has(String(table).toLowerCase());
      const places = [...beside, table].filter((place) => !(isLocal && view && isNamed(view, place)));
      const found = await this.of(places, above);
      const there = found.filter((version) => version !== MISSING);
      if (there.length === 0 && !isLocal)
        return { reason: `reads ${table.join('.')}, which is no table of DuckDB’s own` };
      for (const version of there) {
        if (version.id === undefined) return { reason: `reads ${table.join('.')}, which ${version.reason}` };
        parts.push(version.id);
      }
    }
    for (const path of inputs.paths) {
      const files = (await this.catalog.select(sql`select file from glob(${text(path)})`)).map(String);
      const version = files.length > 0 ? await versionOfFiles(files) : MISSING;
      if (version.id === undefined) return { reason: `reads ${path}, which ${version.reason}` };
      parts.push(version.id);
    }
    return versionFrom(...parts);
  }
}

function piecesIn({ pieces }: Slot): Pick<KnownVersion, 'pieces' | 'bytes'> {
  if (!pieces) return {};
  return {
    pieces: new Map(pieces.map(([name, version]) => [name, version])),
    bytes: new Map(pieces.map(([name, , bytes]) => [name, bytes])),
  };
}

/** A view forgets which of its steps are materialized once its database is closed. */
function asStored(definition: string): string {
  const masked = maskQuoted(definition, 'duckdb');
  return definition.replace(/(?<= AS )(NOT )?MATERIALIZED /g, (words, _, at) =>
    masked.startsWith(words, at) ? '' : words,
  );
}

/** The first of two parts may be a schema, or a database. */
function isNamed({ name: [database, schema, table], isOwn }: Entry, given: TableName): boolean {
  const [last, middle = 'main', first] = given.map(foldCase).reverse();
  if (last !== table) return false;
  if (first !== undefined) return first === database && middle === schema;
  return (isOwn && middle === schema) || (given.length === 2 && middle === database && schema === 'main');
}
