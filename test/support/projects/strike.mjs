// Stops a run at its nth step: a change to the disk or to DuckDB, or a message to a server.
import fs from 'node:fs';
import { syncBuiltinESMExports } from 'node:module';
import { Socket } from 'node:net';
import { fileURLToPath } from 'node:url';
import { DuckDBConnection } from '@duckdb/node-api';
import { run } from 'etlc/api';

/** The types have tests of their own, and checking them would take most of the time. */
export const UNCHECKED = { checkTypes: async () => ({ syntax: [], types: [] }), logLevel: 'error' };

const CHANGE = /^(commit|insert|merge|update|delete|copy|create|alter|drop)\b/;

/**
 * `cancel` aborts the run, and `kill` this process. `die` is a kill at a fraction of the cost, for local targets: from
 * that step on, nothing that the run does has any effect. Gives whether the step was reached, or else what `run` does.
 */
export async function runStruck(paths, options, { how, at }) {
  const controller = new AbortController();
  let left = at;
  const isDead = (isStep) => {
    if (isStep && --left === 0) how === 'kill' ? process.kill(process.pid, 'SIGKILL') : controller.abort();
    return how === 'die' && left <= 0;
  };
  const die = () => {
    throw new Error('This run is dead.');
  };
  const restores = [];
  const surround = (owner, name, call) => {
    const real = owner[name];
    owner[name] = function (...args) {
      return call((...others) => real.apply(this, others), ...args);
    };
    restores.push(() => Object.assign(owner, { [name]: real }));
  };
  // A removal only seems to work, since one that fails is tried again after a pause.
  surround(fs, 'rmSync', (real, ...args) => (isDead(false) ? undefined : real(...args)));
  for (const name of ['renameSync', 'symlinkSync', 'linkSync', 'writeFileSync', 'appendFileSync', 'mkdirSync'])
    surround(fs, name, (real, ...args) => (isDead(!/^(mkdir|link)/.test(name)) ? die() : real(...args)));
  surround(DuckDBConnection.prototype, 'runAndReadAll', async (real, sql) =>
    isDead(CHANGE.test(sql)) ? (sql.startsWith('drop') ? real('select 1') : die()) : real(sql),
  );
  surround(Socket.prototype, 'write', (real, ...args) => {
    isDead(how !== 'die');
    return real(...args);
  });
  syncBuiltinESMExports();
  try {
    await run(paths, { ...options, signal: controller.signal }).catch((error) => left <= 0 || Promise.reject(error));
    return left <= 0;
  } finally {
    for (const restore of restores) restore();
    syncBuiltinESMExports();
  }
}

// As a process of its own, it prints a line of JSON for each job that ends well, and one if the run fails.
if (process.argv[1] === fileURLToPath(import.meta.url)) {
  const [paths, options, strike] = JSON.parse(process.argv[2]);
  const print = (value) => fs.writeSync(1, `${JSON.stringify(value)}\n`);
  const onJob = ({ job, work, reason }) => print({ summary: { job, work, reason } });
  await runStruck(paths, { ...options, ...UNCHECKED, onJob }, strike).catch(({ diagnostics, stack }) =>
    print({ error: { diagnostics, stack } }),
  );
}
