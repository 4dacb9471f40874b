// The ends of each type's range, where the engines go their own ways.
import { dateAdd, dateDiff, fromRows, jsonBoolean, jsonNumber, jsonString, record, t } from 'etlc';
import { expect, test } from 'vitest';
import { combinations, expectAgreement, onEngine } from '../support/agree.ts';
import { failureOf, kind, rowsOf } from '../support/engine.ts';

const Text = record({ s: t.string() });
const texts = (...values) => values.map((s) => ({ s }));
const Doubles = record({ x: t.double(), y: t.double() });

test('JSON is read as JSON.parse reads it', () =>
  expectAgreement(
    Text,
    texts(
      ...[
        '{"a":1,"a":2}',
        '{"a":1,"\\u0061":"x"}',
        '{"b":{"a":1},"a":3,"b":{"a":true,"a":false}}',
        '{"b":[{"a":1,"a":5}]}',
      ],
      ...[
        '{"a":1,}',
        '{"a":1,"b":[1, ]}',
        '{"a":1,"b":NaN}',
        '{"a":1,"b":[-Infinity]}',
        '{"a":",}","b":":nan"}',
        'NaN',
      ],
      ...[
        '{"a":1} x',
        '{"a":1}]',
        '{"a":1},{"a":2}',
        '{"a":1}{"a":2}',
        '{"a":01}',
        '{"a":1}\f',
        ' {"a":1}\n',
        '',
        '7',
        '"a"',
      ],
      ...[
        '{"a":1e400}',
        '{"a":-1e400,"b":"Infinity"}',
        '{"a":"Infinity"}',
        '{"a":"-Infinity","b":1e400}',
        '{"a":null}',
      ],
      ...[
        '{"é/":1,"é\\/":2}',
        '{"a":0.1234567890123456789}',
        '{"a":123456789012345678901234567890123456789012}',
        '[{"a":4}]',
      ],
    ),
    ({ s }) => ({
      s,
      number: jsonNumber(s, '$.a'),
      text: jsonString(s, '$.a'),
      deep: jsonBoolean(s, '$.b.a'),
      listed: jsonNumber(s, '$.b[0].a'),
      odd: jsonNumber(s, '$["é/"]'),
      whole: jsonNumber(s, '$'),
    }),
  ));

test('a split at an anchor or a word’s edge', () =>
  expectAgreement(Text, texts('--a', 'a-', 'aab ab', '', '-'), ({ s }) => ({
    start: s.split(/^-/),
    edge: s.split(/\ba/),
    end: s.split(/-$/),
    unnamed: s.replace(/(a)/, '$<x$1>'),
  })));

test.each([
  ['nested counts', ({ s }) => ({ ok: /^(?:[a-z0-9-]{1,63}\.){1,127}[a-z]{2,63}$/.test(s) })],
  ['a large class, counted', ({ s }) => ({ ok: /^\p{L}{1,600}$/u.test(s) })],
])('%s are refused for DuckDB, and run on the others', async (_, fn) => {
  const rows = texts('example.com', 'a..b', 'é');
  if (kind === 'duckdb')
    expect((await failureOf(onEngine(Text, rows, fn))).message).toMatch(/ETL306.*too many repeats/);
  else await expectAgreement(Text, rows, fn);
});

test('the largest counts that DuckDB is given do run', () =>
  expectAgreement(Text, texts('ab', '1'), ({ s }) => ({
    letters: /^\p{L}{1,255}$/u.test(s),
    nested: /^(?:a{1,30}b){1,33}$/.test(s),
    any: /^.{1,1000}$/.test(s),
  })));

test('positions at the ends of the whole numbers', () =>
  expectAgreement(
    record({ s: t.string(), xs: t.array(t.int()), a: t.int(), b: t.int() }),
    combinations({ s: ['abc'], xs: [[1, 2, 3]], a: [2147483647, -2147483648, 1], b: [2147483647, -2147483648, 2] }),
    ({ s, xs, a, b }) => ({
      texts: [s.slice(a), s.slice(a, b), s.substring(a, b), s.substr(a, b), s.charAt(a), s.padEnd(Math.min(a, 5))],
      maybe: [s.at(a), s[a]],
      tests: [s.includes('b', a), s.startsWith('b', a), s.endsWith('c', a), xs.includes(2, a)],
      numbers: [s.indexOf('c', a), s.lastIndexOf('a', a), s.codePointAt(a), xs.at(a), xs[a]],
      from: xs.slice(a),
      between: xs.slice(a, b),
    }),
  ));

test('hypot, lastIndexOf and text at the ends of the doubles', () =>
  expectAgreement(
    Doubles,
    combinations({
      x: [1e200, 3, 0, 1e-200, 5e-324, -1e-323, 1.5e-323, 5e-323, Number.NaN, -Infinity],
      y: [0.5, 0, 4, Number.NaN],
    }),
    ({ x, y }) => ({
      side: Math.hypot(x, y),
      alone: Math.hypot(x),
      last: 'abc'.lastIndexOf('c', x),
      fixed: `${y}c`.lastIndexOf('c', Number.NaN),
      text: String(x),
    }),
  ));

test('a number that is no character’s fails the run', async () => {
  const fn = ({ x }) => ({ s: String.fromCodePoint(x) });
  await expectAgreement(Doubles, combinations({ x: [65, 955, 0x1f600], y: [0] }), fn);
  expect((await failureOf(onEngine(Doubles, [{ x: 65.5, y: 0 }], fn))).message).toContain('no character’s number');
});

const numbers = (...values) =>
  fromRows(
    record({ id: t.int(), x: t.double() }),
    values.map((x, id) => ({ id, x })),
  );
const x = (row) => row.x;

test('NaN is one value, above all numbers, in every aggregate', async () => {
  const all = (g) => ({
    top: g.maxBy(x)?.id,
    bottom: g.minBy(x)?.id,
    tie: g.maxBy(() => 1)?.id,
    least: g.min(x),
    most: g.max(x),
    different: g.countDistinct(x),
    pairs: g.countDistinct((row) => ({ x: row.x })),
    usual: g.mode(x),
    middle: g.percentile(x, 0.25),
    spread: g.stddev(x),
  });
  const expected = { top: 3, bottom: 0, tie: 4, least: 1, most: Number.NaN, different: 4, pairs: 4 };
  const rest = { usual: Number.NaN, middle: 2, spread: Number.NaN };
  const rows = numbers(1, Number.NaN, 3, Number.NaN, 2);
  expect(await rowsOf(rows.aggregate((g) => ({ ...all(g), sorted: g.collect(x) })))).toEqual([
    { ...expected, ...rest, sorted: [1, 2, 3, Number.NaN, Number.NaN] },
  ]);
  const windowed = rows.window({}, (_, w) => all(w)).drop('id', 'x');
  expect(await rowsOf(windowed.limit(1))).toEqual([{ ...expected, ...rest }]);
});

test('NaN is above all numbers where nulls come first too', async () => {
  const rows = fromRows(
    record({ id: t.int(), x: t.double().nullable() }),
    [1, Number.NaN, null, 2].map((x, id) => ({ id, x })),
  );
  const placed = rows
    .window({ orderBy: { x: 'asc nulls first' } }, (_, w) => ({
      place: w.rank(),
      down: w.collect((row) => row.id, { x: 'desc nulls first' }).join(''),
    }))
    .sort({ x: 'desc nulls first' });
  expect((await rowsOf(placed.drop('x'))).map(Object.values)).toEqual([
    [2, 1, '2130'],
    [1, 4, '2130'],
    [3, 3, '2130'],
    [0, 2, '2130'],
  ]);
});

test('the two zeros are one value, and an infinity has no spread', async () => {
  const zeros = numbers(0, 1, -1).add((row) => ({ x: row.id === 0 ? 0 : row.x * 0 }));
  expect(await rowsOf(zeros.aggregate((g) => ({ n: g.countDistinct(x) })))).toEqual([{ n: 1 }]);
  expect(
    await rowsOf(
      zeros
        .window({}, (_, w) => ({ n: w.countDistinct(x) }))
        .select('n')
        .distinct(),
    ),
  ).toEqual([{ n: 1 }]);
  expect(await rowsOf(numbers(1, Infinity).aggregate((g) => ({ spread: g.stddev(x) })))).toEqual([
    { spread: Number.NaN },
  ]);
});

test('all() takes null as every() does', async () => {
  const flags = fromRows(record({ ok: t.boolean().nullable() }), [{ ok: true }, { ok: null }]);
  const both = flags.aggregate((g) => ({ all: g.all((row) => row.ok), any: g.any((row) => row.ok) }));
  expect(await rowsOf(both)).toEqual([{ all: [true, null].every(Boolean), any: true }]);
});

test('the differences at these ends are those that docs/differences.md lists', async () => {
  const Row = record({ json: t.string(), day: t.date() });
  const row = { json: '{"a":"\\ud800"}', day: '9999-12-31' };
  const fn = ({ json, day }) => ({
    half: jsonString(json, '$.a'),
    beyond: dateDiff(day, dateAdd(day, 1, 'day'), 'day'),
  });
  expect(await onEngine(Row, [row], fn)).toEqual([{ half: kind === 'duckdb' ? null : '?', beyond: 1 }]);
});

test('a double that is null prints as null', () =>
  expectAgreement(record({ x: t.double().nullable() }), [{ x: null }, { x: 5e-324 }], ({ x }) => ({
    text: `${x}`,
    mapped: `${x}`
      .split('l')
      .map((part) => ({ part, x }))
      .map((each) => `${each.x}`),
  })));
