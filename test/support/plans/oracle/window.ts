// What one row sees of its sorted partition.
import { Group } from './group.ts';
import { spend } from './undetermined.ts';
import { comparing, groupsOf, keyOfRow, requireNoTies } from './values.ts';

const MS_A_DAY = 86_400_000;

class Frame extends Group {
  constructor(
    members,
    readonly order,
  ) {
    super(members);
  }

  where(test) {
    return new Frame(super.where(test).members, this.order);
  }

  first(fn, order = this.order) {
    return super.first(fn, order);
  }

  last(fn, order = this.order) {
    return super.last(fn, order);
  }
}

export class Window extends Frame {
  constructor(
    members,
    order,
    readonly at,
  ) {
    super(members, order);
  }

  #place() {
    if (this.at === 0) requireNoTies(this.members, this.order);
    return this.at;
  }

  #before() {
    spend(this.members.length);
    const inOrder = comparing(this.order);
    return this.members.filter((row) => inOrder(row, this.members[this.at]) < 0);
  }

  rowNumber() {
    return this.#place() + 1;
  }

  rank() {
    return this.#before().length + 1;
  }

  denseRank() {
    return groupsOf(this.#before(), (row) => keyOfRow(row, Object.keys(this.order))).length + 1;
  }

  percentRank() {
    return this.#before().length / Math.max(1, this.members.length - 1);
  }

  ntile(count) {
    const [size, larger] = [Math.floor(this.members.length / count), this.members.length % count];
    const parts = Array.from({ length: count }, (_, part) => Array(size + (part < larger ? 1 : 0)).fill(part + 1));
    return parts.flat()[this.#place()];
  }

  lag(fn, offset = 1) {
    const row = this.members[this.#place() - offset];
    return row ? (fn(row) ?? null) : null;
  }

  lead(fn, offset = 1) {
    return this.lag(fn, -offset);
  }

  rows(from, to) {
    const at = this.#place();
    return new Frame(this.members.slice(Math.max(0, at + from), Math.max(0, at + to + 1)), this.order);
  }

  range(from, to) {
    spend(this.members.length);
    const own = this.members[this.at];
    const inOrder = comparing(this.order);
    const [[name, direction]] = Object.entries(this.order);
    const amount = (value) => (typeof value === 'string' ? Date.parse(value) / MS_A_DAY : value);
    const isMeasured = [from, to].some((bound) => Number.isFinite(bound) && bound !== 0);
    // As in SQL, a null is infinitely far from every value, and at any distance from a null.
    const isInside = (row) => {
      const side = inOrder(row, own);
      if (side === 0 && own[name] === null) return true;
      const distance =
        isMeasured && row[name] !== null && own[name] !== null
          ? (amount(row[name]) - amount(own[name])) * (direction.startsWith('asc') ? 1 : -1)
          : side && side * Infinity;
      return distance >= from && distance <= to;
    };
    return new Group(this.members.filter(isInside));
  }
}
