import { filter, fromRows, identity, joiner, mapping, record, round, t, transform } from 'etlc';
import { expect, test } from 'vitest';

const In = record({ n: t.int(), s: t.string().nullable() });
const Out = record({ n: t.int(), label: t.string().nullable(), unit: t.string().default('kg') });
const positive = filter(In, (r) => r.n > 0);
const label = mapping(In, Out, ({ s, ...rest }) => ({ ...rest, label: s?.trim() }));

test('a mapping sees its record alone, and gives defaults and null for undefined', () => {
  expect(label.apply({ n: 1, s: null, extra: true })).toStrictEqual({ n: 1, label: null, unit: 'kg' });
});

test('components compose, and a dropped row is null', () => {
  const both = identity()
    .andThen(positive)
    .andThen(filter(In, (r) => r.s));
  expect(
    [
      { n: 1, s: 'a' },
      { n: 1, s: '' },
      { n: 0, s: 'a' },
    ].map(both.test),
  ).toEqual([true, false, false]);
  expect(positive.andThen(label).apply({ n: 0, s: 'a' })).toBeNull();
  expect(positive.andThen(label).apply({ n: 1, s: ' a' })).toEqual({ n: 1, label: 'a', unit: 'kg' });
});

test('a transform runs on one row unless it needs others', () => {
  const shaped = transform(In, (rows) =>
    rows
      .dropNulls()
      .add((r) => ({ twice: r.n * 2 }))
      .rename({ s: 'text' })
      .drop('n')
      .distinct()
      .limit(1),
  );
  expect([shaped.apply({ n: 2, s: 'a' }), shaped.apply({ n: 2, s: null })]).toEqual([{ text: 'a', twice: 4 }, null]);
  expect(() => transform(In, (rows) => rows.aggregate((g) => ({ n: g.count() }))).apply({ n: 1, s: null })).toThrow(
    'dryRun()',
  );
});

test('a joiner tests and joins two rows, and its keys never match null', () => {
  const byText = joiner(In, In, { type: 'left', on: { s: 's' }, select: (l, r) => ({ n: l.n, other: r?.n }) });
  expect([byText.test({ n: 1, s: 'a' }, { n: 2, s: 'a' }), byText.test({ n: 1, s: null }, { n: 2, s: null })]).toEqual([
    true,
    false,
  ]);
  expect(byText.apply({ n: 1, s: 'a' }, null)).toStrictEqual({ n: 1, other: null });
});

test('records and datasets never change', () => {
  const rows = fromRows(In, []);
  rows.limit(1);
  In.extend({ more: t.int() }).omit('n');
  expect([
    rows.step.kind,
    In.fields.map(({ name }) => name),
    Out.pick('unit', 'n').fields.map(({ name }) => name),
  ]).toEqual(['source', ['n', 's'], ['unit', 'n']]);
});

test('round() refuses places that it cannot honour', () => {
  expect(() => round(1, -1)).toThrow('0 to 22 places');
  expect([round(null), round(-0.4), round(1e21, 2)]).toEqual([null, 0, 1e21]);
});
