import { existsSync } from 'node:fs';
import { join } from 'node:path';
import { fromParquet, fromRows, record, t, toCsv, toParquet, transform } from 'etlc';
import { dryRun } from 'etlc/testing';
import { expect, test } from 'vitest';
import { engine, failureOf, unordered, workspace } from '../support/engine.ts';

const Sale = record({ id: t.int(), agent: t.string().nullable(), amount: t.decimal(10, 2).nullable() });
const SALES = [
  { id: 1, agent: 'a', amount: 10.1 },
  { id: 2, agent: null, amount: -5 },
  { id: 3, agent: 'x', amount: null },
  { id: 4, agent: 'a', amount: 0.2 },
];
const sales = () => fromRows(Sale, SALES);
const agents = () => fromRows(record({ code: t.string().nullable() }), [{ code: 'a' }, { code: 'a' }, { code: null }]);
const isPositive = (sale) => sale.amount !== null && sale.amount > 0;
const ids = (rows) => rows.map(({ id }) => id);

test('every failed audit is shown with its count and samples, and no load is published', async () => {
  const { run, folder } = workspace();
  const audited = sales()
    .expect('positive', isPositive)
    .expectUnique('agent')
    .expectUnique('id')
    .expectReferences(agents(), { agent: 'code' })
    .expectAggregate('enough', (g) => g.count() >= 5 && g.count() <= 9);
  const error = await failureOf(run([sales().into(toParquet('out/first')), audited.into(toParquet('out/second'))]));
  expect(error.diagnostics.map(({ code }) => code)).toEqual(Array(4).fill('ETL411'));
  expect(error.message).toContain('2 rows failed the audit "positive"');
  expect(error.message).toContain('{"id":2,"agent":null,"amount":-5}');
  expect(error.message).toContain('2 rows failed the audit "unique agent":\n  {"agent":"a","rows":2}');
  expect(error.message).toContain('1 row failed the audit "known agent":\n  {"id":3,');
  expect(error.message).toContain('The rows failed the audit "enough":\n  {"count":4}');
  expect(existsSync(join(folder, 'out'))).toBe(false);
});

test('audits can warn, drop and quarantine, and the order holds', async () => {
  const bad = toCsv('bad');
  const output = sales()
    .sort({ id: 'desc' })
    .expectAggregate('many', (g) => g.count() > 9, { onFailure: 'warn' })
    .expectReferences(agents(), { agent: 'code' }, { onFailure: bad })
    .expect('positive', isPositive, { onFailure: bad })
    .expect('large', (sale) => (sale.amount ?? 0) > 1, { onFailure: 'warn' })
    .metrics((g) => ({ total: g.sum((sale) => sale.amount), last: g.max((sale) => sale.agent) }))
    .select('id')
    .into(toCsv('good'));
  const { rows, outputs, audits, metrics } = await dryRun(output, { engine });
  expect(ids(rows)).toEqual([4, 1]);
  expect(unordered(outputs.bad)).toEqual(
    unordered([
      { ...SALES[1], reason: 'positive' },
      { ...SALES[2], reason: 'known agent' },
    ]),
  );
  expect(audits.map(({ onFailure, failures }) => [onFailure, failures])).toEqual([
    ['warn', 1],
    ['quarantine', 1],
    ['quarantine', 1],
    ['warn', 1],
  ]);
  expect(metrics).toEqual({ total: 10.3, last: 'a' });
});

test('dropping repeats picks no winner, and null equals null', async () => {
  const twice = sales().union(fromRows(Sale, [{ id: 5, agent: null, amount: 1 }]));
  expect(ids((await dryRun(twice.expectUnique('agent', { onFailure: 'drop' }), { engine })).rows)).toEqual([3]);
});

test('a run audits and measures the rows that it publishes', async () => {
  const { run, read } = workspace();
  const Stored = Sale.extend({ reason: t.string() });
  const { audits, metrics, loads } = await run(
    sales()
      .expect('positive', isPositive, { onFailure: toParquet('out/bad') })
      .add((sale) => ({ id: sale.id * 10 }))
      .expectUnique('id')
      .metrics((g) => ({ sales: g.count(), big: g.max(() => 9007199254740993n) }))
      .into(toParquet('out/good', { partitionBy: ['agent'] })),
  );
  expect(audits).toEqual([
    { name: 'positive', onFailure: 'quarantine', failures: 2 },
    { name: 'unique id', onFailure: 'fail', failures: 0 },
  ]);
  expect(metrics).toEqual({ sales: 2, big: '9007199254740993' });
  expect(loads).toMatchObject([
    { target: 'out/good', rows: 2 },
    { target: 'out/bad', rows: 2 },
  ]);
  expect(ids(await read(fromParquet('out/good', Sale).sort({ id: 'asc' })))).toEqual([10, 40]);
  expect(ids(await read(fromParquet('out/bad', Stored).sort({ id: 'asc' })))).toEqual([2, 3]);
});

test('an audit sees the rows at its place, whatever later steps drop', async () => {
  const later = sales()
    .expect('positive', isPositive)
    .filter((sale) => sale.id === 1)
    .limit(1);
  expect((await failureOf(dryRun(later, { engine }))).message).toContain('2 rows failed');
});

test('an audit in a transform runs on one row too, and counts once when its rows are used twice', async () => {
  const positive = transform(Sale).expect('positive', isPositive, { onFailure: 'drop' });
  expect(SALES.map(positive.apply)).toEqual([SALES[0], null, null, SALES[3]]);
  const kept = sales().pipe(positive);
  const { audits, outputs } = await dryRun(
    { kind: 'job', name: 'two', params: [], plan: () => [kept.into(toCsv('a')), kept.union(kept).into(toCsv('b'))] },
    { engine },
  );
  expect(audits).toEqual([{ name: 'positive', onFailure: 'drop', failures: 2 }]);
  expect([outputs.a.length, outputs.b.length]).toEqual([2, 4]);
});
