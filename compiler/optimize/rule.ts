import type { EngineKind } from '../engine-kind.ts';
import type { Query } from '../plan/nodes.ts';

/** One rewrite of a query that keeps its rows. */
export interface Rule {
  readonly name: string;
  /** Without it the SQL could be wrong or too large, so it runs even when optimizing is off. */
  readonly required?: true;
  apply(query: Query, engine: EngineKind): Query;
}
