import { inspect, isDeepStrictEqual } from 'node:util';

type Row = Readonly<Record<string, unknown>>;

const SORTED = Symbol.for('etlc.sorted');
const MOST_SHOWN = 10;

/** Notes that the order of these rows is part of the result. */
export function markSorted<T extends object>(rows: T): T {
  return Object.defineProperty(rows, SORTED, { value: true });
}

const show = (value: unknown): string =>
  inspect(value, { depth: 6, breakLength: Infinity, compact: true, maxStringLength: 200 });
const keyOf = (row: Row): string =>
  inspect(row, { depth: null, sorted: true, maxArrayLength: null, maxStringLength: null });

/** Says how two lists of rows differ; nothing if they do not. Their order counts only if `actual` came from a plan that sorts. */
export function rowDifference(
  actual: readonly Row[],
  expected: readonly Row[],
  equals: (a: unknown, b: unknown) => boolean = isDeepStrictEqual,
): string | undefined {
  const byKey = new Map<string, number[]>();
  for (const [at, row] of actual.entries()) byKey.set(keyOf(row), [...(byKey.get(keyOf(row)) ?? []), at]);
  const free = new Set(actual.keys());
  // Equal rows pair off first, so that a loose matcher does not take another's partner.
  const missing = expected
    .filter((row) => !free.delete(byKey.get(keyOf(row))?.pop() ?? -1))
    .filter((row) => !free.delete([...free].find((at) => equals(actual[at], row)) ?? -1));
  const surplus = [...free].map((at) => actual[at] as Row);
  if (missing.length + surplus.length === 0) {
    const at = SORTED in actual ? actual.findIndex((row, index) => !equals(row, expected[index])) : -1;
    return at === -1
      ? undefined
      : `The rows are right, but the plan sorts them otherwise. Row ${at + 1} is\n  ${show(actual[at])}\nand was expected to be\n  ${show(expected[at])}`;
  }

  const differing = (a: Row, b: Row): string[] =>
    [...new Set([...Object.keys(b), ...Object.keys(a)])].filter((name) => !equals(a[name], b[name]));
  const lines = missing.slice(0, MOST_SHOWN).map((row) => {
    const [nearest] = surplus
      .map((other) => ({ other, names: differing(other, row) }))
      .sort((a, b) => a.names.length - b.names.length);
    if (!nearest || nearest.names.length > Math.max(1, Object.keys(row).length / 2)) return `missing     ${show(row)}`;
    surplus.splice(surplus.indexOf(nearest.other), 1);
    const cell = (own: Row, name: string): string => (name in own ? show(own[name]) : 'no such column');
    return [
      `different   ${show(nearest.other)}`,
      ...nearest.names.map(
        (name) => `              ${name}: expected ${cell(row, name)}, got ${cell(nearest.other, name)}`,
      ),
    ].join('\n');
  });
  const more = Math.max(0, missing.length - MOST_SHOWN) + Math.max(0, surplus.length - MOST_SHOWN);
  return [
    `The rows differ: got ${actual.length}, expected ${expected.length}, of which ${expected.length - missing.length} match.`,
    ...lines,
    ...surplus.slice(0, MOST_SHOWN).map((row) => `unexpected  ${show(row)}`),
    ...(more > 0 ? [`and ${more} more`] : []),
  ].join('\n');
}
