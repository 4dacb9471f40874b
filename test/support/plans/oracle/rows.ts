// The meaning of each step, on plain arrays.
import { Group, Subtotal } from './group.ts';
import { merged, spend, Undetermined } from './undetermined.ts';
import { compare, comparing, groupsOf, keyOfRow, matches, requireNoTies, settled, stored } from './values.ts';
import { Window } from './window.ts';

const columns = (names, valueAt) => Object.fromEntries(names.map((name) => [name, valueAt(name)]));

/** The one of `rows` that an as-of join gives the left row, if any. */
function latest(left, rows, asOf) {
  const [[own, time]] = Object.entries(asOf);
  const isTime = (value) => value !== null && !Number.isNaN(value);
  const earlier = rows.filter((row) => isTime(left[own]) && isTime(row[time]) && compare(row[time], left[own]) <= 0);
  const order = Object.fromEntries([time, ...Object.keys(earlier[0] ?? {})].map((name) => [name, 'desc']));
  for (const row of earlier) Object.values(row).forEach(merged);
  return earlier.sort(comparing(order)).slice(0, 1);
}

export class Rows {
  constructor(readonly rows) {
    spend(rows.length);
  }

  get row() {
    return this.rows[0];
  }

  #groups(names) {
    return groupsOf(this.rows, (row) => keyOfRow(row, names));
  }

  pipe(...steps) {
    return steps.reduce((rows, step) => step(rows), this);
  }

  filter(test) {
    return new Rows(this.rows.filter((row) => test(row)));
  }

  map(fn) {
    return new Rows(this.rows.map((row) => stored(fn(row))));
  }

  add(fn) {
    return this.map((row) => ({ ...row, ...fn(row) }));
  }

  flatMap(fn) {
    return new Rows(this.rows.flatMap((row) => fn(row).map(stored)));
  }

  select(...names) {
    return this.map((row) => columns(names, (name) => row[name]));
  }

  drop(...names) {
    return this.map((row) => Object.fromEntries(Object.entries(row).filter(([name]) => !names.includes(name))));
  }

  rename(names) {
    return this.map((row) =>
      Object.fromEntries(Object.entries(row).map(([name, value]) => [names[name] ?? name, value])),
    );
  }

  as(record) {
    return this.select(...record);
  }

  dropNulls(...names) {
    return this.filter((row) => (names.length > 0 ? names : Object.keys(row)).every((name) => row[name] !== null));
  }

  distinct() {
    for (const row of this.rows) Object.values(row).forEach(merged);
    return new Rows(this.#groups().map(([row]) => row));
  }

  sort(order) {
    const rows = this.rows.toSorted(comparing(order));
    requireNoTies(rows, order);
    return new Rows(rows);
  }

  limit(count) {
    return new Rows(this.rows.slice(0, count));
  }

  top(count, { partitionBy = [], orderBy }) {
    const firstOf = (rows) => new Rows(rows).sort(settled(orderBy, rows[0])).limit(count).rows;
    return new Rows(this.#groups(partitionBy).flatMap(firstOf));
  }

  window({ partitionBy = [], orderBy = {} }, fn) {
    const added = (row, at, rows) => stored({ ...row, ...fn(row, new Window(rows, orderBy, at)) });
    return new Rows(this.#groups(partitionBy).flatMap((rows) => rows.sort(comparing(orderBy)).map(added)));
  }

  union(other) {
    return new Rows([...this.rows, ...other.rows]);
  }

  #among(other, isWanted) {
    const theirs = new Set(other.distinct().rows.map((row) => keyOfRow(row)));
    return this.distinct().filter((row) => theirs.has(keyOfRow(row)) === isWanted);
  }

  intersect(other) {
    return this.#among(other, true);
  }

  subtract(other) {
    return this.#among(other, false);
  }

  delta(other) {
    return this.subtract(other).union(other.subtract(this));
  }

  groupingSets(sets, fn) {
    const totalOf = (set, rows) => {
      for (const row of rows) for (const name of set) merged(row[name]);
      const keys = columns(sets.flat(), (name) => (set.includes(name) ? rows[0][name] : null));
      return stored({ ...keys, ...fn(new Subtotal(rows, set)) });
    };
    return new Rows(
      sets.flatMap((set) => (set.length > 0 ? this.#groups(set) : [this.rows]).map((rows) => totalOf(set, rows))),
    );
  }

  groupBy(keys, fn) {
    return this.groupingSets([keys], fn);
  }

  rollup(keys, fn) {
    return this.groupingSets([keys, ...keys.map((_, at) => keys.slice(0, at))], fn);
  }

  aggregate(fn) {
    return new Rows([stored(fn(new Group(this.rows)))]);
  }

  pivot(keys, column, values, fn) {
    return this.groupBy(keys, (group) => columns(values, (value) => fn(group.where((row) => row[column] === value))));
  }

  unpivot(names, name, value) {
    return this.flatMap((row) => names.map((own) => ({ ...row, [name]: own, [value]: row[own] }))).drop(...names);
  }

  lookup(key) {
    spend(this.rows.length);
    return this.rows.find((row) => Object.keys(key).every((name) => matches(row[name], key[name] ?? null))) ?? null;
  }

  has(key) {
    return this.lookup(key) !== null;
  }

  join(other, { type, on = {}, asOf, select, prefix }) {
    spend(this.rows.length * other.rows.length);
    const shared = Array.isArray(on) ? on : [];
    const keys = Array.isArray(on) ? on.map((name) => [name, name]) : Object.entries(on);
    const isPair = typeof on === 'function' ? on : (l, r) => keys.every(([a, b]) => matches(l[a], r[b]));
    const partners = this.rows.map((l) => {
      const found = other.rows.filter((r) => isPair(l, r));
      return asOf ? latest(l, found, asOf) : found;
    });
    if (type === 'semi' || type === 'anti')
      return new Rows(this.rows.filter((_, at) => partners[at].length > 0 === (type === 'semi')));

    const keepsLeft = type === 'left' || type === 'full';
    const pairs = this.rows.flatMap((l, at) =>
      partners[at].length === 0 && keepsLeft ? [[l, null]] : partners[at].map((r) => [l, r]),
    );
    if (pairs.length > 40_000) throw new Undetermined('too many rows');
    if (type === 'right' || type === 'full') {
      const matched = new Set(partners.flat());
      for (const r of other.rows) if (!matched.has(r)) pairs.push([null, r]);
    }
    // The columns of a missing side are left out, so a plan reads them with `?? null` or stores them first.
    const flat = (l, r) => ({
      ...Object.fromEntries(
        Object.entries(r ?? {}).map(([name, value]) => [shared.includes(name) ? name : (prefix ?? '') + name, value]),
      ),
      ...l,
    });
    const make = select ?? (shared.length > 0 || prefix ? flat : (left, right) => ({ left, right }));
    return new Rows(pairs.map(([l, r]) => stored(make(l, r))));
  }

  iterate(round) {
    const next = round(this);
    return next.delta(this).rows.length === 0 ? next : next.iterate(round);
  }
}

// These change no row.
for (const step of ['cast', 'cache', 'broadcast', 'repartition', 'expectUnique'])
  Rows.prototype[step] = function () {
    return this;
  };
