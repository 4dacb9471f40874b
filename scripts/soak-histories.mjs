// Plays generated histories of generated projects, and compares their targets with what JavaScript computes.
import { readFileSync } from 'node:fs';
import { placeOf } from '../test/support/projects/stores.ts';
import { SPARK_PASSWORD_FILE } from './engines/settings.mjs';

/** Stops after `faults` of them, and gives whether all was well. */
export async function soakHistories({ engine: given, store, histories, seed, faults, shrinks }) {
  const engine = given === 'spark' && store === 'delta' ? 'spark3' : given;
  const place = placeOf(engine, store);
  // The suites' helpers read these as they load.
  if (!place.isLocal && !place.isServer) process.env.ETLC_TEST_STORE = store;
  if (engine === 'spark3')
    Object.assign(process.env, { ETLC_TEST_SERVER: engine, ETLC_PASSWORD: readFileSync(SPARK_PASSWORD_FILE, 'utf8') });
  const { shortfalls, soak } = await import('../test/support/projects/soak.ts');

  let [counts, found] = [{}, 0];
  const summary = () =>
    `${counts.histories} histories on ${given}${store ? ` in ${store}` : ''} from seed ${seed}: ${found} faults`;
  const options = { place, seed: Number(seed), count: Number(histories), shrinks: shrinks && Number(shrinks) };
  for await (const played of soak(options)) {
    counts = played.counts;
    if (played.report) console.log(`\n${played.report}`);
    if (played.report && ++found >= Number(faults)) break;
    if (counts.histories % (place.isLocal ? 500 : 10) === 0) console.error(summary());
  }
  const lacking = found > 0 ? [] : shortfalls(counts, place);
  const lines = Object.keys(counts)
    .sort()
    .map((name) => `${String(counts[name]).padStart(7)} ${name}`);
  console.log(['', ...lines, summary(), ...lacking].join('\n'));
  return found + lacking.length === 0;
}
