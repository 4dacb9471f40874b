// Compares generated plans with the same plans computed in JavaScript.
import { soak } from '../test/support/plans/soak.ts';

/** Stops after `faults` of them, and gives how many it found. */
export async function soakPlans({ engine, plans, seed, faults, shrinks }) {
  let [count, found] = [0, 0];
  const summary = () => `${count} plans on ${engine} from seed ${seed}: ${found} faults`;
  const options = { kind: engine, seed: Number(seed), count: Number(plans), shrinks: shrinks && Number(shrinks) };
  for await (const { done, reports } of soak(options)) {
    for (const report of reports) console.log(`\n${report}`);
    found += reports.length;
    count += done;
    if (found >= Number(faults)) break;
    if (count % 1000 < done) console.error(summary());
  }
  console.log(summary());
  return found;
}
