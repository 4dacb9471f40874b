// The steps of a generated job. Each has its `code` for etlc, and the `rows` that it gives in plain JavaScript.
import { after, COLUMNS, groupsOf, IDS, textOf } from './rows.ts';

export const SELECT = `.select(${COLUMNS.map((name) => `'${name}'`).join(', ')})`;
const AGGREGATES = { id: 'min', day: 'max', due: 'max', region: 'max', amount: 'sum' };
const FOLDS = {
  min: (one, other) => Math.min(one, other),
  max: (one, other) => [one, other].sort()[1],
  sum: (one, other) => one + other,
};

function grouping(keys) {
  const others = COLUMNS.filter((name) => !keys.includes(name));
  const fields = others.map((name) => `${name}: g.${AGGREGATES[name]}((r) => r.${name})`);
  const fold = (group, name) => group.map((row) => row[name]).reduce(FOLDS[AGGREGATES[name]]);
  return {
    code: () => `.groupBy(${JSON.stringify(keys)}, (g) => ({ ${fields.join(', ')} }))${SELECT}`,
    rows: (rows) =>
      groupsOf(rows, (row) => keys.map((key) => row[key]).join()).map((group) => ({
        ...group[0],
        ...Object.fromEntries(others.map((name) => [name, fold(group, name)])),
      })),
  };
}

const ORDER = ['amount', ...COLUMNS.filter((name) => name !== 'amount')];
const directionOf = ({ n }) => (n % 2 ? 'asc' : 'desc');
const orderCode = (step) => `{ ${ORDER.map((name) => `${name}: '${directionOf(step)}'`).join(', ')} }`;

function sorted(rows, step) {
  const ascending = rows.toSorted((one, other) => {
    const name = ORDER.find((each) => one[each] !== other[each]);
    return name ? (one[name] < other[name] ? -1 : 1) : 0;
  });
  return directionOf(step) === 'asc' ? ascending : ascending.reverse();
}

const adding = (rows, amountOf) => rows.map((row) => ({ ...row, amount: row.amount + amountOf(row) }));

/**
 * A step is `{ kind, n, input }`, and an edit changes its `n`. `read(input)` gives all of another source or target,
 * and `windowed(input)` the part that the job's interval takes.
 */
export const STEPS = {
  add: {
    code: ({ n }) => `.add((r) => ({ amount: r.amount + ${n} }))`,
    rows: (rows, { n }) => adding(rows, () => n),
  },
  bonus: {
    code: () => '.add((r) => ({ amount: r.amount + bonus }))',
    rows: (rows, _, { bonus }) => adding(rows, () => bonus),
  },
  inNode: {
    code: () => '.add((r) => ({ amount: inNode(r.amount) }))',
    rows: (rows, { n }) => adding(rows, () => n),
  },
  filter: {
    code: ({ n }) => `.filter((r) => r.amount > ${n})`,
    rows: (rows, { n }) => rows.filter(({ amount }) => amount > n),
  },
  distinct: {
    code: () => '.distinct()',
    rows: (rows) => groupsOf(rows, textOf).map(([first]) => first),
  },
  limit: {
    code: (step) => `.sort(${orderCode(step)}).limit(2)`,
    rows: (rows, step) => sorted(rows, step).slice(0, 2),
  },
  top: {
    code: (step) => `.top(1, { partitionBy: ['day'], orderBy: ${orderCode(step).replace(/ day: '\w+',/, '')} })`,
    rows: (rows, step) => groupsOf(sorted(rows, step), ({ day }) => day).map(([first]) => first),
  },
  byDay: grouping(['day', 'region']),
  byRegion: grouping(['region']),
  byId: grouping(['id']),
  join: {
    code: ({ n, input }, { read }) =>
      `.join(${read(input)}, { type: '${n % 2 ? 'left' : 'inner'}', on: ['region'], select: (r, d) => ({ ...r, amount: r.amount + (d?.amount ?? 0) }) })`,
    rows: (rows, { n, input }, { read }) =>
      rows.flatMap((row) => {
        const matches = read(input).filter(({ region }) => region === row.region);
        if (matches.length === 0) return n % 2 ? [row] : [];
        return matches.flatMap(({ amount }) => adding([row], () => amount));
      }),
  },
  exists: {
    code: ({ n, input }, { read }) => `.join(${read(input)}, { type: '${n % 2 ? 'semi' : 'anti'}', on: ['id'] })`,
    rows: (rows, { n, input }, { read }) =>
      rows.filter((row) => read(input).some(({ id }) => id === row.id) === (n % 2 === 1)),
  },
  union: {
    code: ({ input }, { windowed }) => `.union(${windowed(input)})`,
    rows: (rows, { input }, { windowed }) => [...rows, ...windowed(input)],
  },
  knownIds: {
    code: () => `.filter((r) => r.id < ${IDS})`,
    rows: (rows) => rows.filter(({ id }) => id < IDS),
  },
  ownIds: {
    code: () => `.add((r) => ({ id: r.id + ${IDS} }))`,
    rows: (rows) => rows.map((row) => ({ ...row, id: row.id + IDS })),
  },
};

/** Which rows of its input an interval takes. */
export const SPANS = {
  own: {
    code: (time) => `${time} >= interval.start && ${time} < interval.end`,
    takes: (time, { start, end }) => time >= start && time < end,
  },
  next: {
    code: (time) => `${time} >= interval.start && ${time} < dateAdd(interval.end, 1, 'day')`,
    takes: (time, { start, end }) => time >= start && time < after(end, 1),
  },
  previous: {
    code: (time) => `${time} >= dateAdd(interval.start, -1, 'day') && ${time} < interval.end`,
    takes: (time, { start, end }) => time >= after(start, -1) && time < end,
  },
  untilNow: {
    code: (time) => `${time} < interval.end`,
    takes: (time, { end }) => time < end,
  },
  all: {
    code: () => 'r.amount >= 0',
    takes: () => true,
  },
};

/** The rows that an interval takes get a `day` within it, and no step moves that out. */
export const WINDOW = {
  code({ span, time }) {
    const taken = `.filter((r) => ${SPANS[span].code(`r.${time}`)})`;
    if (span !== 'own') return `${taken}.add(() => ({ day: interval.start })).cast({ day: t.date() })`;
    return time === 'day' ? taken : `${taken}.add((r) => ({ day: r.due, due: r.day }))`;
  },
  rows(rows, { span, time }, interval) {
    const taken = rows.filter((row) => SPANS[span].takes(row[time], interval));
    if (span !== 'own') return taken.map((row) => ({ ...row, day: interval.start }));
    return time === 'day' ? taken : taken.map((row) => ({ ...row, day: row.due, due: row.day }));
  },
};
