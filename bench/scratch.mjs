import { mkdirSync, mkdtempSync, rmSync, symlinkSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { run } from 'etlc/api';

export const FLIGHTS = join(import.meta.dirname, '../node_modules/vega-datasets/data/flights-3m.parquet');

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
  const [{ seconds }] = await run(file, { cwd: folder, params, logLevel: 'error' });
  return { seconds };
}
