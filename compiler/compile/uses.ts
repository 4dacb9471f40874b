/** How a use shapes the plan. */
export interface UseSettings {
  /** Whether the rows go to their targets, or come to Node. */
  readonly rowsGoTo: 'targets' | 'node';
  /** With false, nothing goes into a temporary table: each query computes what it shares. */
  readonly mayStore: boolean;
  /** Leaves out audits, metrics and quarantine loads. Rows that an audit drops are still dropped. */
  readonly skipsAudits: boolean;
  /** Gives each file source its `filters`, and its whole `record`. */
  readonly detailsSources: boolean;
  /** Audits will run after the loads are staged, and so may read the staged rows. */
  readonly readsStaged: boolean;
}

const BUILD: UseSettings = {
  rowsGoTo: 'targets',
  mayStore: true,
  skipsAudits: false,
  detailsSources: false,
  readsStaged: false,
};

/** What a plan is compiled for. */
export const USES = {
  /** A script that runs by itself. */
  build: BUILD,
  /** Staging, auditing and publishing. */
  run: { ...BUILD, detailsSources: true, readsStaged: true },
  /** The engine analyses each query and computes nothing, so no query could read a table of shared rows. */
  validate: { ...BUILD, detailsSources: true, mayStore: false },
  /** The rows and the audits' findings come to Node, as in a test. */
  fetch: { ...BUILD, detailsSources: true, rowsGoTo: 'node' },
  /** The rows alone come to Node. */
  preview: { ...BUILD, detailsSources: true, rowsGoTo: 'node', skipsAudits: true },
} as const satisfies Record<string, UseSettings>;

export type Use = keyof typeof USES;
