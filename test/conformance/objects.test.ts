import { record, t } from 'etlc';
import { expect, test } from 'vitest';
import { combinations, expectAgreement } from '../support/agree.ts';
import { expectCases, failureOfCase } from '../support/cases.ts';

const CLASSES = `
class Log { lines = []; add(line) { this.lines.push(line); } }
class Count { #count = 0; bump() { this.#count += this.#step(); } #step() { return 2; } get count() { return this.#count; } static has(it) { return #count in it; } }
class Line { price = 0; get total() { return this.price * 2; } set total(value) { this.price = value / 2; } toString() { return 'line ' + this.price; } }
class Taxed extends Line { rate = this.price + 1; constructor(price) { super(); this.price = price; } get total() { return super.total + this.rate; } }
class Secret { #value; constructor(value) { this.#value = value; } plus(more) { return this.#value + more; } }
class Bad extends RangeError { constructor(n) { super('bad ' + n); this.name = 'Bad'; Error.captureStackTrace(this, Bad); } }
function Point(x) { this.x = x; }
const OUTSIDE = new Secret(5);
const KEY = Symbol('key');`;

test('classes: fields, methods, accessors, private members and super', () =>
  expectCases(
    {
      pushed: 'const log = new Log(); if (n > 5) log.add(1); return log.lines;',
      hidden: 'const it = new Count(); if (n > 5) it.bump(); return it.count;',
      branded: '[Count.has(new Count()), Count.has(new Secret(n))]',
      getter: 'const line = new Line(); line.price = n; return line.total;',
      setter: 'const line = new Line(); if (n < 5) line.total = n; return `${line}`;',
      derived: 'new Taxed(n).total',
      given: 'new Secret(n).plus(1) + OUTSIDE.plus(n)',
      spread: '({ ...new Taxed(n) })',
      named: "new Taxed(n)[n > 0 ? 'total' : 'rate']",
      old: 'new Point(n).x',
      literal: 'const it = { reads: 0, get next() { return ++this.reads * n; } }; if (n > 0) it.next; return it.next;',
    },
    CLASSES,
  ));

test('the fields that TypeScript’s parameters declare', () => {
  class Rate {
    declare note: string;
    constructor(
      private readonly factor: number,
      readonly base = 1,
    ) {}
    of(amount: number) {
      return amount * this.factor + this.base;
    }
  }
  return expectAgreement(record({ n: t.int() }), combinations({ n: [2, -1] }), ({ n }) => ({
    ...new Rate(n),
    of: new Rate(n, 2).of(3),
  }));
});

test('errors are real ones', async () => {
  await expectCases(
    {
      isError: 'new Error(`bad ${n}`) instanceof Error',
      kinds: '[new Bad(n) instanceof RangeError, TypeError(s) instanceof RangeError]',
      texts: '[String(new Bad(n)), `${new Error(s)}`, new Error(o).message, new Error(s, { cause: s }).cause]',
    },
    CLASSES,
  );
  expect((await failureOfCase('if (n < 0) throw new Bad(n); return n;', CLASSES)).message).toContain('threw: bad -3');
});

test('keys keep JavaScript’s order, and their kinds', () =>
  expectCases(
    {
      deleted: 'const it = { a: 1, b: 2 }; if (n > 5) delete it.a; return Object.keys(it).join();',
      again: 'const it = { a: 1, b: 2 }; if (n > 5) delete it.a; it.a = 3; return Object.entries({ ...it }).join();',
      either:
        'const it = {}; if (n > 0) { it.a = 1; it.b = 2; } else { it.b = 3; it.a = 4; } return Object.values(it);',
      symbol: "const it = { [KEY]: n, 'Symbol(key)': 1 }; return [{ ...it }[KEY], Object.keys(it).length];",
      inherited:
        "const it = { __proto__: { a: 1 }, b: n }; let keys = ''; for (const key in it) keys += key; return keys + it[s];",
      dropped:
        "const it = { a: 1, b: 2 }; let keys = ''; for (const key in it) { keys += key; if (n > 0) delete it.b; } return keys;",
      converted: 'const it = { valueOf: () => n, toString: () => s }; return `${it}` + it + (it * 2);',
      grouped: "const groups = new Map([['a', []]]); groups.get('a').push(n); return [...groups.values()];",
    },
    CLASSES,
  ));

test('what does not depend on the row still runs at build time, under a condition too', () =>
  expectCases(
    {
      url: "const url = new URL('http://example.test/'); url.searchParams.set('a', 'b'); return n > 0 ? url.href : s;",
      format: 'n > 0 ? FORMAT.format(1234.5) : s',
      bytes: 'const bytes = new Uint8Array(2); bytes[0] = 300; return n > 0 ? bytes[0] : n;',
      memo: "(n > 0 ? memo('a') : memo('b')) + memo('a')",
      lazy: 'n > 0 ? table().a : table().b',
      sorted: 'const list = [3, 1, 2]; if (n > 0) list.sort(); return list;',
      unseen: 'const list = [3, 1, 2]; if (n > 0) dropLast(list); return list;',
      generated: 'let sum = 0; for (const k of naturals()) { if (k > 3 || k > n) break; sum += k; } return sum;',
      rewound: 'const re = /a/g; const first = re.test(s); re.lastIndex = 0; return [first, re.test(s)];',
      scanned: 'wordsOf("a b").length + n',
    },
    `const FORMAT = new Intl.NumberFormat('en');
    const cache = new Map();
    const memo = (key) => { if (!cache.has(key)) cache.set(key, key.toUpperCase()); return cache.get(key); };
    let made;
    const table = () => (made ??= { a: 1, b: 2 });
    const dropLast = new Function('list', 'list.pop()');
    function* naturals() { for (let k = 0; k < 9; k++) yield k; }
    const WORD = /\\w/g;
    function wordsOf(text) { const all = []; for (let m; (m = WORD.exec(text)); ) all.push(m[0]); return all; }`,
  ));
