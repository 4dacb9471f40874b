// What can fail, or fill an engine's memory, must stay behind the conditions that JavaScript puts before it.
import { dateAdd, engineFunction, fromRows, fromTable, record, sql, t } from 'etlc';
import { sqlOf } from 'etlc/testing';
import { expect, test } from 'vitest';
import { expectAgreement, onEngine } from '../support/agree.ts';
import { engine, failureOf, rowsOf } from '../support/engine.ts';

const Count = record({ n: t.int() });
const counts = (...values) => values.map((n) => ({ n }));

// These are judged by their SQL, since running a wrong one could end the server.
test.each([
  ['repeat', ({ n }) => ({ s: n >= 0 && n < 10 ? '*'.repeat(n) + '*'.repeat(n) : '' })],
  ['padStart', ({ n }) => ({ s: n >= 0 && n < 10 ? 'a'.padStart(n) + 'a'.padStart(n) : '' })],
  ['padEnd', ({ n }) => ({ s: n >= 0 && n < 10 && 'a'.padEnd(n, 'xy').includes('yx') })],
])('%s keeps its guard when it is named, or tested in an and', async (_, fn) => {
  const text = await sqlOf(fromTable('counts', Count).map(fn), { engine });
  const steps = text.split(/\bselect\b/).filter((step) => /pad\(|repeat\(/.test(step));
  expect(steps).toHaveLength(1);
  // The condition itself may have been given a name.
  expect(steps[0]).toMatch(/case when (.n_test.|.n. >= 0 and .n. < 10) then/);
  await expectAgreement(Count, counts(3, -1, 2_000_000_000), fn);
});

test('a text too long for JavaScript fails the run, and is not made', async () => {
  for (const fn of [({ n }) => ({ s: 'ab'.repeat(n) }), ({ n }) => ({ s: ''.padEnd(n * 2) })]) {
    expect(() => fn({ n: 300_000_000 })).toThrow('Invalid string length');
    expect((await failureOf(onEngine(Count, counts(300_000_000), fn))).message).toContain('Invalid string length');
  }
});

test('a time that only a guard keeps in range', () =>
  expectAgreement(Count, counts(3, 2_147_483_647), ({ n }) => {
    if (n > 100) return { text: '', late: n < 100 && dateAdd('2024-01-31', n, 'year') > '2025-01-01' };
    const day = dateAdd(dateAdd('2024-01-31', n, 'week'), n, 'year');
    return { text: `${day} ${day} ${day}`, late: false };
  }));

const Long = record({ a: t.long() });
const longs = fromRows(Long, [{ a: 3 }, { a: 2 ** 52 }]);
const isSmall = ({ a }) => [1, 2, 3].some((small) => String(a).padStart(3, '0') === `00${small}`);

test.each([true, false])('an earlier filter guards a later one (optimize: %s)', async (optimize) => {
  const small = longs.filter(isSmall);
  expect(
    await rowsOf(
      small.filter(({ a }) => a * a > 5),
      { optimize },
    ),
  ).toEqual([{ a: 3 }]);
  const cubed = small.map(({ a }) => ({ cube: a * a * a + a * a })).filter(({ cube }) => cube > 5);
  expect(await rowsOf(cubed, { optimize })).toEqual([{ cube: 36 }]);
});

test('a throw guards the conditions of later ones', async () => {
  const checked = longs.map(({ a }) => {
    if (!isSmall({ a })) throw new Error('too large');
    if (a * a > 100) throw new Error('never');
    return { a };
  });
  expect((await failureOf(rowsOf(checked))).message).toContain('too large');
});

test('an engine function is not called, nor its null reported, outside its guard', () => {
  const form = (text) => sql`cast(concat(${text}, ${'000000'}) as integer)`;
  const millions = engineFunction({
    params: [t.string()],
    returns: t.int(),
    body: (text) => Number(text) * 1e6,
    duckdb: form,
    trino: form,
    spark: form,
  });
  return expectAgreement(record({ s: t.string() }), [{ s: '7' }, { s: 'seven' }], ({ s }) => ({
    twice: s.length === 1 ? millions(s) + millions(s) : 0,
    fixed: s.length === 1 && millions('2') > 1,
  }));
});
