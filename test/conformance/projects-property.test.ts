// After any history of a project, a run that ends well leaves what a run from nothing would.
import { expect, test } from 'vitest';
import { isSpark3, kind, store } from '../support/engine.ts';
import { shortfalls, soak } from '../support/projects/soak.ts';
import { placeOf } from '../support/projects/stores.ts';

const place = placeOf(isSpark3 ? 'spark3' : kind, store);
const COUNT = place.isLocal ? 10 : 1;
const SEED = Number(process.env.ETLC_TEST_SEED ?? 0) * COUNT;

test(`${COUNT} generated histories end in the rows that JavaScript computes`, async () => {
  let last = {};
  for await (const { counts, report } of soak({ place, seed: SEED, count: COUNT, shrinks: place.isLocal ? 40 : 0 })) {
    expect(report ?? '').toBe('');
    last = counts;
  }
  expect(last.histories).toBe(COUNT);
  expect(last['targets judged']).toBeGreaterThan(2 * COUNT);
  expect(shortfalls(last, place)).toEqual([]);
});
