import { dateDiff, datesBetween, divide, fromRows, ifPresent, parseJson, record, round, t } from 'etlc';
import { sqlOf } from 'etlc/testing';
import { expect, test } from 'vitest';
import { combinations, expectAgreement } from '../support/agree.ts';
import { failureOf, kind, rowsOf } from '../support/engine.ts';

const Amounts = record({ a: t.decimal(12, 2).nullable(), b: t.decimal(9, 4), n: t.long().nullable() });

test('divide is exact, with halves away from zero', async () => {
  expect([divide(1, 8, 2), divide(-1, 8, 2), divide(1.005, 1, 2), divide(-1, 1000, 1), divide(5, -2, 0)]).toEqual([
    0.13, -0.13, 1.01, 0, -3,
  ]);
  const rows = combinations({ a: [1, -0.05, 9_999_999.99, null], b: [8, -0.0003, 0.1], n: [7, -2, null] });
  await expectAgreement(Amounts, rows, (r) => ({
    two: divide(r.a, r.b, 2),
    none: divide(r.a, r.n, 0),
    many: divide(r.n, 3.5, 12),
    rounded: divide(round(r.b / 3, 3), r.b, 1),
  }));
  const large = fromRows(record({ x: t.decimal(18, 0) }), [{ x: 4e15 }]);
  const third = large.map((r) => ({ q: String(divide(r.x, 3, 8)) }));
  expect(await rowsOf(third)).toEqual([{ q: '1333333333333333.33333333' }]);
  const zero = fromRows(Amounts, [{ a: 1, b: 0, n: null }]);
  expect(await rowsOf(zero.map((r) => ({ q: r.b === 0 ? null : divide(r.a, r.b, 2) })))).toEqual([{ q: null }]);
  expect((await failureOf(rowsOf(zero.map((r) => ({ q: divide(r.a, r.b, 2) }))))).message).toContain(
    'Division by zero',
  );
});

test('ifPresent passes null on, as the bare operator does', async () => {
  const product = (r) => ({ value: ifPresent([r.a, r.n], (a, n) => a * n - r.b) });
  await expectAgreement(Amounts, combinations({ a: [1.5, null], b: [2], n: [3, null] }), product);
  expect(await sqlOf(fromRows(Amounts, []).map(product), { engine: kind })).not.toMatch(/case|is (not )?null/);
});

test('boundaries are counted, and the times between two are listed', async () => {
  expect(dateDiff('2023-12-31', '2024-01-01', 'year', 'boundaries')).toBe(1);
  expect(datesBetween('2024-01-31', '2024-03-30', 'month')).toEqual(['2024-01-31', '2024-02-29']);
  const Times = record({ from: t.timestamp(), to: t.timestamp().nullable(), day: t.date() });
  const times = ['2023-12-31 23:59:59.9995', '2024-01-01 00:00:00', '2024-01-31 10:00:00', '2024-04-30 09:00:00'];
  await expectAgreement(Times, combinations({ from: times, to: [...times, null], day: ['2024-01-31'] }), (r) => ({
    crossed: ['year', 'quarter', 'month', 'week', 'day', 'hour', 'millisecond'].map((unit) =>
      dateDiff(r.from, r.to, unit, 'boundaries'),
    ),
    ofDay: dateDiff(r.day, r.from, 'week', 'boundaries'),
    months: datesBetween(r.from, r.to, 'month'),
    weeks: datesBetween(r.day, r.to, 'week'),
    quarters: datesBetween(r.from, r.day, 'quarter'),
  }));
  await expectAgreement(record({ day: t.date() }), [{ day: '1990-01-01' }], (r) => ({
    last: datesBetween(r.day, '2024-01-01', 'day').slice(-2),
  }));
});

const Order = t.struct({
  id: t.int().column('order id'),
  price: t.decimal(5, 2).nullable(),
  state: t.enum(['new', 'old']).default('new'),
  lines: t.array(t.struct({ day: t.date(), tags: t.array(t.string().nullable()) })).nullable(),
});

test('parseJson gives a value of the type, or null', async () => {
  const full = '{"order id":1e1,"price":2.50,"lines":[{"day":"2024-01-31","tags":["s\\"\\\\",null,"[1]"]}],"x":{}}';
  expect(parseJson(full, Order)).toEqual({
    id: 10,
    price: 2.5,
    state: 'new',
    lines: [{ day: '2024-01-31', tags: ['s"\\', null, '[1]'] }],
  });
  const texts = [
    full,
    ...[
      '1',
      '1.5',
      '"1"',
      'null',
      '2147483648',
      '1,"order id":2',
      '1,"price":0.001',
      '1,"price":1e2',
      '1,"state":"x"',
      '1,"lines":[]',
      '1,"lines":{}',
      '1,"lines":[null]',
    ].map((id) => `{"order id":${id}}`),
    ...[
      '[1,2]',
      '[1,"2"]',
      '[1,]',
      '[]',
      '{}',
      '{"a":1,"b":2.5,"a":3}',
      '{"a":"s"}',
      'true',
      '"12"',
      '12',
      '9007199254740993',
      'null',
      '',
      null,
    ],
  ];
  await expectAgreement(
    record({ text: t.string().nullable() }),
    texts.map((text) => ({ text })),
    (r) => ({
      order: parseJson(r.text, Order),
      list: parseJson(r.text, t.array(t.long())),
      map: parseJson(r.text, t.map(t.double())),
      flag: parseJson(r.text, t.boolean()),
      big: parseJson(r.text, t.bigint()),
    }),
  );
});
