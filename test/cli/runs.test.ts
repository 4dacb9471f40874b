import { createServer } from 'node:http';
import { expect, onTestFinished, test } from 'vitest';
import { runSql } from '../support/engine.ts';
import { jsonLines, project, until } from '../support/project.ts';

const JOB = `import { fromRows, job, record, t, toCsv } from 'etlc';
export default job('sales', {
  params: record({ amount: t.int().default(5), apiKey: t.string().default('k-12345'), pin: t.string().secret().default('p-67890'), url: t.string().default('s3://me:hunter2@b/x') }),
  hooks: { afterJob: ({ run, log }) => log.info('job hook', { status: run.status }) },
  plan: ({ amount, pin }, { log }) => {
    log.debug('planning with ' + pin);
    return fromRows(record({ amount: t.int() }), [{ amount }])
      .expect('positive', (r) => r.amount > 0)
      .metrics((g) => ({ total: g.sum((r) => r.amount) }))
      .into(toCsv('out/sales.csv', { versioned: true, version: 'v' + amount }));
  },
});`;
const config = (body) => `import { defineConfig } from 'etlc';\nexport default defineConfig({ ${body} });`;

test('a run is recorded and reported without its secrets, whatever reporters and after-hooks do', async () => {
  const pushed = [];
  const gateway = createServer((request, response) =>
    request.on('data', (body) => pushed.push(`${request.url} ${body}`)).on('end', () => response.end()),
  );
  await new Promise((resolve) => gateway.listen(0, '127.0.0.1', resolve));
  onTestFinished(() => gateway.close());
  const { etlc, read, folder } = project({
    'sales.etl.ts': JOB,
    'etlc.config.ts': config(`
      reporters: [() => { throw new Error('broken reporter'); }, { type: 'console' }, { type: 'jsonLines', path: 'log/runs.jsonl' },
        { type: 'table', name: 'runs' }, { type: 'prometheus', folder: 'log', gateway: 'http://127.0.0.1:${gateway.address().port}' }],
      hooks: {
        beforeRun: ({ jobs, log }) => log.info('before run ' + jobs),
        beforeJob: ({ run, log }) => log.info('before job ' + run.status),
        onFailure: ({ run, log }) => log.error('on failure ' + run.error?.code),
        afterJob: async () => { throw new Error('broken hook'); },
        afterRun: ({ runs, log }) => log.info('after run ' + runs[0]?.status),
      }`),
  });
  const good = await etlc(
    'run',
    'sales.etl.ts',
    '--engine',
    'duckdb:runs.db',
    '--name',
    'nightly',
    '--log-level',
    'debug',
  );
  expect(good).toMatchObject({ code: 0, stdout: '' });
  expect(good.stderr).toMatch(
    /planning with \*\*\*[\s\S]*before run sales[\s\S]*before job running[\s\S]*metric total: 5[\s\S]*job hook status="success"[\s\S]*afterJob failed: broken hook[\s\S]*after run success/,
  );
  expect(read('log/etlc_sales.prom')).toContain('etlc_metric{etlc_job="sales",metric="total"} 5');
  expect(pushed.at(-1)).toMatch(/^\/metrics\/job\/etlc\/etlc_job\/sales [\s\S]*status="success"} 1/);

  const bad = await etlc('run', 'sales.etl.ts', 'amount=-7654', '--engine', 'duckdb:runs.db', '--log-format', 'json');
  expect(bad.code).toBe(1);
  expect(bad.stderr).toContain('"level":"error","message":"on failure ETL411"');
  expect(bad.stderr).toContain('1 row failed the audit "positive":\n  {"amount":-7654}');
  expect(read('out/sales.csv')).toBe('amount\n5\n');

  const [failed, succeeded] = JSON.parse((await etlc('runs', '--json')).stdout);
  expect(succeeded).toMatchObject({
    job: 'sales',
    name: 'nightly',
    status: 'success',
    params: { amount: 5, apiKey: '***', pin: '***', url: 's3://me:***@b/x' },
    loads: [{ target: 'out/sales.csv', rows: 1, version: 'v5' }],
    audits: [{ name: 'positive', failures: 0 }],
    metrics: { total: 5 },
  });
  expect(Object.keys(succeeded.phases)).toEqual(['build', 'prepare', 'check', 'stage', 'audit', 'publish']);
  expect(failed).toMatchObject({
    status: 'failed',
    loads: [],
    audits: [{ failures: 1 }],
    error: { code: 'ETL411', message: '1 row failed the audit "positive".' },
  });
  const statuses = ['running', 'success', 'running', 'failed'];
  expect(jsonLines(read('log/runs.jsonl')).map(({ status }) => status)).toEqual(statuses);
  expect((await runSql(`duckdb:${folder}/runs.db`, ['select status from runs'])).flat()).toEqual(statuses);
  expect(good.stderr + bad.stderr + read('.etlc/runs.jsonl')).not.toMatch(/12345"|p-67890|hunter2/);
  expect((await etlc('runs')).stdout).toMatch(/failed .*\n.*sales \(nightly\) .* success .* total=5\n$/);
});

test('a hook that runs before stops the job, and a killed run shows as failed', async () => {
  const { etlc, launch, list } = project({
    'sales.etl.ts': JOB,
    'etlc.config.ts': config(`hooks: { async beforeJob({ run, log }) {
      if (run.name === 'sales') throw new Error('not today');
      log.info('waiting');
      await new Promise((resolve) => setTimeout(resolve, 60_000));
    } }`),
  });
  expect(await etlc('run', 'sales.etl.ts')).toMatchObject({
    code: 1,
    stderr: expect.stringContaining('ETL415: The hook beforeJob threw: not today'),
  });
  expect(list()).not.toContain('out');
  const { child, output, done } = launch(['run', 'sales.etl.ts', '--name', 'slow']);
  await until(() => output.stderr.includes('waiting'));
  expect((await etlc('runs', '--limit', '1')).stdout).toContain('running');
  child.kill('SIGKILL');
  await done;
  expect((await etlc('runs', '--limit', '1')).stdout).toMatch(/failed .*Its process ended/);
});

test('versions, rollback and prune', async () => {
  const { etlc, read } = project({ 'sales.etl.ts': JOB });
  for (const amount of [1, 2]) await etlc('run', 'sales.etl.ts', `amount=${amount}`);
  expect((await etlc('versions', 'sales.etl.ts')).stdout).toMatch(
    /out\/sales.csv +v1 +\d{4}-.* 1 *\nout\/sales.csv +v2 +\* /,
  );
  expect(await etlc('rollback', 'sales.etl.ts')).toMatchObject({
    code: 0,
    stdout: 'out/sales.csv is now at version v1, with 1 row\n',
  });
  expect(read('out/sales.csv')).toBe('amount\n1\n');
  expect(await etlc('rollback', 'sales.etl.ts')).toMatchObject({
    code: 1,
    stderr: expect.stringContaining('the oldest version of its line'),
  });
  await etlc('rollback', 'sales.etl.ts', '--to', 'v2');
  expect((await etlc('prune', 'sales.etl.ts', '--keep', '0')).code).toBe(2);
  expect((await etlc('prune', 'sales.etl.ts', '--keep', '1')).stdout).toBe('out/sales.csv: deleted version v1\n');
  expect(read('out/sales.csv')).toBe('amount\n2\n');
});
