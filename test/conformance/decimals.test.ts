// Decimals beside doubles and long literals: JavaScript's answer or the exact one, and no overflow.
import { record, t } from 'etlc';
import { expect, test } from 'vitest';
import { combinations, expectAgreement, onEngine } from '../support/agree.ts';

test('a literal that leaves a decimal no room makes it a double', () =>
  expectAgreement(
    record({ p: t.decimal(12, 2) }),
    combinations({ p: [100000, 1.005e2, -9999999999.99, 0] }),
    ({ p }) => ({
      cents: Math.round((p + Number.EPSILON) * 100) / 100,
      less: p - 1e-30,
      tiny: p * Number.EPSILON,
      huge: p * 1e30,
      beyond: p + 1e37,
      rest: p % 1e37,
      isZero: Math.abs(p) < Number.EPSILON,
      isSmall: p < 1e37,
      isListed: [1e-30, 100000].includes(p),
      atLeast: Math.max(p, Number.EPSILON),
      either: p > 0 ? p : 1e-30,
      scaled: p * (p > 0 ? 1e30 : 1e-30),
      pair: [p, 1e-30],
    }),
  ));

test('decimals with many places multiply, and meet doubles, as in JavaScript', () =>
  expectAgreement(
    record({ a: t.decimal(38, 18), b: t.decimal(38, 30), whole: t.decimal(38, 0), d: t.double() }),
    combinations({ a: [10, 1.118, -123456.789], b: [1.3e-19, 2.5], whole: [1e15], d: [1.118] }),
    ({ a, b, whole, d }) => ({
      square: a * a,
      cube: a ** 3 === a * a * a || Math.abs(a ** 3 / (a * a * a) - 1) < 1e-15,
      mixed: a * d,
      same: a === d,
      ratio: b / a,
      sum: b + whole,
      above: b > whole,
    }),
  ));

test('a choice between numbers keeps the places of each', () =>
  expectAgreement(
    record({ p: t.decimal(12, 2), n: t.int(), o: t.int().nullable(), fine: t.decimal(32, 30) }),
    combinations({ p: [-62338.25, 1.5], n: [-4, 3], o: [null, 2], fine: [1.3e-25] }),
    ({ p, n, o, fine }) => ({
      either: n > 0 ? p * n : 0.125,
      fallback: (o === null ? null : p * o) ?? 0.125,
      least: Math.min(Math.abs(p * n), 0.125),
      rounded: n > 0 ? Math.floor(p * n) : 0.125,
      listed: [p * n, 0.125],
      whole: n > 0 ? (n * n) % 7 : fine,
      most: Math.max((n * 3) % 7, fine),
      wholes: [(n * n) % 7, fine],
      sum: ((n * n) % 1) + fine,
      above: fine > (n * n) % 1,
      among: [1.3e-25, 5].includes(p * n * n * 0),
      below: p * n * n * 0 < 0.00000001,
      same: fine === (n * n) % 1,
    }),
  ));

test('where there is room they stay exact', async () => {
  const Wide = record({ total: t.decimal(38, 2), rate: t.decimal(38, 18) });
  const fn = ({ total, rate }) => ({ taxed: total * 1.19, paid: total * rate, more: rate + 0.2 });
  expect(await onEngine(Wide, [{ total: 0.1, rate: 0.1 }], fn)).toEqual([{ taxed: 0.119, paid: 0.01, more: 0.3 }]);
});

test('a small or a large one is printed with an exponent', () =>
  expectAgreement(
    record({ a: t.decimal(20, 12), b: t.decimal(38, 2).nullable() }),
    combinations({ a: [1.234e-7, -1e-12, 1e-6, 0, 10.0000001], b: [1e21, -1.25e30, 1e20, null] }),
    ({ a, b }) => ({
      text: `${a} ${b}`,
      joined: [a, b].join(),
      mapped: 'x'
        .concat(a)
        .split('x')
        .map(() => a)
        .join(),
    }),
  ));

test('a large one with more digits than a double holds is printed in full', async () => {
  const Row = record({ big: t.decimal(38, 2) });
  const fn = ({ big }) => ({ text: `${big + 1}` });
  expect(await onEngine(Row, [{ big: 1e21 }], fn)).toEqual([{ text: '1000000000000000000001' }]);
});
