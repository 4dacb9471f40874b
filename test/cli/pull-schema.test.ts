import { expect, test } from 'vitest';
import { runSql } from '../support/engine.ts';
import { project } from '../support/project.ts';
import { JOB, moduleFor, STATEMENTS } from '../support/schemas.ts';

test('a schema becomes a module that jobs can use, and check --live names a new column', async () => {
  const { folder, etlc, read, write } = project({ 'lines.etl.ts': JOB, 'own.ts': 'export const mine = 1;' });
  const url = `duckdb:${folder}/own.db`;
  const on = (...args) => etlc(...args, '--engine', url);
  await runSql(url, STATEMENTS);
  expect((await on('pull', 'main.*', '--into', 'shop.ts')).stderr).toBe('shop.ts: wrote 3 records\n');
  expect(read('shop.ts').replace(/.*\n/, '')).toBe(moduleFor('main'));
  expect((await on('pull', 'main.*', '--into', 'shop.ts')).stderr).toContain('is up to date');
  expect(await on('run', 'lines.etl.ts')).toMatchObject({ code: 0 });
  expect(read('lines.csv')).toBe("status,total,email\nit's paid,2.50,a@example.com\n");

  expect((await on('check', '--live')).stderr).not.toContain('warn');
  await runSql(url, ['alter table order_lines add column discount int']);
  const { code, stderr } = await on('check', '--live');
  expect([code, stderr]).toEqual([
    0,
    expect.stringContaining('main.order_lines has a column that no record names: "discount".'),
  ]);

  expect((await on('pull', 'main.cust*')).stdout.match(/fromTable\(/g)).toHaveLength(1);
  expect((await on('pull', 'other.*')).stderr).toContain('No file or table matches other.*');
  expect((await on('pull', 'main.*', '--into', 'own.ts')).stderr).toContain('would be lost');
  expect(read('own.ts')).toBe('export const mine = 1;');
  write('main.csv', 'id\n1\n');
  expect((await on('pull', 'main.*')).stdout).toContain("fromCsv('main.*'");
});
