import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { run, setup, verify, versions } from 'etlc/api';
import { globSync } from 'tinyglobby';
import { expect, onTestFinished, test } from 'vitest';
import { kind, runSql } from '../support/engine.ts';
import { example } from '../support/example.ts';
import { runInProcess } from '../support/in-process.ts';
import { CATALOG, dropsSchemas } from '../support/jobs.ts';
import { sliceOnServer } from '../support/slice.ts';

const LONG = sliceOnServer(['vehicles', 'shop'], 2, 1);

/** Read by plain DuckDB, as text, whatever engine wrote it. */
const stored = async ({ folder }, path, columns) =>
  (
    await runSql('duckdb', [
      `select concat_ws(' ', ${columns}) from read_parquet('${folder}/out/${path}/[!_.]*') order by 1`,
    ])
  ).flat();

async function ran(name, options = {}) {
  const space = example(name);
  await run('.', { cwd: space.folder, engine: space.url, ...options });
  return space;
}

test('sales', async () => {
  expect(await stored(await ran('sales'), 'sales', 'id, amount, soldAt, region')).toEqual([
    's2 80.00 2024-01-02 10:30:00 NORTH',
    's3 42.25 2024-01-15 16:45:00 SOUTH',
    's4 10.00 2024-01-20 08:00:00',
  ]);
});

test('logs', async () => {
  expect(
    await stored(
      await ran('logs', { paramFiles: ['params.yaml'] }),
      'summary',
      'subsystem, critical, warnings, topMessage',
    ),
  ).toEqual(['auth 1 0 token expired', 'db 2 1 connection lost']);
});

test('word-count', async () => {
  expect(await stored(await ran('word-count'), 'words', 'count, word')).toEqual([
    '1 again',
    '1 cold',
    '1 wind',
    '2 rain',
    '3 the',
  ]);
});

test('contracts', async () => {
  expect(await stored(await ran('contracts'), 'totals', 'country, total')).toEqual(['DE 22.00', 'FR 55.50']);
});

test('purchase-graph', async () => {
  const space = await ran('purchase-graph');
  expect(await stored(space, 'communities', 'community, id')).toEqual([
    ...['customer:c1', 'customer:c2', 'product:p1', 'product:p2'].map((id) => `customer:c1 ${id}`),
    ...['customer:c3', 'product:p3'].map((id) => `customer:c3 ${id}`),
  ]);
  expect(await stored(space, 'influence', 'rank')).toEqual(['0.156', '0.167', '0.178']);
  expect(await stored(space, 'popularity', 'label')).toEqual(['headphones', 'laptop', 'tablet']);
  expect(await stored(space, 'bought-together', '"first", "second", customers')).toEqual(['product:p1 product:p2 2']);
});

test.runIf(LONG.includes('vehicles'))('vehicles, set up twice', async () => {
  const space = example('vehicles');
  const schema = kind === 'trino' ? `iceberg.${space.id}` : space.id;
  if (kind !== 'duckdb') {
    await space.sql(`create schema ${schema}`);
    onTestFinished(() => space.sql(`drop schema ${schema} cascade`));
  }
  const engine = space.url.replace('/default', `/${space.id}`);
  const options = { cwd: space.folder, engine, logLevel: 'warn' };
  if (kind === 'duckdb') await setup('.', { ...options, engine: undefined, dags: join(space.folder, 'dags') });
  for (const _ of [1, 2]) await setup('.', { ...options, dags: join(space.folder, 'dags') });
  const [clean, daily] = await run('.', { ...options, params: { version: 'first', 'partition-columns': 'date,hour' } });
  expect(clean).toMatchObject({ job: 'clean', metrics: { vehicles: 3, unknownGears: 1, topSpeed: 88 } });
  expect(clean.loads).toMatchObject([
    { version: 'first', partitions: ['date=2024-03-01/hour=8', 'date=2024-03-01/hour=9', 'date=2024-03-02/hour=0'] },
  ]);
  expect(daily.job).toBe('daily');
  expect(await stored(space, 'daily/2024-03-01', 'manufacturer, readings, topSpeed')).toEqual([
    'Contour 1 3.0',
    'Northwind 2 52.5',
  ]);
  expect(await verify('.', options)).toBe(3);
  // With no engine named, that of pipeline.yaml is meant.
  if (kind === 'duckdb') {
    await run('.', { ...options, engine: 'duckdb:vehicles.db', job: 'clean', params: { version: 'here' } });
    expect(await versions('clean.etl.ts', { cwd: space.folder })).toMatchObject([{ version: 'here' }]);
  }
});

test.runIf(LONG.includes('shop'))('shop, by the commands of its page', async () => {
  const space = example('shop');
  const page = readFileSync(join(space.folder, 'README.md'), 'utf8');
  const commands = [...page.matchAll(/^npx etlc (.*)/gm)].map(([, line]) => line.split(' '));
  // The servers' schemas are shared, and Spark has its views in one catalog and its modes in another.
  const schemaOf = (name) => `${name === 'staging' && kind === 'spark' ? '' : CATALOG}${space.id}_${name}`;
  if (kind !== 'duckdb') {
    dropsSchemas(space, ...['staging', 'raw', 'core', 'marts'].map(schemaOf));
    for (const file of globSync('*.ts', { cwd: space.folder }))
      space.write(
        file,
        readFileSync(join(space.folder, file), 'utf8').replace(
          /'(raw|staging|core|marts)\./g,
          (_, name) => `'${schemaOf(name)}.`,
        ),
      );
    commands.splice(0, Infinity, ['load', 'seeds', '--schema', schemaOf('raw')], commands[1]);
  }
  for (const args of commands)
    expect(await runInProcess([...args, '--engine', space.url], space.folder)).toMatchObject({ code: 0 });
  const marts = kind === 'duckdb' ? 'marts' : schemaOf('marts');
  const rowsOf = async (query) => (await space.sql(query)).map((row) => row.join(' '));
  expect(await rowsOf(`select revenue from ${marts}.monthly_revenue`)).toEqual(['61.40']);
  expect(await rowsOf(`select name, spent from ${marts}.best_customers order by 1`)).toEqual([
    'Customer 2 64.30',
    'Customer 3 18.00',
  ]);
});
