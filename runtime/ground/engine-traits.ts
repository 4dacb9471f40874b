import type { EngineKind } from '../../compiler/entry/plans.ts';
import type { EngineConfig } from '../../dsl/config.ts';

/** How an engine is addressed. What its SQL can do is in its dialect. */
interface EngineTraits {
  readonly label: string;
  /** It runs inside this process, where it keeps tables only in a file. */
  readonly isEmbedded: boolean;
  readonly exampleUrl: string;
  /** Those of its settings that not every engine has. */
  readonly settings: readonly (keyof EngineConfig)[];
  /** Whether the path of its URL always begins with a catalog. */
  readonly isCatalogFirst: boolean;
  /** The settings of a session in which a subquery's `order by` still orders the rows. */
  readonly keepingInnerOrder?: EngineConfig['session'];
  /** The catalog and the schema that a bare name is looked for in. */
  defaultSchema(path: readonly string[]): readonly string[];
}

export const ENGINE_TRAITS: Readonly<Record<EngineKind, EngineTraits>> = {
  duckdb: {
    label: 'DuckDB',
    isEmbedded: true,
    exampleUrl: 'duckdb:file.db',
    settings: ['memoryLimit', 'threads', 'tempDirectory', 'catalogs'],
    isCatalogFirst: false,
    defaultSchema: () => ['', 'main'],
  },
  trino: {
    label: 'Trino',
    isEmbedded: false,
    exampleUrl: 'trino://user@host:8080/catalog/schema',
    settings: ['role', 'clientTags', 'session', 'stagingSchema'],
    isCatalogFirst: true,
    keepingInnerOrder: { skip_redundant_sort: false },
    defaultSchema: ([catalog = '', schema = '']) => [catalog, schema],
  },
  spark: {
    label: 'Spark',
    isEmbedded: false,
    exampleUrl: 'spark://user@host:10000/database',
    settings: ['httpPath', 'session', 'stagingSchema'],
    isCatalogFirst: false,
    defaultSchema: (path) => (path.length > 1 ? path : ['spark_catalog', path[0] ?? 'default']),
  },
};
