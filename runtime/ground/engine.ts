import { Problem } from '../../compiler/entry/errors.ts';
import type { ActualColumn } from '../../compiler/entry/plans.ts';
import type { Server } from '../../compiler/entry/statements.ts';
import type { NamedField } from '../../dsl/data-type.ts';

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
  /** One that `reads` changes nothing stored, and may be sent again. Of one that `writes` no rows are wanted. With neither, it may do anything. */
  readonly effect?: 'reads' | 'writes';
  /** For cleaning up: a cancelled run does not stop it. */
  readonly evenIfCancelled?: boolean;
  /** Trino: gets the query's id, and is awaited before the query begins. */
  readonly onQueued?: (id: string) => Promise<void>;
  /** Trino: gets the name and the type of each column. */
  readonly onColumns?: (columns: string[][]) => void;
}

export const READS: ExecuteOptions = { effect: 'reads' };
export const WRITES: ExecuteOptions = { effect: 'writes' };

/** A connection to one engine. Every method rejects with an `EngineError` or a `Problem`. */
export interface Engine {
  readonly runId: string;
  readonly server: Server;
  /** Whether a query can run while other statements do. */
  readonly runsSeveral?: boolean;
  execute(sql: string, options?: ExecuteOptions): Promise<unknown[][]>;
  /** Streams a query's rows in batches. Stopping early cancels it. */
  fetch(sql: string, schema: readonly NamedField[]): AsyncIterable<readonly ExactRow[]>;
  /** As `fetch` but quicker: a batch is a list of columns, and a decimal that a `number` holds exactly may come as one. */
  fetchColumns?(sql: string, schema: readonly NamedField[]): AsyncIterable<readonly (readonly ExactValue[])[]>;
  /** As `fetch`, with each row as a text of JSON, if the engine can write these columns so. */
  fetchJson?(sql: string, schema: readonly NamedField[]): AsyncIterable<readonly string[]> | undefined;
  /** The columns of a query, which is not run. */
  describe(sql: string): Promise<ActualColumn[]>;
  /** Has the engine analyse a query without running it. */
  validate(sql: string): Promise<void>;
  close(): Promise<void>;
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

/** A setting, and what takes it back. */
export interface Remedy {
  readonly sql: string;
  readonly undo: string;
}

/** The engine could not plan a valid statement, and did nothing. */
export class Misplanned extends EngineError {
  constructor(
    message: string,
    readonly remedy: Remedy,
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

/** For a query that looks at a source. */
export function unreadable(source: string, hint: string): (error: unknown) => never {
  return (error) => {
    if (!(error instanceof EngineError)) throw error;
    throw new Problem('source', `${source} cannot be read: ${error.message.split('\n').slice(0, 3).join(' ')}`, hint);
  };
}
