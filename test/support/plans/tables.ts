// Generates the tables that plans read. `other` is the Parquet of another writer than DuckDB.
import { Decimal } from './oracle/decimal.ts';
import { Random } from './random.ts';

const FORMATS = ['rows', 'csv', 'parquet', 'other', 'table'];

/** In `keys` each `a` comes once. `large` is past the size from which subtotals are worked out level by level. */
const SIZES = { none: [0], one: [1], few: [2, 3, 4, 5, 7], keys: [4, 6], many: [40, 90], large: [30_500] };

const EVERY = [
  ...['none', 'one', 'few', 'few', 'few', 'keys', 'many'].flatMap((size) => FORMATS.map((format) => [size, format])),
  ...['parquet', 'other', 'table'].map((format) => ['large', format]),
];

/** A server takes seconds to make a table, or to look at a file. */
const FOR_SERVERS = [
  ...['none', 'one', 'few', 'few', 'few', 'keys'].map((size) => [size, 'rows']),
  ...['none', 'few', 'keys', 'many'].map((size) => [size, 'table']),
  ['few', 'csv'],
  ['few', 'parquet'],
  ['many', 'other'],
];

const DECIMALS = [
  [9, 2],
  [12, 2],
  [12, 2],
  [18, 4],
  [24, 3],
];

const AMOUNTS = ['0', '0.1', '0.2', '0.3', '1', '2', '-0.05', '19.99', '19.99', '-7.5', '1234.56'];
const DOUBLES = [0, -0, 1, 2, 3, 0.5, -1.5, Number.NaN, Number.NaN, Infinity, -Infinity];

function generateTable(random, size, format, name) {
  const [precision, scale] = random.pick(DECIMALS);
  const isLong = random.oneIn(3);
  // Products of these do not fit 64 bits.
  const isWide = size !== 'large' && random.oneIn(4);
  const widest = `${'9'.repeat(Math.min(precision - scale, 10))}.${'9'.repeat(scale)}`;
  const choices = {
    a: [-1, 0, 1, 1, 2, 2, 3],
    b: [-1, 0, 1, 2, 3, 5, ...(isWide ? [isLong ? 3_000_000_000 : 2_000_000_000] : [])],
    // A server reads an empty text in CSV as null.
    s: ['x', 'x', 'y', 'z', 'é', ...(format === 'csv' ? [] : [''])],
    d: [...AMOUNTS, ...(isWide ? [widest, widest, `-${widest}`] : [])].map(Decimal.of),
    f: random.pick([DOUBLES, DOUBLES, [0, -0, 1], [1, 2, 3, Number.NaN], [0.5, 1, Number.NaN], [0.25, 1, 2, -1.5]]),
  };
  // DuckDB's tables, and the dictionaries of its Parquet, store zeros of both signs as one.
  if (format === 'table' || format === 'parquet') choices.f = choices.f.map((value) => value + 0);
  const nullable = Object.keys(choices).filter(() => !random.oneIn(3));
  const withNulls = nullable.filter(() => !random.oneIn(4));
  const rows = Array.from({ length: random.pick(SIZES[size]) }, (_, at) => {
    const row = {};
    for (const name in choices)
      row[name] = withNulls.includes(name) && random.oneIn(5) ? null : random.pick(choices[name]);
    if (size === 'keys') row.a = at;
    // Two of these overflow a sum, under a key that a table of keys lacks.
    row.huge = row.a === -1 ? 2n ** 62n : BigInt(at);
    row.when = `2024-03-0${1 + random.below(9)}`;
    return row;
  });
  return { name, size, format, precision, scale, isLong, nullable, rows };
}

export function generateTables(seed, isForServer) {
  const random = new Random(`tables ${seed}`);
  return (isForServer ? FOR_SERVERS : EVERY).map(([size, format], at) =>
    generateTable(random, size, format, `${size}${at}`),
  );
}
