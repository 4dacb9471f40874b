import type { StoredSource } from '../compiled-plan.ts';
import type { EngineKind } from '../engine-kind.ts';
import type { Query } from '../plan/nodes.ts';
import type { SourceFacts } from '../plan/source-facts.ts';

/** What a rule may go by, besides the query. */
export interface Circumstances {
  readonly engine: EngineKind;
  readonly makesViews?: true | undefined;
  /** A build knows nothing of its sources. */
  readonly facts?: ((source: StoredSource) => SourceFacts | undefined) | undefined;
}

/** One rewrite of a query that keeps its rows. */
export interface Rule {
  readonly name: string;
  /** Without it the SQL could be wrong or too large, so it runs even when optimizing is off. */
  readonly required?: true;
  apply(query: Query, circumstances: Circumstances): Query;
}
