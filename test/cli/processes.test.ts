// What shows only in real processes, and takes seconds: signals, a terminal, and a new project's own tests.
import { symlinkSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, test } from 'vitest';
import { runSql } from '../support/engine.ts';
import { CLI, project, ROOT, start, until } from '../support/project.ts';

const IMPORTS = "import { fromCsv, fromParquet, fromRows, job, record, t, toCsv, toParquet } from 'etlc';\n";

describe('long runs', () => {
  async function slowProject() {
    const made = project({
      'slow.etl.ts': `${IMPORTS}const numbers = fromParquet('n.parquet', record({ n: t.long() }));
        export default job('slow', { params: record({ upTo: t.long() }), plan: ({ upTo }) => {
          const some = numbers.filter((r) => r.n < upTo);
          return some.join(some, { type: 'inner', on: () => true, select: (a, b) => ({ n: a.n + b.n, p: a.n % 2 }) }).into(toCsv('out/sums', { partitionBy: ['p'] }));
        } });`,
    });
    await runSql('duckdb', [`copy (select range as n from range(200000)) to '${made.folder}/n.parquet'`]);
    return made;
  }

  test('Ctrl-C and a kill both leave the earlier output whole, and the next run tidies up', async () => {
    const { etlc, launch, list, read } = await slowProject();
    await etlc('run', 'slow.etl.ts', 'upTo=1');
    const stopped = async (signal) => {
      const { child, done } = launch(['run', 'slow.etl.ts', 'upTo=200000']);
      await until(() => list('out').some((name) => name.endsWith('.new')));
      child.kill(signal);
      return done;
    };
    expect(await stopped('SIGINT')).toMatchObject({ code: 1, stderr: expect.stringContaining('ETL408') });
    expect(list('out')).toEqual(['.sums.etlc-manifest', 'sums']);
    await stopped('SIGKILL');
    expect([list('out').length, list('out/sums'), read(`out/sums/p=0/${list('out/sums/p=0')}`)]).toEqual([
      4,
      ['p=0'],
      'n\n0\n',
    ]);
    await etlc('run', 'slow.etl.ts', 'upTo=2');
    expect([list('out'), list('out/sums')]).toEqual([
      ['.sums.etlc-manifest', 'sums'],
      ['p=0', 'p=1'],
    ]);
  });

  test('preview streams rows that would never fit, and ends when its reader does', async () => {
    const { launch } = await slowProject();
    const { child, output, done } = launch([
      'preview',
      'slow.etl.ts',
      'upTo=200000',
      '--limit',
      '0',
      '--format',
      'json',
    ]);
    await until(() => output.stdout.length > 1e6);
    child.stdout.destroy();
    expect({ ...(await done), stdout: '' }).toEqual({ code: 0, stdout: '', stderr: '' });
  });

  test('a terminal gets a progress bar', async () => {
    const { folder, write } = await slowProject();
    write('terminal.cjs', 'Object.assign(process.stderr, { isTTY: true, columns: 100 });');
    const { child, output, done } = start(
      process.execPath,
      ['--require', './terminal.cjs', CLI, 'run', 'slow.etl.ts', 'upTo=200000'],
      { cwd: folder },
    );
    await until(() => /░+ \d+% .*slow: write out\/sums/.test(output.stderr));
    child.kill('SIGINT');
    expect((await done).code).toBe(1);
  });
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

  expect(JSON.parse(read('package.json')).devDependencies).toHaveProperty('@types/node');
  symlinkSync(join(ROOT, 'node_modules/@types'), join(folder, 'node_modules/@types'));
  write('jobs/home.ts', 'export const home: string | undefined = process.env.HOME;');
  write('editor.json', '{ "extends": "./tsconfig.json", "files": ["jobs/home.ts"], "include": [] }');
  expect(await node(join(ROOT, 'node_modules/typescript/bin/tsc'), '-p', 'editor.json')).toMatchObject({ code: 0 });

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
