import { Problem } from '../../compiler/entry/errors.ts';
import type { NamedField } from '../../dsl/data-type.ts';
import { columnName } from '../../dsl/data-type.ts';

const folded = (name: string): string => name.normalize('NFKC').toLowerCase();

/** From the strictest to the loosest. */
const SPELLINGS: readonly ((name: string) => string)[] = [
  (name) => name,
  (name) => folded(name).trim(),
  (name) => folded(name).replace(/[\s_.\uFEFF-]/g, ''),
  (name) => folded(name).replace(/[^\p{L}\p{N}\p{M}]/gu, '') || name,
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
    'Name one exactly with .column(), or rename the other in the file.',
  );
}
