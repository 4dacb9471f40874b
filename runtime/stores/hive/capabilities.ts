import type { Capabilities } from '../capabilities.ts';

/** A table with no commits: Hive's, one of Spark's own catalog, or one of a database behind a connector. */
export const HIVE: Capabilities = {
  modes: ['replace'],
  commits: 'steps',
  settlesOverlaps: [],
  partitions: 'columns',
  replaces: 'rebuild',
  hasViews: true,
  runsQueries: true,
};
