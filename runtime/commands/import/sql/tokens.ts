// Respells a query for DuckDB's parser, and keeps the comments that the parser would drop.
import type { Meaning } from './adapters.ts';
import { refuse } from './refusal.ts';

export interface Token {
  readonly text: string;
  /** In bytes of the respelled query, as the parser counts. */
  readonly offset: number;
  readonly line: number;
  readonly isComment: boolean;
}

const TOKEN = /--[^\n\r]*|\/\*.*?\*\/|[eE]?'(?:[^']|'')*'|"(?:[^"]|"")*"|`[^`]*`|[\p{L}_][\p{L}\p{N}_$]*|\s+|./gsu;

export function tokenize(sql: string, meaning: Meaning): { text: string; tokens: Token[] } {
  const tokens: Token[] = [];
  let [text, offset, line] = ['', 0, 0];
  for (const [given] of sql.matchAll(TOKEN)) {
    const isComment = /^(--|\/\*)/.test(given);
    if (given.startsWith('/*') && given.includes('/*', 2)) refuse('a comment inside a comment');
    const spelled = isComment ? ' ' : respelled(given, meaning);
    if (given.trim()) tokens.push({ text: isComment ? given : spelled, offset, line, isComment });
    text += spelled;
    offset += Buffer.byteLength(spelled);
    line += given.split('\n').length - 1;
  }
  return { text, tokens };
}

function respelled(token: string, { hasBackticks, lowersNames }: Meaning): string {
  if (token === '$' || /^e'.*\\/is.test(token)) refuse('a parameter, or a text with escapes');
  if (/^e?'/i.test(token) || (hasBackticks && token.startsWith('"'))) {
    if (!hasBackticks) return token;
    const inside = token.slice(1, -1);
    if (inside.includes('\\') || inside.includes(token.charAt(0))) refuse(`the escapes of ${token}`);
    return `'${inside.replaceAll("'", "''")}'`;
  }
  if (hasBackticks && token.startsWith('`')) return `"${token.slice(1, -1).replaceAll('"', '""')}"`;
  const isLowered = lowersNames === 'all' || (lowersNames && !token.startsWith('"'));
  return isLowered ? token.replace(/[A-Z]+/g, (letters) => letters.toLowerCase()) : token;
}

/** The query's words and signs in lower case, with no texts or comments. */
export function wordsOf(tokens: readonly Token[]): string {
  return tokens.flatMap(({ text, isComment }) => (isComment || /^['"]/.test(text) ? [] : text.toLowerCase())).join(' ');
}
