import { DeclarationError } from '../call-site.ts';

/** An argument of an engine function, to be put into `sql`. */
export interface SqlArgument {
  readonly argument: number;
}

/** The parts of a name, which each engine quotes in its own way. */
export interface SqlName {
  readonly identifier: readonly string[];
}

type SqlValue = SqlArgument | SqlName | string | number | bigint | boolean | null;

/** Its fragments lie around its values. */
export interface SqlFragment<Value = SqlValue> {
  readonly fragments: readonly string[];
  readonly values: readonly Value[];
}

/** It may hold datasets too. */
export type SqlQuery = SqlFragment<SqlValue | { readonly kind: 'dataset' }>;

type Part<Piece extends SqlQuery> = Piece['values'][number] | Piece;

/**
 * A piece of SQL, for `engineFunction` or `fromSql`. Another piece in it is part of its text. Any other value is bound
 * as a value, and can never become SQL. `sql.id(name)` is a name, and `sql.join(list)` a list of values or pieces.
 *
 * @example
 * const inCents = (column: string) => sql`round(${sql.id(column)} * ${100})`;
 * const prices = sql`select ${sql.join(['net', 'gross'].map(inCents))} from prices`;
 */
export function sql(fragments: TemplateStringsArray, ...values: Part<SqlFragment>[]): SqlFragment;
export function sql(fragments: TemplateStringsArray, ...values: Part<SqlQuery>[]): SqlQuery;
export function sql(fragments: TemplateStringsArray, ...values: Part<SqlQuery>[]): SqlQuery {
  return flattened(fragments.raw, values);
}

/** A name, quoted as the engine needs it. Several are joined by dots: `sql.id('s', 'amount')`. */
sql.id = (...parts: [string, ...string[]]): SqlFragment => {
  if (parts.length === 0 || parts.some((part) => typeof part !== 'string' || !/^\P{Cc}+$/u.test(part)))
    throw new DeclarationError(
      `sql.id() cannot make a name of ${JSON.stringify(parts)}.`,
      'Give each part as a text with no control characters.',
    );
  return { fragments: ['', ''], values: [{ identifier: parts }] };
};

function join(items: readonly Part<SqlFragment>[], separator?: SqlFragment): SqlFragment;
function join(items: readonly Part<SqlQuery>[], separator?: SqlQuery): SqlQuery;
function join(items: readonly Part<SqlQuery>[], separator: SqlQuery = sql`, `): SqlQuery {
  if (!Array.isArray(items) || !isFragment(separator))
    throw new DeclarationError(
      'sql.join() takes a list, and perhaps a piece of SQL to put between its items.',
      'Write sql.join(conditions, sql` and `).',
    );
  const parts = items.flatMap((item, at) => (at > 0 ? [separator, item] : [item]));
  return flattened(Array(parts.length + 1).fill(''), parts);
}

/** Values or pieces, with commas or with `separator` between them. */
sql.join = join;

const isFragment = (value: unknown): value is SqlQuery => Array.isArray((value as SqlQuery | null)?.fragments);

function flattened(texts: readonly string[], parts: readonly Part<SqlQuery>[]): SqlQuery {
  const fragments = [texts[0] as string];
  const values: SqlQuery['values'][number][] = [];
  const append = (text: string): void => {
    const before = fragments.pop() as string;
    // Two pieces must not make a comment between them, as `-` and `-1` would.
    fragments.push(`${before}${/--|\/\*/.test(before.slice(-1) + text.slice(0, 1)) ? ' ' : ''}${text}`);
  };
  for (const [at, part] of parts.entries()) {
    const piece = isFragment(part) ? part : { fragments: ['', ''], values: [part] };
    append(piece.fragments[0] as string);
    for (const [index, value] of piece.values.entries()) {
      values.push(value);
      fragments.push(piece.fragments[index + 1] as string);
    }
    // A comment at the end of a piece ends with it.
    if (/--[^\n]*$/.test(piece.fragments.at(-1) as string)) append('\n');
    append(texts[at + 1] as string);
  }
  return { fragments, values };
}

export const isName = (value: unknown): value is SqlName => Array.isArray((value as SqlName | null)?.identifier);
