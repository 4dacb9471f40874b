import { Problem } from '../../compiler/entry/errors.ts';
import { writtenName } from '../../compiler/entry/plans.ts';
import type { Connection } from '../engines/duckdb/connection.ts';
import type { NoVersion } from '../ground/data-version.ts';
import { EngineError } from '../ground/engine.ts';
import type { CatalogAddress } from '../ground/engine-address.ts';
import { sameName } from '../ground/same-name.ts';
import type { TableName } from '../ground/table-name.ts';
import type { Catalog } from '../stores/catalog.ts';
import type { CatalogContext } from '../stores/catalogs/attached.ts';
import { findScans } from '../stores/catalogs/find-scans.ts';

const OPENERS: Readonly<Record<CatalogAddress['type'], () => Promise<(context: CatalogContext) => Promise<Catalog>>>> =
  {
    postgres: async () => (await import('../stores/postgres/catalog.ts')).openPostgres,
    iceberg: async () => (await import('../stores/iceberg/rest-catalog.ts')).openIceberg,
  };

/** These need not be opened to say so. */
const UNVERSIONED: Readonly<Record<CatalogAddress['type'], NoVersion | undefined>> = {
  // `max(xmin)` misses a late commit, and the statistics lag and miss a `truncate`.
  postgres: { reason: 'is in PostgreSQL, which tells no version' },
  iceberg: undefined,
};

/** The catalogs of one session. Each is opened when a job first names it. */
export class Catalogs {
  readonly #opened = new Map<CatalogAddress, Promise<Catalog>>();
  readonly #endings: (() => Promise<void>)[] = [];

  constructor(private readonly context: Omit<CatalogContext, 'catalog' | 'another' | 'atEnd'>) {}

  /** The catalog that has a table of this name, unless that is DuckDB's own. */
  of(name: TableName): Promise<Catalog> | undefined {
    const catalog = this.#named(name[0]);
    if (catalog && name.length === 2 && name[1] !== '')
      throw new Problem(
        'source',
        `${writtenName(name)} lacks its schema, since ${catalog.name} is a catalog.`,
        `Write ${catalog.name}.schema.${name[1]}.`,
      );
    return catalog && name.length === 3 ? this.#open(catalog) : undefined;
  }

  whyUnversioned([first, , table]: TableName): NoVersion | undefined {
    const catalog = table === undefined ? undefined : this.#named(first);
    return catalog && UNVERSIONED[catalog.type];
  }

  /** For SQL that etlc has not written, as of a view or of `fromSql`: opens the catalogs that it turns out to need. */
  async openingAsNeeded<T>(work: () => Promise<T>): Promise<T> {
    try {
      return await work();
    } catch (error) {
      const [, quoted, bare] =
        /Catalog "(\w+)" does not exist|attached database "(\w+)"/.exec((error as Error).message) ?? [];
      const catalog = error instanceof EngineError ? this.#named(quoted ?? bare) : undefined;
      if (!catalog || this.#opened.has(catalog)) throw error;
      await this.#open(catalog);
      return this.openingAsNeeded(work);
    }
  }

  /** For the same kind of SQL: rejects if it would read wrong values from a catalog. */
  async checkScans(query: string): Promise<void> {
    if (!this.context.address.catalogs?.length) return;
    for (const { type, table, columns } of await findScans(this.context.connection, query))
      if (this.#named(table[0])?.type === type) await (await this.of(table))?.checkScan?.(table, columns);
  }

  async close(): Promise<void> {
    for (const end of this.#endings.reverse()) await end().catch(() => undefined);
  }

  #named(name = ''): CatalogAddress | undefined {
    return this.context.address.catalogs?.find((catalog) => sameName(catalog.name, name));
  }

  #open(catalog: CatalogAddress): Promise<Catalog> {
    const atEnd = (work: () => Promise<void>): void => void this.#endings.push(work);
    const another = async (): Promise<Connection> => {
      const connection = await this.context.connection.another();
      atEnd(() => connection.close());
      return connection;
    };
    const opened =
      this.#opened.get(catalog) ??
      OPENERS[catalog.type]().then((open) => open({ ...this.context, catalog, another, atEnd }));
    this.#opened.set(catalog, opened);
    return opened;
  }
}
