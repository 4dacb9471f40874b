// Takes apart what `show create table` prints. Both servers give each column and each clause a line.

import type { EngineKind } from '../../../compiler/entry/plans.ts';
import { splitOutsideQuotes } from '../../../compiler/entry/statements.ts';

export interface CreateStatement {
  readonly name: string;
  readonly columns: readonly string[];
  readonly clauses: readonly string[];
}

export function parseCreate(statement: string, engine: EngineKind): CreateStatement {
  const [first = '', ...clauses] = splitOutsideQuotes(statement.trim(), /\n(?=[A-Z])(?!SORTED BY|INTO )/g, engine);
  const [head = '', body = ''] = splitOutsideQuotes(first, / \(\n/g, engine);
  const columns = splitOutsideQuotes(body.replace(/\s*\)$/, ''), /,\n\s*/g, engine).map((column) => column.trim());
  return { name: head.replace(/^CREATE TABLE /, ''), columns, clauses };
}

/** The entries of a clause such as `WITH (…)`. */
export function entriesOf(clause: string, engine: EngineKind): string[] {
  return splitOutsideQuotes(clause.replace(/^[A-Z ]+\(\s*|\s*\)$/g, ''), /,\n\s*/g, engine);
}
