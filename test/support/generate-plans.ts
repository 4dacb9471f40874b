// Generates the source of whole plans. Every step keeps the columns a, b and s, so that any can follow any other.
import { record, t } from 'etlc';
import fc from 'fast-check';

export const Triple = record({ a: t.int().nullable(), b: t.int().nullable(), s: t.string().nullable() });

const small = fc.option(fc.integer({ min: -1, max: 3 }), { freq: 5 });

export const table = fc.array(
  fc.record(
    { a: small, b: small, s: fc.option(fc.constantFrom('', 'x', 'y'), { freq: 5 }) },
    { noNullPrototype: true },
  ),
  { maxLength: 6 },
);

const ALL = "{ a: '<way>', b: '<way>', s: '<way>' }";

/** `<name>` is one of these, and `<plan>` a smaller plan. */
const PARTS = {
  way: ['asc', 'desc', 'asc nulls first', 'desc nulls first'],
  sign: ['!==', '!==', '<', '>='],
  bound: ['(r.a === <n>)', '(r.a !== null && r.a < 2)', '[0, 2].includes(r.a)'],
  n: ['0', '1', '2'],
  key: ['a', 'b'],
  number: [
    'r.a',
    'r.b',
    '<n>',
    '((r.a ?? <n>) + (r.b ?? 1))',
    '(r.a === null ? null : -r.a)',
    '((r.b ?? 2) % 2)',
    '(r.s?.length ?? null)',
    '(<test> ? r.b : <n>)',
  ],
  text: ['r.s', "'x'", "(r.s ?? 'y')", '(r.s?.toUpperCase() ?? null)'],
  test: [
    '(r.<key> === <n>)',
    '(r.<key> !== <n>)',
    '(r.<key> === null)',
    '(r.a === r.b)',
    '((r.<key> ?? 0) > <n>)',
    "(r.s !== 'x')",
    '!!r.s',
    "((r.a === 1 && r.s === 'x') || (r.a === 2 && r.s !== 'x'))",
    '(r.a !== null && r.a < 2)',
    "[[1, 'x'], [<n>, 'y'], [2, '']].some(([a, s]) => r.a === a && r.s === s)",
    '[1, <n>, 3].every((n) => r.a !== n || r.b === n)',
    "(() => { if (r.s === 'x') return r.a === 1; if (r.b === 0) return false; return r.a === <n>; })()",
    '(two.has({ a: r.<key> }) || r.b === <n>)',
    '!one.has({ b: r.a, s: r.s })',
  ],
  on: [
    "{ <key>: '<key>' }",
    "{ <key>: '<key>' }",
    "{ a: 'a', s: 's' }",
    '(l, r) => l.a === r.b',
    '(l, r) => l.a !== null && l.b !== null && r.a !== null && r.b !== null && l.a === r.a && l.b < r.b',
    '(l, r) => l.a !== null && l.a === r.a && <test>',
    '(l, r) => l.a !== null && l.a === r.a && l.b !== r.b',
    '(l, r) => l.a !== null && l.a === r.a && l.b !== null && r.b !== null && r.b <sign> l.b',
    '(l, r) => l.b !== null && l.b === r.b && l.s !== r.s && l.a !== 1',
  ],
  side: ['inner', 'left', 'left', 'right', 'full'],
  select: [
    '(l, r) => ({ a: l?.a, b: r?.b, s: l?.s ?? r?.s })',
    "(l, r) => ({ a: l?.a ?? r?.a, b: r === null ? 9 : r.a, s: r ? 'x' : l?.s })",
    '(l, r) => ({ a: null, b: 1, s: "", ...r, ...l })',
    '(l, r) => ({ a: r?.a, b: l ? 1 : null, s: r?.s ?? "y" })',
  ],
  /** Those that can be worked out in parts. */
  total: [
    'g.count()',
    'g.count((r) => r.b)',
    'g.sumOrNull((r) => r.b)',
    'g.sum((r) => r.b)',
    'g.min((r) => r.b)',
    'Math.round((g.avg((r) => r.b) ?? 9) * 7)',
    "g.where((r) => r.s === 'x').sumOrNull((r) => r.b)",
    "g.where((r) => r.s !== 'x' && r.b !== 1).count()",
    '(g.any((r) => r.b === 1) ? 1 : 0)',
  ],
  measure: [
    '<total>',
    '(g.count((r) => r.<key>) > 0 ? g.sum((r) => r.b) : null)',
    '(g.where((r) => r.<key> !== null).count() === 0 ? null : g.sum((r) => r.a))',
    '(g.any((r) => r.<key> !== null) ? g.sum((r) => r.b) : 9)',
    "g.first((r) => r.a, { s: '<way>', b: '<way>' })",
    "g.last((r) => r.b, { a: '<way>' })",
    'g.count()',
    'g.sum((r) => <number>)',
    'g.min((r) => <number>)',
    'g.max((r) => r.b)',
    'g.sum((r) => r.b)',
    'g.countDistinct((r) => <text>)',
    'g.where((r) => <test>).count()',
    'g.mode((r) => r.<key>)',
    '(g.any((r) => <test>) ? 1 : 0)',
    'g.collect((r) => r.a).at(0)',
  ],
  windowed: [
    'g.rank()',
    'g.denseRank()',
    'g.count()',
    'g.sum((r) => r.b)',
    'g.range(-Infinity, 0).count()',
    '(g.max((r) => r.a) === row.a ? 1 : 0)',
  ],
  grouping: ['groupBy', 'rollup'],
  set: ['union', 'union', 'subtract', 'intersect', 'delta'],
  step: [
    '.filter((r) => <test>)',
    '.filter((r) => <test>)',
    '.map((r) => ({ a: <number>, b: <number>, s: <text> }))',
    '.add((r) => ({ <key>: <number> }))',
    ".rename({ a: 'b', b: 'a' })",
    ".dropNulls('<key>')",
    '.distinct()',
    `.sort(${ALL}).limit(<n> + 1)`,
    `.top(<n>, { partitionBy: ['<key>'], orderBy: ${ALL} })`,
    ".groupBy(['a'], (g) => ({ b: <measure>, s: g.max((r) => r.s) }))",
    ".groupBy(['s', 'b'], (g) => ({ a: <measure> }))",
    '.aggregate((g) => ({ a: <measure>, b: <measure>, s: g.min((r) => r.s) }))',
    ".window({ partitionBy: ['<key>'], orderBy: { s: '<way>' } }, (row, g) => ({ <key>: <windowed> }))",
    '.flatMap((r) => (<test> ? [r, { ...r, a: <number> }] : [r]))',
    ".join(<plan>, { type: '<side>', on: <on>, select: <select> })",
    ".join(<plan>, { type: '<side>', on: <on>, select: <select> })",
    ".join(<plan>, { type: 'semi', on: <on> })",
    ".join(<plan>, { type: 'anti', on: <on> })",
    '.<set>(<plan>)',
    ".rollup(['s', 'a'], (g) => ({ b: g.isTotal('a') ? <measure> : <total> }))",
    ".groupingSets([['a'], ['s'], []], (g) => ({ b: <total> }))",
    ".select('a', 'b', 's').groupBy(['s'], (g) => ({ a: g.maxBy((r) => r.<key>)?.<key>, b: g.maxBy((r) => r.b)?.a }))",
    // These are the shapes that the join rules look for.
    ".join(many, { type: 'inner', on: <on>, select: (l, r) => ({ a: l.a, b: r.b, s: l.s }) }).join(two.groupBy(['a'], (g) => ({ b: g.count() })).filter((r) => r.b === 1), { type: 'inner', on: { b: 'a' }, select: (l, r) => ({ ...l, b: r.a }) })",
    ".filter((r) => <bound>).join(<plan>.groupBy(['a', 's'], (g) => ({ b: <total> })), { type: '<side>', on: { a: '<key>' }, select: <select> })",
    ".join(<plan>, { type: '<side>', on: <on>, select: <select> }).filter((r) => <test>)",
    ".join(<plan>, { type: 'inner', on: <on>, select: (l) => l }).distinct()",
    ".join(many, { type: 'inner', on: { <key>: 'a' }, select: (l, r) => ({ a: l.b, b: r.b, s: l.s }) }).<grouping>(['a', 's'], (g) => ({ b: <total> }))",
    ".join(many, { type: 'inner', on: { a: 'a' }, select: (l, r) => ({ a: l.b, b: r.a, s: l.s }) }).<set>(<plan>)",
    ".join(<plan>.select('a').distinct(), { type: 'inner', on: { <key>: 'a' }, select: (l) => l })",
    ".join(<plan>, { type: 'left', on: <on>, select: (l, r) => ({ ...l, none: r === null }) }).filter((r) => r.none).select('a', 'b', 's')",
    ".join(<plan>, { type: '<side>', on: { a: 'b' }, select: (l, r) => ({ a: l?.a, b: r?.a, s: r?.s }) }).groupBy(['a'], (g) => ({ b: <measure>, s: g.max((r) => r.s) }))",
  ],
};

const made = new Map();

function fill(form, depth) {
  return fc
    .tuple(...form.split(/<(\w+)>/).map((part, at) => (at % 2 === 0 ? fc.constant(part) : named(part, depth))))
    .map((texts) => texts.join(''));
}

function named(name, depth) {
  const id = `${name} ${depth}`;
  if (!made.has(id))
    made.set(
      id,
      name === 'plan'
        ? plan(depth - 1)
        : fc.oneof(
            ...PARTS[name].filter((form) => depth > 0 || !form.includes('<plan>')).map((form) => fill(form, depth)),
          ),
    );
  return made.get(id);
}

/** `both` is a dataset that the plan may use more than once. */
function plan(depth, starts = ['one', 'two', 'both']) {
  return fc
    .tuple(fc.constantFrom(...starts), fc.array(named('step', depth), { maxLength: depth + 1 }))
    .map(([start, steps]) => start + steps.join(''));
}

const ending = fc.oneof(
  fc.constant(''),
  fill(".select('<key>')", 0),
  fill(`.sort(${ALL}).select('s')`, 0),
  fill('.filter((r) => r.a !== most.row.a)', 0),
  fill('.union(both.filter((r) => <bound>)).union(both.filter((r) => <test>))', 0),
  fill(
    ".union(mixed.groupBy(['a', 's'], (g) => ({ b: <total> }))).union(mixed.groupBy(['s'], (g) => ({ a: 1, b: <total> })))",
    0,
  ),
);

export const anyPlan = fc.tuple(plan(0, ['one', 'two']), plan(2), ending).map(([both, rest, end]) => ({
  source: `(one, two, many) => { const both = ${both}; const mixed = both.union(two); const most = both.aggregate((g) => ({ a: g.max((r) => r.a) })); return ${rest}${end}; }`,
  isSorted: end.startsWith('.sort'),
}));
