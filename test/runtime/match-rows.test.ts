import { fromCsv, fromRows, record, t } from 'etlc';
import { dryRun, sqlOf } from 'etlc/testing';
import { expect, test } from 'vitest';

const Sale = record({ id: t.int(), shop: t.string(), share: t.double() });
const [A, B, C] = [
  { id: 1, shop: 'Lyon', share: 0.1 + 0.2 },
  { id: 2, shop: 'Porto', share: 0.5 },
  { id: 3, shop: 'Graz', share: 0.25 },
];

test('order counts only if the plan sorts', async () => {
  const sales = fromRows(Sale, [A, B]);
  expect(await dryRun(sales)).toMatchRows([B, A]);
  const { rows } = await dryRun(sales.sort({ id: 'asc' }));
  expect(rows).toMatchRows([A, B]);
  expect(() => expect(rows).toMatchRows([B, A])).toThrow('the plan sorts them otherwise. Row 1');
});

test('repeats count, and a value may be a matcher', () => {
  expect([A, A, B]).not.toMatchRows([A, B, B]);
  expect([A]).not.toMatchRows([{ id: 1, shop: 'Lyon' }]);
  expect([A, B]).toMatchRows([{ ...A, share: expect.closeTo(0.3) }, B]);
  expect([A, B]).toMatchRows([expect.anything(), A]);
});

test('a failure says which cells differ', () => {
  expect(() =>
    expect([B, C]).toMatchRows([
      { ...B, shop: 'porto' },
      { id: 9, shop: 'Oslo', share: 1 },
    ]),
  ).toThrow(
    `The rows differ: got 2, expected 2, of which 0 match.
different   { id: 2, shop: 'Porto', share: 0.5 }
              shop: expected 'porto', got 'Porto'
missing     { id: 9, shop: 'Oslo', share: 1 }
unexpected  { id: 3, shop: 'Graz', share: 0.25 }`,
  );
});

test.each(['duckdb', 'trino', 'spark'])('the SQL for %s suits a snapshot', async (engine) => {
  const sql = await sqlOf(
    fromCsv('data/sales.csv', Sale).filter((sale) => sale.id > 41),
    { engine },
  );
  expect(sql).toMatch(/id["`] > 41/);
  expect(sql).not.toContain(process.cwd());
});
