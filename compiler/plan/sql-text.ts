// A user's query, made safe to put inside another. Only its quotes and comments are looked at.
import { isName, type SqlFragment, type SqlName } from '../../dsl/functions/sql.ts';
import { Problem } from '../diagnostics/problem.ts';
import { isQuoted, sqlTokens } from '../terms/sql-tokens.ts';
import type { Capabilities } from './planner.ts';

/** Stands where a value goes. No SQL holds it. */
export const HOLE = '\0';

/** The fragments without their comments, unless those are hints, and without the last semicolon. */
export function cleanFragments(fragments: readonly string[], { engine, hint }: Capabilities): string[] {
  const refuse = (what: string, hint: string): never => {
    throw new Problem('badArgument', `This SQL has ${what}.`, hint);
  };
  if (fragments.some((fragment) => fragment.includes(HOLE))) refuse('a NUL character', 'Remove it.');
  const parts = sqlTokens(fragments.join(HOLE).replaceAll('\\`', '`'), engine).map((token) => {
    const { kind, text } = token;
    const [quoted, comment] = [isQuoted(token), kind === 'comment'];
    if (kind === 'unclosed') refuse(`a ${text} that is not closed`, 'Close it.');
    if ((quoted || comment) && text.includes(HOLE))
      refuse(`a value inside ${quoted ? 'quotes' : 'a comment'}`, 'A value brings its own quotes. Put it in bare.');
    if (quoted && /[\n\r\v\f]/.test(text)) refuse('a line break inside quotes', 'Put that text in as a value.');
    if (comment && text.startsWith('/*') && text.includes('/*', 2))
      refuse('a comment inside another', 'Engines disagree on where it ends. Remove one.');
    if (comment) return hint && text.startsWith('/*+') ? text.replace(/\s+/g, ' ') : ' ';
    return kind === 'space' ? (text.includes('\n') ? '\n' : ' ') : text;
  });
  while (parts.length > 0 && /^[\s;]$/.test(parts.at(-1) as string)) parts.pop();
  if (parts.includes(';')) refuse('more than one statement', 'fromSql() takes one query.');
  return parts.join('').trimStart().split(HOLE);
}

/** Writes each `sql.id` into the text, in the engine's quotes. */
export function withNames<Value>(
  given: SqlFragment<Value | SqlName>,
  { quoteIdentifier }: Capabilities,
): SqlFragment<Exclude<Value, SqlName>> {
  const fragments = given.fragments.slice(0, 1);
  for (const [at, value] of given.values.entries()) {
    const after = given.fragments[at + 1] as string;
    fragments.push(isName(value) ? fragments.pop() + value.identifier.map(quoteIdentifier).join('.') + after : after);
  }
  return { fragments, values: given.values.filter((value): value is Exclude<Value, SqlName> => !isName(value)) };
}
