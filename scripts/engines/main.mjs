// Starts or stops real Trino and Spark Thrift servers on loopback: `npm run engines -- start [--quick]|stop`.
import { spawnSync } from 'node:child_process';
import { existsSync, mkdirSync, readFileSync, rmSync } from 'node:fs';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { SHARED_FILES, STATE, URLS } from './settings.mjs';
import * as spark from './spark.mjs';
import * as trino from './trino.mjs';

const SERVERS = { trino, spark, spark3: spark };
const START_SECONDS = 240;

/** The server's process, unless it has ended and its number may be another's. */
function processOf(name) {
  const file = join(STATE, name, 'pid');
  const pid = existsSync(file) ? Number(readFileSync(file, 'utf8')) : undefined;
  const command = pid && spawnSync('ps', ['-ww', '-o', 'args=', '-p', String(pid)], { encoding: 'utf8' }).stdout;
  return command?.includes(name) ? pid : undefined;
}

async function stop() {
  for (const name of Object.keys(SERVERS)) {
    const pid = processOf(name);
    if (pid) process.kill(-pid, 'SIGKILL');
    while (processOf(name)) await sleep(100);
  }
}

async function waitFor(name, server) {
  for (const deadline = Date.now() + START_SECONDS * 1000; ; await sleep(1000)) {
    try {
      await server.prepare(name);
      return console.log(`${name} is ready at ${URLS[name]}`);
    } catch (error) {
      if (processOf(name) && Date.now() < deadline) continue;
      const log = readFileSync(join(STATE, name, 'server.log'), 'utf8');
      throw new Error(`${name} did not start: ${error.message}\n${log.slice(-4000)}`);
    }
  }
}

async function start() {
  await stop();
  rmSync(STATE, { recursive: true, force: true });
  mkdirSync(SHARED_FILES, { recursive: true });
  for (const [name, server] of Object.entries(SERVERS))
    server.start({ name, isQuick: process.argv.includes('--quick') });
  await Promise.all(Object.entries(SERVERS).map(([name, server]) => waitFor(name, server)));
}

const command = { start, stop }[process.argv[2]];
if (!command) {
  console.error('Usage: npm run engines -- start [--quick]|stop');
  process.exit(2);
}
await command().catch((error) => {
  console.error(error.message);
  process.exit(1);
});
