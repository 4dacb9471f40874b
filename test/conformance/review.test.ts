// The commands that look at an engine's data and write nothing: pull, check --live and diff --rows.
import { build, check, diff, load, pull, run } from 'etlc/api';
import { dryRun } from 'etlc/testing';
import { expect, test } from 'vitest';
import { failureOf, kind, tableFormats, workspace } from '../support/engine.ts';
import { project } from '../support/project.ts';

const IMPORTS = "import { fromRows, fromTable, job, record, t, toParquet, toTable } from 'etlc';";
const [prefix] = Object.values(tableFormats);

function projectOn(space) {
  const dataRoot = kind === 'duckdb' ? `, dataRoot: ${JSON.stringify(space.folder)}` : '';
  const own = project({
    'etlc.config.ts': `export default { engines: { test: { url: ${JSON.stringify(space.url)}${dataRoot} } } };`,
  });
  const plan = (code) => own.write('a.etl.ts', `${IMPORTS}\nexport default job('a', { plan: () => ${code} });`);
  return { ...own, plan, options: { cwd: own.folder, engine: 'test', logLevel: 'error' } };
}

test('pull gives the record of a table, and check --live finds where one has drifted', async () => {
  const space = workspace();
  const { plan, options } = projectOn(space);
  const table = prefix + space.id;
  plan(`fromRows(record({ id: t.int(), price: t.decimal(9, 2), day: t.date(), tags: t.array(t.string()), note: t.string().nullable() }),
    [{ id: 1, price: 2.5, day: '2024-01-31', tags: ['a'], note: null }]).into(toTable('${table}'))`);
  await run('a.etl.ts', options);

  const { code } = await pull(table, options);
  for (const field of [
    'id: t.int()',
    'price: t.decimal(9, 2)',
    'day: t.date()',
    'tags: t.array(t.string()',
    'note: t.string().nullable()',
  ])
    expect(code).toContain(field);

  // The job reads id alone, so only --live looks at the others.
  const live = (fields) => {
    plan(`fromTable('${table}', record({ id: t.int(), ${fields} })).select('id').into(toTable('${table}_out'))`);
    return check('.', { ...options, live: true });
  };
  await live('price: t.decimal(9, 2), note: t.string().nullable()');
  expect((await failureOf(live('prise: t.decimal(9, 2)'))).message).toMatch(/ETL401.*prise[\s\S]*price/);
  expect((await failureOf(live('day: t.boolean()'))).message).toMatch(/ETL401.*day/);
  expect((await failureOf(live('note: t.string()'))).message).toMatch(/ETL402.*note/);
  await space.sql(`drop table ${table}`);
  expect((await failureOf(live(''))).code).toBe('ETL401');
});

test('the record that was pulled from a file also reads the table that it is loaded into', async () => {
  const space = workspace();
  const { write, options } = projectOn(space);
  const table = prefix + space.id;
  write('orders.csv', 'Order no,Total $\n7,2.50\n');
  await pull('orders.csv', { ...options, into: 'records.ts' });
  await load('orders.csv', table, options);
  write(
    'a.etl.ts',
    `${IMPORTS} import { Orders } from './records.ts'; export default job('a', { plan: () => fromTable('${table}', Orders).into(toTable('x')) });`,
  );
  expect((await dryRun('a.etl.ts', { ...options, readSources: true })).rows).toEqual([{ orderNo: 7, total: 2.5 }]);
  await space.sql(`drop table ${table}`);
});

test.each([
  ['a table', (id) => `toTable('${prefix}${id}')`, { added: 1, removed: 1, changed: 1 }],
  [
    'a merge',
    (id) => `toTable('${prefix}${id}', { mode: 'merge', key: ['id'] })`,
    { added: 1, removed: 0, changed: 1 },
  ],
  ['files', () => "toParquet('out/rows')", { added: 1, removed: 1, changed: 1 }],
])('diff --rows against %s', async (what, into, counts) => {
  const space = workspace();
  const { plan, options } = projectOn(space);
  const rows = (list) =>
    plan(
      `fromRows(record({ id: t.int(), price: t.decimal(9, 2).nullable(), at: t.timestamp() }), ${JSON.stringify(list.map(([id, price]) => ({ id, price, at: '2024-01-31 10:30:00.25' })))}).into(${into(space.id)})`,
    );
  rows([
    [1, null],
    [2, 2.5],
    [3, 3],
  ]);
  await build('.', options);
  await run('a.etl.ts', options);
  rows([
    [1, null],
    [2, null],
    [4, 4],
  ]);

  const compare = async (more) => (await diff('build', { ...options, rows: true, ...more })).jobs[0].rows[0];
  const found = await compare({ key: ['id'] });
  expect(found).toMatchObject(counts);
  expect(found.samples.was).toEqual(['{"id":2,"price":2.5,"at":"2024-01-31 10:30:00.25"}']);
  expect(found.samples.changed).toEqual(['{"id":2,"price":null,"at":"2024-01-31 10:30:00.25"}']);
  // It wrote nothing, so the rows still differ.
  expect(await compare({})).toMatchObject(what === 'a merge' ? counts : { added: 2, removed: 2, changed: 0 });
  if (what !== 'files') await space.sql(`drop table ${prefix}${space.id}`);
});
