// The methods of arrays that need a loop.

type Callback = (this: unknown, ...args: unknown[]) => unknown;

export function reduce(array: unknown[], fn: Callback, start: unknown): unknown {
  let sum = start;
  let index = 0;
  for (const element of array) sum = fn(sum, element, index++, array);
  return sum;
}

export function reduceFromFirst(array: unknown[], first: unknown, fn: Callback): unknown {
  let sum = first;
  let index = 1;
  for (const element of array.slice(1)) sum = fn(sum, element, index++, array);
  return sum;
}

export function reduceBackward(array: unknown[], count: number, fn: Callback, start: unknown): unknown {
  let sum = start;
  let index = count;
  for (const element of array.slice(0, count).reverse()) sum = fn(sum, element, --index, array);
  return sum;
}

/** For callbacks that change something, and so cannot be lambdas. */
export const IN_TURN = {
  forEach(array: unknown[], fn: Callback, self: unknown): void {
    let index = 0;
    for (const element of array) fn.call(self, element, index++, array);
  },
  map(array: unknown[], fn: Callback, self: unknown): unknown[] {
    const made: unknown[] = [];
    let index = 0;
    for (const element of array) made.push(fn.call(self, element, index++, array));
    return made;
  },
  filter(array: unknown[], fn: Callback, self: unknown): unknown[] {
    const kept: unknown[] = [];
    let index = 0;
    for (const element of array) if (fn.call(self, element, index++, array)) kept.push(element);
    return kept;
  },
  find(array: unknown[], fn: Callback, self: unknown): unknown {
    let index = 0;
    for (const element of array) if (fn.call(self, element, index++, array)) return element;
    return undefined;
  },
  findIndex(array: unknown[], fn: Callback, self: unknown): number {
    let index = 0;
    for (const element of array) {
      if (fn.call(self, element, index, array)) return index;
      index++;
    }
    return -1;
  },
  some(array: unknown[], fn: Callback, self: unknown): boolean {
    return IN_TURN.findIndex(array, fn, self) !== -1;
  },
  every(array: unknown[], fn: Callback, self: unknown): boolean {
    let index = 0;
    for (const element of array) if (!fn.call(self, element, index++, array)) return false;
    return true;
  },
};

/** How many elements come before each. As in JavaScript's own sort, the comparator is given the later one first. */
export function ranks(array: unknown[], compare: (a: unknown, b: unknown) => number): number[] {
  return array.map(
    (element, at) =>
      array.filter(
        (other, index) =>
          index !== at && compare(index > at ? other : element, index > at ? element : other) < 0 === index > at,
      ).length,
  );
}

/**
 * The indexes in the order that V8 gives fewer than 64 elements, even if the comparator contradicts itself: it takes the
 * first run as it is, or reversed, and puts each later element in by a binary search.
 */
export function insertionOrder(array: unknown[], compare: (a: unknown, b: unknown) => number): number[] {
  const precedes = array.map((element, at) => array.slice(0, at).map((other) => compare(element, other) < 0));
  const isFalling = precedes[1]?.[0] === true;
  let order = [0];
  let isInRun = true;
  for (const row of precedes.slice(1)) {
    const at = row.length;
    isInRun &&= row[at - 1] === isFalling;
    let [low, high] = [0, at];
    for (const _ of row.slice(0, 6)) {
      const middle = Math.floor((low + high) / 2);
      if (low >= high) continue;
      if (isInRun ? isFalling : row[order[middle] ?? 0]) high = middle;
      else low = middle + 1;
    }
    order = order.slice(0, low).concat([at], order.slice(low));
  }
  return order;
}

export function compareAsText(a: unknown, b: unknown): number {
  return String(a) < String(b) ? -1 : 0;
}

export function firstOfEach(array: unknown[]): unknown[] {
  return array.filter((element, at) => !array.slice(0, at).includes(element));
}

export function extremeOf(numbers: number[], pick: (a: number, b: number) => number, start: number): number {
  let extreme = start;
  for (const number of numbers) extreme = pick(extreme, number);
  return extreme;
}
