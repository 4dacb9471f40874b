// Where a query names a table, and so may name a job.

import type { EngineKind } from '../../../compiler/entry/plans.ts';
import { sqlTokens, unquoted } from '../../../compiler/entry/statements.ts';

export interface TableReference {
  /** Its parts, with dots between them. */
  readonly name: string;
  readonly start: number;
  readonly end: number;
}

const BEFORE_TABLE = /^(from|join|table|describe|summarize|pivot|unpivot)$/;
const AFTER_TABLES = /^(select|values|where|group|having|qualify|window|order|limit)$/;

/** Leaves out the names that the query itself defines by `with`. */
export function tablesIn(sql: string, engine: EngineKind): TableReference[] {
  const tokens = sqlTokens(sql, engine).filter(({ kind }) => kind !== 'space' && kind !== 'comment');
  const keyAt = (at: number): string => tokens[at]?.text.toLowerCase() ?? '';
  const nameAt = (at: number): string | undefined => {
    const token = tokens[at];
    return token?.kind === 'word' || token?.kind === 'name' ? unquoted(token) : undefined;
  };
  const found: TableReference[] = [];
  /** One for each open parenthesis. A `from` in the arguments of a function is no clause. */
  const levels = [{ isQuery: true, isInFrom: false, steps: [] as string[], defines: '' }];
  let isTableNext = false;
  for (const [at, { index }] of tokens.entries()) {
    const [key, level] = [keyAt(at), levels.at(-1)];
    if (!level) break;
    const isTable: boolean = isTableNext;
    isTableNext = false;
    if ('([{'.includes(key)) {
      const isQuery = isTable || BEFORE_TABLE.test(keyAt(at + 1)) || /^(select|with|\()$/.test(keyAt(at + 1));
      const defines = keyAt(at - 1) === 'as' ? (nameAt(at - 2) ?? '') : '';
      levels.push({ isQuery, isInFrom: isTable, steps: [], defines });
      isTableNext = isTable;
    } else if (')]}'.includes(key)) {
      levels.pop();
      levels.at(-1)?.steps.push(level.defines.toLowerCase());
    } else if (keyAt(at - 1) === '.') continue;
    else if (AFTER_TABLES.test(key) || key === 'with') level.isInFrom = false;
    else if (BEFORE_TABLE.test(key) && level.isQuery && keyAt(at - 1) !== 'distinct')
      [level.isInFrom, isTableNext] = [true, true];
    else if (key === ',') isTableNext = level.isInFrom;
    else if (isTable && nameAt(at) !== undefined) {
      let last = at;
      while (keyAt(last + 1) === '.' && nameAt(last + 2) !== undefined) last += 2;
      const name = tokens
        .slice(at, last + 1)
        .map(unquoted)
        .join('');
      const end = (tokens[last]?.index as number) + (tokens[last]?.text.length as number);
      if (keyAt(last + 1) !== '(' && !levels.some(({ steps }) => steps.includes(name.toLowerCase())))
        found.push({ name, start: index, end });
    }
  }
  return found;
}
