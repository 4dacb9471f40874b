// The one SQL lexer. It knows each engine's quotes and comments, and nothing of its grammar.
import type { EngineKind } from '../engine-kind.ts';

export interface SqlToken {
  /** A `name` is in quotes, and a `word` bare. `unclosed` is a quote or a comment's start that has no end. */
  readonly kind: (typeof KINDS)[number];
  readonly text: string;
  readonly index: number;
}

const KINDS = ['text', 'name', 'comment', 'unclosed', 'space', 'word', 'symbol'] as const;

const doubling = (quote: string): string => `${quote}[^${quote}]*(?:${quote}${quote}[^${quote}]*)*${quote}`;
const escaping = (quote: string): string => String.raw`${quote}[^${quote}\\]*(?:\\.[^${quote}\\]*)*${quote}`;

function lexer(texts: readonly string[], nameQuotes: string): RegExp {
  const patterns: Record<SqlToken['kind'], string> = {
    text: texts.join('|'),
    name: [...nameQuotes].map(doubling).join('|'),
    comment: String.raw`--[^\r\n]*|/\*.*?\*/`,
    unclosed: String.raw`['"${nameQuotes}]|/\*`,
    space: String.raw`\s+`,
    word: String.raw`[\p{L}\p{N}_][\p{L}\p{N}_$]*`,
    symbol: '.',
  };
  return new RegExp(KINDS.map((kind) => `(?<${kind}>${patterns[kind]})`).join('|'), 'gsu');
}

const DOLLAR_QUOTED = String.raw`\$(?<tag>(?:[\p{L}_][\p{L}\p{N}_]*)?)\$.*?\$\k<tag>\$`;

const LEXERS: Readonly<Record<EngineKind, RegExp>> = {
  duckdb: lexer([`[eE](?:${escaping("'")})+`, DOLLAR_QUOTED, doubling("'")], '"'),
  trino: lexer([doubling("'")], '"'),
  spark: lexer([`[rR](?:'[^']*'|"[^"]*")`, escaping("'"), escaping('"')], '`'),
};

/** For a piece that any engine may have printed, such as a type's name. */
const COMMON = lexer([doubling("'")], '"`');

/** Joined, their texts are the SQL again. */
export function sqlTokens(sql: string, engine?: EngineKind): SqlToken[] {
  return Array.from(sql.matchAll(engine ? LEXERS[engine] : COMMON), ({ 0: text, index, groups = {} }) => ({
    kind: KINDS.find((kind) => groups[kind] !== undefined) as SqlToken['kind'],
    text,
    index,
  }));
}

export const isQuoted = ({ kind }: SqlToken): boolean => kind === 'text' || kind === 'name';

/** What a word, a name or a text with no backslashes stands for. */
export function unquoted(token: SqlToken): string {
  const quote = token.text[0] as string;
  return isQuoted(token) ? token.text.slice(1, -1).replaceAll(quote + quote, quote) : token.text;
}

/** The SQL with as many underscores in place of all that is quoted, so that a search finds only code. */
export function maskQuoted(sql: string, engine?: EngineKind): string {
  return sqlTokens(sql, engine)
    .map((token) => (isQuoted(token) ? '_'.repeat(token.text.length) : token.text))
    .join('');
}

/** Cuts at each match of the global `separator` that lies outside quotes. */
export function splitOutsideQuotes(sql: string, separator: RegExp, engine?: EngineKind): string[] {
  const cuts = [...maskQuoted(sql, engine).matchAll(separator)];
  return [0, ...cuts.map(({ index, 0: found }) => index + found.length)].map((start, at) =>
    sql.slice(start, cuts[at]?.index),
  );
}
