// The texts that real data holds: letters beyond ASCII, times, numbers and dollar signs.
import { fromRows, record, t } from 'etlc';
import { expect, test, vi } from 'vitest';
import { combinations, expectAgreement, onEngine } from '../support/agree.ts';
import { expectCases, expectRefusal, functionOf } from '../support/cases.ts';
import { LOCAL_TIMES, NO_TIMES, TIMES } from '../support/date-texts.ts';
import { failureOf, rowsOf, unordered } from '../support/engine.ts';

const Text = record({ s: t.string() });
const texts = (values) => values.map((s) => ({ s }));
const onTexts = (values, cases) => expectCases(cases, '', { Record: Text, rows: texts(values) });
const range = (from, to) => Array.from({ length: to - from + 1 }, (_, at) => from + at);

test('letter case is JavaScript’s for every letter, and for a final sigma', () => {
  const letters = range(1, 0x1ffff)
    .map((point) => String.fromCodePoint(point))
    .filter((letter) => letter.toUpperCase() !== letter || letter.toLowerCase() !== letter);
  const sigmas = [
    'ΟΔΟΣ',
    'ΟΔΟΣ ΟΔΟΣ.',
    'Σ',
    'ΣΣ',
    'ΑΣΣ',
    'ΑΣΑ',
    'Α.Σ.',
    'ΑΣ.Α',
    'ΑΣ’ Σ',
    'Ε\u0301Σ',
    'ΑΣ\u0301',
    'ΑΣ\n',
  ];
  const beside = ['1Σ', 'Α1Σ', 'ΑΣ1Α', 'ΑΣ-ΑΣ', 'ΑΣ_Α', 'ⅣΣ', 'ΑΣª', 'ΑΣ\u00adΑ', 'ʰΣ', '中Σ', 'ΑΣ中', 'İΣ'];
  return onTexts([letters.join(' '), ...sigmas, ...beside, 'Straße ßß', 'İﬁ', 'Été', 'plain Text', ''], {
    upper: 's.toUpperCase()',
    lower: 's.toLowerCase()',
    both: 's.toLocaleUpperCase().toLocaleLowerCase()',
    words: "s.slice(0, 12).split(' ').map((word) => word.toUpperCase() + word.toLowerCase())",
    nothing: '(s ? s : null)?.toUpperCase().slice(0, 3)',
  });
});

test('a text in another case is compared as in JavaScript', () => {
  const tests = [
    ...['STRASSE', 'FIX', 'I', 'S', 'N', 'FFI', 'SS', 'ST', ''].map((word) => `toUpperCase() === '${word}'`),
    ...['strasse', 'i', 'i\u0307', 'k', 'ος', 'ß'].map((word) => `toLowerCase() !== '${word}'`),
    ...["toLowerCase().includes('i')", "toLowerCase().endsWith('i')", "toLowerCase().startsWith('k')"],
    ...["toUpperCase().includes('AS')", "toUpperCase().endsWith('N')", "toUpperCase().startsWith('F')"],
  ];
  return onTexts(['Straße', 'STRASSE', 'İ', 'I', 'ı', 'ﬁx', 'Fix', '\u212a', 'ſ', 'ΟΣ', 'ŉ', 'ﬃ', 'ﬆ', 'ẞ', ''], {
    // Each has a text of its own, since the SQL depends on all that one is compared with.
    alone: `[${tests.map((each, at) => `s.slice(0, ${20 + at}).${each}`)}]`,
    among: "[['i', 'k'].includes(s.toLowerCase()), ['STRASSE', 'FIX'].includes(s.toUpperCase())]",
    flag: '[/strasse|k|s$/i.test(s), /^[ik]$|σ$/iu.test(s)]',
  });
});

test('a text in another case is a key of a rollup, a window and a join', async () => {
  const rows = fromRows(Text, texts(['Straße', 'STRASSE', 'b']));
  const keyed = rows.add(({ s }) => ({ key: s.toUpperCase() }));
  const counts = keyed.groupBy(['key'], (g) => ({ n: g.count() }));
  const all = keyed
    .window({ partitionBy: ['key'] }, (_, w) => ({ kinds: w.countDistinct(({ s }) => s.toLowerCase()) }))
    .join(counts.rename({ key: 'upper' }), {
      type: 'left',
      flat: true,
      on: (left, right) => left.s.toUpperCase() === right.upper,
    })
    .select('key', 'n', 'kinds');
  expect(await rowsOf(all.distinct().sort({ key: 'asc' }))).toEqual([
    { key: 'B', n: 1, kinds: 1 },
    { key: 'STRASSE', n: 2, kinds: 2 },
  ]);
  expect(unordered(await rowsOf(keyed.rollup(['key'], (g) => ({ n: g.count() })).select('key', 'n')))).toEqual(
    unordered([
      { key: 'B', n: 1 },
      { key: 'STRASSE', n: 2 },
      { key: null, n: 3 },
    ]),
  );
});

test('a Date of a text is its time, or invalid', () =>
  onTexts([...TIMES, ...NO_TIMES], {
    time: 'Date.parse(s)',
    caught: "try { return new Date(s).toISOString(); } catch { return 'none'; };",
  }));

test('a time with no zone is read in a build whose zone is UTC, and else fails the run', async () => {
  const fn = ({ s }) => ({ time: Date.parse(s) });
  expect((await failureOf(onEngine(Text, texts(['1/31/2024']), fn))).message).toContain(
    '"1/31/2024": give it a form and a zone',
  );
  vi.stubEnv('TZ', 'UTC');
  await expectAgreement(Text, texts(LOCAL_TIMES), fn);
});

test('Dates are kept in an array from a row, and between the turns of a loop', () => {
  const dates = "s.split(' ').map((each) => new Date(each === '' ? NaN : each * 864e5))";
  return onTexts(['3 1 2', '5', '', '7 x 4'], {
    sorted: `${dates}.filter((d) => !isNaN(d)).sort((a, b) => b - a)[0]?.toISOString()`,
    reduced: `+${dates}.reduce((a, b) => (a > b ? a : b))`,
    kinds: `${dates}.map((d) => (d > 2e8 ? d : null)).map((d) => [d instanceof Date, d === null, d === undefined])`,
    fields: `${dates}.map((at, n) => ({ at, n })).map(({ at, ...rest }) => at.getUTCDate() + rest.n)`,
    json: `JSON.stringify(${dates}.map((at) => ({ at })))`,
    latest: `let last = null; for (const d of ${dates}) if (!last || d > last) last = d; return last?.getTime();`,
    moved: `let d; const all = []; for (const old of ${dates}) { d = new Date(old); d.setUTCHours(5); all.push(d); } return all.map(Number);`,
  });
});

test.each([
  ['const all = [...s].map((c) => new Date(+c)); return «all[0] === all.at(-1)»;', /by identity.*getTime/],
  ['const all = [...s].map((c) => new Date(+c)); return «new Set().add(all[0] ?? 0)».size;', /by identity/],
  ['for (const d of [...s].map((c) => new Date(+c))) «d.setUTCHours(0)»; return 1;', /Change a copy/],
])('such a Date is a copy: %s', (marked, message) => expectRefusal(marked, message));

test('the first day of all, which stands for no time', () =>
  expectAgreement(
    record({ at: t.timestamp(), day: t.date() }),
    combinations({ at: ['0001-01-01 00:00:00', '0001-01-01 10:30:00.5', '9999-12-31 23:59:59'], day: ['0001-01-01'] }),
    ({ at, day }) => ({ at: Date.parse(`${at}Z`), day: Date.parse(day), noon: Date.parse(`${day}T12:00:00Z`) }),
  ));

const PREFIXED = ['0x40', '0X1f', '0B11', '0b0', '0o17', '0O7', ' 0x10\n', '0x000', '0x7fffffffffffffff', '12', ''];

test('a number may have the prefix of a radix', async () => {
  const long = [
    '0x20000000000001',
    '0x200000000000010000001',
    `0x${'de0b295669a9fd93d5f2'.repeat(2)}`,
    `0x${'f'.repeat(300)}`,
  ];
  const broken = [
    '-0x1F',
    '+0x1F',
    '0x',
    '0xg',
    '0x1g',
    '0b12',
    '0o8',
    '0x1.8p1',
    '1x1',
    'ff',
    '-a',
    '00x1',
    'n/a',
    '0',
  ];
  await onTexts([...PREFIXED, ...long, ...broken], {
    numbers: '[Number(s), +s, parseFloat(s), parseInt(s), parseInt(s, 16), parseInt(s, 10)]',
    tests: '[isNaN(s), isFinite(s)]',
    guardedTwice: "(s.slice(0, 6).split(',').map(Number)[0] ?? 0).toPrecision(5)",
  });
  await onTexts([...PREFIXED, ...broken], {
    whole: 'try { return `${BigInt(s)} ${BigInt(s) % 97n}`; } catch (error) { return error.name; };',
  });
});

test('a replacement from the row is read for its dollar signs', () =>
  expectCases(
    {
      first: "['Dear NAME'.replace('NAME', r), s.replace('b', r), s.replace('', r)]",
      all: "[s.replaceAll('b', r), s.replaceAll('', r)]",
      written: "[s.replace('b', '$`'), s.replaceAll('b', `$'`), s.replace(/(b)/g, '$1$`$$`')]",
      pattern: '[s.replace(/b+/, r), s.replace(/b/g, r)]',
      groups: '[s.replace(/(a)(b)?/g, r), s.replace(/(?<x>b)/, r)]',
    },
    '',
    {
      Record: Text.extend({ r: t.string() }),
      rows: combinations({
        s: ['ab$&bca', ''],
        r: ['A$$ET', '$5', "US$'000", '[$`|$&]', '$$&$$$', '$2$1$01$10$0$3', '$<x>$<y>$<', '$', 'plain', ''],
      }),
    },
  ));

test('logarithms and powers are exact where their value is a whole number', async () => {
  const Powers = record({ n: t.int(), two: t.double(), ten: t.double() });
  const rows = [...range(-70, 70), -1074, -1022, 1023].map((n) => ({
    n,
    two: 2 ** n,
    ten: Number(`1e${Math.max(-300, Math.min(n, 300))}`),
  }));
  await expectAgreement(Powers, rows, ({ n, two, ten }) => ({
    log2: Math.log2(two),
    below: Math.floor(Math.log2(Math.min(two, 2 ** 47) - 1)),
    above: Math.ceil(Math.log2(Math.min(two, 2 ** 47) + 1)),
    log10: Math.log10(ten),
    digits: n > 0 && n < 15 ? Math.floor(Math.log10(ten - 1)) : 0,
    unit: n >= 0 && n <= 70 ? Math.floor(Math.log(two) / Math.log(1024)) : 0,
    byDividing: n >= 0 && n <= 22 ? Math.floor(Math.log(ten) / Math.LN10) : 0,
    power: 2 ** n,
    scale: n >= 0 && n <= 22 ? 10 ** n : 0,
    root: Math.sqrt(two * two),
  }));
});

test('a comparator that gives NaN leaves the order that it does in Node', async () => {
  const sizes = ['42 38 XL 36', 'XL 2 1', '3 2 1 S 9 8 M 7 0', '1 2 S 0', 'S M L', '5', '9 10 8', '2 2 S 1 1 3'];
  const long = range(1, 63).map((n) => (n % 7 ? (n * 37) % 50 : 'XL'));
  await onTexts([...sizes, long.join(' ')], {
    sorted: "s.split(' ').sort((a, b) => parseInt(a) - parseInt(b))",
    gaps: "s.split(' ').map((size) => ({ S: 'small', M: 'medium', 1: 'one' })[size]).sort()",
  });
});

test.each([
  ['64 elements and NaN', `${'2 XL 1 3 '.repeat(16)}4`, 'parseInt(a) - parseInt(b)'],
  ['a circle', '0 1 2', '(a.charCodeAt(0) - b.charCodeAt(0) === 2 ? -1 : 1)'],
])('a sort with no order fails the run: %s', async (_, s, difference) => {
  const fn = await functionOf({ sorted: `s.split(' ').sort((a, b) => ${difference})` }, '', 's');
  expect((await failureOf(onEngine(Text, [{ s }], fn))).message).toContain('contradicts itself');
});

test('a loop takes no more turns than the least of its bounds', () =>
  expectCases(
    {
      both: 'let sum = 0; for (let i = 0; i < n && i < 10; i++) sum += i; return sum;',
      reversed: 'let sum = 0; for (let i = 0; i < m && i < n; i++) sum += i; return sum;',
      two: 'let [left, steps] = [n, 0]; while (left > 0 && steps < m) { left -= 2; steps++; } return left;',
      unequal: 'let sum = 0; for (let i = 0; i !== n && i < m; i++) sum += i; return sum;',
      least: 'let sum = 0; for (let i = 0; i < Math.min(n, m); i++) sum += i; return sum;',
      broken: 'let sum = 0; for (let i = 0; i < n; i++) { sum += i; if (i >= m) break; } return sum;',
      returned: 'let sum = 0; for (let i = 0; i < n; i++) { if (i > 10) return -sum; sum += i; } return sum;',
    },
    '',
    { Record: record({ n: t.int(), m: t.int() }), rows: combinations({ n: [5_000_000, 4, -1], m: [10, 0, -3] }) },
  ));
