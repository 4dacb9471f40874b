// What cannot be compiled with JavaScript's meaning. Each refusal names its true cause, at its place.
import { createRequire } from 'node:module';
import { join } from 'node:path';
import { fromRows, record, t } from 'etlc';
import { afterEach, expect, test, vi } from 'vitest';
import { expectRefusal, failureOfCase } from '../support/cases.ts';
import { failureOf, rowsOf } from '../support/engine.ts';

const PRELUDE = `const unseen = (source) => new Function('return ' + source)();
const Hidden = unseen('class Hidden { #v = 1; put(v) { this.#v = v; } get() { return this.#v; } }');
const store = unseen('(() => { let v = 1; return { put(next) { v = next; }, get: () => v }; })()');
const year = unseen('function year() { return new Date().getFullYear(); }');
class Bag { items = []; add(item) { this.items.push(item); } }
class Registry extends Map { constructor(key) { super(); this.key = key; } }
const BAG = new Bag();`;

const CASES = [
  ["«n == '1'»", /== would convert/],
  ['const fn = () => 1; «fn.count = n»; return fn.count;', /property that is set on a function/],
  [
    "const p = new URLSearchParams(); if (n > 5) «p.set('a', 'b')»; return `${p}`;",
    /URLSearchParams for some rows only/,
  ],
  [
    "const url = new URL('http://a.test/'); if (n > 5) «url.searchParams.append('a', 'b')»; return url.href;",
    /for some rows only/,
  ],
  [
    "const url = new URL('http://a.test/'); «url.pathname = s»; return url.href;",
    /property pathname has no translation/,
  ],
  [
    'const bytes = new Uint8Array(1); «bytes[0] = n»; return bytes[0];',
    /cannot be stored in an instance of Uint8Array/,
  ],
  ['const bytes = new Uint8Array(2); if (n > 5) «bytes.subarray(1).fill(1)»; return bytes[1];', /for some rows only/],
  ['const date = new Date(0); if (n > 5) «date.setHours(1)»; return date.getTime();', /a Date for some rows only/],
  ['const it = new Hidden(); if (n > 5) «it.put(2)»; return it.get();', /Hidden for some rows only/],
  ['if (n > 5) store.put(2); return «store.get()»;', /what put\(\) changed/],
  ['if (n > 5) BAG.add(1); return BAG.items.«length»;', /ETL304/],
  ['const it = [1, 2].values(); if (n > 5) «it.next()»; return 1;', /for some rows only/],
  ['const it = [1, 2].values(); const [a] = it; const «[b]» = it; return a + n;', /taken apart already/],
  ['new Proxy({}, { get: () => 1 })[«s»]', /A proxy cannot be asked/],
  ['const re = /\\w+/g; re.exec(s); return [...«s.matchAll(re)»].length;', /earlier match/],
  ['/(a)/.test(s) ? RegExp.«$1» : s', /last match made anywhere/],

  ["JSON.stringify([...«new Map([['k', { n }]])»])", /new Map\(\) has no translation/],
  [
    "const held = { n: 1 }; const map = new Map([['k', held]]); held.n = n; return «structuredClone(map)».size;",
    /structuredClone\(\) has no/,
  ],
  ['const list = [1]; const it = list.values(); list[0] = n; return «it.next()».value;', /next\(\) has no translation/],
  ['«[2, 1].sort((a, b) => (a - b) * n)»', /sort\(\) runs at build time/],
  ['Object.keys({ ...«s» }).length', /Which keys string adds/],
  ["let count = 0; return «s.split(' ').findLast(() => count++ > 1)»;", /cannot change anything outside/],
  [
    "const it = { a: 1 }; const all = s.split(' ').map(() => it); «it.a = n»; return all;",
    /an array from a row holds too/,
  ],
  ['const it = { n }; if (n > 5) Object.freeze(it); «it.n = 1»; return it.n;', /may be frozen/],
  ['«new Registry(n)».key', /extends Map, which has no source/],
  ['({ m() { return «super».toString; } }).m()', /super outside a class/],
  ['new Error(s).«stack»', /stack of an instance of Error/],
  ['«`${() => n}`»', /a function, which has no useful text/],
  ['«year()» + n', /year\(\) gives another result each time/],
  ['Math.max(s.«lenght», 1) + [s.length].at(0)', /has no "lenght"/],
];

test.each(CASES)('%s', (body, message) => expectRefusal(body, message, PRELUDE));

afterEach(() => vi.unstubAllEnvs());

test('a helper in a CommonJS file compiles', async () => {
  const { shout } = createRequire(import.meta.url)(join(import.meta.dirname, '../support/shout.cjs'));
  const shouted = fromRows(record({ s: t.string() }), [{ s: 'a' }]).map(({ s }) => ({ s: shout(s) }));
  expect(await rowsOf(shouted)).toEqual([{ s: shout('a') }]);
});

test('an object that holds itself is no column', async () => {
  const endless = fromRows(record({ n: t.int() }), []).map(({ n }) => {
    const it = { n };
    return { it: Object.assign(it, { it }) };
  });
  expect((await failureOf(rowsOf(endless))).message).toContain('holds itself');
});

test('an expression too deep for the stack is refused at its function', async () => {
  const { diagnostics } = await failureOfCase(
    'let text = s; for (let i = 0; i < 30000; i++) text = text.trim(); return text;',
  );
  expect(diagnostics).toMatchObject([
    { code: 'ETL306', message: expect.stringMatching(/too deep/), place: { line: 2 } },
  ]);
});

test('objects that depend on the row in ever more ways are refused, before memory runs out', async () => {
  const { diagnostics } = await failureOfCase(`let best = { rank: 0 };
    for (let i = 1; i < 40; i++) best = s.includes(String(i)) ? (n > i ? best : { rank: i }) : o ? best : null;
    return best?.rank;`);
  expect(diagnostics).toMatchObject([
    { code: 'ETL306', message: expect.stringContaining('too many ways'), place: { line: 4 } },
  ]);
});

test('a recursion that uses up the stack before the limit on calls is refused, and not caught', async () => {
  const nested = `${'if (text.length > depth) { '.repeat(30)}return walk(text.slice(1), depth + 1);${' }'.repeat(30)}`;
  const { diagnostics } = await failureOfCase(
    'walk(s, 0)',
    `function walk(text, depth) { try { 'a'.repeat(2); ${nested} } catch { return -1; } return depth; }`,
  );
  expect(diagnostics).toMatchObject([
    { code: 'ETL302', message: expect.stringContaining('recursion'), place: { line: 1 } },
  ]);
});

test('a callback that makes native code go on for ever is stopped', async () => {
  const each = "const each = new Function('values', 'fn', 'for (const value of values) fn(value)');";
  const { diagnostics } = await failureOfCase('const list = [1]; each(list, () => { list.push(1); }); return n;', each);
  expect(diagnostics).toMatchObject([{ code: 'ETL302', place: { line: 3 } }]);
});
