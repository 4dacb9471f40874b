// The aggregates of some rows.
import { Decimal } from './decimal.ts';
import { merged, spend, Undetermined } from './undetermined.ts';
import { compare, comparing, groupsOf, keyOf, settled } from './values.ts';

/** Such doubles add up exactly, in any order. */
const isShort = (value) => Number.isInteger(value * 1024) && Math.abs(value) < 2 ** 36;

function sumOf(values) {
  if (values.some((value) => value instanceof Decimal))
    return values.reduce((total, value) => total.plus(value), Decimal.of(0));
  if (typeof values[0] === 'bigint') {
    const total = values.reduce((sum, value) => sum + value);
    if (total >= 2n ** 63n) throw new Undetermined('a sum overflows');
    return total;
  }
  if (values.length > 2 && !values.filter(Number.isFinite).every(isShort)) throw new Undetermined('a rounded sum');
  return values.reduce((total, value) => total + value, 0);
}

/** The two zeros tie, so of both an engine may pick either. One alone keeps its sign. */
function eitherZero(values) {
  if (values.some((value) => Object.is(value, 0))) values.forEach(merged);
}

const toDouble = (value) => (value instanceof Decimal ? value.toDouble() : value);

export class Group {
  constructor(readonly members) {}

  #values(fn) {
    spend(this.members.length);
    return this.members.map((row) => merged(fn(row) ?? null)).filter((value) => value !== null);
  }

  /** The rows that have a value, with it. */
  #ordered(fn, order) {
    spend(this.members.length);
    const rows = this.members.map((row) => ({ ...row, value: fn(row) ?? null })).filter(({ value }) => value !== null);
    eitherZero(rows.map(({ value }) => value));
    return rows.sort(comparing(order));
  }

  #rowsBy(fn) {
    eitherZero(this.members.map(({ f }) => f));
    return this.#ordered(fn, settled({ value: 'asc' }, this.members[0]));
  }

  where(test) {
    return new Group(this.members.filter((row) => test(row)));
  }

  count(fn) {
    return fn ? this.#values(fn).length : this.members.length;
  }

  countDistinct(fn) {
    return new Set(this.#values(fn).map(keyOf)).size;
  }

  sum(fn) {
    return sumOf(this.#values(fn));
  }

  sumOrNull(fn) {
    const values = this.#values(fn);
    return values.length > 0 ? sumOf(values) : null;
  }

  avg(fn) {
    const values = this.#values(fn);
    if (values.length === 0) return null;
    const sum = sumOf(values);
    return sum instanceof Decimal ? sum.toDouble(values.length) : sum / values.length;
  }

  min(fn) {
    return this.#values(fn).reduce((a, b) => (a === null || compare(b, a) < 0 ? b : a), null);
  }

  max(fn) {
    return this.#values(fn).reduce((a, b) => (a === null || compare(b, a) > 0 ? b : a), null);
  }

  minBy(fn) {
    return this.#rowsBy(fn)[0] ?? null;
  }

  maxBy(fn) {
    return this.#rowsBy(fn).at(-1) ?? null;
  }

  first(fn, order) {
    return this.#ordered(fn, { ...order, value: Object.values(order).at(-1) })[0]?.value ?? null;
  }

  last(fn, order) {
    return this.#ordered(fn, { ...order, value: Object.values(order).at(-1) }).at(-1)?.value ?? null;
  }

  collect(fn, order = {}) {
    return this.#ordered(fn, { ...order, value: 'asc' }).map(({ value }) => value);
  }

  mode(fn) {
    const alike = groupsOf(this.#values(fn), keyOf);
    return alike.sort((a, b) => b.length - a.length || compare(a[0], b[0]))[0]?.[0] ?? null;
  }

  median(fn) {
    return this.percentile(fn, 0.5);
  }

  percentile(fn, fraction) {
    const values = this.#values(fn).map(toDouble).sort(compare);
    if (values.length === 0) return null;
    const place = (values.length - 1) * fraction;
    const [low, high] = [values[Math.floor(place)], values[Math.ceil(place)]];
    if (Number.isInteger(place) || low === high) return low;
    if (!isShort(low) || !isShort(high)) throw new Undetermined('a rounded percentile');
    return low + (high - low) * (place % 1);
  }

  /** Its last digits may differ, so a plan rounds it. */
  stddev(fn) {
    const values = this.#values(fn).map(toDouble);
    if (values.length < 2) return null;
    if (values.some((value) => Number.isFinite(value) && Math.abs(value) > 1e4))
      throw new Undetermined('a wide spread');
    const mean = values.reduce((total, value) => total + value) / values.length;
    return Math.sqrt(values.reduce((total, value) => total + (value - mean) ** 2, 0) / (values.length - 1));
  }

  any(test) {
    return this.members.some((row) => test(row));
  }

  all(test) {
    return this.members.every((row) => test(row));
  }
}

export class Subtotal extends Group {
  constructor(
    members,
    readonly keys,
  ) {
    super(members);
  }

  isTotal(name) {
    return !this.keys.includes(name);
  }
}
