import { execFileSync } from 'node:child_process';
import { mkdirSync, mkdtempSync, rmSync, symlinkSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { run } from 'etlc/api';

/** Does `work` in a project that has etlc installed, and removes it. */
export async function inProject(files, work) {
  const folder = mkdtempSync(join(tmpdir(), 'etlc-bench-'));
  try {
    mkdirSync(join(folder, 'node_modules'));
    symlinkSync(join(import.meta.dirname, '..'), join(folder, 'node_modules/etlc'));
    for (const [name, text] of Object.entries(files)) writeFileSync(join(folder, name), text);
    return await work(folder);
  } finally {
    rmSync(folder, { recursive: true, force: true });
  }
}

/** The seconds of a job from connecting to its end. The build before it is measured apart. */
export async function runSeconds(folder, file, params) {
  const [{ seconds }] = await run(file, { cwd: folder, params, force: true, logLevel: 'error' });
  return { seconds };
}

const MEASURED = `
  import { run } from 'etlc/api';
  let peak = 0;
  const timer = setInterval(() => {
    const { heapUsed, external } = process.memoryUsage();
    peak = Math.max(peak, heapUsed + external);
  }, 5);
  const [{ seconds }] = await run(process.argv[2], { params: JSON.parse(process.argv[3]), force: true, logLevel: 'error' });
  clearInterval(timer);
  console.log(JSON.stringify({ seconds, megabytes: Math.round(peak / 1e6) }));`;

/** Runs a job in a process of its own, so that the peak of Node's memory is this run's alone. */
export function runApart(folder, file, params) {
  writeFileSync(join(folder, 'measured.mjs'), MEASURED);
  return JSON.parse(execFileSync(process.execPath, ['measured.mjs', file, JSON.stringify(params)], { cwd: folder }));
}
