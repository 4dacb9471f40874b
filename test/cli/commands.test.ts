import { join } from 'node:path';
import { describe, expect, test } from 'vitest';
import { jsonLines, project } from '../support/project.ts';
import { REVENUE } from '../support/revenue.ts';

const IMPORTS = "import { fromCsv, fromParquet, fromRows, job, record, t, toCsv, toParquet } from 'etlc';\n";

describe('build', () => {
  test('needs no data, takes several engines, and gives the same bytes in any folder', async () => {
    const [a, b] = [project({ 'revenue.etl.ts': REVENUE['revenue.etl.ts'] }), project(REVENUE)];
    const built = await a.etlc('build', 'floor=5', '--engine', 'duckdb,trino', '--engine', 'spark');
    await b.etlc('build', 'revenue.etl.ts', 'floor=5', '--engine', 'spark,trino,duckdb', '--out', 'other');
    expect(built).toEqual({
      code: 0,
      stderr: '',
      stdout: 'build/duckdb/revenue.sql\nbuild/trino/revenue.sql\nbuild/spark/revenue.sql\n',
    });
    for (const file of ['duckdb', 'trino', 'spark'].flatMap((engine) => [
      `${engine}/revenue.sql`,
      `${engine}/revenue.plan.json`,
    ]))
      expect(a.read(`build/${file}`)).toBe(b.read(`other/${file}`));

    const plan = JSON.parse(a.read('build/duckdb/revenue.plan.json'));
    expect(plan).toMatchObject({ formatVersion: 1, job: 'revenue', engine: 'duckdb' });
    expect(plan.steps.at(-1).lineage).toMatchObject({
      day: [{ source: 'data/sales.csv', column: 'soldAt' }],
      sales: [],
    });
    expect(a.read('build/duckdb/revenue.sql')).toMatch(/^--.*swaps[\s\S]*"amount" >= 5/m);
  });

  test('follows imports of every kind, and published transforms', async () => {
    const { etlc, list } = project({
      'tsconfig.json': '{ "compilerOptions": { "paths": { "@lib/*": ["./lib/*"] } } }',
      'lib/a.ts': "export enum Size { Small = 'small' }\nexport const a = (n: number) => `${n} ${Size.Small}`;",
      'lib/b/index.ts': 'export function b(n: number) { return n + 1; }',
      'lib/c.mjs': 'export const c = (n) => n * 2;',
      'lib/limits.json': '{ "most": 3 }',
      'node_modules/rules/package.json':
        '{ "name": "rules", "type": "module", "main": "index.js", "peerDependencies": { "etlc": "*" } }',
      'node_modules/rules/index.js': 'export const d = (n) => n - 1;',
      'node_modules/rules/index.d.ts': 'export declare const d: (n: number) => number;',
      'jobs/x.etl.ts': `${IMPORTS}import { a } from '../lib/a.js'; import { b } from '@lib/b'; import { c } from '../lib/c.mjs'; import limits from '../lib/limits.json'; import { d } from 'rules';
        export const x = job('x', { plan: () => fromRows(record({ n: t.int() }), [{ n: limits.most + Number(process.env.UNSET ?? 0) }]).map((r) => ({ text: a(b(c(d(r.n)))) })).into(toCsv('x.csv')) });`,
    });
    expect(await etlc('preview', 'jobs/x.etl.ts', '--format', 'json')).toEqual({
      code: 0,
      stdout: '{"text":"5 small"}\n',
      stderr: '',
    });
    expect(list()).toEqual(['jobs', 'lib', 'tsconfig.json']);
  });
});

describe('parameters and settings', () => {
  const files = {
    'etlc.config.ts':
      "import { defineConfig } from 'etlc';\nexport default defineConfig({ environments: { dev: {}, prod: {} }, defaultEnvironment: 'dev' });",
    'one.csv': 'n\n1\n',
    'jobs/p.etl.ts': `${IMPORTS}export default job('p', {
      params: record({ day: t.date(), tags: t.array(t.string()).default([]), on: t.boolean().default(false), big: t.bigint().nullable(), text: t.string().default('') }),
      plan: (params, { environment }) => fromCsv('one.csv', record({ n: t.int() })).map(() => ({ ...params, environment })).into(toParquet('p')),
    });`,
  };

  test('are typed, and paths resolve from the config’s folder', async () => {
    const { launch, folder } = project(files);
    const args = [
      'preview',
      'p.etl.ts',
      'day=2024-02-29',
      'tags=a,b',
      'on=true',
      'big=9007199254740993',
      "text=a=b/'; --",
      '--env',
      'prod',
      '--format',
      'json',
    ];
    const { stdout } = await launch(args, { cwd: join(folder, 'jobs') }).done;
    expect(stdout).toBe(
      `{"day":"2024-02-29","tags":["a","b"],"on":true,"big":9007199254740993,"text":"a=b/'; --","environment":"prod"}\n`,
    );
  });

  test('a bad parameter is an error at its declaration', async () => {
    const { code, stderr } = await project(files).etlc('check', 'day=2023-02-29', 'tag=a');
    expect(code).toBe(1);
    expect(stderr).toMatch(
      /p\.etl\.ts:3:15 - error ETL104: Job "p" has no parameter "tag"[\s\S]*Did you mean "tags"[\s\S]*p\.etl\.ts:3:24 - error ETL104: The parameter "day" must be a date/,
    );
  });

  test.each([
    [['bild'], 'Did you mean build?'],
    [['run'], "missing required argument 'file'"],
    [['run', 'jobs/q.etl.ts'], 'Did you mean "p.etl.ts"?'],
    [['run', 'jobs/p.etl.ts', 'day'], 'key=value'],
    [['preview', 'jobs/p.etl.ts', '--limit', '-1'], 'whole number'],
    [['check', '--engine', 'trnio'], 'Did you mean "trino"?'],
    [['check', '--env', 'prd'], 'Did you mean "prod"?'],
    [['check', '--job', 'q'], 'The jobs are: p'],
    [['run', 'jobs/p.etl.ts', 'day=2024-01-01', '--engine', 'trino'], 'needs its address'],
    [['check', '--engine', 'trino://me:hunter2@localhost'], 'ETLC_PASSWORD'],
  ])('wrong usage exits with 2: %j', async (args, message) => {
    const { code, stdout, stderr } = await project(files).etlc(...args);
    expect({ code, stdout, stderr }).toEqual({ code: 2, stdout: '', stderr: expect.stringContaining(message) });
    expect(stderr).not.toContain('hunter2');
  });
});

test('preview prints a table, with control characters made harmless', async () => {
  const { etlc } = project({
    't.etl.ts': `${IMPORTS}export default job('t', { plan: () => fromRows(record({ name: t.string().nullable(), price: t.decimal(5, 2) }), [{ name: '東京\\u001b', price: 1.5 }, { name: null, price: 20 }, { name: '', price: 30 }]).sort({ price: 'asc' }).into(toCsv('t.csv')) });`,
  });
  expect(await etlc('preview', 't.etl.ts', '--limit', '2')).toEqual({
    code: 0,
    stdout: 'name        price\n----------  -----\n東京\\u001b   1.50\nnull        20.00\n',
    stderr: 'Stopped at 2 rows. Pass --limit 0 for all.\n',
  });
});

test('a program can do all that the command does, and sees edits', async () => {
  const { node } = project({
    ...REVENUE,
    'main.mjs': `import { readFileSync, writeFileSync } from 'node:fs';
      import { build, check, EtlcError, preview, run } from 'etlc/api';
      const [{ loads }] = await run('revenue.etl.ts', { params: { floor: 100 } });
      const rows = [];
      for await (const row of await preview('revenue.etl.ts', { params: { floor: 100 } })) rows.push(row);
      const [{ file }] = await build();
      writeFileSync('revenue.etl.ts', readFileSync('revenue.etl.ts', 'utf8').replace('s.amount', '(s as any).amuont'));
      const error = await check().catch((error) => error);
      console.log(JSON.stringify([loads[0].rows, rows, file.endsWith('revenue.sql'), error instanceof EtlcError, error.code]));`,
  });
  const { stdout, stderr } = await node('main.mjs');
  expect(jsonLines(stdout), stderr).toEqual([
    [1, [{ region: 'SOUTH', day: '2024-02-01', revenue: 250, sales: 1 }], true, true, 'ETL201'],
  ]);
});

test('etlc/register captures a script of the user’s own, and keeps its stack traces', async () => {
  const { node } = project({
    'main.ts': `${IMPORTS}import { dryRun } from 'etlc/testing';
type Unused = { a: 1 };
console.log(JSON.stringify((await dryRun(fromRows(record({ n: t.int() }), [{ n: 2 }]).map((r) => ({ n: r.n * 2 })))).rows));
throw new Error('here');`,
  });
  const { stdout, stderr } = await node('--import', 'etlc/register', 'main.ts');
  expect(stdout).toBe('[{"n":4}]\n');
  expect(stderr).toContain('main.ts:5:7');
});
