import type { DataType } from '../../dsl/data-type.ts';
import type { StoredSource } from '../plan/nodes.ts';

export interface ActualColumn {
  readonly name: string;
  /** The engine's own name for its type. */
  readonly typeName: string;
  /** Missing for a type that etlc has no field for. */
  readonly type?: DataType;
  /** Its values are of `type`, but only after a cast: a UUID, or a time with a zone. */
  readonly needsCast?: true;
}

/**
 * What a run has found out about a source. A build has none of it, and its SQL assumes that the
 * source is as its record says.
 */
export interface SourceFacts {
  readonly isFolder?: boolean;
  /** The files themselves, where they could be listed. */
  readonly files?: readonly string[];
  readonly columns?: readonly ActualColumn[];
  /** The columns that come from `name=value` folders. */
  readonly partitionBy?: readonly string[];
  readonly isJsonArray?: boolean;
  /** Whether a run of another job may take its files away while they are read. */
  readonly mayVanish?: boolean;
  /** Of a version of a table: the query that gives its rows. */
  readonly query?: string;
  /** Whether a text source ends some line with a carriage return alone. */
  readonly hasLoneReturns?: boolean;
}

export function sourceKey(source: StoredSource): string {
  return JSON.stringify(source);
}
