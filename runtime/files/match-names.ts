import { Problem } from '../../compiler/entry/errors.ts';
import type { NamedField } from '../../dsl/data-type.ts';
import { columnName } from '../../dsl/data-type.ts';

const folded = (name: string): string => name.normalize('NFKC').toLowerCase();

/** From the strictest to the loosest. */
const SPELLINGS: readonly ((name: string) => string)[] = [
  (name) => name,
  (name) => name.trim(),
  (name) => folded(name).trim(),
  (name) => folded(name).replace(/[\s_.\uFEFF-]/g, ''),
  (name) => folded(name).replace(/[^\p{L}\p{N}\p{M}]/gu, '') || name,
  (name) =>
    folded(name)
      .normalize('NFD')
      .replace(/[^\p{L}\p{N}\p{M}]|[\u0300-\u036f]/gu, '') || name,
];

/** The columns that each field may mean, at the strictest spelling that finds any. Only the first `spellings` are tried. */
export function matchNames<F extends NamedField>(
  fields: readonly F[],
  names: readonly string[],
  spellings = SPELLINGS.length,
): Map<F, number[]> {
  const found = new Map<F, number[]>();
  const taken = new Set<number>();
  for (const spell of SPELLINGS.slice(0, spellings)) {
    if (found.size === fields.length) break;
    const free = new Map<string, number[]>();
    for (const [at, name] of names.entries())
      if (!taken.has(at)) free.set(spell(name), [...(free.get(spell(name)) ?? []), at]);
    for (const field of fields.filter((each) => !found.has(each))) {
      const columns = free.get(spell(columnName(field)));
      if (columns) found.set(field, columns);
      for (const at of columns ?? []) taken.add(at);
    }
  }
  return found;
}

/** A name for each column of a header. One with none is `column3`, and repeats are `amount_1` and `amount_2`. */
export function distinctNames(header: readonly string[]): string[] {
  const names = header.map((name) => name.trim());
  const [counts, seen, taken] = [new Map<string, number>(), new Map<string, number>(), new Set(names)];
  for (const name of names) counts.set(name, (counts.get(name) ?? 0) + 1);
  return names.map((name, at) => {
    if (name !== '' && counts.get(name) === 1) return name;
    seen.set(name, (seen.get(name) ?? 0) + 1);
    let own = name === '' ? `column${at + 1}` : `${name}_${seen.get(name)}`;
    while (taken.has(own)) own += '_';
    taken.add(own);
    return own;
  });
}

/** As `matchNames`, but a field may also have the name that `distinctNames` gives a column. */
export function matchHeader<F extends NamedField>(fields: readonly F[], header: readonly string[]): Map<F, number[]> {
  const given = new Map(
    distinctNames(header).flatMap((name, at) => (name === header[at]?.trim() ? [] : [[name, at] as const])),
  );
  const byPlace = fields.filter((field) => given.has(columnName(field)));
  return new Map([
    ...byPlace.map((field): [F, number[]] => [field, [given.get(columnName(field)) as number]]),
    ...matchNames(byPlace.length > 0 ? fields.filter((field) => !byPlace.includes(field)) : fields, header),
  ]);
}

export function onlyColumn(
  file: string,
  field: NamedField,
  columns: readonly number[],
  names: readonly string[],
): number {
  if (columns.length === 1) return columns[0] as number;
  const listed = columns.map((at) => `${JSON.stringify(names[at])} (column ${at + 1})`).join(' and ');
  throw new Problem(
    'source',
    `${file} has more than one column that could be "${columnName(field)}": ${listed}.`,
    `Name one exactly, as with .column(${JSON.stringify(distinctNames(names)[columns[0] as number])}).`,
  );
}
