// etlc as a library: jobs and datasets that a program has imported.
import { rmSync } from 'node:fs';
import { join } from 'node:path';
import { build } from 'esbuild';
import { fromCsv, fromJob, fromRows, fromSql, job, record, sql, t, toCsv, toParquet } from 'etlc';
import { collect, run, stream } from 'etlc/api';
import { etlc } from 'etlc/esbuild';
import { dryRun } from 'etlc/testing';
import { expect, test, vi } from 'vitest';
import { failureOf } from '../support/engine.ts';
import { project, ROOT } from '../support/project.ts';

const SALES = { 'sales.csv': 'id,amount,day\na,5.25,2024-01-31\nb,20,2024-02-01\nc,70.5,2024-02-02\n' };
const sales = fromCsv('sales.csv', record({ id: t.string(), amount: t.decimal(12, 2), day: t.date() }));
const large = job('large', {
  params: record({ floor: t.int().default(10) }),
  plan: ({ floor }) => sales.filter((sale) => sale.amount >= floor).into(toParquet('out/large')),
});
const total = job('total', {
  plan: () =>
    fromJob(large)
      .aggregate((all) => ({ count: all.count() }))
      .into(toCsv('out/total.csv')),
});

test('run takes jobs, orders them, and skips what has not changed', async () => {
  const { folder: cwd, read } = project(SALES);
  const options = { cwd, logLevel: 'error' };
  const work = async (...given) => (await run(...given)).map((summary) => `${summary.job} ${summary.work}`);
  expect(await work([total, large], options)).toEqual(['large full', 'total full']);
  expect(read('out/total.csv')).toBe('count\n2\n');
  expect(await work(large, options)).toEqual(['large none']);
  expect(await work([total, large], { ...options, params: { floor: 50 } })).toEqual(['large full', 'total full']);
  expect(await collect(fromJob(large), options)).toEqual([{ id: 'c', amount: 70.5, day: '2024-02-02' }]);
});

test('a config can be given, and its parameters may be for other jobs', async () => {
  const { folder: cwd } = project({ ...SALES, 'etlc.config.ts': 'throw new Error("not to be read")' });
  const config = { environments: { prod: { params: { floor: 1, ofAnother: 2 } } } };
  vi.stubEnv('ETLC_PARAM_ELSEWHERE', '1');
  const [{ loads }] = await run(large, { cwd, config, env: 'prod', logLevel: 'error' });
  expect(loads[0].rows).toBe(3);
  expect((await failureOf(run(large, { cwd, config: { engine: {} } }))).message).toContain('no setting "engine"');
});

test('wrong calls are told', async () => {
  const options = { cwd: project(SALES).folder, logLevel: 'error' };
  const told = async (promise) => (await failureOf(promise)).message;
  expect(await told(run(large, { ...options, params: { flor: 1 } }))).toMatch(/ETL104.*"flor"/);
  expect(await told(run(large, { ...options, params: { floor: 0.5 } }))).toMatch(/ETL104.*floor/);
  expect(await told(run([large, 'a.etl.ts'], options))).toContain('either jobs or paths');
  expect(await told(run(sales, options))).toContain('use collect()');
  expect(await told(run(large, { ...options, changed: 'main' }))).toContain('Only the jobs of files');
  expect(await told(collect(sales.into(toCsv('a.csv')), options))).toContain('Leave out into()');
  const throwing = job('throwing', { plan: () => JSON.parse('{') });
  expect(await told(run(throwing, options))).toContain('ETL102');
});

test('stream keeps the order, can be left early, and gives no row that an audit fails', async () => {
  const { folder: cwd, list } = project(SALES);
  const seen = [];
  for await (const { id } of stream(sales.sort({ amount: 'desc' }), { cwd })) if (seen.push(id) === 2) break;
  expect(seen).toEqual(['c', 'b']);
  const audited = sales.expect('small', (sale) => sale.amount < 50);
  expect((await failureOf(stream(audited, { cwd }).next())).code).toBe('ETL411');
  const odd = fromRows(record({ ['__proto__']: t.int() }), [{ ['__proto__']: 1 }]);
  expect(JSON.stringify(await collect(odd, { cwd }))).toBe('[{"__proto__":1}]');
  expect(list()).toEqual(['sales.csv']);
});

const SERVICE = {
  ...SALES,
  'src/jobs.ts': `import { fromCsv, job, record, t, toCsv } from 'etlc';
    enum Size { Small = 'small', Large = 'large' }
    const sizeOf = (amount: number): Size => (amount > 50 ? Size.Large : Size.Small);
    export const sales = fromCsv('sales.csv', record({ id: t.string(), amount: t.decimal(12, 2) }));
    export const sized = job('sized', {
      params: record({ floor: t.int() }),
      plan: ({ floor }) => sales.filter((sale) => sale.amount > floor).add((sale) => ({ size: sizeOf(sale.amount) })).into(toCsv('out/sized.csv')),
    });
    export const other = job('other', { params: record({ name: t.string() }), plan: () => sales.into(toCsv('out/all.csv')) });`,
  'src/main.ts': `import { collect, run, stream } from 'etlc/api';
    import { other, sales, sized } from './jobs.ts';
    export async function neverCalled() {
      // @ts-expect-error
      await run(sized, { params: { floor: 'ten' } });
      // @ts-expect-error
      await run([sized, other], { params: { flor: 1 } });
      await run([sized, other], { params: { floor: 1, name: 'a' } });
      await run(['a.etl.ts'], { params: { any: 1 } });
      // @ts-expect-error
      (await collect(sales))[0]?.amount.length;
    }
    async function main() {
      await run(sized, { params: { floor: 10 }, config: {}, logLevel: 'error' });
      for await (const { id } of stream(sales.map((sale) => ({ id: sale.id.toUpperCase() })).sort({ id: 'asc' }))) console.log(id);
      await collect(sales.filter((sale) => Math.random() > sale.amount)).catch((error) => console.log(error.diagnostics[0].place.line));
    }
    main();`,
  // It fails the process if a compiler is loaded or started.
  'watch.cjs': `const children = require('node:child_process');
    for (const name of ['spawn', 'spawnSync', 'execFile', 'fork']) children[name] = () => process.exit(7);
    require('node:module').syncBuiltinESMExports();
    process.on('exit', () => {
      if (Object.keys(require.cache).some((path) => /node_modules.(@?typescript|@?ts-morph|@?oxc-transform)/.test(path))) process.exitCode = 8;
    });`,
};

test.each([
  ['esm', 'service.mjs', true],
  ['cjs', 'service.cjs', false],
])('a service that esbuild has bundled as %s runs without its sources or a compiler', async (format, name, minify) => {
  const { folder, node, read } = project(SERVICE);
  const [entryPoints, outfile] = [[join(folder, 'src/main.ts')], join(folder, name)];
  await build({ entryPoints, outfile, bundle: true, platform: 'node', format, minify, plugins: [etlc()] });
  rmSync(join(folder, 'src'), { recursive: true });
  expect(await node('--require', './watch.cjs', name)).toEqual({ code: 0, stdout: 'A\nB\nC\n16\n', stderr: '' });
  expect(read('out/sized.csv').split('\n').sort()).toEqual(['', 'b,20.00,small', 'c,70.50,large', 'id,amount,size']);
});

test('parameters and rows have their types', async () => {
  const flags = '--noEmit --strict --skipLibCheck --module preserve --allowImportingTsExtensions src/main.ts';
  const checked = await project(SERVICE).node(join(ROOT, 'node_modules/typescript/bin/tsc'), ...flags.split(' '));
  expect(checked).toEqual({ code: 0, stdout: '', stderr: '' });
});

test('collect gives each value as a dry run does, at the borders of its quick ways too', async () => {
  const Row = record({
    at: t.timestamp(),
    day: t.date(),
    money: t.decimal(15, 2),
    fine: t.decimal(38, 24).nullable(),
    id: t.long(),
  });
  const rows = fromSql(
    Row,
    sql`select cast(times.at as timestamp) as "at", cast(times.at as date) as day, cast(money as decimal(15, 2)) as money,
      cast(fine as decimal(38, 24)) as fine, id
    from unnest(['0001-01-01 00:00:00', '1969-12-31 23:59:59.999999', '1969-12-31 23:59:59.05', '1970-01-01 00:00:00.000001',
      '2024-02-29 10:30:00.12', '2255-06-05 23:47:34.740991', '2255-06-05 23:47:34.740993', '9999-12-31 23:59:59.999999']) as times ("at"),
      unnest(['-9999999999999.99', '0', '0.07', '1.15', '4.35']) as a (money), unnest(['1e-24', null]) as b (fine), range(2) as c (id)`,
  ).sort({ at: 'asc', money: 'asc', fine: 'asc', id: 'asc' });
  const collected = await collect(rows);
  expect(collected).toHaveLength(160);
  expect(collected).toEqual([...(await dryRun(rows)).rows]);
  const wide = fromSql(
    record({ wide: t.decimal(38, 2) }),
    sql`select cast('1234567890123456.79' as decimal(38, 2)) as wide`,
  );
  expect((await failureOf(collect(wide))).code).toBe('ETL406');
});

test('a stream answers calls that overlap in their order, and is empty once it is left', async () => {
  const rows = stream(fromSql(record({ id: t.long() }), sql`select range as id from range(5000)`).sort({ id: 'asc' }));
  const first = await Promise.all(Array.from({ length: 4500 }, () => rows.next()));
  expect(first.filter(({ value }, at) => value.id !== at)).toEqual([]);
  await rows.return();
  expect(await rows.next()).toEqual({ value: undefined, done: true });
});
