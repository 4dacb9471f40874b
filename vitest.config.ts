import { etlc } from 'etlc/vitest';
import { defineConfig } from 'vitest/config';

const CONFORMANCE = 'test/conformance/**/*.test.ts';

/** On DuckDB these run with the servers' suites, so that `npm test` stays short. */
const SLOW = [
  'test/conformance/{faults,interrupted,intervals-property,killed,local-times,packages}.test.ts',
  'test/conformance/{intervals,programs-property,projects-property,sandboxes,stores}.test.ts',
  'test/cli/processes.test.ts',
  'test/runtime/{files-property,folders,intervals,pieces,pieces-property,sieve,time-zone}.test.ts',
  'test/docs.test.ts',
];

const onServer = (engine: string) => ({
  extends: true as const,
  test: {
    name: engine,
    include: [
      CONFORMANCE,
      'test/released/{stored,records}.test.ts',
      `test/servers/{${engine},${engine}-*,tpch${process.env.ETLC_TEST_SOAK ? ',tpcds' : ''}}.test.ts`,
    ],
    env: { ETLC_TEST_ENGINE: engine },
    testTimeout: 300_000,
  },
});

/** The suites that a place of DuckDB's targets can change the outcome of. */
const onStore = (store: string, suites: string) => ({
  extends: true as const,
  test: {
    name: store,
    include: [
      `test/conformance/{sources,stores,data-versions,modes,faults,killed,interrupted,intervals,histories,refresh,projects-property,run-keys,skipping,state,${suites}}.test.ts`,
      `test/servers/${store}{,-*}.test.ts`,
      'test/released/records.test.ts',
    ],
    env: { ETLC_TEST_STORE: store },
    testTimeout: 300_000,
  },
});

export default defineConfig({
  plugins: [etlc()],
  test: {
    testTimeout: 60_000,
    // Loading the package again for each file would take a quarter of the time.
    isolate: false,
    unstubEnvs: true,
    restoreMocks: true,
    chaiConfig: { truncateThreshold: 2000 },
    // Tests use the built package, as users do.
    server: { deps: { external: [/\/dist\//] } },
    // An odd zone shows up any dependence on the machine's own.
    env: { TZ: 'America/New_York', FORCE_COLOR: '0' },
    projects: [
      {
        extends: true,
        test: {
          name: 'local',
          include: ['{test,examples}/**/*.test.ts'],
          exclude: [
            'test/servers/**',
            'test/package/**',
            'test/released/**',
            'test/conformance/lakes.test.ts',
            ...SLOW,
          ],
        },
      },
      { extends: true, test: { name: 'package', include: ['test/package/*.test.ts'], testTimeout: 600_000 } },
      {
        extends: true,
        test: {
          name: 'duckdb-slow',
          include: [
            'test/servers/{tpch,tpcds,tpcds-imported,airflow,networkx,report,workbooks}.test.ts',
            'test/conformance/plans-property.test.ts',
            'test/released/*.test.ts',
            ...SLOW,
          ],
          env: { ETLC_TEST_SLOW: '1' },
          testTimeout: 300_000,
        },
      },
      onServer('trino'),
      onServer('spark'),
      onStore('s3', 'versions,read-options'),
      onStore('postgres', 'imported-adapters,intervals-property,sandboxes,statistics'),
      onStore('iceberg', 'engine-bugs,intervals-property,lakes,sandboxes,statistics'),
      {
        extends: true,
        test: {
          name: 'spark3',
          include: [
            'test/conformance/{arrays,data-versions,decimals,definitions,lakes,library,order,relations,skipping,stores,texts,values}.test.ts',
            'test/servers/spark3.test.ts',
          ],
          env: { ETLC_TEST_ENGINE: 'spark', ETLC_TEST_SERVER: 'spark3' },
          testTimeout: 300_000,
        },
      },
    ],
  },
});
