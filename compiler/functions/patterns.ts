import type { Call } from '../terms/expr.ts';
import { BOOLEAN, INT, LONG, STRING } from '../terms/types.ts';
import { type FormTools, type FunctionEntry, wordAt } from './entry.ts';
import { REGEX_FLAVOURS, translateRegex } from './regex.ts';

/** A replacement: texts, and the numbers of groups. */
export type Replacement = readonly (string | number)[];

/** Arguments 1 and 2 of these functions are a JavaScript regular expression and its flags. */
function pattern(call: Call, { engine }: FormTools): string {
  return translateRegex(wordAt(call, 1), wordAt(call, 2), REGEX_FLAVOURS[engine]).text;
}

/** Plain words with anything between them are a `like`, which engines run faster. */
function asLike(call: Call, tools: FormTools): string | undefined {
  const [, start, middle, end] = /^(\^?)((?:[A-Za-z0-9 ]|\[\\s\\S\]\*)+)((?:\\z)?)$/.exec(pattern(call, tools)) ?? [];
  return (
    middle && `{0} like ${tools.text(`${start ? '' : '%'}${middle.replaceAll('[\\s\\S]*', '%')}${end ? '' : '%'}`)}`
  );
}

const replacementOf = (call: Call): Replacement => JSON.parse(wordAt(call, 3));

function replaceLikeJava(call: Call, tools: FormTools): string {
  const everywhere = wordAt(call, 2).includes('g');
  // These engines always replace every match, so a single one is tied to the start of the text.
  const shift = everywhere ? 0 : 2;
  const parts = replacementOf(call).map((part) =>
    typeof part === 'number' ? `$${part + shift}` : part.replace(/^\d|[\\$]/g, '\\$&'),
  );
  const search = everywhere ? pattern(call, tools) : `\\A([\\s\\S]*?)(${pattern(call, tools)})`;
  return `regexp_replace({0}, ${tools.text(search)}, ${tools.text((everywhere ? '' : '$1') + parts.join('').replace(/^\d/, '\\$&'))})`;
}

export const PATTERNS: Record<
  'matches' | 'extract' | 'extractAll' | 'replacePattern' | 'splitPattern' | 'hasShape',
  FunctionEntry
> = {
  matches: {
    returns: BOOLEAN,
    sql: (call, tools) => asLike(call, tools) ?? `regexp_like({0}, ${tools.text(pattern(call, tools))})`,
    duckdb: (call, tools) => asLike(call, tools) ?? `regexp_matches({0}, ${tools.text(pattern(call, tools))})`,
  },
  /** A group of the first match. Where the group took no part, it is null or empty. */
  extract: {
    returns: STRING,
    nulls: 'strictOrMore',
    sql: (call, tools) => `regexp_extract({0}, ${tools.text(pattern(call, tools))}, {3})`,
    // Its regexp_extract knows only nine groups.
    duckdb: (call, tools) => {
      const args = `({0}, ${tools.text(pattern(call, tools))}, {3})`;
      return Number(wordAt(call, 3)) > 9 ? `list_extract(regexp_extract_all${args}, 1)` : `regexp_extract${args}`;
    },
  },
  extractAll: {
    returns: { kind: 'array', element: STRING, nullable: false },
    sql: (call, tools) => `regexp_extract_all({0}, ${tools.text(pattern(call, tools))}, {3})`,
  },
  replacePattern: {
    returns: STRING,
    sql: replaceLikeJava,
    duckdb: (call, tools) => {
      const parts = replacementOf(call).map((part) =>
        typeof part === 'number' ? `\\${part}` : part.replaceAll('\\', '\\\\'),
      );
      return `regexp_replace({0}, ${tools.text(pattern(call, tools))}, ${tools.text(parts.join(''))}${wordAt(call, 2).includes('g') ? ", 'g'" : ''})`;
    },
  },
  splitPattern: {
    returns: { kind: 'array', element: STRING, nullable: false },
    sql: (call, tools) => {
      const search = tools.text(pattern(call, tools));
      if (!translateRegex(wordAt(call, 1), wordAt(call, 2), 're2').hasAssertion)
        return `regexp_split_to_array({0}, ${search})`;
      // DuckDB's split takes each rest for a new text, where ^ and \b hold again. No text holds its own digest.
      const mark = "concat('<', md5({0}), '>')";
      return `string_split(regexp_replace({0}, ${search}, ${mark}, 'g'), ${mark})`;
    },
    trino: (call, tools) => `regexp_split({0}, ${tools.text(pattern(call, tools))})`,
    spark: (call, tools) => `split({0}, ${tools.text(pattern(call, tools))})`,
  },
  /** Whether the whole text matches a pattern of etlc's own, which needs no translation. */
  hasShape: {
    returns: BOOLEAN,
    sql: (call, tools) => `regexp_like({0}, ${tools.text(`\\A(?:${wordAt(call, 1)})\\z`)})`,
    // A third argument is a glob that the usual texts of this shape match, or with `!` first do not. It is far quicker.
    // For a whole number it is the kind, and quicker still: such a text is the one that the engine writes for its value.
    duckdb: (call, tools) => {
      if (call.args.length < 3) return 'regexp_full_match({0}, {1})';
      const globs = wordAt(call, 2).split('|');
      const tests = globs.map((glob) =>
        /^[a-z]+$/.test(glob)
          ? `cast(try_cast({0} as ${tools.type(glob === 'int' ? INT : LONG)}) as varchar) = {0}`
          : glob.startsWith('!')
            ? `not ({0} glob ${tools.text(glob.slice(1))})`
            : `{0} glob ${tools.text(glob)}`,
      );
      return `case when ${tests.join(globs[0]?.startsWith('!') ? ' and ' : ' or ')} then true else regexp_full_match({0}, {1}) end`;
    },
  },
};
