import type { Capabilities } from '../capabilities.ts';
import { ALL_MODES } from '../capabilities.ts';

/** Any catalog of Trino's with commits, but for Iceberg's own. Trino shows no log of them, so a load takes the lock. */
export const DELTA_ON_TRINO: Capabilities = {
  modes: ALL_MODES,
  commits: 'statement',
  settlesOverlaps: [],
  partitions: 'columns',
  replaces: 'rebuild',
  hasViews: true,
  runsQueries: true,
};
