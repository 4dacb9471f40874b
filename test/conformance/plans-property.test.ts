import { fromRows } from 'etlc';
import fc from 'fast-check';
import { expect, test } from 'vitest';
import { compile } from '../../dist/compiler/compile/compile.js';
import { RULES } from '../../dist/compiler/optimize/optimize.js';
import { connect } from '../../dist/runtime/connect/connect.js';
import { addressOf, engine, kind, unordered } from '../support/engine.ts';
import { anyPlan, Triple, table } from '../support/generate-plans.ts';
import { InMemory } from '../support/in-memory.ts';
import { loadSource } from '../support/load-source.ts';

const SEED = Number(process.env.ETLC_TEST_SEED ?? 20240131);
const BATCHES = Number(process.env.ETLC_TEST_BATCHES ?? (process.env.ETLC_TEST_SLOW ? 20 : 2));
const PER_BATCH = kind === 'duckdb' ? 100 : 30;

const fired = [];

test.each(Array.from({ length: BATCHES }, (_, at) => SEED + at))(
  'generated plans give the same rows optimized, unoptimized and in memory (seed %i)',
  async (seed) => {
    const cases = fc.sample(fc.tuple(anyPlan, table, table), { seed, numRuns: PER_BATCH });
    const { plans } = await loadSource(`export const plans = [\n${cases.map(([{ source }]) => source).join(',\n')}];`);
    // One connection serves all, since opening one costs more than a small query.
    const connection = await connect(addressOf(engine), { runId: 'etlc_test', readOnly: true, onProgress() {} });
    const rowsOf = async ({ step }, optimize) => {
      const { sql, schema } = compile('test', [{ step }], {
        engine: kind,
        root: '.',
        use: 'fetch',
        optimize,
        explain: ({ rules }) => fired.push(...rules),
      }).steps.at(-1);
      const rows = [];
      for await (const batch of connection.fetch(sql, schema)) rows.push(...batch);
      return rows.map((row) =>
        Object.fromEntries(
          schema.map(({ name }, at) => [name, typeof row[at] === 'bigint' ? Number(row[at]) : row[at]]),
        ),
      );
    };
    try {
      for (const [at, [{ source, isSorted }, one, two]] of cases.entries()) {
        // Some rules pay only where many rows share a key.
        const tables = [one, two, Array.from({ length: 12 }, () => two.slice(0, 4)).flat()];
        const inOrder = isSorted ? (rows) => rows : unordered;
        const expected = inOrder(plans[at](...tables.map((rows) => new InMemory(rows))).rows);
        const dataset = plans[at](...tables.map((rows) => fromRows(Triple, rows)));
        for (const optimize of [true, false]) {
          const actual = await rowsOf(dataset, optimize).then(inOrder, (error) => error.message);
          expect(actual, `${source}\n${JSON.stringify(tables)}\noptimize: ${optimize}`).toEqual(expected);
        }
      }
    } finally {
      await connection.close();
    }
  },
);

test.runIf(process.env.ETLC_TEST_SLOW)('the generated plans have the shape of every rule', () => {
  // The first two are for Trino and Spark, and the others have tests of their own.
  const elsewhere = ['hash-null-safe-keys', 'keep-grand-total', 'narrow-sums', 'guard-filters'];
  const rare = RULES.map(({ name }) => name).filter((name) => fired.filter((each) => each === name).length < 5);
  expect(rare.filter((name) => !elsewhere.includes(name))).toEqual([]);
});
