import { fromRows } from 'etlc';
import fc from 'fast-check';
import { expect, test } from 'vitest';
import { compile } from '../../dist/compiler/compile/compile.js';
import { connect } from '../../dist/runtime/engines/connect.js';
import { addressOf, engine, kind, unordered } from '../support/engine.ts';
import { anyPlan, Triple, table } from '../support/generate-plans.ts';
import { InMemory } from '../support/in-memory.ts';
import { loadSource } from '../support/load-source.ts';

const SEED = Number(process.env.ETLC_TEST_SEED ?? 20240131);
const BATCHES = Number(process.env.ETLC_TEST_BATCHES ?? (process.env.ETLC_TEST_SLOW ? 20 : 2));
const PER_BATCH = kind === 'duckdb' ? 100 : 30;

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
      for (const [at, [{ source, isSorted }, ...tables]] of cases.entries()) {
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
