import type { Call } from '../terms/expr.ts';
import { BOOLEAN, STRING, wholeType } from '../terms/types.ts';
import { bounded, type FunctionEntry, joined, wordAt } from './entry.ts';

/** No engine holds a text or an array this long, so sums of a few lengths stay 32-bit. */
export const LENGTH = wholeType('int', 2 ** 29);

/** What JavaScript counts as white space. Each engine's own `trim` strips another set. */
const SPACE = String.raw`[\p{Z}\t-\r\x{FEFF}]+`;

const SEPARATORS = String.raw` \x{A0}\x{1680}\x{2000}-\x{200A}\x{2028}\x{2029}\x{202F}\x{205F}\x{3000}`;

function trimming(pattern: string): FunctionEntry {
  return {
    returns: STRING,
    sql: (_, tools) => `regexp_replace({0}, ${tools.text(pattern)}, '')`,
    duckdb: (_, tools) => `regexp_replace({0}, ${tools.text(pattern)}, '', 'g')`,
    // Trino does not know `\p{…}`, and would take its letters into the class.
    trino: (_, tools) => `regexp_replace({0}, ${tools.text(pattern.replaceAll('\\p{Z}', SEPARATORS))}, '')`,
  };
}

/** An engine may make a call ahead of the `case` that guards it, and fail on an empty text. */
function notEmpty({ args }: Call, at: number): string {
  return args[at]?.kind === 'literal' ? `{${at}}` : `nullif({${at}}, '')`;
}

/** A size from the row may be one that only a guard keeps from filling the engine's memory. */
const growsWithRow = ({ args }: Call): boolean => args[1]?.kind !== 'literal' || Number(args[1].value) > 10_000;

type Name =
  | ('concat' | 'length' | 'trim' | 'trimStart' | 'trimEnd' | 'contains' | 'startsWith' | 'endsWith')
  | (
      | 'position'
      | 'substring'
      | 'lastCharacters'
      | 'reverse'
      | 'padStart'
      | 'padEnd'
      | 'repeat'
      | 'replaceAll'
      | 'split'
      | 'characters'
      | 'character'
      | 'codePoint'
      | 'fromCodePoint'
      | 'hash'
    );

export const TEXT: Record<Name, FunctionEntry> = {
  concat: { returns: STRING, sql: joined(' || ') },
  length: { returns: LENGTH, sql: 'length({0})' },
  trim: {
    ...trimming(`^${SPACE}|${SPACE}\\z`),
    routine: { name: 'js_trim', about: 'trim() as in JavaScript, which strips every kind of white space' },
  },
  trimStart: trimming(`^${SPACE}`),
  trimEnd: trimming(`${SPACE}\\z`),
  contains: { returns: BOOLEAN, sql: 'contains({0}, {1})', trino: 'strpos({0}, {1}) > 0' },
  startsWith: { returns: BOOLEAN, sql: 'starts_with({0}, {1})', spark: 'startswith({0}, {1})' },
  endsWith: {
    returns: BOOLEAN,
    sql: 'ends_with({0}, {1})',
    trino: 'starts_with(reverse({0}), reverse({1}))',
    spark: 'endswith({0}, {1})',
  },
  /** From 1; 0 if it is not found. */
  position: { returns: LENGTH, sql: 'strpos({0}, {1})', spark: 'instr({0}, {1})' },
  /** From a start of 1 or more, for a length of 0 or more: outside those, engines differ. */
  substring: {
    returns: STRING,
    sql: (call) => `substr({0}, ${bounded(call, 1)}${call.args.length > 2 ? `, ${bounded(call, 2)}` : ''})`,
  },
  lastCharacters: { returns: STRING, sql: 'right({0}, {1})', trino: 'substr({0}, greatest(length({0}) - {1}, 0) + 1)' },
  reverse: {
    returns: STRING,
    sql: 'reverse({0})',
    // Beyond ASCII its own keeps a letter and its marks in their order.
    duckdb:
      "case when strlen({0}) = length({0}) then reverse({0}) else array_to_string(list_reverse(string_split({0}, '')), '') end",
  },
  // SQL's padding cuts a longer text; JavaScript's never does.
  padStart: {
    canFail: growsWithRow,
    returns: STRING,
    sql: (call) => `lpad({0}, cast(greatest(length({0}), {1}) as integer), ${notEmpty(call, 2)})`,
  },
  padEnd: {
    canFail: growsWithRow,
    returns: STRING,
    sql: (call) => `rpad({0}, cast(greatest(length({0}), {1}) as integer), ${notEmpty(call, 2)})`,
  },
  repeat: {
    canFail: growsWithRow,
    returns: STRING,
    sql: 'repeat({0}, {1})',
    spark: 'repeat({0}, cast({1} as int))',
    trino: "rpad('', length({0}) * greatest({1}, 0), if({0} = '', ' ', {0}))",
  },
  /** The text searched for must not be empty. */
  replaceAll: { returns: STRING, sql: 'replace({0}, {1}, {2})' },
  /** At a separator that is not empty. */
  split: {
    returns: { kind: 'array', element: STRING, nullable: false },
    sql: 'string_split({0}, {1})',
    trino: (call) => `split({0}, ${notEmpty(call, 1)})`,
    spark: "split({0}, regexp_replace({1}, '([\\\\p{Punct}])', '\\\\\\\\$1'))",
  },
  characters: {
    returns: { kind: 'array', element: STRING, nullable: false },
    sql: "regexp_extract_all({0}, '(?s).')",
    duckdb: "case when {0} = '' then [] else string_split({0}, '') end",
    spark: "regexp_extract_all({0}, '(?s).', 0)",
  },
  /** Records that a text is one character. It adds nothing to the SQL. */
  character: { returns: STRING, sql: '{0}' },
  fromCodePoint: {
    returns: STRING,
    canFail: () => true,
    sql: 'chr(cast({0} as integer))',
    // Java drops a first U+FEFF as a byte order mark, so it is given one to drop.
    spark: "decode(unhex(concat('0000FEFF', lpad(hex({0}), 8, '0'))), 'UTF-32')",
  },
  hash: {
    returns: STRING,
    sql: (call) => `${wordAt(call, 1)}({0})`,
    trino: (call) => `lower(to_hex(${wordAt(call, 1)}(to_utf8({0}))))`,
    spark: (call) => (wordAt(call, 1) === 'sha256' ? 'sha2({0}, 256)' : `${wordAt(call, 1)}({0})`),
  },
  /** Of a text of one character. */
  codePoint: {
    returns: wholeType('int', 0x10ffff),
    sql: 'unicode({0})',
    trino: "codepoint(cast({0} || ' ' as varchar(1)))",
    spark: 'ascii({0})',
  },
};
