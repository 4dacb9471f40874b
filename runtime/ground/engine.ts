import type { ActualColumn, PlanSource, SourceAccess, SourceFacts, Target } from '../../compiler/entry/plans.ts';
import type { Server } from '../../compiler/entry/statements.ts';
import type { NamedField } from '../../dsl/data-type.ts';
import type { Destination } from './destination.ts';

/**
 * A value with every digit: 64-bit numbers as `bigint`, decimals and times as text, bytes as Base64, and arrays, maps and structs
 * as arrays and objects of the same.
 */
export type ExactValue =
  string | number | bigint | boolean | null | readonly ExactValue[] | { readonly [name: string]: ExactValue };

export type ExactRow = readonly ExactValue[];

export interface ConnectOptions {
  /** Names this run's helper objects. */
  readonly runId: string;
  readonly readOnly: boolean;
  readonly signal?: AbortSignal | undefined;
  /** Called now and then during a statement, with how much of it is done if the engine knows. */
  readonly onProgress: (fraction: number | undefined) => void;
  readonly onStatement?: (sql: string) => void;
  /** Gets what the user should know of, such as a download. By default that goes to the standard error. */
  readonly onNotice?: ((message: string) => void) | undefined;
  /** The tables that a job reads but does not write, and those that it writes. The first statement may ask about them. */
  readonly tables?: { readonly read: readonly string[]; readonly written: readonly string[] };
}

export interface ExecuteOptions {
  /** For cleaning up: a cancelled run does not stop it. */
  readonly evenIfCancelled?: boolean;
  /** Trino: gets the query's id, and is awaited before the query begins. */
  readonly onQueued?: (id: string) => Promise<void>;
  /** Trino: gets the name and the type of each column. */
  readonly onColumns?: (columns: string[][]) => void;
}

/** A connection to one engine. Every method rejects with an `EngineError` or a `Problem`. */
export interface Engine {
  readonly runId: string;
  readonly server: Server;
  /** Whether a query can run while other statements do. */
  readonly runsSeveral?: boolean;
  /** Looks at a source. `location` is its resolved path. With `isThorough`, no fact may be a guess. */
  inspect(source: PlanSource, location: string, isThorough?: boolean): Promise<SourceFacts>;
  execute(sql: string, options?: ExecuteOptions): Promise<unknown[][]>;
  /** Streams a query's rows in batches. Stopping early cancels it. */
  fetch(sql: string, schema: readonly NamedField[]): AsyncIterable<readonly ExactRow[]>;
  /** The columns of a query, which is not run. */
  describe(sql: string): Promise<ActualColumn[]>;
  /** Has the engine analyse a query without running it. */
  validate(sql: string): Promise<void>;
  destination(target: Pick<Target, 'name' | 'location' | 'layout'>): Destination;
  readonly schemas: Schemas;
  /** Notes a source as it is. The result tells whether a later failure came from another run replacing it. */
  watch(source: PlanSource['source'], location: string): (error: unknown) => Promise<boolean>;
  /** Says where the first value that a field refuses is, such as `sales.csv:12`. */
  locate?(source: PlanSource['source'], field: NamedField, facts: SourceAccess): Promise<string | undefined>;
  close(): Promise<void>;
}

export interface Schemas {
  /** Those of a table's catalog that have a table whose name begins with this one's. */
  holding(table: readonly string[]): Promise<string[]>;
  dropIfEmpty(schema: readonly string[]): Promise<void>;
}

/** The engine failed a statement. `raised` is the message, if the SQL raised it on purpose. */
export class EngineError extends Error {
  constructor(
    message: string,
    readonly raised?: string,
  ) {
    super(message);
  }
}

/** For a query whose failure in a known way means that there is nothing to tell. */
export function orNothingIf(message: RegExp): (error: unknown) => unknown[][] {
  return (error) => {
    if (error instanceof EngineError && message.test(error.message)) return [];
    throw error;
  };
}
