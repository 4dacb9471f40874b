// Which table a statement may change. What is not known here may change all.

import { maskQuoted, sqlTokens, unquoted } from '../../../compiler/entry/statements.ts';
import type { TableName } from '../../ground/table-name.ts';

export type Effect =
  | { readonly is: 'none' | 'unknown' | 'begin' | 'end' | 'macro' }
  /** From now on a name may stand for another table. */
  | { readonly is: 'search path' }
  | { readonly is: 'write'; readonly table: TableName };

/** A space in the pattern stands for any. */
const startingWith = (pattern: string): RegExp =>
  new RegExp(String.raw`^(?:[\s(]|--.*\n)*(?:${pattern.replaceAll(' ', String.raw`\s+`)})`, 'iu');

const PART = String.raw`(?:"(?:[^"]|"")*"|[\p{L}\p{N}_]+)`;
const CREATE = 'create (?:or replace )?';

const WRITE = startingWith(
  String.raw`(?:(?:${CREATE}|drop |alter )(?:table|view)(?: if (?:not )?exists)?|(?:insert|merge) into|delete from|update) (?!(?:if|only) )(${PART}(?:\.${PART})*)(?=$|[\s(](?!\s*[./-]))`,
);

const OTHERS: readonly (readonly [RegExp, Exclude<Effect, { is: 'write' }>['is']])[] = [
  [startingWith(String.raw`use |(?:re)?set (?:\w+ )?"?(?:schema|search_path)\b`), 'search path'],
  [startingWith(String.raw`(?:begin|start)\b`), 'begin'],
  [startingWith(String.raw`(?:commit|end|rollback|abort)\b`), 'end'],
  [startingWith(`(?:${CREATE}|drop )(?:macro|function) `), 'macro'],
  [
    startingWith(
      String.raw`(?:select|from|values|describe|show|set|reset|load|install|attach|detach|checkpoint|comment|create schema|create (?:unique )?index|${CREATE}(?:temp|temporary|secret))\b|copy\s*\(|call (?:postgres|pg)_|drop schema (?:if exists )?${PART}(?:\.${PART})?$`,
    ),
    'none',
  ],
];

/** These may lead to a change as well as to a query. */
const PREFIX = startingWith(String.raw`(?:with|explain)\b`);
const VERB = /\b(insert|update|delete|merge|truncate|create|drop|alter|copy|call|execute|import)\b/i;

/** Most SQL needs no lexer for this, which would take longer than a small query. */
export function effectsOf(sql: string): Effect[] {
  if (!/;\s*\S/.test(sql)) return [effectOf(sql.replace(/;\s*$/, ''))];
  const statements = [''];
  for (const { kind, text } of sqlTokens(sql, 'duckdb'))
    if (kind === 'symbol' && text === ';') statements.push('');
    else statements[statements.length - 1] += kind === 'comment' ? ' ' : text;
  return statements.filter((each) => each.trim() !== '').map(effectOf);
}

function effectOf(statement: string): Effect {
  const [, name] = WRITE.exec(statement) ?? [];
  if (name !== undefined) {
    const parts = sqlTokens(name, 'duckdb').filter(({ kind }) => kind !== 'symbol');
    return { is: 'write', table: parts.map(unquoted) };
  }
  if (PREFIX.test(statement))
    return { is: VERB.test(statement) && VERB.test(maskQuoted(statement, 'duckdb')) ? 'unknown' : 'none' };
  return { is: OTHERS.find(([pattern]) => pattern.test(statement))?.[1] ?? 'unknown' };
}
