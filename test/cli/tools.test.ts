// What other programs read: JSON, annotations, and the files of a new project.
import { symlinkSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { project, ROOT } from '../support/project.ts';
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

test('a new project runs and passes its test, and its VS Code task reads the errors', async () => {
  const { etlc, read, write, node, folder } = project({
    'package.json': '{ "dependencies": { "etlc": "*" } }',
    '.gitignore': 'mine',
    'README.md': 'Mine',
  });
  symlinkSync(join(ROOT, 'node_modules/vitest'), join(folder, 'node_modules/vitest'));
  expect((await etlc('init', '--no-install')).code).toBe(0);
  expect([read('README.md'), read('.gitignore')]).toEqual(['Mine', expect.stringMatching(/^mine\nnode_modules/)]);
  expect((await etlc('run', '.')).stderr).toContain('wrote 2 rows to out/sales.parquet');
  expect((await node('node_modules/vitest/vitest.mjs', 'run', '--no-color')).stdout).toMatch(/Tests +2 passed/);

  const edited = read('jobs/sales.etl.ts').replace('sale.shop.', 'sale.shpo.');
  write('jobs/sales.etl.ts', edited);
  const { regexp } = JSON.parse(read('.vscode/tasks.json')).tasks[0].problemMatcher.pattern;
  const [first] = (await etlc('check')).stderr.split('\n');
  expect(new RegExp(regexp).exec(first).slice(1)).toEqual([
    'jobs/sales.etl.ts',
    '11',
    '36',
    'error',
    'ETL201',
    'There is no column "shpo".',
  ]);

  expect(await etlc('init')).toMatchObject({ code: 2, stderr: expect.stringContaining('Nothing was changed') });
  expect(read('jobs/sales.etl.ts')).toBe(edited);
});
