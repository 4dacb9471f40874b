import { expect, test } from 'vitest';
import { project } from '../support/project.ts';
import { REVENUE } from '../support/revenue.ts';

const BROKEN = { ...REVENUE, 'revenue.etl.ts': REVENUE['revenue.etl.ts'].replace('sale.amount >=', 'sale.amuont >=') };

test('--json gives results and errors', async () => {
  const { etlc } = project(REVENUE);
  const json = async (...args) => JSON.parse((await etlc(...args, '--json')).stdout);
  expect(await json('check')).toEqual({ jobs: [{ job: 'revenue', engine: 'duckdb' }], diagnostics: [] });
  expect(JSON.stringify(await json('run', 'revenue.etl.ts'))).toContain('"rows":4');
  expect(JSON.stringify(await json('runs'))).toContain('"status":"success"');
  expect(JSON.stringify(await json('explain', 'revenue.etl.ts'))).toContain('revenue');

  const { code, stdout } = await project(BROKEN).etlc('check', '--json');
  expect(code).toBe(1);
  expect(JSON.parse(stdout).diagnostics).toMatchObject([
    { code: 'ETL201', hint: 'Did you mean "amount"?', place: { line: expect.any(Number) } },
  ]);
});

test('GitHub Actions gets annotations, and NO_COLOR wins', async () => {
  const { launch, folder } = project(BROKEN);
  const stderr = async (env) => (await launch(['check'], { env }).done).stderr;
  expect(await stderr({ GITHUB_ACTIONS: 'true', GITHUB_WORKSPACE: folder })).toMatch(
    /^::error file=revenue\.etl\.ts,line=\d+,endLine=\d+,col=\d+,endColumn=\d+,title=ETL201::There is no column "amuont"\.%0ADid you mean/,
  );
  expect(await stderr({ FORCE_COLOR: '1', NO_COLOR: '' })).toContain('\x1b[');
  expect(await stderr({ FORCE_COLOR: '1', NO_COLOR: '1' })).not.toContain('\x1b[');
});
