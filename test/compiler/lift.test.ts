// Each kind of JavaScript that compiles, against JavaScript itself.
import { fromRows, record, t } from 'etlc';
import { dryRun } from 'etlc/testing';
import { expect, test } from 'vitest';
import { combinations, expectAgreement } from '../support/agree.ts';
import describeSize, { Tariff, text, withTax } from '../support/helpers.ts';

const R = record({ n: t.int(), s: t.string().nullable(), k: t.enum(['a', 'b', 'c']) });
const rows = combinations({ n: [-3, 0, 2, 50], s: ['x', ' Yy ', '', null], k: ['a', 'b', 'c'] });
const agrees = (fn) => expectAgreement(R, rows, fn);

test('destructuring, with defaults and rest', () =>
  agrees(({ n: count, s = 'unused', ...rest }) => {
    const [first, , third = 7, ...others] = [count, s, undefined, 1, count * 2];
    const { inner: { deep = 'default' } = {} } = count > 0 ? { inner: { deep: s?.trim() } } : {};
    let [a, b] = [1, count];
    [a, b] = [b, a];
    ({ a } = { a: a + 1 });
    return { ...rest, first, third, others, deep, a, b, s };
  }));

test('objects that are changed, spread and returned under conditions', () =>
  agrees((r) => {
    const out = { ...r, note: 'plain' };
    if (r.n > 0) out.extra = r.n;
    else delete out.note;
    out.n += 1;
    out.s ??= 'none';
    if (r.k === 'c') return { note: null, extra: 0, ...out, k: 'other' };
    return { note: 'fallback', extra: null, ...out, ...(r.s && { s: r.s.trim() }), [`${'n'}`]: out.n };
  }));

test('typeof and truthiness prove a value present', () =>
  agrees((r) => ({
    upper: typeof r.s === 'string' ? r.s.toUpperCase() : r.s,
    absent: typeof r.s !== 'object' ? r.s.length : -1,
    capital: r.s ? r.s[0].toUpperCase() + r.s.slice(1) + r.s.at(-1).toUpperCase() : '',
  })));

test('a while loop with a counter can be left early', () =>
  agrees((r) => {
    let [turns, total] = [0, 0];
    while (turns < 5) {
      if (turns === r.n) break;
      total += turns++;
    }
    return { turns, total };
  }));

test('loops, labels and early exits', () =>
  agrees((r) => {
    let total = 0;
    outer: for (let i = 0; i < 3; i++) {
      for (const step of new Set([1, 2, 3])) {
        if (step > r.n) continue outer;
        if (total > 8) break outer;
        total += step;
      }
    }
    let turns = 0;
    while (turns < 3) total += turns++;
    do total--;
    while (turns < 0);
    for (const key in { a: 1, b: 2 }) if (r.k === key) return { total: -total };
    return { total };
  }));

test('switch, with fall-through and a case for each value of an enum', () => {
  const rank = (k) => {
    switch (k) {
      case 'a':
        return 1;
      case 'b':
      case 'c':
        return 2;
      default:
        throw new Error('unreachable');
    }
  };
  return agrees((r) => {
    let size;
    switch (true) {
      case r.n < 0:
        size = 'negative';
        break;
      case r.n < 10:
        size = 'small';
        break;
      default:
        size = 'large';
    }
    return { size, rank: rank(r.k) * 2 };
  });
});

test('lookups in objects, maps, sets and arrays of rules', () => {
  const RATES = { a: { rate: 0.5, tags: ['x'] }, b: { rate: 2, tags: [] }, c: { rate: 1, tags: ['y', 'x'] } };
  const NAMES = new Map([
    [2, 'two'],
    [0, 'zero'],
  ]);
  const BANDS = [
    { upTo: 0, name: 'none' },
    { upTo: 10, name: 'few' },
  ];
  const CLEANERS = { a: (s) => s.trim(), b: (s) => s.toUpperCase(), c: (s) => s };
  return agrees((r) => ({
    scaled: RATES[r.k].rate * r.n,
    tagged: RATES[r.k].tags.includes(r.s),
    name: NAMES.has(r.n) ? NAMES.get(r.n).toUpperCase() : null,
    band: BANDS.find(({ upTo }) => r.n <= upTo)?.name ?? 'many',
    cleaned: CLEANERS[r.k](r.s ?? ''),
    known: Object.hasOwn(RATES, r.s ?? 'a'),
    sum: Object.values(r).filter((value) => typeof value === 'number').length,
  }));
});

test('helpers from other files: functions, methods, classes and closures', () => {
  const tariff = new Tariff(3);
  return agrees((r) => ({
    size: describeSize(r.n),
    taxed: withTax(0.5)(r.n),
    loud: text.shout(r.s ?? 'quiet'),
    price: tariff.price(r.n),
    free: Tariff.isFree(r.n),
    bound: Math.max.apply(null, [r.n, 1]),
  }));
});

test('recursion to a known depth', () => {
  const power = (base, times) => (times === 0 ? 1 : base * power(base, times - 1));
  return agrees((r) => ({ cube: power(r.n, 3) }));
});

test('what does not depend on the row may be any JavaScript', () => {
  const cache = new Map();
  const parse = (json) => {
    try {
      if (!cache.has(json)) cache.set(json, JSON.parse(json));
      return cache.get(json);
    } catch {
      return { limit: 1 };
    }
  };
  const fibonacci = (n) => (n < 2 ? n : fibonacci(n - 1) + fibonacci(n - 2));
  // It takes more steps than the evaluator will follow.
  const lastBelow = (end) => {
    let last = 0;
    while (last + 1 < end) last++;
    return last;
  };
  return agrees((r) => ({
    over: r.n > parse('{"limit":5}').limit + parse('?').limit,
    large: r.n + fibonacci(15) + lastBelow(1e6),
    sorted: [3, 1, 2].sort((a, b) => a - b).join('') + r.k,
    day: `${new Date(0).toISOString().slice(0, 10)} ${r.k}`,
  }));
});

test('a lookup of thousands of entries compiles', async () => {
  const codes = Object.fromEntries(Array.from({ length: 3000 }, (_, at) => [`c${at}`, { number: at }]));
  const { rows: found } = await dryRun(
    fromRows(record({ code: t.string() }), [{ code: 'c2999' }, { code: 'x' }])
      .map((r) => ({ n: codes[r.code]?.number }))
      .sort({ n: 'asc' }),
  );
  expect(found).toEqual([{ n: 2999 }, { n: null }]);
});

test('a long chain of conditional updates gives SQL of linear size', async () => {
  const collatz = (steps) => (r) => {
    let x = r.n;
    for (let step = 0; step < steps; step++) x = x % 2 === 0 ? Math.trunc(x / 2) % 1000 : (x * 3 + 1) % 1000;
    return { x };
  };
  await agrees(collatz(40));
  const sizeOf = async (steps) => (await dryRun(fromRows(R, []).map(collatz(steps)))).sql.length;
  expect(await sizeOf(40)).toBeLessThan((await sizeOf(10)) * 5);
});

test('capturing leaves a function as it was', () => {
  const named = (a, b = 1) => a + b;
  expect([named.name, named.length, named(1), Object.keys(named)]).toEqual(['named', 1, 2, []]);
});
