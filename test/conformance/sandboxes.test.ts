import { execFileSync } from 'node:child_process';
import { existsSync, readdirSync, readFileSync, unlinkSync } from 'node:fs';
import { createServer } from 'node:http';
import { join } from 'node:path';
import { fromCsv, fromParquet, fromTable, record, t } from 'etlc';
import { diff, load, preview, sandboxes } from 'etlc/api';
import { describe, expect, onTestFinished, test } from 'vitest';
import { failureOf, isLocal, kind, workspace } from '../support/engine.ts';
import { CATALOG, dropsSchemas, jobsIn } from '../support/jobs.ts';

const N = record({ n: t.int() });
const numbers = async (space, source) => (await space.read(source.sort({ n: 'asc' }))).map(({ n }) => n);
const commit = (cwd) => {
  for (const args of [
    'init -q -b main',
    'add jobs.etl.ts',
    '-c user.name=test -c user.email=test@example.com commit -qm first',
  ])
    execFileSync('git', args.split(' '), { cwd });
};

test('a sandbox takes the changed jobs, reads the rest from production, is compared, and is dropped', async () => {
  const space = workspace();
  const [raw, marts, box] = ['raw', 'marts', 'box'].map((name) => `${space.id}_${name}`);
  dropsSchemas(space, ...[raw, marts, box].map((schema) => CATALOG + schema));
  const { define, run, options } = jobsIn(space);
  // Two schemas have a table of one name.
  const code = (factor) => `const N = record({ n: t.int() });
    export const given = job('given', { plan: () => fromRows(N, [{ n: 1 }, { n: 2 }]).into(toTable('${CATALOG}${raw}.rows', { mode: 'append' })) });
    export const scaled = job('scaled', { plan: () => fromJob(given).map(({ n }) => ({ n: n * ${factor} })).cast({ n: t.int() }).into(toTable('${CATALOG}${marts}.rows')) });
    export const last = job('last', { plan: () => fromTable('${CATALOG}${marts}.rows', N).into(toParquet('out/last')) });`;
  const production = async () => [
    await numbers(space, fromTable(`${CATALOG}${marts}.rows`, N)),
    await numbers(space, fromParquet('out/last', N)),
  ];
  define(code(10));
  commit(space.folder);
  await run();

  define(code(20));
  expect((await run({ sandbox: box, changed: 'main' })).map(({ job }) => job)).toEqual(['scaled', 'last']);
  expect(await numbers(space, fromParquet(`${box}/out/last`, N))).toEqual([20, 40]);
  const compared = await diff('main', { ...options, rows: true, sandbox: box });
  expect(compared.jobs.map(({ job, rows: [{ added, removed }] }) => [job, added, removed])).toEqual([
    ['scaled', 1, 1],
    ['last', 1, 1],
  ]);
  const [{ loads }] = await run({ sandbox: box, job: 'given' });
  expect(loads[0].target).toBe(`${CATALOG}${box}.${raw}_rows`);
  const shown = [];
  for await (const { n } of await preview('.', { ...options, job: 'last', sandbox: box })) shown.push(n);
  expect(shown.sort()).toEqual([20, 40]);
  expect(await production()).toEqual([
    [10, 20],
    [10, 20],
  ]);

  expect((await sandboxes('.', options)).find(({ name }) => name === box).targets).toHaveLength(3);
  await sandboxes('.', { ...options, drop: box });
  expect((await sandboxes('.', options)).map(({ name }) => name)).not.toContain(box);
  expect(
    (
      await space.sql(kind === 'duckdb' ? 'select schema_name from duckdb_schemas()' : 'show schemas from iceberg')
    ).flat(),
  ).not.toContain(box);
  expect(existsSync(join(space.folder, box))).toBe(kind !== 'duckdb');
  expect(await production()).toEqual([
    [10, 20],
    [10, 20],
  ]);
});

const ONE = 'fromRows(record({ n: t.int() }), [{ n: 1 }])';
const into = (load, rows = ONE) => `export default job('one', { plan: () => ${rows}.into(${load}) });`;

// Those of Hive have no version, and are told apart by their rows.
test.each([CATALOG, ...({ trino: ['hive.'], spark: [''] }[kind] ?? [])])(
  'production is kept out of a sandbox’s table "%s", and the sandbox out of one that is made again by hand',
  async (catalog) => {
    const space = workspace();
    const box = `${space.id}_box`;
    const table = `${catalog}${box}.orders`;
    dropsSchemas(space, catalog + box);
    const { define, run, options } = jobsIn(space);
    const boxed = into(`toTable('${catalog}${space.id}_marts.orders')`);
    define(boxed);
    await run({ sandbox: box });
    define(into(`toTable('${catalog}${box.toUpperCase()}.Orders', { mode: 'append' })`));
    expect((await failureOf(run())).message).toContain('belongs to the sandbox');

    define(boxed);
    await run({ sandbox: box });
    await space.sql(`drop table ${table}`, `create table ${table} as select 7 as n`);
    expect((await failureOf(run({ sandbox: box }))).message).toContain('no longer what the sandbox built');
    expect((await failureOf(sandboxes('.', { ...options, drop: box }))).message).toContain(`Refused to drop ${table}`);
    expect(await numbers(space, fromTable(table, N))).toEqual([7]);
    await space.sql(`drop table ${table}`, `drop schema ${catalog}${box}`);
  },
);

describe.runIf(isLocal)('a sandbox', () => {
  test('is closed to all that production does, until it is dropped', async () => {
    const space = workspace({ 'n.csv': 'n\n5\n' });
    const { define, run, options } = jobsIn(space);
    const daily = (name) => `export default job('one', { every: 'day', start: '2024-01-01',
      plan: () => [${ONE}.into(toTable('${name}.orders', { mode: 'append' })), ${ONE}.into(toCsv('out/${name}', { mode: 'append' }))] });`;
    const now = '2024-01-02';
    define(daily('marts'));
    await run({ sandbox: 'reporting', now });
    for (const code of [
      daily('reporting'),
      into("toCsv('copy.csv')", "fromTable('test.reporting.orders', record({ n: t.int() }))"),
      into("toCsv('copy.csv')", "fromCsv('reporting/out/marts/*.csv', record({ n: t.int() }))"),
      into(`toCsv('${space.folder}/reporting/./out/marts/')`),
    ]) {
      define(code);
      expect((await failureOf(run({ now }))).message).toContain('belongs to the sandbox "reporting"');
    }
    expect((await failureOf(load('n.csv', 'reporting.orders', options))).message).toContain('belongs to the sandbox');

    await sandboxes('.', { ...options, drop: 'reporting' });
    expect(existsSync(join(space.folder, 'reporting'))).toBe(false);
    define(daily('reporting'));
    await run({ now });
    expect(await numbers(space, fromTable('reporting.orders', N))).toEqual([1]);
  });

  test('is left out of a folder or a glob, and what others keep beside it is not', async () => {
    const space = workspace({ 'mine/theirs.csv': 'n\n5\n' });
    const { define, run } = jobsIn(space);
    define(into("toCsv('one.csv')"));
    await run({ sandbox: 'mine' });
    define(into("toCsv('out/rows')"));
    await run({ sandbox: 'mine' });
    unlinkSync(join(space.folder, 'node_modules/etlc'));
    for (const path of ['.', '**/*.csv', 'mine', '*/*.csv'])
      expect(await numbers(space, fromCsv(path, N))).toEqual([5]);
  });

  test('keeps no claim on a place that it never built, or on a file that is written over', async () => {
    const space = workspace();
    const { define, run, options } = jobsIn(space);
    define(`export const file = job('file', { plan: () => ${ONE}.into(toCsv('one.csv')) });
      export const view = job('view', { plan: () => [${ONE}.into(toView('seen')), ${ONE}.into(toTable('kept', { versioned: true }))] });
      export const fails = job('fails', { plan: () => fromCsv('none.csv', record({ n: t.int() })).into(toTable('orders')) });`);
    await failureOf(run({ sandbox: 'mine' }));
    await space.sql('create table mine.orders as select 7 as n', 'create table mine.etlc as select 8 as n');
    space.write('mine/one.csv', readFileSync(join(space.folder, 'mine/one.csv'), 'utf8').replace('1', '7'));
    expect((await failureOf(sandboxes('.', { ...options, drop: 'mine' }))).message).toMatch(
      /Refused to drop (mine.one.csv, mine.orders|mine.orders, mine.one.csv):/,
    );
    expect((await space.sql('select table_name from information_schema.tables')).flat().sort()).toEqual([
      'etlc',
      'orders',
    ]);
    expect(await numbers(space, fromCsv('mine', N))).toEqual([7]);
    expect(await sandboxes('.', options)).toEqual([]);
  });

  test('is refused a target whose name holds a secret', async () => {
    const { define, run } = jobsIn(workspace());
    define(`export default job('one', { params: record({ token: t.string() }), plan: ({ token }) => ${ONE}.into(toCsv(token + '.csv')) });`);
    expect((await failureOf(run({ sandbox: 'mine', params: { token: 'hush' } }))).message).toContain('holds a secret');
  });

  test('has only added rows for a job that production lacks', async () => {
    const space = workspace();
    const { define, run, options } = jobsIn(space);
    const first = into("toTable('old')");
    define(first);
    commit(space.folder);
    define(`${first} export const more = job('more', { plan: () => [${ONE}.into(toTable('marts.more')), ${ONE}.into(toCsv('more.csv'))] });`);
    await run({ sandbox: 'mine', changed: 'main' });
    for (const sandbox of ['mine', undefined]) {
      const [{ status, rows }] = (await diff('main', { ...options, rows: true, sandbox })).jobs;
      expect([status, ...rows.map(({ added, removed }) => [added, removed])]).toEqual(['added', [1, 0], [1, 0]]);
    }
  });

  test('cannot be a place of production, and leaves what others have put there', async () => {
    const space = workspace();
    const { define, run, options } = jobsIn(space);
    define(`export default job('one', { plan: () => [${ONE}.into(toTable('marts.rows', { versioned: true, location: 'lake/rows' })), ${ONE}.into(toCsv('out/rows.csv'))] });`);
    for (const sandbox of ['marts', 'MARTS', 'out', 'test', '../up'])
      expect((await failureOf(run({ sandbox }))).code).toBe('ETL001');
    await space.sql('create schema mine', 'create table mine.rows as select 7 as n');
    space.write('mine/notes.txt', 'kept');
    await run({ sandbox: 'mine' });
    expect(await numbers(space, fromTable('mine.marts_rows', N))).toEqual([1]);
    await sandboxes('.', { ...options, drop: 'mine' });
    expect(await space.sql('select table_name from information_schema.tables')).toEqual([['rows']]);
    expect(['lake', 'out', 'mine/out', 'mine/notes.txt'].map((path) => existsSync(join(space.folder, path)))).toEqual([
      false,
      false,
      false,
      true,
    ]);
  });

  test('refuses SQL that names a table which it stands in for, and makes its rows again as the code changes', async () => {
    const space = workspace();
    const { define, run } = jobsIn(space);
    const code = (
      n,
    ) => `export const one = job('one', { plan: () => ${ONE}.map(({ n }) => ({ n: n + ${n} })).into(toTable('one', { mode: 'append' })) });
      export const own = job('own', { plan: () => fromSql(record({ n: t.int() }), sql\`select n from one\`, { reads: ['one'] }).into(toTable('own')) });`;
    define(code(1));
    expect((await failureOf(run({ sandbox: 'mine' }))).message).toContain(
      'names one, and this run must read other rows',
    );
    define(code(5));
    await run({ sandbox: 'mine', job: 'one' });
    expect(await numbers(space, fromTable('mine.one', N))).toEqual([6]);
  });
});

test.each(
  isLocal
    ? [
        ['table', true],
        ['folder', true],
        ['file', false],
      ]
    : [['table', false]],
)('an update in a sandbox changes a copy of production’s %s', async (layout, versioned) => {
  const space = workspace();
  const [marts, box] = ['marts', 'box'].map((name) => `${space.id}_${name}`);
  dropsSchemas(space, CATALOG + marts, CATALOG + box);
  const { define, run, options } = jobsIn(space);
  const [to, from, name] =
    layout === 'table'
      ? ['toTable', fromTable, `${CATALOG}${marts}.rows`]
      : ['toParquet', fromParquet, layout === 'file' ? 'out/rows.parquet' : 'out/rows'];
  const rows = (...all) => `fromRows(record({ id: t.int(), n: t.int() }), ${JSON.stringify(all)})`;
  define(into(`${to}('${name}', { versioned: ${versioned} })`, rows({ id: 1, n: 1 }, { id: 2, n: 2 })));
  await run();
  define(into(`${to}('${name}', { mode: 'update', key: ['id'], versioned: ${versioned} })`, rows({ id: 2, n: 20 })));
  await run({ sandbox: box });
  const [{ loads }] = await run({ sandbox: box, force: true });
  expect(await numbers(space, from(loads[0].target, N))).toEqual([1, 20]);
  await sandboxes('.', { ...options, drop: box });
  expect(await numbers(space, from(name, N))).toEqual([1, 2]);
});

test.runIf(isLocal)('production stops at a sandbox whose inventory cannot be read', async () => {
  const space = workspace();
  const { define, run } = jobsIn(space);
  define(into("toCsv('out.csv')"));
  await run({ sandbox: 'mine' });
  for (const name of readdirSync(join(space.folder, 'mine')))
    if (name.includes('etlc-sandbox_')) space.write(`mine/${name}`, '{');
  define(into("toCsv('mine/out.csv')"));
  expect((await failureOf(run())).message).toContain('is damaged');
});

test.runIf(isLocal)('production looks for no sandbox on the web', async () => {
  const server = createServer((_, response) => response.end('n\n1\n'));
  await new Promise((resolve) => server.listen(0, '127.0.0.1', resolve));
  onTestFinished(() => void server.close());
  const { define, run } = jobsIn(workspace());
  define(into(
    "toCsv('out.csv')",
    `fromCsv('http://127.0.0.1:${server.address().port}/a/b.csv', record({ n: t.int() }))`,
  ));
  expect((await run())[0].loads[0].rows).toBe(1);
});
