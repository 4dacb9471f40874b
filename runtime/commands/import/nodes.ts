// What is imported, whether it comes from a dbt project or from one file.
import type { ActualColumn } from '../../../compiler/entry/plans.ts';
import type { EngineConfig, EnvironmentConfig } from '../../../dsl/config.ts';
import type { Adapter } from './sql/translate.ts';

/** How the rows of a query are kept. `adopts` is dbt's table, and `names` what it calls its own columns. */
export type Storage =
  | { readonly as: 'view' | 'ephemeral' }
  | { readonly as: 'table'; readonly options?: TableOptions }
  | {
      readonly as: 'history';
      readonly options: TableOptions;
      readonly adopts: string;
      readonly names: Readonly<Record<'dbt_valid_from' | 'dbt_valid_to' | 'dbt_updated_at' | 'dbt_scd_id', string>>;
    };

export interface TableOptions {
  readonly mode: 'append' | 'merge' | 'replacePartitions' | 'history';
  readonly key?: readonly string[];
  readonly partitionBy?: readonly string[];
  readonly changedAt?: string;
  readonly compare?: readonly string[];
  readonly missing?: 'close';
}

interface Named {
  readonly id: string;
  /** No two have the same, whatever its case. */
  readonly name: string;
  /** Where its module goes in the new project. */
  readonly folder: string;
  readonly description: string;
  readonly tags: readonly string[];
  /** What did not come over, in a line each. */
  readonly notes: readonly string[];
}

interface Related extends Named {
  /** Its name in the queries. */
  readonly relation: readonly string[];
  /** Its name for etlc. */
  readonly table: string;
  /** Those of the table that is there. */
  readonly columns: readonly ActualColumn[] | undefined;
  /** By the column's name, in lower case. */
  readonly descriptions: ReadonlyMap<string, string>;
}

interface Query {
  /** It names an ephemeral model as it would a table. */
  readonly sql: string;
  /** With its ephemeral models written out, so that it runs as it is. */
  readonly wholeSql: string;
  readonly frozen: Frozen;
}

/** What Jinja has put into a query for good. */
export interface Frozen {
  readonly vars: readonly string[];
  readonly macros: readonly string[];
}

export interface SourceNode extends Related {
  readonly kind: 'source';
  /** The module that it shares with others. */
  readonly group: string;
  /** Why dbt must go on building it, if it is a model. */
  readonly reason?: string;
}

export interface SeedNode extends Related {
  readonly kind: 'seed';
  readonly file: string;
  readonly delimiter: string;
}

export interface ModelNode extends Related, Query {
  readonly kind: 'model';
  readonly storage: Storage;

  /** Its key may repeat, as in dbt's `delete+insert`. */
  readonly replacesGroups?: boolean;
  /** It was compiled for an incremental run, and selects only what its table lacks. */
  readonly readsItself?: boolean;
}

/** A test that an audit says directly. */
export type Rule =
  | { readonly is: 'notNull' | 'unique'; readonly column: string }
  | { readonly is: 'accepted'; readonly column: string; readonly values: readonly unknown[] }
  | { readonly is: 'uniqueTogether'; readonly columns: readonly string[] }
  | { readonly is: 'reference'; readonly column: string; readonly to: string; readonly field: string };

export interface TestNode extends Named, Query {
  readonly kind: 'test';
  /** The id of what its rule is about. */
  readonly subject: string | undefined;
  readonly rule: Rule | undefined;
  readonly onlyWarns: boolean;
  /** In SQL, where it does more than fail for any row: what is counted, and the conditions on that. */
  readonly threshold:
    | { readonly count: string; readonly fails: string; readonly warns: string; readonly limit?: number | undefined }
    | undefined;
}

export type Node = SourceNode | SeedNode | ModelNode | TestNode;

export interface Origin {
  readonly adapter: Adapter;
  /** Each after those that it reads. */
  readonly nodes: readonly Node[];
  /** By name. The tables that are there were built in the first, if it has an engine. */
  readonly environments: readonly Environment[];
  readonly notes: readonly string[];
}

export interface Environment extends Pick<EnvironmentConfig, 'schemas'> {
  readonly name: string;
  /** A file's path in it is absolute. */
  readonly engine: EngineConfig;
}
