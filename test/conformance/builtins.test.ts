// Patterns, numbers, dates, errors and JSON, as library code uses them.
import { record, t } from 'etlc';
import { expect, test } from 'vitest';
import { combinations } from '../support/agree.ts';
import { expectCases, expectRefusal, failureOfCase } from '../support/cases.ts';

const over =
  (fields, values) =>
  (cases, prelude = '') =>
    expectCases(cases, prelude, { Record: record(fields), rows: combinations(values) });

const TEXTS = [
  '',
  'a',
  'fooBar XMLHttp_é9',
  '1234567.8915',
  'k1=v1; k2=; x',
  ' one\ntwo\r\n\nthree ',
  '"q" \\ \t\u0001',
  'Passw0rd!',
];
const onTexts = over({ s: t.string() }, { s: TEXTS });

test('a function as replacement, matchAll and search', () =>
  onTexts({
    title: 's.replace(/\\b\\w/g, (c) => c.toUpperCase())',
    groups: 's.replace(/(\\w)(\\d)?=/g, (all, letter, digit, at, text) => `[${letter}${digit}${at}/${text.length}]`)',
    first: 's.replace(/(?<run>o+)/, (...args) => args.at(-1).run.length + args[2])',
    plain: "s.replaceAll('.', () => '$&') + s.replace('e', (e, at) => e + at)",
    template:
      "'Dear {name}: {size}{none}'.replace(/\\{(\\w+)\\}/g, (all, key) => ({ name: s, size: s.length })[key] ?? all)",
    inTurn:
      "const words = s.split(' '); return '? and ?'.replaceAll('?', () => words.shift()) + 'ab'.replace(/(?<x>b)/, (...args) => s + args[2] + args[4].x);",
    counts: 'let count = 0; return s.replace(/\\d/g, () => count++) + count;',
    fromRow: 's.replace(/\\d+/g, s.slice(0, 1))',
    all: '[...s.matchAll(/(\\w+)=(\\w*)/g)].map((m) => m[1] + m[2] + m.index)',
    loop: "let out = ''; for (const { groups } of s.matchAll(/(?<word>[a-z]+)/g)) out += groups.word[0]; return out;",
    one: 'Array.from(s.matchAll(/[A-Z]/g))[1]?.index',
    exec: "const re = /\\b(\\w)\\w*/g; let m, out = ''; while ((m = re.exec(s)) !== null) out += m[1] + m.index + ':' + re.lastIndex; return out;",
    counted: 'const re = /o|\\d/g; let count = 0; while (re.test(s)) count++; return count;',
    indexes:
      "let count = 0; for (let at = s.indexOf('o'); at !== -1; at = s.indexOf('o', at + 1)) count += at; return count;",
    encoded: "encodeURIComponent(s + '€😀') + encodeURI(s)",
    marked: "s.replace(/ /g, '\\0').split('\\0')",
    search: '[s.search(/\\d/), s.search(/$/), s.match(/o+/)?.index ?? -1]',
  }));

test('lookarounds, lines and empty matches', () =>
  onTexts({
    thousands: "s.replace(/\\B(?=(\\d{3})+(?!\\d))/g, ',')",
    password: '/^(?=.*\\d)(?=.*[a-z])(?!.* ).{8,}$/.test(s)',
    words: 's.match(/[A-Z]?[a-z]+|[A-Z]+(?![a-z])|\\d+/g)',
    behind: "s.replace(/(?<=[a-z])([A-Z])|(?<!\\d)\\./g, '_$1')",
    literal: "s.search(/o(?!oB)/) + s.replace(/(?!1)\\d/g, '#')",
    capitals: 's.split(/(?=[A-Z])/)',
    kept: 's.split(/([=;]) */)',
    nothing: 's.split(/\\s*/)',
    lines: 's.replace(/^\\s?\\w|e$/gm, (c) => c.toUpperCase())',
    empty: "s.replace(/o*/g, '-') + s.replace(/^\\s*|\\s*$/g, '|')",
    repeats: '/^(\\w*\\s?)+$/.test(s.slice(0, 12))',
  }));

test('test() takes a backreference to a group of a few characters', () =>
  over(
    { s: t.string() },
    {
      s: [
        '',
        '11111111111',
        '11111111112',
        '2024-01-31',
        '2024-01/31',
        '20240131',
        '"a"',
        '\'a"',
        'xAa',
        'abba',
        'abab',
      ],
    },
  )({
    same: '/^(\\d)\\1{10}$/.test(s)',
    separator: '/^(?<year>\\d{4})(?<mark>[-/]?)\\d\\d\\k<mark>\\d\\d$/.test(s)',
    quoted: '/^("|\\x27).*\\1$/.test(s)',
    anyCase: '/([a-z])\\1/i.test(s)',
    two: '/^([ab])([ab])\\2\\1$/.test(s)',
    other: '/^(\\d)(?!\\1)/.test(s)',
  }));

test('a pattern that the row looks up', () =>
  onTexts(
    {
      found: "const rule = RULES[s.slice(0, 1)]; return rule ? new RegExp(rule.shape, 'i').test(s) : null;",
      missing: "s.replace(new RegExp(RULES[s[0]]?.shape), '#')",
    },
    "const RULES = { a: { shape: '^A$' }, f: { shape: 'xml\\\\d' }, 1: { shape: '\\\\d{3}[.]' }, k: { shape: '=' }, P: { shape: '!$' }, z: { shape: '.' } };",
  ));

test('a pattern that spells surrogate pairs takes whole characters', () =>
  over(
    { s: t.string() },
    { s: ['a😀b', '🇩🇪', 'é'] },
  )({
    any: '/[\\ud800-\\udfff]/.test(s)',
    pairs: "s.replace(/\\ud83c[\\udde6-\\uddff]|[\\ud800-\\udbff][\\udc00-\\udfff]/g, '<$&>')",
  }));

test('decodeURIComponent takes only well-formed UTF-8', () =>
  over(
    { s: t.string() },
    {
      s: [
        'plain é+',
        'a%20b%2fc%3F%25%41',
        '%EF%BB%BFmarked%00',
        '%C3%a9%E2%82%AC%F0%9F%98%80%F4%8F%BF%BF%ED%9F%BF%DF%BF',
        ...['%', '100%', '%4', '%zz', '%80', '%C3', '%C0%AF', '%E0%80%80', '%ED%A0%80', '%F4%90%80%80', '%%4141'],
      ],
    },
  )({ both: "try { return decodeURIComponent(s) + ' ' + decodeURI(s); } catch (error) { return error.name; };" }));

const DOUBLES = [
  0,
  0.125,
  1.005,
  2.5,
  -2.5,
  -0.001,
  0.995,
  9.9995,
  1.45,
  8.345,
  1234.5678,
  2 ** 53 + 2,
  1.2345678e20,
  1e21,
  5e-324,
  Number.NaN,
  -Infinity,
];

test('toFixed rounds the exact value of the double', () =>
  over(
    { x: t.double() },
    { x: DOUBLES },
  )(Object.fromEntries([0, 1, 2, 3, 10, 15].map((places) => [`to${places}`, `x.toFixed(${places})`]))));

test('toPrecision and toExponential round the exact value too', () =>
  over(
    { x: t.double() },
    {
      x: [
        ...DOUBLES.filter((x) => x !== 5e-324),
        0.1 + 0.2 - 0.3,
        1.25e-6,
        9.995e-7,
        99950,
        1.005e20,
        1.7976931348623157e308,
        0.9999999999999994,
      ],
    },
  )({ short: 'x.toPrecision(3)', long: 'x.toPrecision(15)', exponent: 'x.toExponential(0)' }));

test('bitwise operators', async () => {
  const cases = Object.fromEntries(
    ['&', '|', '^', '<<', '>>', '>>>'].map((operator, at) => [
      `op${at}`,
      `[x ${operator} n, x ${operator} 5, x ${operator} 0, -7 ${operator} x]`,
    ]),
  );
  const n = [0, 31, -1, 33, 2 ** 31 - 1];
  const all = { ...cases, not: '~x', product: '[Math.imul(x, n), (x * n) | 0]' };
  await over(
    { x: t.double(), n: t.int() },
    { x: [0.9, -1.9, 2 ** 31, 2 ** 32 + 5, -(2 ** 40) - 3, 1e21, Number.NaN, Infinity], n },
  )(all);
  await over({ x: t.int(), n: t.int() }, { x: [1, -(2 ** 31), 2 ** 31 - 1, -123456789], n })(all);
});

test('Object.is', () =>
  over(
    { x: t.double().nullable(), s: t.string() },
    { x: [0, 1.5, Number.NaN, null], s: ['', 'a'] },
  )({
    same: "[0, -0, 1.5, NaN, null, undefined, 'a'].flatMap((other) => [Object.is(x, other), Object.is(other, s)])",
    negated: 'x === null ? null : [Object.is(-x, -0), Object.is(x, -x), Object.is(x, x)]',
  }));

test('a radix', async () => {
  await over(
    { n: t.long() },
    { n: [0, 255, -37, 2 ** 53 - 1] },
  )({ texts: '[2, 8, 16, 36].map((radix) => n.toString(radix))', fixed: 'n.toFixed(2)' });
  await over(
    { s: t.string() },
    { s: ['', 'ff', ' -0x1Fg', '101', 'z', '0x', '0008', '+Zz9'] },
  )({ numbers: '[2, 8, 16, 36, 1].map((radix) => parseInt(s, radix))' });
  await over(
    { s: t.string() },
    {
      s: ['d41d8cd98f00b204e9800998ecf8427e', '20000000000001000000000000000001', '20000000000001', 'ffffffffffffffff'],
    },
  )({ long: 'parseInt(s, 16)' });
});

const getters =
  "['FullYear', 'Month', 'Date', 'Day', 'Hours', 'Minutes', 'Seconds', 'Milliseconds'].map((part) => d['getUTC' + part]())";

test('a Date of milliseconds', () =>
  over(
    { x: t.double(), n: t.int() },
    { x: [0, -1.5, 1709164800123, -62198755200001, 8.64e15, 8.64e15 + 1, Number.NaN], n: [-13, 400] },
  )({
    parts: `const d = new Date(x); return ${getters};`,
    text: 'new Date(x).toJSON()',
    moved: 'const d = new Date(x); d.setUTCMonth(d.getUTCMonth() + n); if (n > 0) d.setUTCHours(n, 1); return +d;',
    year: 'const d = new Date(x); return d.setUTCFullYear(2000 + n, 1, 29);',
    known: 'const d = new Date(0); if (n > 0) d.setUTCDate(3); return new Date(d).getTime() - n;',
    utc: '[Date.UTC(n, n), Date.UTC(99, 0, n, x), Date.UTC(2000, 0, n * 1e9)]',
    arithmetic: '[new Date(x) - new Date(n), Number(new Date(x) > new Date(0))]',
  }));

test('a Date of a date, a timestamp or an ISO text', async () => {
  await over(
    { day: t.date(), at: t.timestamp() },
    { day: ['2024-02-29', '0001-01-01'], at: ['2023-12-31 23:59:59.9999', '1969-12-31 23:59:59.0005'] },
  )({
    day: `const d = new Date(day); return ${getters};`,
    at: "new Date(at + 'Z').toISOString() + new Date(at.replace(' ', 'T') + 'Z').getTime()",
    days: 'Math.floor((new Date(`${at}Z`) - new Date(day)) / 864e5)',
    workdays:
      'let count = 0; const d = new Date(day); for (let i = 0; i < at.length; i++) { d.setUTCDate(d.getUTCDate() + 1); if (d.getUTCDay() % 6) count++; } return count;',
  });
  await over(
    { s: t.string() },
    { s: ['', '2023-02-30', '2023-13-01', '2024-01-31T10:30Z', '2024-01-31 10:30:05.12345-03:30'] },
  )({ time: 'Date.parse(s)' });
});

const onRows = over({ n: t.int(), o: t.string().nullable() }, { n: [-1, 0, 2], o: [null, '12', 'a,b'] });

test('try, catch and finally', () =>
  onRows(
    {
      helper:
        'try { return positive(n); } catch (error) { return error instanceof RangeError ? error.message : "other"; };',
      before:
        'const log = []; try { log.push(1); positive(n); log.push(2); positive(n - 1); log.push(3); } catch { log.push(0); } finally { log.push(9); } return log;',
      made: 'let box; try { box = { step: 1 }; positive(n); box.step = 2; } catch {} return box.step;',
      nothing: 'try { return o.trim(); } catch ({ name }) { return name; };',
      own: "try { return [String(BigInt(o)), 'x'.repeat(n), String(10n / BigInt(n))]; } catch (error) { return [error.name]; };",
      again:
        'try { try { return positive(n); } finally { if (n < 0) return "kept"; } } catch (error) { return "outer " + error.message; };',
      value:
        "try { if (n < 1) throw n ? 'text' : { code: 7 }; return 'none'; } catch (error) { return typeof error === 'string' ? error : String(error.code); };",
      inLoop:
        "let out = ''; for (const c of o ?? '') { try { out += positive(Number(c) - n); } catch { out += '!'; continue; } out += '.'; } return out;",
      aroundLoop:
        "let count = 0; try { for (const c of o ?? '') { count++; positive(n - count); } } catch (error) { return error.message + count; } return 'all';",
      aroundMap:
        "try { return (o ?? '').split('').map((c) => positive(n - c.length)).join(); } catch (error) { return error.name; };",
    },
    'function positive(x) { if (!(x > 0)) throw new RangeError(`Not positive: ${x}`); return String(x); }',
  ));

test('arguments, and the conversions of library code', () =>
  onRows(
    {
      count: 'count(n, o)',
      loose: 'loose(n, String(o))',
      kind: '[kind(n), kind(o), kind([n])]',
      beyond: 'beyond(String(o), n)',
    },
    `function count() { var all = Array.prototype.slice.call(arguments, 1); return arguments.length + ':' + all[0] + (() => arguments[0])(); }
    function loose(n, text) { return [n == text, text > n, text * 1 === 12, /2/.test(n), parseInt(n) === n, Math.abs(text) > 3, true + n > 0]; }
    function kind(value) { return Object.prototype.toString.call(value); }
    function beyond(text, at) { return [text[at] * 2, text.split(',')[at] - 1, Number(text[at] < 'b')]; }`,
  ));

test('JSON.stringify', async () => {
  await onTexts({
    text: 'JSON.stringify(s)',
    parts: "JSON.stringify({ s, parts: s.split(' '), size: 1 / s.length, none: undefined, first: s[0] }, null, 2)",
  });
  await onRows({ row: 'JSON.stringify([n, o, { when: new Date(n), list: [undefined, n > 0] }, {}])' });
});

test.each([
  ['a template', "'a'.replace('a', () => positive(n))"],
  ['a package', 'lodash.map([1], () => positive(n)).join()'],
])('a throw in a callback that %s is given fails the run', async (_, body) => {
  const prelude =
    "import lodash from 'lodash'; function positive(x) { if (x < 0) throw new Error('Negative'); return x; }";
  expect((await failureOfCase(body, prelude)).message).toContain('Negative');
});

test.each([
  ['«new Date(n).getHours()»', /time zone of the machine.*getUTCHours/],
  ['«new Date(2024, n)»', /Date\.UTC/],
  ['«n.toPrecision(17)»', /1 to 15.*nodeFunction/],
  ['«/(.)\\1/.test(s)»', /backreference.*nodeFunction/],
  ['«/(a)?b\\1/.test(s)»', /backreference/],
  ['«new RegExp(s)».test(s)', /cannot be made of a row.*nodeFunction/],
  ["«s.localeCompare('a')»", /no translation.*nodeFunction/],
  ["«s.toLocaleUpperCase('tr')»", /locale.*nodeFunction/],
  ['«JSON.parse(s)»', /parseJson/],
  ["«s.normalize('NFD')»", /no translation.*nodeFunction/],
  ['«/a(?=b)\\w+c/.test(s)»', /lookahead that cannot be rewritten.*nodeFunction/],
  ['try { return s.repeat(n); } catch (error) { return error.«message»; };', /wording/],
])('it is refused: %s', (marked, message) => expectRefusal(marked, message));

test.each([
  ['try { return new Date(`${s} 5`).getTime(); } catch { return 0; };', 'A Date cannot be made of'],
  ["try { return BigInt('9'.repeat(18 + s.length)) > 0n; } catch { return false; };", 'beyond 64 bits'],
  ["Number('0b1' + '0'.repeat(63 + s.length))", 'beyond 64 bits'],
  ['(n * 5e-324).toPrecision(3)', 'below 2.3e-308'],
  ['(s.length * 2.5e40).toPrecision(1)', 'met a tie'],
  ['(n / 2).toString(2)', 'met a fraction'],
])('no catch hides what an engine cannot do: %s', async (body, text) => {
  expect((await failureOfCase(body)).message).toContain(text);
});
