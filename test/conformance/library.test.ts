import {
  dateAdd,
  dateDiff,
  datePart,
  dateTrunc,
  engineFunction,
  formatTime,
  fromEpoch,
  fromRows,
  fromUtc,
  hash,
  jsonBoolean,
  jsonNumber,
  jsonString,
  now,
  parse,
  parseDate,
  record,
  sql,
  t,
  toEpoch,
  toTimestamp,
  toUtc,
} from 'etlc';
import { dryRun } from 'etlc/testing';
import { describe, expect, test } from 'vitest';
import { combinations, expectAgreement, onEngine } from '../support/agree.ts';
import { engine, failureOf, runSql } from '../support/engine.ts';

const Text = record({ s: t.string().nullable() });
const texts = (...values) => values.map((s) => ({ s }));
const forEach = (names, make) => Object.fromEntries(names.map((name) => [name, make(name)]));

describe('times', () => {
  const TIMES = [
    '2024-01-31 23:00:00',
    '2024-02-29 01:00:00.000001',
    '2024-03-10 02:30:00',
    '2021-01-03 12:34:56.789012',
    '1969-12-31 23:59:59.9995',
    '2024-12-30 00:00:00',
    null,
  ];
  const Times = record({ time: t.timestamp().nullable(), day: t.date().nullable() });
  const times = TIMES.map((time) => ({ time, day: time?.slice(0, 10) ?? null }));
  const DAY_UNITS = ['year', 'quarter', 'month', 'week', 'day'];
  const UNITS = [...DAY_UNITS, 'hour', 'minute', 'second', 'millisecond', 'microsecond'];

  test('the answers that other tools get wrong', async () => {
    const Given = record({ sunday: t.date(), end: t.date(), april: t.date(), late: t.timestamp() });
    const rows = await onEngine(
      Given,
      [{ sunday: '2024-01-07', end: '2024-01-31', april: '2023-04-30', late: '2024-01-01 23:00:00' }],
      (r) => ({
        weekday: datePart(r.sunday, 'weekday'),
        months: dateDiff(r.end, '2024-03-01', 'month'),
        days: dateDiff(r.late, '2024-01-02 01:00:00', 'day'),
        may: dateAdd(r.april, 1, 'month'),
        leap: dateAdd(r.end, 1, 'month'),
      }),
    );
    expect(rows).toEqual([{ weekday: 7, months: 1, days: 0, may: '2023-05-30', leap: '2024-02-29' }]);
  });

  test('parts, truncation, formats and epochs', () =>
    expectAgreement(Times, times, ({ time, day }) => ({
      ...forEach([...UNITS, 'weekday', 'dayOfYear'], (part) => `${datePart(time, part)} ${datePart(day, part)}`),
      starts: forEach(UNITS.slice(0, 8), (unit) => `${dateTrunc(time, unit)} ${dateTrunc(day, unit)}`),
      text: formatTime(time, "d/M/yyyy 'at' HH:mm:ss.SSS (SSSSSS)"),
      midnight: toTimestamp(day),
      epochs: forEach(
        ['second', 'millisecond', 'microsecond'],
        (unit) => `${toEpoch(time, unit)} ${toEpoch(day, unit)} ${fromEpoch(toEpoch(time, unit), unit)}`,
      ),
    })));

  test('adding', () =>
    expectAgreement(
      Times.extend({ n: t.int() }),
      times.flatMap((row) => [-13, 1].map((n) => ({ ...row, n }))),
      ({ time, day, n }) => ({
        times: forEach(UNITS, (unit) => dateAdd(time, n, unit)),
        days: forEach(DAY_UNITS, (unit) => dateAdd(day, n, unit)),
      }),
    ));

  test('differences', () =>
    expectAgreement(
      record({ a: t.timestamp().nullable(), b: t.timestamp().nullable() }),
      combinations({ a: TIMES, b: TIMES }),
      ({ a, b }) => ({
        ...forEach(UNITS, (unit) => dateDiff(a, b, unit)),
        days: forEach(['month', 'week', 'day'], (unit) =>
          dateDiff(parseDate(a?.slice(0, 10), 'yyyy-MM-dd'), parseDate(b?.slice(0, 10), 'yyyy-MM-dd'), unit),
        ),
      }),
    ));

  test('named zones, where clocks skip and repeat an hour', async () => {
    const rows = [...TIMES, '2024-11-03 01:30:00', '2024-11-03 06:30:00', '2024-10-27 02:30:00.5'].map((time) => ({
      time,
      day: null,
    }));
    await expectAgreement(Times, rows, ({ time }) => ({
      york: fromUtc(time, 'America/New_York'),
      back: toUtc(time, 'America/New_York'),
      paris: toUtc(time, 'Europe/Paris'),
      india: fromUtc(time, 'Asia/Kolkata'),
    }));
    expect([
      toUtc('2024-03-10 02:30:00', 'America/New_York'),
      toUtc('2024-11-03 01:30:00', 'America/New_York'),
    ]).toEqual(['2024-03-10 07:30:00', '2024-11-03 05:30:00']);
  });

  test('now() is fixed for a run, can be set, and is the engine’s in emitted SQL', async () => {
    const stamped = fromRows(Text, texts('a', 'b'))
      .map(() => ({ at: now(), year: datePart(now(), 'year') }))
      .distinct();
    const { rows, sql: emitted } = await dryRun(stamped, { engine, now: '2020-05-06 07:08:09' });
    expect(rows).toEqual([{ at: '2020-05-06 07:08:09', year: 2020 }]);
    expect(emitted).not.toContain('2020');
    expect(await runSql(engine, [`select cast(count(*) as integer) from (${emitted}) t where year >= 2025`])).toEqual([
      [1],
    ]);
    expect(
      Math.abs(toEpoch((await dryRun(stamped, { engine })).rows[0].at, 'second') - Date.now() / 1000),
    ).toBeLessThan(120);
  });
});

test('parse gives null for all that does not spell the type', () =>
  expectAgreement(
    Text,
    texts(
      '7',
      '-7.00',
      '2.6',
      '1e3',
      '1_000',
      '0x1F',
      '1.5d',
      ' 7',
      '',
      '3000000000',
      '9223372036854775807',
      '999.99',
      '1000.5',
      'TRUE',
      'yes',
      '2024-02-30',
      '2024-02-29',
      '0000-01-01',
      '2024-02-29T10:30',
      '2024-02-29 10:30:00.250',
      'S',
      null,
    ),
    ({ s }) => ({
      int: parse(s, t.int()),
      big: parse(s, t.bigint()),
      double: parse(s, t.double()),
      price: parse(s, t.decimal(5, 2)),
      flag: parse(s, t.boolean()),
      day: parse(s, t.date()),
      time: parse(s, t.timestamp()),
      size: parse(s, t.enum(['S', 'M'])),
    }),
  ));

test('JSON paths', () =>
  expectAgreement(
    Text,
    texts(
      '{"a":{"b c":["x\\"\\u00e9",1.50,true,null]}}',
      '{"a":{"b c":[1e3,"2",false]}}',
      '{"a":{"b c":{"0":"x"}}}',
      '{"A":1,"a":"text"}',
      '[1]',
      '{"a":',
      '',
      null,
    ),
    ({ s }) => ({
      first: jsonString(s, '$.a["b c"][0]'),
      firstNumber: jsonNumber(s, '$.a["b c"][0]'),
      second: jsonNumber(s, '$.a["b c"][1]'),
      third: jsonBoolean(s, '$.a["b c"][2]'),
      fourth: jsonString(s, '$.a["b c"][3]'),
      whole: jsonString(s, '$.a'),
      top: jsonNumber(s, '$[0]'),
    }),
  ));

test('hashes and code points', async () => {
  await expectAgreement(Text, texts('é😀', '', null), ({ s }) =>
    forEach(['md5', 'sha1', 'sha256'], (algorithm) => hash(s, algorithm)),
  );
  await expectAgreement(record({ n: t.int() }), [{ n: 955 }, { n: 65 }, { n: 0x1f600 }], ({ n }) => ({
    letter: String.fromCodePoint(n),
  }));
});

describe('an engine’s own function', () => {
  const mark = "'); --{0}";
  const distance = engineFunction({
    params: [t.string(), t.string()],
    returns: t.int(),
    body: (a, b) => [...(a + mark)].filter((letter, at) => letter !== (b + mark)[at]).length,
    duckdb: (a, b) => sql`hamming(${a} || ${mark}, ${b} || ${mark})`,
    trino: (a, b) => sql`hamming_distance(${a} || ${mark}, ${b} || ${mark})`,
    spark: (a, b) => sql`levenshtein(${a} || ${mark}, ${b} || ${mark})`,
  });
  const root = engineFunction({
    params: [t.double().nullable()],
    returns: t.double(),
    body: Math.cbrt,
    duckdb: 'cbrt',
    trino: 'cbrt',
    spark: 'cbrt',
  });

  test('runs by name or as a fragment, with its values bound', () =>
    expectAgreement(record({ s: t.string(), n: t.int() }), [{ s: 'abc', n: 8 }], ({ s, n }) => ({
      apart: distance(s, 'abd') + distance('abc', 'xyc'),
      root: root(n),
    })));

  test('is refused where it has no form, and cannot hide a null', async () => {
    const nowhere = engineFunction({ params: [], returns: t.int(), body: () => 1 });
    expect((await failureOf(onEngine(Text, texts('a'), () => ({ n: nowhere() })))).code).toBe('ETL306');
    expect(
      (await failureOf(onEngine(record({ x: t.double().nullable() }), [{ x: null }], ({ x }) => ({ x: root(x) }))))
        .message,
    ).toContain('gave null');
  });
});
