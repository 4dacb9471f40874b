// Where a function has a quick form for usual values, the values on both sides of that border.
import { divide, formatTime, fromTable, jsonBoolean, jsonNumber, jsonString, parseJson, record, t, toView } from 'etlc';
import { expect, test, vi } from 'vitest';
import { combinations, expectAgreement, onEngine } from '../support/agree.ts';
import { failureOf, kind, unordered, workspace } from '../support/engine.ts';

const Text = record({ s: t.string() });
const texts = (...values) => values.map((s) => ({ s }));
const ASCII = Array.from({ length: 127 }, (_, at) => String.fromCharCode(at + 1));

/** The servers' forms have no such border, and other suites test them. */
const onDuckdb = test.runIf(kind === 'duckdb');

function caught(work) {
  try {
    return work();
  } catch (error) {
    return error.name;
  }
}

test('a number with nothing around it, and the texts that an engine’s cast would take for one', () =>
  expectAgreement(
    Text,
    texts(
      ...['12', '-0', '+7', '007', '1.', '.5', '-.5e-3', '1e999', 'Infinity', '9007199254740993', '', ' ', '.', '-'],
      ...[' 12', '12\n', '\u00a012\ufeff', '1 2', '12px', '+-1', '1_0', '1e', '1d', 'inf', 'nan', 'NaN', '1,5'],
      ...['ff', 'FFFFFFFFFFFFF', 'FFFFFFFFFFFFFF', '-ff', '0x', '0x1F', ' 0X1f\t', '-0x1', ' 0b11 ', '\n0o17', '0b2'],
    ),
    ({ s }) => ({
      number: Number(s),
      float: Number.parseFloat(s),
      whole: Number.parseInt(s, 10),
      hex: Number.parseInt(s, 16),
      big: caught(() => String(BigInt(s))),
    }),
  ));

test('the calendar, over all the years of a Date', () => {
  const days = ['0000-01-01', '0000-03-01', '0001-01-01', '1582-10-10', '1900-03-01', '1970-01-01', '2000-03-01'];
  const edges = [...days, '-000001-01-01', '-000400-03-01', '+010000-01-01'].map((day) => Date.parse(day));
  const times = [...edges.flatMap((time) => [time - 1, time]), 8.64e15, -8.64e15, 8.64e15 - 1, 1 - 8.64e15];
  return expectAgreement(
    record({ time: t.long() }),
    [...times, 8.64e15 + 1].map((time) => ({ time })),
    ({ time }) => {
      const date = new Date(time);
      const start = (length) => caught(() => date.toISOString().slice(0, length));
      return {
        parts: `${date.getUTCFullYear()} ${date.getUTCMonth()} ${date.getUTCDate()} ${date.getUTCDay()}`,
        padded: `${String(date.getUTCFullYear()).padStart(4, '0')}.${date.getUTCDate()}`,
        iso: date.toJSON(),
        starts: (kind === 'duckdb' ? [4, 7, 9, 10, 13, 16, 19] : [7]).map(start).join(' '),
      };
    },
  );
});

test('the parts of a date column, and the milliseconds of a timestamp before and after 1970', () =>
  expectAgreement(
    record({ day: t.date(), at: t.timestamp() }),
    [
      { day: '0001-01-01', at: '0100-01-01 00:00:00.000999' },
      { day: '1582-10-10', at: '1969-12-31 23:59:59.999999' },
      { day: '2024-02-29', at: '1970-01-01 00:00:00.000999' },
      { day: '9999-12-31', at: '9999-12-31 23:59:59.999999' },
    ],
    ({ day, at }) => ({
      parts: ['FullYear', 'Month', 'Date', 'Day', 'Hours'].map((part) => new Date(day)[`getUTC${part}`]()).join(),
      time: new Date(`${at}Z`).getTime(),
      moved: new Date(day).setUTCHours(25) + new Date(day).setUTCMonth(13),
      ofDay: formatTime(day, "d.M.yyyy 100'%' dd/MM"),
      ofTime: formatTime(at, 'yyyy-MM-dd H HH:mm:ss.SSSSSS'),
    }),
  ));

test('setting a day or a clock, by small whole numbers and by others', () =>
  expectAgreement(
    record({ time: t.long(), n: t.int(), x: t.double() }),
    combinations({ time: [-1, 1706697005250, 8.64e15, -8.64e15], n: [0, -45, 2 ** 31 - 1], x: [1.5] }),
    ({ time, n, x }) => {
      const set = (change) => change(new Date(time));
      return {
        later: set((date) => date.setUTCDate(date.getUTCDate() + n)),
        earlier: set((date) => date.setUTCMinutes(date.getUTCMinutes() - n)),
        first: set((date) => date.setUTCDate(1)),
        clock: set((date) => date.setUTCHours(n, 0, n, 1)),
        fraction: set((date) => date.setUTCDate(x)),
      };
    },
  ));

onDuckdb('a time in the usual form of ISO, and its neighbours', () => {
  const parts = combinations({
    day: ['1000-01-01', '0999-12-31', '1969-12-31', '2023-02-29', '2024-02-31', '2024-04-31', '9999-12-31'],
    clock: ['T00:00:00', ' 23:59:59.9', 'T23:59:59.999999999', 'T10:30:05.1234567891', 'T24:00:00', 'T10:30'],
    zone: ['Z', '+00:00', '-00:30', '+23:59', '-11:45', '+0100'],
  });
  const rows = parts.flatMap(({ day, clock, zone }) => [day + clock + zone, day]);
  const none = [
    '2024-13-01',
    '2024-01-32',
    '2024-01-00T10:30:05Z',
    '2024-01-31T10:60:05Z',
    '2024-01-31T10:30:05+24:00',
  ];
  return expectAgreement(Text, texts(...new Set(rows), ...none), ({ s }) => ({
    time: Date.parse(s),
    iso: new Date(s).toJSON(),
  }));
});

onDuckdb('a time as mail and Americans write it, and its neighbours', async () => {
  const mail = combinations({
    day: ['Wed, 31 Jan 2024', 'Mon, 31 Dec 1969', 'Fri, 30 Feb 2024', 'Sun, 01 Jan 1000', 'Tue, 5 Mar 2024'],
    clock: ['00:00:00 GMT', '23:59:59 -0030', '10:30:05 +2359', '24:00:00 GMT', '10:30:05 EST'],
  });
  const fn = ({ s }) => ({ time: Date.parse(s) });
  await expectAgreement(Text, texts(...mail.map(({ day, clock }) => `${day} ${clock}`)), fn);
  vi.stubEnv('TZ', 'UTC');
  const american = combinations({
    day: ['1/31/2024', '01/02/1000', '12/31/1969', '2/30/2024', '13/1/2024', '1/32/2024', '1/2/24'],
    clock: ['', ' 0:00', ' 9:05:07', ' 23:59:59', ' 24:00', ' 1:30 PM'],
  });
  const local = ['2024-01-31T10:30:05', '2024-02-30 10:30:05.123456', '1969-12-31 23:59:59.9999'];
  await expectAgreement(Text, texts(...american.map(({ day, clock }) => day + clock), ...local), fn);
});

onDuckdb('the digits of a double: ties, carries and the ends of the usual sizes', () => {
  const sizes = [
    ...[0, 0.5, 1.5, 2.5, 0.125, 0.375, 1.005, 1.45, 8.345, 0.001, 0.004999, 9.995, 99.95, 999.5, 1000, 1235, 1245],
    ...[
      1000 + 2 ** -16,
      2 ** -16,
      999.9999999999999,
      3 * 2 ** -16,
      99999999999.5,
      9999999999999.98,
      1e-5,
      9.9e-6,
      1e-7,
      1e14,
      1e14 + 2,
      1e15,
    ],
    ...[1e15 - 1, 2 ** 52 - 0.5, 2 ** 53, 123456789012345680000, 1e21, 1.6e30, Infinity, Number.NaN],
    ...Array.from({ length: 150 }, (_, at) => Math.sin(at) * 10 ** ((at % 22) - 6)),
  ];
  return expectAgreement(
    record({ x: t.double() }),
    sizes.flatMap((x) => [{ x }, { x: -x }]),
    ({ x }) => ({
      text: String(x),
      fixed: [0, 1, 2, 15].map((places) => x.toFixed(places)).join(' '),
      three: x.toPrecision(3),
      most: x < 1e-6 ? '' : x.toPrecision(15),
      exponent: x.toExponential(0),
    }),
  );
});

onDuckdb('decimals that are written or divided in 64 bits, and those that are too long for that', () =>
  expectAgreement(
    record({ a: t.decimal(12, 2), b: t.decimal(15, 2), small: t.decimal(2, 2), n: t.int() }),
    combinations({
      a: [0, 0.05, -0.05, 1, -2.5, 9999999999.99],
      b: [0.01, -8, 9999999999999.99],
      small: [-0.04],
      n: [2, -2, 3, -(2 ** 31)],
    }),
    ({ a, b, small, n }) => ({
      texts: [a.toFixed(2), a.toFixed(5), a.toFixed(6), a.toFixed(1), b.toFixed(3), small.toFixed(2)].join(' '),
      byWhole: divide(a, n, 2),
      byDecimal: divide(a, b, 0),
      ofWhole: divide(n, small, 3),
      wide: divide(small, b, 15),
    }),
  ),
);

onDuckdb('every character of ASCII in JSON and in a URI', () =>
  expectAgreement(
    Text,
    texts(...ASCII, '\0', '', 'é😀\u2028\uffff', '\\u001F', '\\\u001f\\\\u000B\v', "%21!'(a)*", 'a\r\nb/e\u0301/'),
    ({ s }) => ({
      json: JSON.stringify({ s, list: [s] }),
      component: encodeURIComponent(s),
      uri: encodeURI(s),
      last: s.includes('😀') ? 0 : s.lastIndexOf('\n') + s.lastIndexOf('e'),
    }),
  ),
);

test('escapes in a URI that spell a character, and those that do not', () =>
  expectAgreement(
    Text,
    texts(
      ...[
        '',
        'a+b\n',
        '%2f%2F%3f%40%20',
        '%2523',
        '%c3%A9é',
        '%EF%BF%BF',
        '%EF%BB%BFa',
        '%F0%9F%98%80',
        '%F4%8F%BF%BF',
      ],
      ...['%', '%2', '%zz', '%u0041', '%ff', '%C3', '%C0%80', '%ED%A0%80', '%F4%90%80%80', '%C3é'],
    ),
    ({ s }) => ({ component: caught(() => decodeURIComponent(s)), uri: caught(() => decodeURI(s)) }),
  ));

const Order = t.struct({
  id: t.int(),
  'é-x': t.string().nullable(),
  user: t.struct({ id: t.int().nullable() }).nullable(),
  lines: t.array(t.struct({ n: t.double(), 'a"b': t.boolean().nullable() })).nullable(),
});

const JSON_TEXTS = texts(
  ...['{"id":1}', '{"id":1,"user":{"id":2},"é-x":"\\u00e9","lines":[{"n":1e999},{"n":2,"a\\"b":true}]}'],
  ...['{"id":1,"id":2}', '{"id":1,"user":{"id":2,"id":3}}', '{"id":1,"\\u0069d":2}', '{"id":1,"x":0,"x":1}'],
  ...['{"user":{"id":1},"user":{},"id":3}', '{"id":1,"lines":[{"n":1,"n":2}]}', '{"id":1,"é-x":"a","\\u00e9-x":"b"}'],
  ...['{"id":1,"user":[]}', '{"id":1,"user":null}', '{"id":1,"user":"{"}', '{"id":1,"lines":[null]}', ' { "id" : 1 } '],
  ...['{"id":1,}', '{"id":1,"x":[NaN]}', '{"id":1,"x":"a, ] :nan"}', '{"id":1', '{"id":1}x', '[1]', '1', 'null', ''],
);

test('JSON that is read at several paths: repeated keys, and what only an engine’s parser takes', () =>
  expectAgreement(Text, JSON_TEXTS, ({ s }) => ({
    id: jsonNumber(s, '$.id'),
    user: jsonNumber(s, '$.user.id'),
    text: jsonString(s, '$.x'),
    alone: jsonBoolean(`[true,${s}]`, '$[0]'),
    total: parseJson(s, t.struct({ id: t.double() }))?.id ?? null,
    isObject: parseJson(s, t.struct({ id: t.int().nullable() })) !== null,
  })));

onDuckdb('JSON that is read as a record', () =>
  expectAgreement(Text, JSON_TEXTS, ({ s }) => ({ order: parseJson(s, Order) })),
);

const tableOf = (count, value) => Object.fromEntries(Array.from({ length: count }, (_, at) => [`k'${at}`, value(at)]));

onDuckdb('lookups in tables of every size', () => {
  const [few, some, many] = [11, 12, 320].map((count) => tableOf(count, (at) => `v${at}`));
  const gaps = tableOf(20, (at) => (at % 3 === 0 ? null : at / 4));
  const places = tableOf(20, (at) => ({ zone: at % 7, big: at * 2 ** 40 }));
  const squares = new Map(Array.from({ length: 20 }, (_, at) => [at * 2 ** 29 - 1, at * at]));
  const keys = ["k'0", "k'10", "k'11", "k'19", "k'319", "K'1", 'k', ''];
  return expectAgreement(
    record({ s: t.string(), key: t.string().nullable(), n: t.int() }),
    [...keys.map((s, at) => ({ s, key: s, n: (at % 5) * 2 ** 29 - 1 })), { s: 'x', key: null, n: 0 }],
    ({ s, key, n }) => ({
      few: few[s] ?? 'none',
      some: some[key] ?? s,
      many: many[s] ?? null,
      inList: s.split('/').map((part) => many[part] ?? ''),
      gap: gaps[s] === undefined ? -1 : gaps[s],
      zone: places[key]?.zone ?? null,
      big: places[s]?.big ?? null,
      square: squares.get(n) ?? null,
      isKnown: Object.keys(some).some((own) => own === key),
    }),
  );
});

test('searches and extremes of an array, which may be empty', () =>
  expectAgreement(
    record({ tags: t.array(t.string()), sizes: t.array(t.int()), n: t.long() }),
    [
      { tags: [], sizes: [], n: 0 },
      { tags: ['a', ''], sizes: [3, -7, 5], n: -7 },
      { tags: ['A'], sizes: [-2], n: 2 ** 40 },
    ],
    ({ tags, sizes, n }) => ({
      has: [tags.includes('a'), tags.includes(''), sizes.includes(n)],
      extremes: [Math.max(...sizes), Math.min(...sizes)],
      most: sizes.reduce((most, size) => Math.max(most, size), 0),
      least: sizes.reduce((least, size) => Math.min(size * 2, least), n),
      first: sizes.findIndex((size, at) => size < 0 && at < 2) + tags.findIndex((tag) => tag < 'A') * 10,
      joined: tags.join(', '),
    }),
  ));

onDuckdb('a row beside those that take a shortcut still fails the run', async () => {
  const failure = (rows, fn) => failureOf(onEngine(Text, texts(...rows), fn));
  expect((await failure(['2024-01-31', 'room 5'], ({ s }) => ({ v: Date.parse(s) }))).message).toContain('"room 5"');
  expect((await failure(['a', '%ff'], ({ s }) => ({ v: decodeURI(s) }))).message).toContain('URI malformed');
});

onDuckdb('a view has the quick and the exact forms written out', async () => {
  const { run, read, sql } = workspace();
  const table = { ...tableOf(320, (at) => at), 'a\tb': -1 };
  const fn = ({ s }) => ({
    s,
    time: Date.parse(`${s}Z`),
    digits: (s.length * 1e14).toPrecision(2),
    at: table[s] ?? null,
  });
  const rows = texts('2024-01-31 10:30:05', '2024-01-31T24:00', 'a\tb');
  await sql(`create table texts as from (values ${rows.map(({ s }) => `('${s}')`)}) as t(s)`);
  await run(fromTable('texts', Text).map(fn).into(toView('made')));
  const Made = Text.extend({ time: t.double(), digits: t.string(), at: t.int().nullable() });
  expect(unordered(await read(fromTable('made', Made)))).toEqual(unordered(rows.map(fn)));
});
