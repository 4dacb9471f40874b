// Compares generated functions with JavaScript, on fresh seeds, for as long as it is told.
import { spawnSync } from 'node:child_process';
import { randomInt } from 'node:crypto';
import { parseArgs } from 'node:util';
import { generatePrograms, sourceOf } from '../test/support/programs/generate.ts';
import { generateRows, judge, shrink } from '../test/support/programs/judge.ts';
import { URLS } from './engines/settings.mjs';

const BATCH = 40;

const { values, positionals } = parseArgs({
  allowPositionals: true,
  options: {
    engine: { type: 'string', default: 'duckdb' },
    functions: { type: 'string' },
    minutes: { type: 'string' },
    seed: { type: 'string', default: String(randomInt(2 ** 30)) },
    faults: { type: 'string', default: '1' },
    plans: { type: 'string' },
    histories: { type: 'string' },
    store: { type: 'string' },
    shrinks: { type: 'string' },
    suites: { type: 'boolean' },
  },
});

if (values.suites) {
  const project = values.engine === 'duckdb' ? 'duckdb-slow' : values.engine;
  const args = ['node_modules/vitest/vitest.mjs', 'run', '--no-file-parallelism', '--project', project, ...positionals];
  const env = { ...process.env, ETLC_TEST_SOAK: '1' };
  process.exit(spawnSync(process.execPath, args, { stdio: 'inherit', env }).status ?? 1);
}
if (values.plans) {
  const { soakPlans } = await import('./soak-plans.mjs');
  process.exit((await soakPlans(values)) > 0 ? 1 : 0);
}
if (values.histories) {
  const { soakHistories } = await import('./soak-histories.mjs');
  process.exit((await soakHistories(values)) ? 0 : 1);
}
const engine = URLS[values.engine] ?? values.engine;
const most = Number(values.functions ?? Infinity);
const deadline = Date.now() + 60_000 * Number(values.minutes ?? (values.functions ? Infinity : 5));

const counts = { agrees: 0, refused: 0, listed: 0, fault: 0 };
const report = (done) => {
  const share = ((100 * (done - counts.refused)) / done).toFixed(1);
  return `${done} functions on ${values.engine} from seed ${values.seed}: ${share}% compiled, ${counts.listed} met a listed difference, ${counts.fault} faults`;
};

let done = 0;
for (
  let seed = Number(values.seed);
  done < most && Date.now() < deadline && counts.fault < Number(values.faults);
  seed++
) {
  const [programs, rows] = [generatePrograms(seed, Math.min(BATCH, most - done)), generateRows(seed)];
  for (const [at, { is, detail }] of (await judge(programs.map(sourceOf), rows, engine)).entries()) {
    counts[is]++;
    if (is === 'fault') console.log(`\nWith --seed ${seed}:\n${await shrink(programs[at], detail, rows, engine)}`);
  }
  done += programs.length;
  if (done % 1000 === 0) console.error(report(done));
}
console.log(report(done));
process.exitCode = counts.fault > 0 ? 1 : 0;
