// The meaning of each dataset operation, on plain arrays. It shares no code with the compiler.
const key = (row, names = Object.keys(row).sort()) => JSON.stringify(names.map((name) => row[name]));
const stored = (row) =>
  Object.fromEntries(Object.entries(row).map(([name, value]) => [name, value === 0 ? 0 : (value ?? null)]));
const unique = (rows) => [...new Map(rows.map((row) => [key(row), row])).values()];

const comparing = (order) => (a, b) => {
  for (const [name, direction] of Object.entries(order)) {
    const nulls = direction.endsWith('first') ? -1 : 1;
    if (a[name] !== b[name])
      return a[name] === null
        ? nulls
        : b[name] === null
          ? -nulls
          : a[name] < b[name] === direction.startsWith('asc')
            ? -1
            : 1;
  }
  return 0;
};

function groupsOf(rows, names) {
  const groups = new Map();
  for (const row of rows) groups.set(key(row, names), [...(groups.get(key(row, names)) ?? []), row]);
  return [...groups.values()];
}

function aggregates(rows) {
  const values = (fn) =>
    rows
      .map(fn)
      .filter((value) => value !== null && value !== undefined)
      .sort((a, b) => (a < b ? -1 : a > b ? 1 : 0));
  const inOrder = (fn, order) =>
    rows
      .map((row) => ({ ...row, value: fn(row) ?? null }))
      .filter(({ value }) => value !== null)
      .sort(comparing({ ...order, value: Object.values(order).at(-1) }));
  const sum = (fn) => values(fn).reduce((total, value) => total + value, 0);
  return {
    count: (fn = () => 1) => values(fn).length,
    sumOrNull: (fn) => (values(fn).length > 0 ? sum(fn) : null),
    avg: (fn) => (values(fn).length > 0 ? sum(fn) / values(fn).length : null),
    first: (fn, order) => inOrder(fn, order)[0]?.value ?? null,
    last: (fn, order) => inOrder(fn, order).at(-1)?.value ?? null,
    maxBy: (fn) =>
      rows
        .filter((row) => fn(row) !== null)
        .map((row) => ({ by: fn(row), ...row }))
        .sort((a, b) => comparing(Object.fromEntries(Object.keys(a).map((name) => [name, 'asc'])))(a, b))
        .at(-1) ?? null,
    countDistinct: (fn) => new Set(values(fn)).size,
    sum,
    min: (fn) => values(fn)[0] ?? null,
    max: (fn) => values(fn).at(-1) ?? null,
    mode: (fn) =>
      values(fn).reduce(
        (best, value, _, all) =>
          best === null || all.filter((v) => v === value).length > all.filter((v) => v === best).length ? value : best,
        null,
      ),
    any: (fn) => rows.some(fn),
    collect: values,
    where: (fn) => aggregates(rows.filter(fn)),
  };
}

export class InMemory {
  constructor(readonly rows) {}

  get row() {
    return this.rows[0];
  }

  filter = (fn) => new InMemory(this.rows.filter((row) => fn(row)));
  map = (fn) => new InMemory(this.rows.map((row) => stored(fn(row))));
  add = (fn) => this.map((row) => ({ ...row, ...fn(row) }));
  flatMap = (fn) => new InMemory(this.rows.flatMap((row) => fn(row).map(stored)));
  rename = (names) =>
    this.map((row) => Object.fromEntries(Object.entries(row).map(([name, value]) => [names[name] ?? name, value])));
  select = (...names) => this.map((row) => Object.fromEntries(names.map((name) => [name, row[name]])));
  dropNulls = (...names) => this.filter((row) => names.every((name) => row[name] !== null));
  distinct = () => new InMemory(unique(this.rows));
  sort = (order) => new InMemory(this.rows.toSorted(comparing(order)));
  limit = (count) => new InMemory(this.rows.slice(0, count));
  cache = () => this;
  union = (other) => new InMemory([...this.rows, ...other.rows]);
  intersect = (other) => this.distinct().filter((row) => other.rows.some((theirs) => key(theirs) === key(row)));
  subtract = (other) => this.distinct().filter((row) => !other.rows.some((theirs) => key(theirs) === key(row)));
  delta = (other) => this.subtract(other).union(other.subtract(this));
  aggregate = (fn) => new InMemory([stored(fn(aggregates(this.rows)))]);
  groupBy = (names, fn) =>
    new InMemory(
      groupsOf(this.rows, names).map((rows) =>
        stored({ ...Object.fromEntries(names.map((name) => [name, rows[0][name]])), ...fn(aggregates(rows)) }),
      ),
    );
  groupingSets = (sets, fn) =>
    new InMemory(
      sets.flatMap((set) =>
        (set.length > 0 ? groupsOf(this.rows, set) : [this.rows]).map((rows) =>
          stored({
            ...Object.fromEntries(sets.flat().map((name) => [name, set.includes(name) ? rows[0][name] : null])),
            ...fn({ ...aggregates(rows), isTotal: (name) => !set.includes(name) }),
          }),
        ),
      ),
    );
  rollup = (keys, fn) => this.groupingSets([keys, ...keys.map((_, at) => keys.slice(0, at))], fn);
  has = (wanted) =>
    this.rows.some((row) => Object.entries(wanted).every(([name, value]) => value !== null && row[name] === value));
  top = (count, { partitionBy, orderBy }) =>
    new InMemory(groupsOf(this.rows, partitionBy).flatMap((rows) => rows.toSorted(comparing(orderBy)).slice(0, count)));

  window({ partitionBy, orderBy }, fn) {
    const compare = comparing(orderBy);
    const ofRow = (row, _, rows) => {
      const before = rows.filter((other) => compare(other, row) < 0);
      const upTo = () => aggregates(rows.filter((other) => compare(other, row) <= 0));
      return stored({
        ...row,
        ...fn(row, {
          ...aggregates(rows),
          rank: () => before.length + 1,
          denseRank: () => groupsOf(before, Object.keys(orderBy)).length + 1,
          range: upTo,
        }),
      });
    };
    return new InMemory(groupsOf(this.rows, partitionBy).flatMap((rows) => rows.map(ofRow)));
  }

  join(other, { type, on = {}, select }) {
    const matches =
      typeof on === 'function' ? on : (l, r) => Object.entries(on).every(([a, b]) => l[a] !== null && l[a] === r[b]);
    const partners = (l) => other.rows.filter((r) => matches(l, r));
    if (type === 'semi' || type === 'anti') return this.filter((l) => partners(l).length > 0 === (type === 'semi'));
    const pairs = this.rows.flatMap((l) =>
      partners(l).length === 0 && (type === 'left' || type === 'full') ? [[l, null]] : partners(l).map((r) => [l, r]),
    );
    const unmatched =
      type === 'right' || type === 'full' ? other.rows.filter((r) => !this.rows.some((l) => matches(l, r))) : [];
    return new InMemory([...pairs, ...unmatched.map((r) => [null, r])].map(([l, r]) => stored(select(l, r))));
  }
}
