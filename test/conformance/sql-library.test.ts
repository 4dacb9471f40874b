import { cast, fromRows, like, lower, record, round, t, upper } from 'etlc';
import { sqlOf } from 'etlc/testing';
import { expect, test } from 'vitest';
import { expectAgreement } from '../support/agree.ts';
import { failureOf, isLocal, rowsOf, runSql } from '../support/engine.ts';

const Text = record({ s: t.string().nullable() });
const texts = (...all) => all.map((s) => ({ s }));

test('like, lower and upper', async () => {
  expect([like('a\nb', 'a_b'), like('😀', '_'), like('a.c', 'a\\_c'), like('ab\n', '%b')]).toEqual([
    true,
    true,
    false,
    false,
  ]);
  expect(() => like('a', 'a\\')).toThrow('lone backslash');
  await expectAgreement(
    Text,
    texts('a_b', 'a\nb', 'ab\n', '50%', 'a😀b', '(a)\\', '', 'Straße ΟΔΟΣ İ ᾳ ﬁ', null),
    ({ s }) => ({
      starts: like(s, 'a%'),
      ends: like(s, '%b'),
      has: like(s, '%\\%%'),
      one: like(s, 'a_b'),
      signs: like(s, '(_)\\\\'),
      any: like(s, '%%'),
      low: lower(s),
      up: upper(s),
    }),
  );
});

test.runIf(isLocal)('lower and upper change each letter as DuckDB does', async () => {
  // The blocks up to the Greek with accents, and the ligatures. Later Unicode added capitals that DuckDB does not know.
  const rows = await runSql('duckdb', [
    'select chr(n::int) c, lower(c), upper(c) from range(1, 64280) r(n) where n < 384 or n between 880 and 1423 or n between 7680 and 8191 or n > 64255',
  ]);
  expect(rows.length).toBeGreaterThan(1000);
  expect(rows.filter(([letter, low, up]) => lower(letter) !== low || upper(letter) !== up)).toEqual([]);
});

const Values = record({ s: t.string().nullable(), n: t.long(), x: t.double() });

test('cast gives a type, and fails where the value would change', async () => {
  const rows = [
    { s: '12', n: 3, x: 2.567 },
    { s: null, n: -7, x: -0.004 },
  ];
  await expectAgreement(Values, rows, ({ s, n, x }) => ({
    parsed: cast(s, t.int()),
    narrow: cast(n, t.int()),
    wide: cast(n, t.double()) * 0.1,
    money: cast(round(x, 2), t.decimal(5, 2)),
    day: cast('2024-01-31', t.date()),
    none: cast(null, t.timestamp()),
  }));
  const bad = fromRows(Values, [{ s: '2.5', n: 2 ** 40, x: 0 }]);
  expect(() => cast('2.5', t.int())).toThrow('expected an int');
  expect((await failureOf(rowsOf(bad.map(({ s }) => ({ v: cast(s, t.int()) }))))).message).toContain('expected an int');
  expect((await failureOf(rowsOf(bad.map(({ n }) => ({ v: cast(n, t.int()) }))))).message).toContain('expected an int');
  expect((await failureOf(sqlOf(bad.map(({ x }) => ({ v: cast(x, t.int()) }))))).message).toContain(
    'would lose digits',
  );
});
