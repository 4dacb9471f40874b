import { execFileSync } from 'node:child_process';
import { mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { fromParquet, record, t } from 'etlc';
import { run } from 'etlc/api';
import { dryRun } from 'etlc/testing';
import { expect, onTestFinished, test } from 'vitest';
import delays from './delays.etl.ts';

test('the next day computes one file, and gives the rows of all', async () => {
  const cwd = mkdtempSync(join(tmpdir(), 'next-day-'));
  onTestFinished(() => rmSync(cwd, { recursive: true }));
  const engine = `duckdb:?dataRoot=${cwd}`;
  const after = (...days: string[]) => {
    execFileSync(process.execPath, [join(import.meta.dirname, 'deliver.mjs'), ...days], { cwd });
    return run('delays.etl.ts', { cwd: import.meta.dirname, engine, logLevel: 'error' });
  };
  expect(await after('2001-06-15', '2001-06-29')).toMatchObject([{ work: 'full' }]);
  expect(await after('2001-06-30')).toMatchObject([
    { work: 'incremental', reason: expect.stringContaining('only 1 of the 16 files') },
  ]);

  const Delays = record({ state: t.string(), flights: t.long(), meanDelay: t.double() });
  const published = await dryRun(fromParquet('out/delays.parquet', Delays), { engine, readSources: true });
  expect(published.rows).toMatchRows((await dryRun(delays, { engine, readSources: true })).rows);
});
