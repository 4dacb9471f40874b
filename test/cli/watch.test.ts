import { existsSync, renameSync, rmSync } from 'node:fs';
import { join } from 'node:path';
import { expect, onTestFinished, test } from 'vitest';
import { project, until } from '../support/project.ts';

const jobWith = (name, test, more = '') => `import { fromCsv, job, record, t, toCsv } from 'etlc'; ${more}
export default job('${name}', { plan: () => fromCsv('in.csv', record({ n: t.int() })).filter((row) => ${test}).into(toCsv('${name}.csv')) });`;

const FILES = {
  'in.csv': 'n\n1\n20\n',
  'lib/limit.ts': 'export const LIMIT = 10;',
  'lib/rules.ts': "import { LIMIT } from './limit.ts';\nexport const isLarge = (n: number) => n > LIMIT;",
  'a.etl.ts': jobWith('a', 'isLarge(row.n)', "import { isLarge } from './lib/rules.ts';"),
  'b.etl.ts': jobWith('b', 'row.n > 0'),
};

/** `after` does something, and gives what the round that follows has printed. */
function watched(...args) {
  const own = project(FILES);
  const { child, output, done } = own.launch([...args, '--watch']);
  onTestFinished(() => child.kill());
  const after = async (change) => {
    Object.assign(output, { stdout: '', stderr: '' });
    change();
    await until(() => output.stderr.includes('Watching for changes'), 30);
    return { ...output };
  };
  return { ...own, child, done, after };
}

test('build redoes what a change touches, and survives errors', async () => {
  const { after, write, read, folder, child, done } = watched('build');
  expect((await after(() => {})).stdout).toBe('build/duckdb/a.sql\nbuild/duckdb/b.sql\n');

  expect((await after(() => write('lib/limit.ts', 'export const LIMIT = 15;'))).stdout).toBe('build/duckdb/a.sql\n');
  expect(read('build/duckdb/a.sql')).toContain('> 15');

  expect((await after(() => write('b.etl.ts', jobWith('b', 'row.m > 0')))).stderr).toContain('no column "m"');
  expect((await after(() => write('lib/limit.ts', 'export const LIMIT = ;'))).stderr).toMatch(/limit\.ts:1:.*ETL101/);
  // The error of the other file is still there.
  expect((await after(() => write('lib/limit.ts', 'export const LIMIT = 16;'))).stderr).toContain('no column "m"');
  expect((await after(() => write('b.etl.ts', jobWith('b', 'row.n > 7')))).stderr).toContain('no errors');
  expect(read('build/duckdb/a.sql')).toContain('> 16');
  expect(read('build/duckdb/b.sql')).toContain('> 7');

  // As an editor saves.
  const saved = await after(() => {
    write('.b.tmp', jobWith('b', 'row.n > 8'));
    renameSync(join(folder, '.b.tmp'), join(folder, 'b.etl.ts'));
  });
  expect(saved.stdout).toBe('build/duckdb/b.sql\n');
  expect(read('build/duckdb/b.sql')).toContain('> 8');

  expect((await after(() => write('new/c.etl.ts', jobWith('c', 'true')))).stdout).toBe('build/duckdb/c.sql\n');
  await after(() => rmSync(join(folder, 'b.etl.ts')));
  expect(existsSync(join(folder, 'build/duckdb/b.sql'))).toBe(false);

  child.kill('SIGINT');
  expect((await done).code).toBe(0);
});

test('check sees an error between jobs, a type that changed elsewhere, and an import that comes later', async () => {
  const { after, write } = watched('check');
  await after(() => {});
  expect((await after(() => write('b.etl.ts', jobWith('b', 'true').replace('b.csv', 'a.csv')))).stderr).toContain(
    'ETL107',
  );
  const importing = jobWith('b', 'row.n > LOW', "import { LOW } from './low.ts';");
  expect((await after(() => write('b.etl.ts', importing))).stderr).toContain('low.ts');
  expect((await after(() => write('low.ts', 'export const LOW = 1;'))).stderr).toContain('no errors');
  expect((await after(() => write('lib/limit.ts', "export const LIMIT = 'ten';"))).stderr).toContain('rules.ts:2');
});

test('preview follows the code and the data', async () => {
  const { after, write } = watched('preview', 'a.etl.ts', '--json');
  expect((await after(() => {})).stdout).toBe('{"n":20}\n');
  expect((await after(() => write('lib/limit.ts', 'export const LIMIT = 0;'))).stdout).toBe('{"n":1}\n{"n":20}\n');
  expect((await after(() => write('in.csv', 'n\nx\n'))).stderr).toContain('ETL402');
  expect((await after(() => write('in.csv', 'n\n5\n'))).stdout).toBe('{"n":5}\n');
});
