import { expect, test } from 'vitest';
import { compile } from '../../dist/compiler/compile/compile.js';
import { RULES } from '../../dist/compiler/optimize/optimize.js';
import { kind } from '../support/engine.ts';
import { soak } from '../support/plans/soak.ts';

const SEED = Number(process.env.ETLC_TEST_SEED ?? 0);
const IS_SLOW = process.env.ETLC_TEST_SLOW !== undefined;
const COUNT = kind !== 'duckdb' ? 25 : IS_SLOW ? 400 : 100;

const fired = new Map(RULES.map(({ name }) => [name, 0]));

/** The rules for the servers need no server to fire. */
function noteRules({ job, sinks, root, use }, facts) {
  const explain = ({ rules }) => {
    for (const name of rules) fired.set(name, fired.get(name) + 1);
  };
  const options = { root, use, explain };
  compile(job, sinks, { ...options, engine: 'duckdb', facts });
  if (use === 'run') return;
  if (fired.get('hash-null-safe-keys') < 3) compile(job, sinks, { ...options, engine: 'trino' });
  if (fired.get('keep-grand-total') < 3) compile(job, sinks, { ...options, engine: 'spark' });
}

test(`${COUNT} generated plans give the rows that JavaScript does`, async () => {
  // The slow suite has other tables than the quick one.
  const seed = SEED + (IS_SLOW ? 500 : 0);
  let judged = 0;
  for await (const { done, reports } of soak({ kind, seed, count: COUNT, onJob: IS_SLOW ? noteRules : undefined })) {
    expect(reports.join('\n\n')).toBe('');
    judged += done;
  }
  expect(judged).toBe(COUNT);
});

test.runIf(IS_SLOW)('the generated plans set off every rule', () => {
  expect([...fired].filter(([, count]) => count < 3)).toEqual([]);
});
