// Generates the source of well-typed functions of a row, and rows to call them on.
import { record, t } from 'etlc';
import fc from 'fast-check';

export const Sample = record({
  i: t.int(),
  j: t.int(),
  n: t.int().nullable(),
  d: t.double(),
  e: t.double().nullable(),
  s: t.string(),
  u: t.string(),
  m: t.string().nullable(),
  b: t.boolean(),
  c: t.boolean().nullable(),
  k: t.enum(['a', 'b', 'c']),
  xs: t.array(t.int()),
  p: t.struct({ x: t.int(), y: t.string().nullable() }).nullable(),
});

const TEXTS = [
  '',
  'a',
  'b',
  'ab',
  'Ab c',
  ' a ',
  '\ta\n',
  "O'Neil",
  '"q"',
  'C:\\new',
  '${x}',
  '50%_',
  'é\u00a0',
  'a,b,,c',
  '-- x',
  '/*',
  '12',
  '-3.5',
  'null',
  'aXbX',
];
const text = fc.constantFrom(...TEXTS);
const int = fc.oneof(fc.integer({ min: -4, max: 4 }), fc.integer({ min: -60, max: 60 }));
const double = fc.oneof(
  fc.constantFrom(
    0,
    0.5,
    -0.5,
    2.5,
    -2.5,
    1.005,
    3,
    0.1,
    -7.25,
    0.49999999999999994,
    1e-7,
    123456.789,
    Number.NaN,
    Infinity,
    -Infinity,
  ),
  fc.integer({ min: -9999, max: 9999 }).map((value) => value / 100),
);
const maybe = (arbitrary) => fc.option(arbitrary, { freq: 3 });

export const sampleRow = fc.record(
  {
    i: int,
    j: int,
    n: maybe(int),
    d: double,
    e: maybe(double),
    s: text,
    u: text,
    m: maybe(text),
    b: fc.boolean(),
    c: maybe(fc.boolean()),
    k: fc.constantFrom('a', 'b', 'c'),
    xs: fc.array(int, { maxLength: 4 }),
    p: maybe(fc.record({ x: int, y: maybe(text) }, { noNullPrototype: true })),
  },
  { noNullPrototype: true },
);

/** In a form, `<int>` is an expression of that type, and `<Int>` a literal. */
const LEAVES = {
  int: ['r.i', 'r.j', '<Int>'],
  num: ['r.d', 'r.i', '<Num>'],
  str: ['r.s', 'r.u', 'r.k', '<Str>'],
  bool: ['r.b', 'true', 'false'],
  maybeInt: ['r.n', 'r.p?.x'],
  maybeNum: ['r.e', 'r.n'],
  maybeStr: ['r.m', 'r.p?.y'],
  maybeBool: ['r.c'],
  ints: ['r.xs'],
  strs: ["r.s.split(',')"],
};

// A divisor has 0 added, since a whole number on an engine has no negative zero.
const FORMS = {
  int: [
    '(<int> + <int>)',
    '(<int> - <int>)',
    '(<int> * <Int>)',
    '(r.i * <int>)',
    '(-<int>)',
    '(<int> % 3)',
    '(<int> % -4)',
    'Math.abs(<int>)',
    'Math.sign(<int>)',
    'Math.max(<int>, <int>)',
    'Math.min(<int>, <int>, <int>)',
    'Math.floor(<int> / 2)',
    'Math.round(<int> / 4)',
    'Math.trunc(<int> / -3)',
    'Math.ceil(<int> * 0.3)',
    '<str>.length',
    '<str>.indexOf(<str>)',
    '<str>.indexOf(<str>, <int>)',
    '<str>.lastIndexOf(<str>)',
    '(<maybeInt> ?? <int>)',
    '(<maybeInt> || <int>)',
    '(<int> && <int>)',
    '(<bool> ? <int> : <int>)',
    'Number(<bool>)',
    'SIZES[r.k]',
    '<ints>.length',
    'clamp(<int>, <Int>)',
    '[<int>, <int>, <int>].filter((v) => v > <int>).length',
    '[<int>, <int>].reduce((sum, v) => sum + v, <int>)',
    '[<int>, <int>].findIndex((v) => v === <int>)',
    '(() => { let v = <int>; if (<bool>) v += <int>; else if (<bool>) return <int>; return v; })()',
    '(() => { let v = 0; for (const w of [1, -2, 3]) { if (<int> > w) continue; v += w; if (<bool>) break; } return v; })()',
    '(() => { const { x = <int> } = r.p ?? {}; return x; })()',
    '(() => { const v = <maybeInt>; if (v === null || v === undefined) return <int>; return v * 2; })()',
    '(() => { const o = { a: <int>, b: <int> }; if (<bool>) o.a = o.b; return o.a - o.b; })()',
  ],
  num: [
    '<int>',
    '(<num> + <num>)',
    '(<num> - <num>)',
    '(<num> * <num>)',
    '(<num> / (<num> + 0))',
    '(<num> % <num>)',
    '(<int> % <int>)',
    '(-<num>)',
    'Math.abs(<num>)',
    'Math.sign(<num>)',
    'Math.floor(<num>)',
    'Math.ceil(<num>)',
    'Math.round(<num>)',
    'Math.trunc(<num>)',
    'Math.max(<num>, <num>)',
    'Math.min(<num>, <num>)',
    'Math.sqrt(<num>)',
    'round(<num>, 2)',
    'round(<num>)',
    '(<maybeNum> ?? <num>)',
    '(<num> || <num>)',
    '(<bool> ? <num> : <num>)',
    'Number(<str>)',
    'Number(<maybeStr>)',
    'parseFloat(<str>)',
    'parseInt(<str>, 10)',
    '<str>.charCodeAt(<int>)',
  ],
  str: [
    '(<str> + <str>)',
    '(<str> + <int>)',
    '`${<maybeStr>}-${<bool>}`',
    '`${<maybeInt>}:${<maybeBool>}`',
    'String(r.d)',
    '`${<int> / 4}`',
    '<str>.toUpperCase()',
    '<str>.toLowerCase()',
    '<str>.trim()',
    '<str>.trimStart()',
    '<str>.trimEnd()',
    '<str>.slice(<int>)',
    '<str>.slice(<int>, <int>)',
    '<str>.substring(<int>, <int>)',
    '<str>.charAt(<int>)',
    '<str>.padStart(<Int>, <str>)',
    '<str>.padEnd(r.i)',
    '<str>.repeat(2)',
    '<str>.replace(<str>, <Str>)',
    '<str>.replaceAll(<str>, <Str>)',
    "<str>.replace(/[a-c]+/gi, '<$&>')",
    "<str>.replace(/(\\w)(\\W)/, '$2$1')",
    '(<maybeStr> ?? <str>)',
    '(<maybeStr> || <str>)',
    '(<bool> ? <str> : <str>)',
    '(typeof <maybeInt>)',
    '<strs>.join(<str>)',
    '<ints>.join()',
    '[<maybeStr>, <str>].filter(Boolean).join(" ")',
    '[<maybeStr>, <int>].join()',
    "(() => { switch (<str>) { case 'a': case 'b': return <str>; case '': break; default: return <str>; } return 'end'; })()",
    "(() => { let v = ''; switch (r.k) { case 'a': v += <str>; case 'b': v += 'b'; break; case 'c': v = <str>; } return v; })()",
    "(() => { const v = []; if (<bool>) v.push(<str>); v.push('x'); if (<bool>) v.push(<str>); return v.join('|'); })()",
    '(() => { const { a, ...rest } = { a: <str>, ...(<bool> ? { a: <str>, z: 1 } : {}) }; return a + rest.z; })()',
  ],
  bool: [
    '(<int> < <int>)',
    '(<num> >= <num>)',
    '(<num> < <num>)',
    '(<num> === <num>)',
    '(<num> !== <num>)',
    '(<str> < <str>)',
    '(<str> === <str>)',
    '(<maybeStr> === <maybeStr>)',
    '(<maybeStr> !== <str>)',
    '(<maybeInt> === null)',
    '(<maybeInt> !== undefined)',
    '(<maybeStr> == null)',
    '(<maybeNum> === <maybeNum>)',
    '(<maybeBool> === <bool>)',
    '(<bool> && <bool>)',
    '(<bool> || <bool>)',
    '(!<bool>)',
    '(!<maybeStr>)',
    '(!<num>)',
    '(!!<maybeNum>)',
    'Boolean(<maybeStr> && <int>)',
    '(<maybeBool> ?? <bool>)',
    '<str>.includes(<str>)',
    '<str>.startsWith(<str>)',
    '<str>.endsWith(<str>)',
    '/^\\s*[a-z]\\b/i.test(<str>)',
    '/a$/.test(<str>)',
    'WORDS.has(<maybeStr>)',
    '[1, null, -2].includes(<maybeInt>)',
    '[<str>, <str>].includes(<str>)',
    '(<str> in SIZES)',
    'Number.isNaN(<num>)',
    'Number.isInteger(<num>)',
    'Number.isFinite(<maybeNum>)',
    '(r.n !== null && r.n > <int>)',
    '(r.m === null || r.m.length > <int>)',
    '<ints>.includes(<int>)',
    '<ints>.some((v) => v > <int>)',
    '<ints>.every((v) => v !== <int>)',
    '(<bool> ? <bool> : <bool>)',
  ],
  maybeInt: [
    '(<bool> ? <int> : null)',
    '(<bool> ? undefined : <maybeInt>)',
    '<maybeStr>?.length',
    '(<maybeInt> ?? <maybeInt>)',
    '(<maybeInt> && <int>)',
    'SIZES[<str>]',
    '<ints>.at(<int>)',
    '<ints>[<int>]',
    '[10, 20, 30].at(<int>)',
    '<ints>.find((v) => v < <int>)',
    'RULES[<str>]?.size',
  ],
  maybeNum: [
    '<maybeInt>',
    '(<bool> ? <num> : <maybeNum>)',
    'round(<maybeNum>, 1)',
    '(r.e === null ? null : r.e * <num>)',
  ],
  maybeStr: [
    '(<bool> ? <str> : <maybeStr>)',
    '<maybeStr>?.trim().slice(<int>)',
    '<maybeStr>?.padStart(4, "0")',
    '<maybeStr>?.repeat(2)',
    '<str>.at(<int>)',
    '<str>[<int>]',
    'NAMES.get(<maybeInt>)',
    '(<maybeStr> && <str>)',
    '<strs>[<Int>]',
    '<str>.match(/(a)|(b)/)?.[2]',
    'RULES[<str>]?.label',
    '<maybeStr>?.split(",").join("")',
  ],
  maybeBool: [
    '<maybeStr>?.includes(<str>)',
    '(<maybeBool> && <bool>)',
    '(<maybeBool> || <maybeBool>)',
    '<maybeStr>?.endsWith(<str>)',
  ],
  ints: [
    '<ints>.map((v) => v + <int>)',
    '<ints>.filter((v) => v < <int>)',
    '<ints>.slice(<int>, <int>)',
    '<ints>.concat(r.xs)',
  ],
  strs: ['<str>.split(<str>)', '<str>.split(/[\\s,]+/)', '<strs>.map((v) => v.trim())', '<strs>.filter(Boolean)'],
};

export const PRELUDE = `import { round } from 'etlc';
const SIZES = { a: 1, b: -2, c: 30, '': 4 };
const RULES = { a: { size: 1, label: 'one' }, ab: { size: null, label: "it's" }, 12: { size: 3 } };
const WORDS = new Set(['a', '', "O'Neil", null]);
const NAMES = new Map([[0, 'zero'], [-1, 'minus'], [null, 'none']]);
function clamp(value, most) { if (value > most) return most; return value < -most ? -most : value; }
`;

const LITERALS = {
  Int: int.map((value) => `(${value})`),
  Num: double.map((value) => `(${value})`),
  Str: text.map((value) => JSON.stringify(value)),
};

const made = new Map();

function expression(type, depth) {
  const key = `${type}${depth}`;
  const fill = (form) => {
    const parts = form
      .split(/<(\w+)>/)
      .map((part, at) => (at % 2 === 0 ? fc.constant(part) : (LITERALS[part] ?? expression(part, depth - 1))));
    return fc.tuple(...parts).map((texts) => texts.join(''));
  };
  if (!made.has(key)) {
    const leaves = fc.oneof(...LEAVES[type].map(fill));
    made.set(
      key,
      depth <= 0
        ? leaves
        : fc.oneof({ arbitrary: leaves, weight: 1 }, { arbitrary: fc.oneof(...FORMS[type].map(fill)), weight: 4 }),
    );
  }
  return made.get(key);
}

export const anyExpression = fc.oneof(
  ...['int', 'num', 'str', 'str', 'bool', 'bool', 'maybeInt', 'maybeNum', 'maybeStr', 'maybeBool', 'ints', 'strs'].map(
    (type) => expression(type, 3),
  ),
);

export const condition = fc.oneof(expression('bool', 3), expression('maybeStr', 2), expression('maybeBool', 2));
