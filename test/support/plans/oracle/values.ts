// How values are stored, told apart and ordered.
import { Decimal } from './decimal.ts';
import { merged, Undetermined } from './undetermined.ts';

/** A column's name begins with `d` if it is a decimal, and with `f` if it is a double. */
export function stored(row) {
  const result = {};
  for (const name in row) {
    const value = row[name] ?? null;
    if (typeof value !== 'number' || name[0] === 'f') result[name] = value;
    else result[name] = name[0] === 'd' ? Decimal.of(value) : whole(value);
  }
  return result;
}

function whole(value) {
  if (Math.abs(value) > 2 ** 40) throw new Undetermined('a whole number may overflow');
  return value + 0;
}

/** Equal for values that a grouping takes for one. */
export const keyOf = (value) => (typeof value === 'string' ? `'${value}` : String(value));

export const keyOfRow = (row, names = Object.keys(row).sort()) => names.map((name) => keyOf(row[name])).join('|');

export function groupsOf(items, key) {
  const groups = new Map();
  for (const item of items) {
    const own = key(item);
    if (groups.has(own)) groups.get(own).push(item);
    else groups.set(own, [item]);
  }
  return [...groups.values()];
}

/** Of values that are not null. NaN is above all numbers. */
export function compare(a, b) {
  if (a instanceof Decimal || b instanceof Decimal) return compare(Decimal.of(a).units, Decimal.of(b).units);
  if (Number.isNaN(a) || Number.isNaN(b)) return Number.isNaN(a) - Number.isNaN(b);
  return a < b ? -1 : a > b ? 1 : 0;
}

/** As keys of a join. */
export const matches = (a, b) => a !== null && b !== null && !Number.isNaN(a) && compare(a, b) === 0;

export function comparing(order) {
  const keys = Object.entries(order).map(([name, direction]) => ({
    name,
    sign: direction.startsWith('asc') ? 1 : -1,
    nulls: direction.endsWith('first') ? -1 : 1,
  }));
  return (one, other) => {
    for (const { name, sign, nulls } of keys) {
      const [a, b] = [one[name], other[name]];
      const found = a === null || b === null ? ((a === null) - (b === null)) * nulls : compare(a, b) * sign;
      if (found !== 0) return found;
    }
    return 0;
  };
}

/** The order, and then the other columns of the row. */
export const settled = (order, row = {}) => ({
  ...order,
  ...Object.fromEntries(Object.keys(row).flatMap((name) => (name in order ? [] : [[name, 'asc']]))),
});

/** For what depends on the places of sorted rows: those that tie must be alike. */
export function requireNoTies(rows, order) {
  const inOrder = comparing(order);
  for (let at = 1; at < rows.length; at++) {
    const [one, other] = [rows[at - 1], rows[at]];
    if (inOrder(one, other) !== 0) continue;
    if (keyOfRow(one) !== keyOfRow(other)) throw new Undetermined('rows tie');
    for (const name in one) if (!Object.is(one[name], other[name])) [one[name], other[name]].forEach(merged);
  }
}
