// One expression, one answer: each case is somewhere that the engines disagree among themselves.
import { fromRows, parseTimestamp, record, round, t, toDate } from 'etlc';
import { describe, expect, test } from 'vitest';
import { combinations, expectAgreement, onEngine } from '../support/agree.ts';
import { failureOf, kind, rowsOf } from '../support/engine.ts';

const Ints = record({ a: t.int(), b: t.int() });
const Doubles = record({ x: t.double(), y: t.double() });
const Text = record({ s: t.string() });
const texts = (...values) => values.map((s) => ({ s }));

describe('numbers', () => {
  test('division, remainder and rounding of whole numbers', () =>
    expectAgreement(Ints, combinations({ a: [7, -7, 0, 2147483647, -2147483648], b: [2, -3, 0, -1] }), ({ a, b }) => ({
      quotient: a / b,
      remainder: a % b,
      byThree: a % 3,
      floor: Math.floor(a / 2),
      round: Math.round(a / 2),
      sum: a + b,
      product: a * b,
      opposite: -a,
      size: Math.abs(a),
      square: b ** 2,
    })));

  test('NaN and the infinities', () =>
    expectAgreement(
      Doubles,
      combinations({ x: [1, -1, 0, -2.5, Number.NaN, Infinity, -Infinity], y: [0, 1, Number.NaN, Infinity] }),
      ({ x, y }) => ({
        quotient: x / y,
        remainder: x % y,
        equal: x === y,
        unequal: x !== y,
        above: x > y,
        notBelow: !(x < y),
        root: Math.sqrt(x),
        log: Math.log(x),
        power: x ** y,
        max: Math.max(x, y),
        min: Math.min(x, y),
        sign: Math.sign(x),
        truthy: Boolean(x),
      }),
    ));

  test('rounding of doubles', () =>
    expectAgreement(
      Doubles,
      combinations({
        x: [2.5, -2.5, -2.7, 1.005, -1.005, 0.49999999999999994, 2 ** 52 + 1, 1e300, 8.345, Number.NaN],
        y: [0],
      }),
      ({ x }) => ({
        round: Math.round(x),
        trunc: Math.trunc(x),
        floor: Math.floor(x),
        ceil: Math.ceil(x),
        away: round(x),
        cents: round(x, 2),
      }),
    ));

  test('round() goes by the digits, half away from zero', async () => {
    expect(
      await onEngine(Doubles, combinations({ x: [1.005, -1.005, 2.675], y: [0] }), ({ x }) => ({ x: round(x, 2) })),
    ).toEqual([{ x: 1.01 }, { x: -1.01 }, { x: 2.68 }]);
  });

  test('doubles as text', () =>
    expectAgreement(
      Doubles,
      combinations({
        x: [
          3,
          21.5,
          -0,
          100,
          0.1 + 0.2,
          1e-6,
          1.5e-7,
          1e15,
          1e20,
          1e21,
          -1.25e300,
          123456789.125,
          Number.NaN,
          -Infinity,
        ],
        y: [0],
      }),
      ({ x }) => ({ text: `${x}` }),
    ));

  test('the other Math functions are right to the last digits', async () => {
    const fn = ({ x }) => ({
      exp: Math.exp(x),
      log10: Math.log10(x),
      log2: Math.log2(x),
      sin: Math.sin(x),
      cos: Math.cos(x),
      tan: Math.tan(x),
      asin: Math.asin(x),
      acos: Math.acos(x),
      atan: Math.atan(x),
      angle: Math.atan2(x, 2),
      side: Math.hypot(x, 2),
    });
    const rows = combinations({ x: [0.5, 8, -1, 0, Infinity], y: [0] });
    const close = (row) =>
      Object.fromEntries(
        Object.entries(row).map(([name, value]) => [name, Number.isFinite(value) ? expect.closeTo(value, 10) : value]),
      );
    expect(await onEngine(Doubles, rows, fn)).toEqual(rows.map((row) => close(fn(row))));
  });

  test('numbers from text', () =>
    expectAgreement(
      Text,
      texts('2.6', '1e3', '1_000', '1.5d', ' 7 ', '', '?', '-.5', '5.', '+3', 'Infinity', 'inf', 'NaN', '1e999'),
      ({ s }) => ({ number: Number(s), float: Number.parseFloat(s), whole: Number.parseInt(s, 10) }),
    ));

  test('bigints are exact', () =>
    expectAgreement(
      record({ a: t.bigint(), b: t.bigint() }),
      combinations({ a: [2n ** 53n + 1n, -7n], b: [2n, -3n] }),
      ({ a, b }) => ({
        a,
        sum: a + b,
        product: a * b,
        quotient: a / b,
        remainder: a % b,
        text: `${a}`,
        above: a > 9007199254740992n,
      }),
    ));

  test('an overflow is an error that points at the arithmetic', async () => {
    const error = await failureOf(onEngine(record({ a: t.long() }), [{ a: 2 ** 52 }], ({ a }) => ({ square: a * a })));
    expect(error.code).toBe('ETL404');
    const { place, sourceText } = error.diagnostics[0];
    expect(sourceText.split('\n')[place.line - 1].slice(place.column - 1, place.endColumn - 1)).toBe('a * a');
  });

  test('a guard keeps an overflow from happening, however the expression is shared', () =>
    expectAgreement(record({ a: t.long() }), [{ a: 3 }, { a: 2 ** 52 }], ({ a }) => {
      if (a > 1000) return { value: 0, large: a < 1000 && a * a * a > 5 };
      const power = a * a * a * a * a * a * a;
      return { value: power + power + power, large: true };
    }));
});

describe('decimals', () => {
  const Money = record({ a: t.decimal(15, 2), b: t.decimal(15, 2) });

  test('sums, products and comparisons are exact', async () => {
    const [row] = await onEngine(Money, [{ a: 0.1, b: 0.2 }], ({ a, b }) => ({
      sum: a + b,
      equal: a + b === 0.3,
      taxed: a * 1.19,
      chosen: a * (b > 0 ? 0.7 : 1),
      text: `${a} ${a * 100}`,
      rest: b % 0.03,
      floor: Math.floor(-a),
      half: Math.round(a * -25),
    }));
    expect(row).toEqual({
      sum: 0.3,
      equal: true,
      taxed: 0.119,
      chosen: 0.07,
      text: '0.1 10',
      rest: 0.02,
      floor: -1,
      half: -2,
    });
  });

  test('a quotient and a mean are doubles', async () => {
    expect(await onEngine(Money, [{ a: 1, b: 300 }], ({ a, b }) => ({ ratio: a / b }))).toEqual([{ ratio: 1 / 300 }]);
    expect(
      await rowsOf(
        fromRows(Money, [
          { a: 0.01, b: 0 },
          { a: 0.02, b: 0 },
        ]).aggregate((g) => ({ mean: g.avg((r) => r.a) })),
      ),
    ).toEqual([{ mean: 0.015 }]);
  });

  test('a product keeps every digit', async () => {
    expect(await onEngine(Money, [{ a: 9999999999999.99, b: 0 }], ({ a }) => ({ square: `${a * a}` }))).toEqual([
      { square: '99999999999999800000000000.0001' },
    ]);
    expect(
      await onEngine(record({ a: t.decimal(30, 10) }), [{ a: 1.0000000001 }], ({ a }) => ({ square: `${a * a}` })),
    ).toEqual([{ square: '1.00000000020000000001' }]);
  });

  test('round() is half away from zero', () =>
    expectAgreement(
      record({ a: t.decimal(6, 3), tiny: t.decimal(9, 9) }),
      [1.005, -1.005, 999.995, 0.004].map((a) => ({ a, tiny: 0.0000015 })),
      ({ a, tiny }) => ({ cents: round(a, 2), whole: round(a), tiny, text: `${tiny}` }),
    ));

  test('a value that a number cannot hold is an error that names the alternative', async () => {
    const wide = await failureOf(onEngine(Money, [{ a: 9999999999999.99, b: 0 }], ({ a }) => ({ square: a * a })));
    expect(wide.message).toMatch(/99999999999999800000000000\.0001[\s\S]*String\(x\)/);
    const long = await failureOf(onEngine(record({ a: t.long() }), [{ a: 2 ** 53 - 1 }], ({ a }) => ({ next: a + 2 })));
    expect(long.message).toMatch(/9007199254740993[\s\S]*t\.bigint\(\)/);
  });
});

describe('null', () => {
  const Maybe = record({ a: t.int().nullable(), b: t.int().nullable(), s: t.string().nullable() });

  test('equality, membership and text', () =>
    expectAgreement(Maybe, combinations({ a: [1, 2, null], b: [1, null], s: ['a', '', null] }), ({ a, b, s }) => ({
      differs: a !== b,
      notA: s !== 'a',
      outside: ![1, null].includes(a),
      inNothing: [].includes(a),
      joined: 'a' + s,
      largest: Math.max(1, a ?? 0),
      fallback: s || 'empty',
      isUndefined: s?.length === undefined,
      isNull: s?.length === null,
    })));

  test('a filter with !== keeps null', async () => {
    expect(
      await rowsOf(
        fromRows(Maybe, [
          { a: 1, b: 1, s: 'a' },
          { a: 2, b: 1, s: null },
        ])
          .filter((r) => r.s !== 'a')
          .select('a'),
      ),
    ).toEqual([{ a: 2 }]);
  });
});

describe('text', () => {
  test('positions, padding, splitting and replacing', () =>
    expectAgreement(Text, texts('abcde', 'ab', '', 'a.b|c', 'λx'), ({ s }) => ({
      start: s.slice(0, 2),
      beyond: s.slice(-9, 2),
      last: s.slice(-2),
      middle: s.slice(1, -1),
      swapped: s.substring(3, 1),
      old: s.substr(-3, 2),
      padded: s.padStart(3, 'xy'),
      letters: s.split(''),
      atDot: s.split('.'),
      atBar: s.split('|', 1),
      between: s.replaceAll('', '-'),
      first: s.replace('', '-'),
      dollars: s.replaceAll('b', '$$$&'),
      code: s.codePointAt(0),
    })));

  test('trim strips what JavaScript strips', () =>
    expectAgreement(
      Text,
      texts('\ta\t', '\u00a0a\u00a0', '\r\n a b \n', '\ufeffa\u2028', '\u200ba\u0085', '\u001fa'),
      ({ s }) => ({ both: s.trim(), start: s.trimStart(), end: s.trimEnd() }),
    ));

  test('regular expressions', () =>
    expectAgreement(Text, texts('a', 'a\n', 'banana 12', 'É_é', 'x\ry', '', '٣'), ({ s }) => ({
      first: s.replace(/a/, '1'),
      all: s.replace(/a(n)?/g, '[$1]\\$'),
      digitAfter: s.replace(/(a)/g, '$10'),
      found: s.match(/\d+/)?.[0],
      named: /(?<word>[a-z]+) (?<count>\d+)/.exec(s)?.groups.count,
      every: s.match(/a./g),
      atEnd: /a$/.test(s),
      anyCase: /é/i.test(s),
      dot: /x.y/.test(s),
      word: /\b_\b/.test(s),
      digit: /^\d$/.test(s),
      letters: /^\p{L}+$/u.test(s),
    })));

  const HOSTILE = [
    "O'Neil",
    'C:\\new',
    '${x}!',
    '${env:HOME}',
    '50%_',
    '"; drop table t; --',
    '/* a */ -- b',
    '😀',
    'line\nbreak\ttab\r',
    '\\',
    "\\'",
    '`',
    '?',
    '{0}',
    '$1',
  ];

  test('a literal stays text', () =>
    expectAgreement(Text, texts(...HOSTILE, '50ab'), ({ s }) => ({
      s,
      ...Object.fromEntries(
        HOSTILE.flatMap((text, at) => [
          [`has${at}`, s.includes(text)],
          [`with${at}`, s + text],
        ]),
      ),
    })));

  test('a name stays a name, in its own case', async () => {
    const row = Object.fromEntries(
      ['camelCase', 'select', 'a b', 'a.b', 'q"q', 't`t', "it's", '${x}', '-- c', '😀'].map((name, at) => [name, at]),
    );
    const Odd = record(Object.fromEntries(Object.keys(row).map((name) => [name, t.int()])));
    expect(
      await rowsOf(
        fromRows(Odd, [row])
          .distinct()
          .limit(1)
          .filter((r) => r['${x}'] > 0),
      ),
    ).toEqual([row]);
  });

  test('text is counted and ordered by code point', async () => {
    expect(
      await onEngine(Text, texts('😀a'), ({ s }) => ({ length: s.length, rest: s.slice(1), above: s > '\uffff' })),
    ).toEqual([{ length: 2, rest: 'a', above: true }]);
  });
});

describe('times', () => {
  test('parsing is exact, and gives null for all else', () =>
    expectAgreement(
      Text,
      texts(
        '01-02-2020',
        '1-2-2020',
        '01-02-20',
        '31-02-2020',
        '29-02-2024',
        '00-01-2020',
        '01-13-2020',
        '01-02-2020\n',
        ' 01-02-2020',
        '01-01-0000',
        '01-01-0001',
        '31-12-9999',
        'epoch',
        '',
      ),
      ({ s }) => {
        const time = parseTimestamp(s, 'dd-MM-yyyy');
        return { time, loose: parseTimestamp(s, 'd-M-yyyy'), day: time === null ? null : toDate(time) };
      },
    ));

  test('microseconds stay, and no zone leaks in', () =>
    expectAgreement(
      Text,
      texts(
        '2024-03-10T02:30:00.000000',
        '2024-12-31T23:59:59.999999',
        '2024-01-31T10:30:00.250000',
        '2024-01-31T24:00:00.000000',
        '1500-03-01T00:00:00.000001',
      ),
      ({ s }) => {
        const time = parseTimestamp(s, "yyyy-MM-dd'T'HH:mm:ss.SSSSSS");
        return { time, day: toDate(time), text: `${time}` };
      },
    ));

  test('dates and times compare and slice as their texts do', () =>
    expectAgreement(
      record({ day: t.date(), time: t.timestamp() }),
      combinations({ day: ['2024-01-31', '2023-12-01'], time: ['2024-01-31 00:00:00', '2024-01-30 23:59:59.5'] }),
      ({ day, time }) => ({
        same: day === '2024-01-31',
        month: day.slice(0, 7),
        prefix: day >= '2024',
        after: time > '2024-01-31',
        until: time <= '2024-01-31',
        exact: time === '2024-01-30 23:59:59.5',
        mixed: day < time,
        either: day > '2024-01-01' ? day : '1970-01-01',
      }),
    ));
});

describe('arrays and structs', () => {
  const Nested = record({
    tags: t.array(t.string().nullable()),
    sizes: t.array(t.bigint()).nullable(),
    place: t
      .struct({
        cityName: t.string(),
        at: t.timestamp().nullable(),
        price: t.decimal(5, 2),
        points: t.array(t.struct({ x: t.double(), ok: t.boolean() })),
      })
      .nullable(),
  });
  const rows = [
    {
      tags: ['a"b', null, ''],
      sizes: [2n ** 53n + 1n],
      place: {
        cityName: 'Lyon',
        at: '2024-01-31 10:30:00.123456',
        price: 1.5,
        points: [
          { x: Number.NaN, ok: true },
          { x: 1e300, ok: false },
        ],
      },
    },
    { tags: [], sizes: null, place: null },
  ];

  test('pass through whole', () => expectAgreement(Nested, rows, (row) => row));

  test('are taken apart and built', () =>
    expectAgreement(Nested, rows, ({ tags, place }) => ({
      city: place?.cityName,
      second: tags[1] === null,
      beyond: tags[7] === undefined,
      good: place?.points.filter((point) => point.ok).length,
      built: { count: tags.length, copy: place && { ...place, cityName: place.cityName.toUpperCase() } },
      pair: [tags.length, 1.5],
    })));

  test('a position from a column', () =>
    expectAgreement(Ints, combinations({ a: [0, -1, 9], b: [10] }), ({ a, b }) => ({
      known: [10, 20, 30].at(a),
      built: [b, b + 10].at(a),
    })));

  test('only the first of twenty rows is null', async () => {
    const given = Array.from({ length: 20 }, (_, at) => ({ a: at === 0 ? null : at }));
    expect(await onEngine(record({ a: t.int().nullable() }), given, (row) => row)).toEqual(given);
  });
});

describe('the other differences that docs/differences.md lists', () => {
  test('a lookup sees own keys only, and a whole number has no negative zero', async () => {
    const SIZES = { a: 1 };
    expect(
      await onEngine(record({ s: t.string(), n: t.int() }), [{ s: 'constructor', n: 0 }], ({ s, n }) => ({
        size: SIZES[s],
        inverse: 1 / (n * -1),
      })),
    ).toEqual([{ size: null, inverse: Infinity }]);
  });

  test('a few large doubles have other digits as text, but the same value', async () => {
    const rows = await onEngine(Doubles, combinations({ x: [1e23, 2e23], y: [0] }), ({ x }) => ({ text: `${x}` }));
    expect(rows.map(({ text }) => (kind === 'duckdb' ? text : String(Number(text))))).toEqual(['1e+23', '2e+23']);
  });
});

test('a sum of products is exact where some rows need more than 64 bits', async () => {
  const rows = fromRows(record({ a: t.decimal(15, 2) }), [{ a: 9999999999999.99 }, { a: 0.5 }]);
  const sums = (g) => ({
    all: `${g.sum((r) => r.a * r.a)}`,
    more: `${g.sum((r) => r.a * r.a * 2)}`,
    none: g.where((r) => r.a < 0).sum((r) => r.a * r.a),
  });
  expect(await rowsOf(rows.aggregate(sums))).toEqual([
    { all: '99999999999999800000000000.2501', more: '199999999999999600000000000.5002', none: 0 },
  ]);
});
