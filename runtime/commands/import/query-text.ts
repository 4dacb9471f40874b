// What is done to a query without parsing it: finding the tables that it names, and writing it as a template.
import type { EngineKind } from '../../../compiler/entry/plans.ts';
import { maskQuoted, sqlTokens, unquoted } from '../../../compiler/entry/statements.ts';
import { quoted } from '../pull/field-code.ts';

type Token = ReturnType<typeof sqlTokens>[number];

interface Reference {
  readonly parts: readonly string[];
  readonly start: number;
  readonly end: number;
  /** It is a table with no alias, and this is the name by which its columns know it. */
  readonly alias?: string;
  /** It stands before a column's name, where this is enough. */
  readonly qualifier?: string;
}

/** Begins the name under which dbt writes an ephemeral model into its readers. */
export const EPHEMERAL = '__dbt__cte__';

const CLAUSES = 'where|group|having|window|qualify|order|limit|offset|fetch|union|intersect|except';
const ENDS_FROM = new RegExp(`^(select|${CLAUSES})$`);
const IS_NO_ALIAS = new RegExp(
  `^(${CLAUSES}|on|using|join|inner|left|right|full|cross|natural|asof|semi|anti|positional|lateral|pivot|unpivot|tablesample)$`,
);

export const relationKey = (parts: readonly string[]): string => parts.join('\0').toLowerCase();

const codeOf = (sql: string, engine: EngineKind): Token[] =>
  sqlTokens(sql, engine).filter(({ kind }) => kind !== 'space' && kind !== 'comment');
const wordOf = (token: Token | undefined): string => (token?.kind === 'word' ? token.text.toLowerCase() : '');
const isName = (token: Token | undefined): boolean => token?.kind === 'word' || token?.kind === 'name';
const endOf = ({ index, text }: Token): number => index + text.length;

/** The query as its author wrote it, before dbt put the ephemeral models at its start. */
export function withoutEphemerals(sql: string, engine: EngineKind): string {
  const tokens = codeOf(sql, engine);
  const first = tokens.findIndex((token) => wordOf(token).startsWith(EPHEMERAL));
  const opening = tokens.slice(0, first).findLast((token) => wordOf(token) === 'with');
  if (first < 0 || !opening || wordOf(tokens[first + 1]) !== 'as') return sql;
  for (let at = first + 2, depth = 0; at < tokens.length; at++) {
    const [token, next] = [tokens[at] as Token, tokens[at + 1]];
    depth += token.text === '(' ? 1 : token.text === ')' ? -1 : 0;
    if (depth > 0 || token.text !== ')') continue;
    if (next?.text !== ',') return sql.slice(0, opening.index) + sql.slice(endOf(token));
    if (!wordOf(tokens[at + 2]).startsWith(EPHEMERAL))
      return sql.slice(0, tokens[first]?.index) + sql.slice(endOf(next)).trimStart();
  }
  return sql;
}

function referencesIn(sql: string, engine: EngineKind): Reference[] {
  const tokens = codeOf(sql, engine);
  // The name of a CTE stands before `as (`, or before its list of columns.
  const defined = new Set(
    tokens.flatMap((token, at) => {
      if (wordOf(token) !== 'as' || !/^(\(|not|materialized)$/i.test(tokens[at + 1]?.text ?? '')) return [];
      const end = tokens[at - 1]?.text === ')' ? tokens.slice(0, at).findLastIndex(({ text }) => text === '(') : at;
      return tokens.slice(end - 1, end).map((name) => unquoted(name).toLowerCase());
    }),
  );
  // For each open bracket. The `from` of `extract(day from x)` follows no `select`.
  const clauses = [''];
  const found: Reference[] = [];
  for (let at = 0; at < tokens.length; at++) {
    const [token, before] = [tokens[at] as Token, tokens[at - 1]];
    const word = wordOf(token);
    if ('(['.includes(token.text)) clauses.push('');
    else if (')]'.includes(token.text)) clauses.pop();
    else if (ENDS_FROM.test(word) || (word === 'from' && clauses.at(-1) === 'select' && wordOf(before) !== 'distinct'))
      clauses[clauses.length - 1] = word === 'except' && before?.text === '*' ? 'select' : word;
    else if (isName(token)) {
      const chain = [token];
      for (; tokens[at + 1]?.text === '.' && isName(tokens[at + 2]); at += 2) chain.push(tokens[at + 2] as Token);
      const [parts, next, last] = [chain.map(unquoted), tokens[at + 1], chain.at(-1) as Token];
      const follows = before?.text === ',' || /^(from|join)$/.test(wordOf(before));
      if (clauses.at(-1) === 'from' && follows && wordOf(tokens[at - chain.length * 2]) !== 'distinct') {
        if (next?.text === '(' || (parts.length === 1 && defined.has(relationKey(parts)))) continue;
        const hasAlias = isName(next) && !IS_NO_ALIAS.test(wordOf(next));
        found.push({ parts, start: token.index, end: endOf(last), ...(hasAlias ? {} : { alias: last.text }) });
      } else if (chain.length > 2) {
        const table = next?.text === '.' ? last : (chain.at(-2) as Token);
        const own = parts.slice(0, chain.indexOf(table) + 1);
        found.push({ parts: own, start: token.index, end: endOf(table), qualifier: table.text });
      }
    }
  }
  return found;
}

export const tablesIn = (sql: string, engine: EngineKind): (readonly string[])[] =>
  referencesIn(sql, engine).flatMap(({ parts, qualifier }) => (qualifier ? [] : [parts]));

/** Puts what `replace` gives in place of each table. `write` gets the SQL around them. */
export function replaceTables(
  sql: string,
  engine: EngineKind,
  replace: (parts: readonly string[]) => string | undefined,
  write = (text: string): string => text,
): string {
  let [result, from] = ['', 0];
  for (const { parts, start, end, alias, qualifier } of referencesIn(sql, engine)) {
    const other = replace(parts);
    if (other === undefined) continue;
    result +=
      write(sql.slice(from, start)) + (qualifier ? write(qualifier) : other + (alias ? write(` as ${alias}`) : ''));
    from = end;
  }
  return result + write(sql.slice(from));
}

/** With `instant` wherever the query reads the clock. */
export function withClockAt(sql: string, engine: EngineKind, instant: string): string {
  const clocks = /\b(?:(?:now|get_current_timestamp|current_timestamp)\s*\(\s*\)|current_timestamp\b(?!\s*\())/gi;
  return [...maskQuoted(sql, engine).matchAll(clocks)].reduceRight(
    (text, { index, 0: found }) => text.slice(0, index) + instant + text.slice(index + found.length),
    sql,
  );
}

/** Without the empty lines that Jinja leaves, and without a last semicolon. */
export function tidied(sql: string, engine: EngineKind): string {
  const last = codeOf(sql, engine).at(-1);
  return sqlTokens(last?.text === ';' ? sql.slice(0, last.index) : sql, engine)
    .map(({ kind, text }) =>
      kind === 'space' ? text.replace(/^\s*\n/, (lines) => (/\n.*\n/s.test(lines) ? '\n\n' : '\n')) : text,
    )
    .join('')
    .trim();
}

/** SQL as it stands in a template, where nothing of it can become TypeScript. */
export function inTemplate(sql: string, engine: EngineKind): string {
  const breaks = /`|\$\{|[\n\r\v\f]/;
  return sqlTokens(sql, engine)
    .map((token) => {
      const { kind, text } = token;
      if (kind === 'comment')
        return text
          .replaceAll('`', "'")
          .replaceAll('${', '$ {')
          .replace(/(?<!^)\/\*/g, '/ *');
      if (kind === 'text' && breaks.test(text)) {
        const inner = /^\$(\w*)\$(.*)\$\1\$$/s.exec(text)?.[2] ?? unquoted({ ...token, text: text.replace(/^\w/, '') });
        return `\${${quoted(inner)}}`;
      }
      if (kind === 'name' && (breaks.test(unquoted(token)) || text.includes('\\')))
        return `\${sql.id(${quoted(unquoted(token))})}`;
      if (kind === 'text') return text;
      return text.replaceAll('`', '\\`').replace(/^\\$/, '\\ ').replace(/^\{$/, ' {');
    })
    .join('');
}
