import { normalizeTimestamp } from '../../dsl/calendar.ts';
import { findMismatch } from '../../dsl/check-value.ts';
import type { DataType, NamedField } from '../../dsl/data-type.ts';

/** Beyond the BMP, and in a few letters' case, engines differ as documented; so none of those is here. */
const TEXTS = [
  '',
  ' ',
  'a',
  'A',
  'b c',
  ' pad ',
  '\t',
  '0',
  '007',
  '-1',
  '1.5',
  'é',
  'Ж',
  "O'Neil",
  '50%_',
  'a,b',
  'C:\\new',
  'null',
];
const DAYS = [
  '1969-12-31',
  '1970-01-01',
  '2023-12-31',
  '2024-01-01',
  '2024-01-31',
  '2024-02-29',
  '2024-03-10',
  '2024-12-30',
];
const TIMES = ['00:00:00', '02:30:00', '12:00:00.5', '23:59:59.999999'];

/** The same rows for the same seed. `hints` are the literals of the code under test, which its branches turn on. */
export function sampleRows(
  fields: readonly NamedField[],
  count: number,
  seed: number,
  hints: readonly (string | number)[],
): Record<string, unknown>[] {
  let state = seed >>> 0;
  const random = (): number => {
    state = (Math.imul(state, 1664525) + 1013904223) >>> 0;
    return state / 2 ** 32;
  };
  const pick = <T>(choices: readonly T[]): T => choices[Math.floor(random() * choices.length)] as T;
  const words = hints.filter((hint) => typeof hint === 'string');
  const numbers = [0, 1, -1, 2.5, -2.5, ...hints.filter((hint) => typeof hint === 'number')];

  const candidate = (type: DataType): unknown => {
    if (type.kind === 'array') return Array.from({ length: pick([0, 1, 2, 3]) }, () => value(type.element));
    if (type.kind === 'map')
      return Object.fromEntries(
        Array.from({ length: pick([0, 1, 3]) }, () => [pick([...words, 'a', '7']), value(type.value)]),
      );
    if (type.kind === 'binary') return Uint8Array.from({ length: pick([0, 1, 4]) }, () => pick([0, 65, 255]));
    if (type.kind === 'time') return pick(TIMES);
    if (type.kind === 'struct') return row(type.fields);
    if (type.kind === 'boolean') return random() < 0.5;
    if (type.kind === 'string')
      return type.values
        ? pick(type.values)
        : pick([
            pick(TEXTS),
            pick([...words, 'x']),
            pick([...words, 'y']).toLowerCase(),
            pick(TEXTS) + pick([...words, ...TEXTS]),
          ]);
    if (type.kind === 'date') return pick([...DAYS, ...words.slice(0, 8)]);
    if (type.kind === 'timestamp')
      return normalizeTimestamp(pick([`${pick(DAYS)} ${pick(TIMES)}`, pick([...words, ''])])) ?? '';
    const places = type.kind === 'decimal' ? Math.min(type.scale, 4) : type.kind === 'double' ? 3 : 0;
    const size = type.kind === 'decimal' ? Math.min(1000, 10 ** (type.precision - type.scale)) : 1000;
    const number =
      Number(
        pick([pick(numbers), pick(numbers) + pick([1, -1]) * 10 ** -places, (random() * 2 - 1) * size]).toFixed(places),
      ) + 0;
    return type.kind === 'bigint' ? BigInt(number) : number;
  };
  const value = (type: DataType): unknown => {
    if (type.nullable && random() < 0.2) return null;
    for (;;) {
      const tried = candidate(type);
      if (!findMismatch(tried, type)) return tried;
    }
  };
  const row = (of: readonly NamedField[]): Record<string, unknown> =>
    Object.fromEntries(of.map(({ name, type }) => [name, value(type)]));
  return Array.from({ length: count }, () => row(fields));
}
