// A user's query, made safe to put inside another. Only its quotes and comments are looked at.
import { Problem } from '../diagnostics/problem.ts';
import type { EngineKind } from '../engine-kind.ts';

/** Stands where a value goes. No SQL holds it. */
const HOLE = '\0';

const DOUBLED = `'[^']*'|"[^"]*"`;

const QUOTED: Readonly<Record<EngineKind, string>> = {
  duckdb: String.raw`[eE]'(?:[^'\\]|\\.|'')*'|\$(?<tag>(?:[\p{L}_][\p{L}\p{N}_]*)?)\$.*?\$\k<tag>\$|${DOUBLED}`,
  trino: DOUBLED,
  spark: `${String.raw`[rR](?:${DOUBLED})|'(?:[^'\\]|\\.)*'|"(?:[^"\\]|\\.)*"`}|\`[^\`]*\``,
};

/** The fragments without their comments and the last semicolon. */
export function cleanFragments(fragments: readonly string[], engine: EngineKind): string[] {
  const refuse = (what: string, hint: string): never => {
    throw new Problem('badArgument', `This SQL has ${what}.`, hint);
  };
  if (fragments.some((fragment) => fragment.includes(HOLE))) refuse('a NUL character', 'Remove it.');
  const token = new RegExp(
    String.raw`(?<quoted>${QUOTED[engine]})|(?<comment>--[^\r\n]*|/\*.*?\*/)|(?<open>['"]|/\*)|(?<space>\s+)|[\p{L}\p{N}_][\p{L}\p{N}_$]*|.`,
    'gsu',
  );
  const parts = [...fragments.join(HOLE).replaceAll('\\`', '`').matchAll(token)].map(({ 0: text, groups = {} }) => {
    const { quoted, comment, open, space } = groups;
    if (open) refuse(`a ${open} that is not closed`, 'Close it.');
    if ((quoted ?? comment)?.includes(HOLE))
      refuse(`a value inside ${quoted ? 'quotes' : 'a comment'}`, 'A value brings its own quotes. Put it in bare.');
    if (quoted && /[\n\r\v\f]/.test(quoted)) refuse('a line break inside quotes', 'Put that text in as a value.');
    if (comment?.startsWith('/*') && comment.includes('/*', 2))
      refuse('a comment inside another', 'Engines disagree on where it ends. Remove one.');
    if (comment) return engine === 'spark' && comment.startsWith('/*+') ? comment.replace(/\s+/g, ' ') : ' ';
    return space ? (space.includes('\n') ? '\n' : ' ') : text;
  });
  while (parts.length > 0 && /^[\s;]$/.test(parts.at(-1) as string)) parts.pop();
  if (parts.includes(';')) refuse('more than one statement', 'fromSql() takes one query.');
  return parts.join('').trimStart().split(HOLE);
}
