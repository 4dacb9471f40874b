// Generates the source of well-typed functions of a row, and rows to call them on.
import { record, t } from 'etlc';
import fc from 'fast-check';
import { FORMS, LEAVES } from './programs/plain-forms.ts';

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
  'Straße İ',
  'ΟΔΟΣ',
  '0x1F',
  '0B11',
  "$$ $& $1 $` $'",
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

export const LITERALS = {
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
