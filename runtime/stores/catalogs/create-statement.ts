// Takes apart what `show create table` prints. Both servers give each column and each clause a line.

export interface CreateStatement {
  readonly name: string;
  readonly columns: readonly string[];
  readonly clauses: readonly string[];
}

/** `quoted` matches the engine's texts and quoted names, inside which nothing counts. */
export function parseCreate(statement: string, quoted: RegExp): CreateStatement {
  const [first = '', ...clauses] = splitOutside(statement.trim(), /\n(?=[A-Z])(?!SORTED BY|INTO )/g, quoted);
  const [head = '', body = ''] = splitOutside(first, / \(\n/g, quoted);
  const columns = splitOutside(body.replace(/\s*\)$/, ''), /,\n\s*/g, quoted).map((column) => column.trim());
  return { name: head.replace(/^CREATE TABLE /, ''), columns, clauses };
}

/** The entries of a clause such as `WITH (…)`. */
export function entriesOf(clause: string, quoted: RegExp): string[] {
  return splitOutside(clause.replace(/^[A-Z ]+\(\s*|\s*\)$/g, ''), /,\n\s*/g, quoted);
}

export function splitOutside(text: string, separator: RegExp, quoted: RegExp): string[] {
  const masked = text.replace(quoted, (found) => '_'.repeat(found.length));
  const cuts = [...masked.matchAll(separator)];
  return [0, ...cuts.map(({ index, 0: found }) => index + found.length)].map((start, at) =>
    text.slice(start, cuts[at]?.index),
  );
}
