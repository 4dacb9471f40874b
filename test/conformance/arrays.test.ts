import { record, t } from 'etlc';
import { expect, test } from 'vitest';
import { expectAgreement } from '../support/agree.ts';
import { expectCases, failureOfCase } from '../support/cases.ts';

const PRELUDE = "const NAMES = { us: 'USA', de: 'Germany', a: null }; const parts = (s) => s.split(' ');";

test('a callback on an array from a row gets its index, its array and its this', () =>
  expectCases(
    {
      camel: "parts(s).map((w, i) => (i === 0 ? w : w.toUpperCase())).join('')",
      first: 'parts(s).filter((_, i) => i === 0)',
      product: 'parts(s).map((w) => w.length).map((x, i) => x * i)',
      neighbour: "parts(s).map((w, i, all) => w + (all[i + 1] ?? '$'))",
      nested: 'parts(s).map((_, i) => parts(s).filter((_, j) => j < i).length)',
      searches: '[parts(s).some((_, i) => i > 1), parts(s).every((_, i) => !i)]',
      found: '[parts(s).find((_, i) => i === n), parts(s).findLast((_, i) => i < 2)]',
      self: "parts(s).map(function (w) { return this.mark + w; }, { mark: '#' })",
      numbers: "`${n} 2.5 x`.split(' ').map(Number)",
    },
    PRELUDE,
  ));

test('indexes go on past 10,000', () =>
  expectAgreement(record({ n: t.int() }), [{ n: 10_000 }, { n: 20_003 }, { n: 0 }], ({ n }) => ({
    last: 'a'
      .repeat(n)
      .split('')
      .map((_, i) => i)
      .slice(-2),
  })));

test('undefined and null stay apart in it', () =>
  expectCases(
    {
      defined: 'parts(s).map((c) => NAMES[c]).filter((x) => x !== undefined).length',
      nulls: 'parts(s).map((c) => NAMES[c]).filter((x) => x === null).length',
      printed: 'parts(s).map((c) => NAMES[c]).map((x) => `${x} ${typeof x}`)',
      defaults: "parts(s).map((c) => NAMES[c]).map((x = 'none') => x)",
      included: 'parts(s).concat([o?.trim()]).includes(undefined)',
      chosen: 'String((n < 0 ? parts(s).map((c) => NAMES[c]) : parts(s))[1])',
      fields: 'parts(s).map((c) => ({ name: NAMES[c], ...(c && { c }) })).map((it) => `${Object.keys(it)} ${it.name}`)',
      stored: 'parts(s).map((c) => ({ name: NAMES[c], both: [NAMES[c], c] })).filter((_, i) => i !== 0)',
    },
    PRELUDE,
  ));

test('its callback can throw, for the elements that JavaScript visits', async () => {
  const picky = "(w) => { if (w === 'xx') throw new Error(`no ${w}`); return w === 'us'; }";
  await expectCases({ some: `parts(s).some(${picky})`, find: `parts(s).find(${picky})` }, PRELUDE);
  for (const method of ['map', 'filter', 'every', 'findLast'])
    expect((await failureOfCase(`parts(s).${method}(${picky})`, PRELUDE)).message).toMatch(/ETL403.*no xx/);
});

test('elements that only some rows have, and holes', () =>
  expectCases({
    rest: "const [, ...rest] = [o, 'a', 'b'].filter(Boolean); return rest;",
    second: "[o, s, 'b'].filter(Boolean)[1]",
    holes: "const a = new Array(3); if (n < 0) a[1] = 'x'; return a.join(';');",
    skipped: 'const a = [1, , 3]; if (n > 0) delete a[0]; return a.map((x) => x * 2).flat();',
    seen: 'const a = [1, 2]; if (n > 0) a.length = 4; return [...a].map((x) => typeof x);',
    beyond: 'const out = []; out[1] = n; return out;',
    keys: "let keys = ''; for (const key in [o, 'a'].filter(Boolean)) keys += key; return keys;",
    has: "1 in [o, 'a'].filter(Boolean)",
    from: "[o, 'a', 'b', 'a'].filter(Boolean).indexOf('a', 1)",
    copy: 'const a = [n]; a.flat(0).push(1); return a;',
  }));

test('a loop sees what its body does to the array', () =>
  expectCases({
    pushed: 'const a = [1]; let sum = 0; for (const x of a) { if (x === 1 && n < 0) a.push(2); sum += x; } return sum;',
    entries:
      'const a = [1, 2]; let sum = 0; for (const [i, x] of a.entries()) { if (i === 0) a[1] = n; sum += x; } return sum;',
    found: 'const a = [1, 2]; return a.find((x, i) => { a[i] = n; return x === 1; });',
    set: 'const all = new Set([1]); for (const x of all) if (x < 3) all.add(x + 1); return all.size + n;',
  }));

test('a large known array is sorted with a callback', () =>
  expectCases({ first: 'Array.from({ length: 3000 }, (_, at) => (at * 7) % 3001).sort((a, b) => b - a)[0] + n' }));

test('an element of an array that holds only gaps is no number, and no text', () =>
  expectCases(
    {
      rounded: "round(s.split(' ').map(() => undefined)[1], 1)",
      doubled: "const v = s.split(' ').map(() => null)[1]; return v === null || v === undefined ? n : v * 2;",
      mapped: "s.split(' ').map(() => null).map((v) => round(v, 1) ?? n)",
    },
    "import { round } from 'etlc';",
  ));
