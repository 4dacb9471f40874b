// Publishes round after round until it is killed. Arguments: folder, engine, target, mode, versioned, first round, rounds, rows.
import { fromRows, record, t, toParquet, toTable } from 'etlc';
import { runJob } from '../../dist/runtime/execute/run-job.js';
import { addressOf } from './address.mjs';

const [root, url, name, mode, versioned, first, count, rows] = process.argv.slice(2);
const R = record({ k: t.int(), p: t.string(), round: t.int(), filler: t.string() });
const key = mode === 'merge' || mode === 'history' ? { key: ['k'] } : {};
const load = (name.includes('/') ? toParquet : toTable)(name, {
  mode,
  ...key,
  partitionBy: ['p'],
  allow: ['nonAtomic'],
  versioned: versioned === 'true',
});
const address = addressOf(url, root);

for (let round = Number(first); round < Number(first) + Number(count); round++) {
  const given = Array.from({ length: Number(rows) }, (_, k) => ({
    k,
    p: `p${k % 2}`,
    round,
    filler: String(Math.sin(k + round)).repeat(9),
  }));
  const log = { trace: () => undefined, debug: console.log, info: console.log };
  await runJob({ job: 'publisher', sinks: [fromRows(R, given).into(load)], address, root, use: 'run', log });
  console.log(`published ${round}`);
}
