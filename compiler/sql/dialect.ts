import type { DataType, NamedField } from '../../dsl/data-type.ts';
import type { LoadStep, StoredSource, Target } from '../compiled-plan.ts';
import type { EngineKind } from '../engine-kind.ts';
import type { Output } from '../plan/nodes.ts';
import type { SourceAccess, SourceSchema } from '../plan/source-facts.ts';
import type { Call, Expr, Routine } from '../terms/expr.ts';
import type { Sql } from './tree.ts';

/** What is known of the server that the SQL is for. */
export interface Server {
  /** The session's catalog. */
  readonly catalog?: string;
  /** The session's schema, unless another is named for files. A dry run has no target, and keeps its helper tables here. */
  readonly schema?: string | undefined;
  /** Trino: the Hive catalog and schema through which files are reached. */
  readonly files?: readonly [catalog: string, schema: string];
  /** The schema for helper tables, as the leading parts of a name. Without it Trino's go where those of files do. */
  readonly staging?: readonly string[] | undefined;
  /** Trino: the connector of each catalog. */
  readonly connectors?: Readonly<Record<string, string>>;
  /** Spark: the first number of its version. */
  readonly major?: number;
  /** Part of the name of every helper object, so that runs do not collide. */
  readonly runId: string;
}

export interface SourceRequest {
  readonly source: StoredSource;
  readonly location: string;
  /** The source's own names and types, for every column that the job reads. */
  readonly columns: readonly NamedField[];
  readonly facts: SourceAccess;
  readonly schema?: SourceSchema | undefined;
  /** A name that is free for a view or a table. */
  readonly helperName: string;
  readonly server: Server;
  /** Begins the message of any error that reading raises. */
  readonly fault: string;
}

export interface Reading {
  readonly from: Sql;
  /** Statements that must come first, each with the one that undoes it. */
  readonly setup?: readonly { readonly sql: Sql; readonly undo?: Sql }[];
  /** A column as the format delivers it, if that is not simply by its name. */
  readonly column?: ((name: string, type: DataType) => Expr) | undefined;
}

export interface Needs {
  readonly usesFiles: boolean;
  readonly usesTimestamps: boolean;
  readonly hasManyLambdas?: boolean;

  readonly tables: readonly string[];
  readonly server: Server;
}

/** The statements that perform a load by themselves, and what the reader should know about them. */
export interface Script {
  /** What must come before any source is read, since the job may read its own target. */
  readonly first?: readonly string[];
  readonly statements: readonly string[];
  readonly notes: readonly string[];
}

/** All that differs between engines, but for the forms of functions. */
export interface Dialect {
  readonly engine: EngineKind;
  /** The dialect for a server that lacks something of this one. */
  forServer?(server: Server): Dialect;
  /** The functions to call in place of others. */
  readonly standIns?: Readonly<Partial<Record<Call['name'], Call['name']>>>;
  quoteIdentifier(name: string): string;
  /** The result is on one line. */
  quoteText(text: string): string;
  type(type: DataType): Sql;
  timestamp(text: Sql): Sql;
  /** Whether a computed value may be stored in a wider or narrower type than etlc gave it. */
  drifts(type: DataType): boolean;
  /** Session settings without which the SQL would mean something else. */
  settings(needs: Needs): Sql[];
  read(request: SourceRequest): Reading;
  /** A column of a table in an attached catalog, if it cannot be read simply by its name. */
  readonly catalogColumn?: Reading['column'];
  /** What follows a `values` list in `from`, if the engine needs anything. */
  readonly afterValues?: Sql;
  /** From a JSON array of arrays of texts: what to select from for a row of each, in the column `cells`. */
  textRows?(json: Sql): Sql;
  /** A constant as a column of which the engine's optimizer knows nothing, so that it drops no table for it. */
  opaque?(value: Sql): Sql;
  /** What to cross join for a row of each element of an array. */
  unnest(array: Expr, render: (expr: Expr) => Sql, table: Sql, column: Sql): Sql;
  /** The same as an output of a `select`. It is for doubles, where the join would take one zero for the other. */
  unnestOutput?(array: Expr, render: (expr: Expr) => Sql): Sql;
  /** Whether it has `asof join`. */
  readonly joinsAsOf?: true;
  /** The words for a semi or an anti join. Without them it is written with `exists`. */
  readonly existenceJoins?: Readonly<Record<'semi' | 'anti', string>>;
  /** Whether `exists` first narrows the other side to the keys in use, which pays where hashing cannot settle the match. */
  readonly narrowsExists?: true;
  /** Whether short decimals are much faster than long ones, and `try` can catch their overflow. */
  readonly hasNarrowDecimals?: true;
  /** Whether every key of a sort or a pick costs in every row, and not only in those that tie. */
  readonly encodesSortKeys?: true;
  /** Whether the joins of a step are made before those that read it. */
  readonly joinsWithinSteps?: true;
  /** Whether a join on `is not distinct from` compares every pair. */
  readonly hashesOnlyEquals?: true;
  /** Whether grouping sets give no row at all for no input. */
  readonly losesEmptyTotal?: true;
  /** Whether the engine may skip rows that pass this comparison, going by what is stored about a column of the type. */
  misprunes?(type: DataType, comparison: Call): boolean;
  /** Whether the engine may skip a block of nulls, which `is distinct from` a constant would keep. */
  readonly skipsDistinctNulls?: true;
  /** Whether a struct that is made for a window's aggregate must first be copied, by way of an array. */
  readonly slicesStructsBadly?: true;
  /** Whether a join's filter can slip below a limit, unless the limited rows are materialized. */
  readonly filtersBelowLimits?: true;
  /** Whether a column that is sorted by comes out with 0 for -0. */
  readonly rebuildsSortKeys?: true;
  /** After so many windows, each on the one before, their rows are materialized. */
  readonly mostWindows?: number;
  /** All rows of a table, in a form that the optimizer leaves alone. Only an engine whose views need that has it. */
  fence?(table: Sql): Sql;
  /** Whether the state of a fold must have the type of the elements. */
  readonly foldsElementType?: true;
  /** Whether the form of a struct casts it to its type. */
  readonly typesStructs?: true;
  /** Whether a named step is computed anew at each use, with no way to say otherwise. */
  readonly recomputesSteps?: true;
  /** Whether `as materialized` has a step computed once. */
  readonly materializes?: true;
  /** Without this, hints are left out. `target` is the table to broadcast, or the count and the keys. */
  hint?(name: 'broadcast' | 'repartition', target: readonly Sql[]): Sql;
  /** Keeps a query's rows for the length of the run. */
  temporary(
    name: string,
    query: Sql,
    server: Server,
  ): { readonly table: Sql; readonly setup: NonNullable<Reading['setup']> };
  /** The schema in which the rows that are bound for a table are kept meanwhile, if it is that table's own. */
  stagingFor?(table: readonly string[], server: Server): readonly string[] | undefined;
  /** As `temporary`, where that would keep a link to the tables that the query read, which an iteration drops. */
  readonly scratch?: Dialect['temporary'];
  /**
   * Defines a function for the session, whose calls the engine replaces by its body. On Spark 4 each would cost a round
   * trip, and Trino's `with function` cannot stand in a subquery or a `merge`, where a load's query goes.
   */
  defineRoutine?(signature: Sql, body: Sql): Sql;
  /** Has the plan's set-up define a routine, and gives the name to call. Without this it is written out. */
  routineName?(routine: Routine, parameters: readonly string[], body: Sql): string;
  /** Makes a function in a JAR known to the session. */
  loadFunction?(name: string, jar: string, className: string): Sql;
  /** The columns in the form and order in which a target takes them. */
  store(outputs: readonly Output[], target: Target): readonly Output[];
  /** A value in a form that reaches the client with every digit. */
  fetch(expr: Expr): Expr;
  /** Whether a key must be deleted by a statement of its own before it is inserted again. Both go into a transaction. */
  readonly deletesFirst?: true;
  /** For a column that is read as text but may have a type of its own: a text that equal values share. */
  keyText?(value: Sql): Sql;
  /** The words that make a table for the length of a transaction, where they are not DuckDB's. */
  temporaryTable?(name: Sql): Sql;
  /** What a load’s `insert` has after its columns. */
  readonly insertOption?: Sql;
  /** Whether a view reads the times of this table less exactly than a run does. */
  cutsTimesInViews?(table: readonly string[], server: Server): boolean;
  /** The schema to put before a bare name in a view, where that would be looked for beside the view first. */
  readonly schemaInViews?: string;
  /** Whether a run can move files, and so do every mode on them. */
  readonly changesFiles?: true;
  /** Whether its tables tell any text of a partition from null, as Iceberg's manifests do and a folder's name cannot. */
  readonly keepsPartitionTexts?: true;
  createIfMissing(
    query: string,
    name: readonly string[],
    server: Server,
    target?: Pick<Target, 'partitionBy' | 'table'>,
  ): string;
  /** Of a load that replaces its target. */
  script(load: LoadStep, server: Server): Script;
}
