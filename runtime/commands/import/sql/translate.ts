// Translates one SQL query into steps, or says why that cannot be done exactly.
import { type Adapter, MEANINGS } from './adapters.ts';
import { object } from './code.ts';
import { Comments } from './comments.ts';
import type { Column, Context, Table } from './context.ts';
import { IMPORTS, identifier } from './names.ts';
import { translateQuery } from './query.ts';
import { Refusal, refuse } from './refusal.ts';
import { codeOf, withStep } from './relation.ts';
import { typeOf } from './terms.ts';
import { tokenize, wordsOf } from './tokens.ts';
import { type Parser, parse } from './tree.ts';

export type { Adapter, Column, Table };

export interface TranslateOptions {
  /** The database that the query was written for. */
  readonly adapter: Adapter;
  /** It only parses. */
  readonly duckdb: Parser;
  /** The table of a name that is no CTE, such as `['shop', 'orders']`. */
  resolve(name: readonly string[]): Table | undefined;
  /** Names that the constants must not have. */
  readonly taken?: Iterable<string>;
}

export interface Translation {
  /** Constants and comments, in order. */
  readonly statements: string[];
  /** The dataset of the query's rows. */
  readonly code: string;
  /** Their types are SQL's. etlc may hold a number in more digits. */
  readonly columns: Column[];
  /** The names that the code needs from `etlc`. */
  readonly imports: string[];
}

export async function translate(sql: string, options: TranslateOptions): Promise<Translation | { reason: string }> {
  try {
    return await translated(sql, options);
  } catch (error) {
    if (error instanceof Refusal) return { reason: error.message };
    throw error;
  }
}

async function translated(sql: string, options: TranslateOptions): Promise<Translation> {
  const meaning = MEANINGS[options.adapter];
  const { text, tokens } = tokenize(sql, meaning);
  const tree = await parse(options.duckdb, text);
  const [statements, taken, comments] = [[] as string[], new Set(options.taken), new Comments(tokens)];
  const helpers = new Map<string, string>();
  let lastId = 0;
  const context: Context = {
    meaning,
    comments,
    words: wordsOf(tokens),
    nextId: () => ++lastId,
    resolve(name) {
      const table = options.resolve(name) ?? refuse(`the unknown table ${name.join('.')}`);
      const big = table.columns.find(({ type }) => type.kind === 'bigint');
      return big ? refuse(`the column ${big.name}, which is a bigint in JavaScript`) : table;
    },
    helper(wish, comment, code) {
      if (!helpers.has(code)) helpers.set(code, context.declare([wish], code, [`/** ${comment} */`]));
      return helpers.get(code) as string;
    },
    declare(wishes, code, lines = []) {
      const name = identifier(wishes, (each) => taken.has(each));
      taken.add(name);
      statements.push([...lines, `const ${name} = ${code};`].join('\n'));
      return name;
    },
  };
  const { rows, columns } = translateQuery(tree, context, { isFinal: true });
  // A stored column needs a type, and DuckDB gives a bare null this one.
  const untyped = columns.filter(({ type }) => type.kind === 'null');
  const casts = object(untyped.map(({ name }) => [name, 't.int().nullable()']));
  const code = codeOf(untyped.length > 0 ? withStep(rows, 'cast', [casts]) : rows);
  const bare = [...statements, code].join('\n').replace(/^ *\/\/.*$/gm, '');
  const rest = comments.rest();
  return {
    statements: rest.length > 0 ? [...statements, rest.join('\n')] : statements,
    code,
    columns: columns.map((column) => (untyped.includes(column) ? { ...column, type: typeOf('int') } : column)),
    imports: IMPORTS.filter((name) =>
      new RegExp(`(?<![\\w.])${name}${name === 't' ? '\\.\\w+' : ''}\\(`).test(bare),
    ).sort(),
  };
}
