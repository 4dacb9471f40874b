// Publishes once, and is paused, killed or cancelled at one of its steps: a statement, or a change to the disk.
import fs from 'node:fs';
import { syncBuiltinESMExports } from 'node:module';
import { setTimeout as sleep } from 'node:timers/promises';
import { fileURLToPath } from 'node:url';
import { fromRows, record, t, toParquet, toTable } from 'etlc';
import { runJob } from '../../dist/runtime/execute/run-job.js';
import { addressOf, store } from './address.mjs';

export const Row = record({ k: t.int(), p: t.string() });

const CLIENTS = { duckdb: 'duckdb/connection', trino: 'trino/client', spark: 'spark/client' };
const LONGER_THAN_THE_LEASE = 70_000;
const { appendFileSync, existsSync, readFileSync } = fs;

/** A run is known again by its `key`, or else by a file that stands in for its checkpoint. */
export function publish({ root, url, name, mode, versioned, keys, runKey, notes }, signal) {
  const key = mode === 'merge' || mode === 'history' ? { key: ['k'] } : {};
  const partitionBy = name.endsWith('.parquet') ? [] : ['p'];
  const load = (name.includes('/') ? toParquet : toTable)(name, {
    mode,
    ...key,
    partitionBy,
    versioned,
    allow: ['nonAtomic'],
  });
  const ledger = {
    stale: [],
    read: async () =>
      existsSync(notes)
        ? readFileSync(notes, 'utf8')
            .trim()
            .split('\n')
            .map((line) => JSON.parse(line))
        : [],
    add: async (note) => appendFileSync(notes, `${JSON.stringify(note)}\n`),
  };
  return runJob({
    job: 'interrupted',
    sinks: [
      fromRows(
        Row,
        keys.map((k) => ({ k, p: `p${k}` })),
      ).into(load),
    ],
    address: addressOf(url, root),
    root,
    use: 'run',
    runKey,
    checkpoint: notes && (() => ledger),
    signal,
  });
}

async function main({ fault, at, ...job }) {
  const controller = new AbortController();
  const { now } = Date;
  // It lives in the past until it wakes, so that its pause is a long one to others and to itself.
  if (fault === 'pause') Date.now = () => now() - LONGER_THAN_THE_LEASE;
  let steps = 0;
  const isHit = (step) => {
    fs.writeSync(1, `${step.replace(/\s+/g, ' ').slice(0, 150)}\n`);
    if (++steps !== at) return false;
    fs.writeSync(1, 'hit\n');
    if (fault !== 'pause') return true;
    process.kill(process.pid, 'SIGSTOP');
    Date.now = now;
    return false;
  };
  const strike = () => (fault === 'kill' ? process.kill(process.pid, 'SIGKILL') : controller.abort());

  const { Client, Connection = Client } = await import(
    `../../dist/runtime/engines/${CLIENTS[/^\w+/.exec(job.url)[0]]}.js`
  );
  const { execute } = Connection.prototype;
  Connection.prototype.execute = function (sql, how) {
    if (!isHit(sql)) return execute.call(this, sql, how);
    const result = execute.call(this, sql, how);
    // In the middle of the statement, or just as it ends.
    const soon = Promise.race([result.catch(() => {}), sleep(Math.random() * 600)]);
    return soon.then(strike).then(() => result);
  };
  if (store === 's3') {
    const { prototype } = (await import('@aws-sdk/client-s3')).S3Client;
    const { send } = prototype;
    prototype.send = function (command, how) {
      const { Key = '', Body = '' } = command.input;
      const isCommit = Key.endsWith('state') && /"landed":\["/.test(Body) && !String(Body).includes('"pending"');
      const hit = isHit(`${command.constructor.name} ${Key}${isCommit ? ' landed' : ''}`);
      return send.call(this, command, how).finally(() => hit && strike());
    };
  }
  for (const name of job.name.includes('/') && !store ? ['renameSync', 'symlinkSync', 'writeFileSync', 'rmSync'] : []) {
    const real = fs[name];
    fs[name] = (...args) => {
      const hit = isHit(`${name} ${String(args[name === 'renameSync' ? 1 : 0]).replace(job.root, '')}`);
      const result = real(...args);
      if (hit) strike();
      return result;
    };
  }
  syncBuiltinESMExports();
  await publish(job, controller.signal).catch((error) => {
    console.error(error.diagnostics ? `${error.code}: ${error.diagnostics[0].message}` : error);
    process.exitCode = error.diagnostics ? 1 : 2;
  });
}

if (process.argv[1] === fileURLToPath(import.meta.url)) await main(JSON.parse(process.argv[2]));
