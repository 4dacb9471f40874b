import type { EngineKind } from '../engine-kind.ts';
import { STRING } from '../terms/types.ts';
import { cases, type FormTools, type FunctionEntry } from './entry.ts';
import { printRanges, type Range } from './regex-characters.ts';

// JavaScript's letter case. The letters that an engine's own function would miss are changed before it.

type Direction = 'upper' | 'lower';

/** Where the letters lie that become several, as ß does. Of the engines only Spark knows them. */
const EXPANDING: readonly Range[] = [
  [0xdf, 0x587],
  [0x1e96, 0x1ffc],
  [0xfb00, 0xfb17],
];

// The capitals that each version of Unicode added.
const UNICODE_17: readonly Range[] = [...singly(0xa7ce, 0xa7d2, 0xa7d4), [0x16ea0, 0x16eb8]];
const UNICODE_16: readonly Range[] = [...singly(0x1c89, 0xa7cb, 0xa7cc, 0xa7da, 0xa7dc), [0x10d50, 0x10d65]];
const UNICODE_14: readonly Range[] = [...singly(0x2c2f, 0xa7c0, 0xa7d0, 0xa7d6, 0xa7d8), [0x10570, 0x10595]];

/** Spark 3.5 has the Unicode of its Java, which for Java 17 is 13. */
const TOO_NEW: Record<EngineKind, readonly Range[]> = {
  duckdb: [...UNICODE_16, ...UNICODE_17],
  trino: UNICODE_17,
  spark: [...UNICODE_14, ...UNICODE_16, ...UNICODE_17],
};

// Unicode's Cased and Case_Ignorable, which no engine has by name.
const CASED = '\\p{Lu}\\p{Ll}\\p{Lt}ªºⅠ-ⅿⒶ-ⓩ\\x{1f130}-\\x{1f149}\\x{1f150}-\\x{1f169}\\x{1f170}-\\x{1f189}';
const IGNORED = String.raw`\p{Mn}\p{Me}\p{Cf}\p{Lm}\p{Sk}'.:${'\u00b7\u0387\u055f\u05f4\u2018\u2019\u2024\u2027\ufe13\ufe52\ufe55\uff07\uff0e\uff1a'}`;

function singly(...points: number[]): Range[] {
  return points.map((point) => [point, point]);
}

const lettersIn = (ranges: readonly Range[]): string[] =>
  ranges.flatMap(([first, last]) =>
    Array.from({ length: last - first + 1 }, (_, at) => String.fromCodePoint(first + at)),
  );

const changed = (text: string, direction: Direction): string =>
  direction === 'upper' ? text.toUpperCase() : text.toLowerCase();

type Change = readonly [letter: string, changed: string];

const changesIn = (letters: readonly string[], direction: Direction): Change[] =>
  letters.map((letter): Change => [letter, changed(letter, direction)]).filter(([from, to]) => from !== to);

const expanding: Partial<Record<Direction, readonly Change[]>> = {};

export function expandingLetters(direction: Direction): readonly Change[] {
  expanding[direction] ??= changesIn(lettersIn(EXPANDING), direction).filter(([, to]) => to.length > 1);
  return expanding[direction];
}

function tooNewFor(engine: EngineKind, direction: Direction): string[] {
  return changesIn(lettersIn(TOO_NEW[engine]), 'lower').map(([capital, small]) =>
    direction === 'lower' ? capital : small,
  );
}

function classOfLetters(letters: readonly string[]): string {
  const ranges: [number, number][] = [];
  for (const point of letters.map((letter) => letter.codePointAt(0) as number).sort((a, b) => a - b)) {
    const last = ranges.at(-1);
    if (last?.[1] === point - 1) last[1] = point;
    else ranges.push([point, point]);
  }
  return `[${printRanges(ranges)}]`;
}

/** After a repetition, Trino takes a category in brackets to hold nearly every character. */
function asAlternatives(members: string): string {
  return `(?:${members.replace(/\\p\{\w+\}/g, '$&|').replace(/[^|]+$/, '[$&]')})`;
}

function byLookahead(cased: string, ignored: string): (tools: FormTools) => string {
  return ({ text }) => `regexp_replace({0}, ${text(`(${cased}${ignored}*)Σ(?!${ignored}*${cased})`)}, '$1ς')`;
}

/** Changes each capital sigma that ends a word. */
const FINAL_SIGMA: Record<EngineKind, (tools: FormTools) => string> = {
  // RE2 cannot look ahead.
  duckdb: ({ text }) =>
    `regexp_replace({0}, ${text(`([${CASED}][${IGNORED}]*)Σ([${IGNORED}]*(?:[^${CASED}${IGNORED}]|$))`)}, '\\1ς\\2', 'g')`,
  trino: byLookahead(asAlternatives(CASED), asAlternatives(IGNORED)),
  spark: byLookahead(`[${CASED}]`, `[${IGNORED}]`),
};

function letterCase(direction: Direction): FunctionEntry {
  const source = (tools: FormTools): string => (direction === 'lower' ? FINAL_SIGMA[tools.engine](tools) : '{0}');
  const sigma = direction === 'lower' ? ['Σ'] : [];
  // A whole language has this letter, so it is spared the search of the table.
  const usual = direction === 'upper' ? 'ß' : 'İ';
  const withUsual = (text: string): string => `replace(${text}, '${usual}', '${changed(usual, direction)}')`;
  /** For an engine that changes one letter into one. The table has each rare letter before what it becomes. */
  const byTable = (tools: FormTools): { rare: string[]; lookUp: (letter: string) => string } => {
    const expanded = expandingLetters(direction).map(([letter]) => letter);
    const rare = [...expanded.filter((letter) => letter !== usual), ...tooNewFor(tools.engine, direction)];
    const table = rare.map((letter) => letter + changed(letter, direction)).join(' ');
    return { rare, lookUp: (letter) => `split_part(split_part(\v${tools.text(table)},\f${letter}, 2), ' ', 1)` };
  };
  return {
    returns: STRING,
    routine: {
      name: `js_${direction}`,
      about: `${direction === 'upper' ? 'toUpperCase' : 'toLowerCase'}() as in JavaScript, with the letters that ${direction}() would miss`,
    },
    sql: (_, tools) => {
      const { rare, lookUp } = byTable(tools);
      const found = `list_distinct(regexp_extract_all({0}, ${tools.text(classOfLetters(rare))}))`;
      const mended = `list_reduce(\v[${withUsual(source(tools))}]\n|| ${found},\nlambda s__, e__: replace(s__, e__, ${lookUp('e__')})\f)`;
      return `${direction}(${cases(
        'when strlen({0}) = length({0}) then {0}',
        `when regexp_matches({0}, ${tools.text(classOfLetters([...rare, ...sigma]))}) then ${mended}`,
        `when contains({0}, '${usual}') then ${withUsual('{0}')}`,
        'else {0}',
      )})`;
    },
    trino: (_, tools) => {
      const { rare, lookUp } = byTable(tools);
      const mended = `regexp_replace(\v${withUsual(source(tools))},\n${tools.text(`(${classOfLetters(rare)})`)},\ne__ -> ${lookUp('e__[1]')}\f)`;
      // Going up, the search for rare letters is all the work anyway.
      const skips =
        direction === 'upper'
          ? []
          : [`when not regexp_like({0}, ${tools.text(classOfLetters([...rare, ...sigma, usual]))}) then {0}`];
      return `${direction}(${cases('when length(to_utf8({0})) = length({0}) then {0}', ...skips, `else ${mended}`)})`;
    },
    // A lambda would keep Spark from generating code for the whole stage.
    spark: (_, tools) => {
      // Java has a rule of its own for the sigmas that are left.
      const letters = [...tooNewFor('spark', direction), ...sigma];
      // As a literal, each of these would take twelve characters.
      const packed = (some: readonly string[]): string =>
        `string(unbase64(${tools.text(Buffer.from(some.join('')).toString('base64'))}))`;
      const mended = `translate(\v${source(tools)},\n${packed(letters)},\n${packed(letters.map((letter) => changed(letter, direction)))}\f)`;
      const isPlain = `octet_length({0}) = length({0}) or not regexp_like({0}, ${tools.text(classOfLetters(letters))})`;
      return `${direction}(${cases(`when ${isPlain} then {0}`, `else ${mended}`)})`;
    },
  };
}

export const LETTER_CASE: Record<Direction | 'toUpperCase' | 'toLowerCase', FunctionEntry> = {
  toUpperCase: letterCase('upper'),
  toLowerCase: letterCase('lower'),
  // The engine's own, which agree on ASCII.
  upper: { returns: STRING, sql: 'upper({0})' },
  lower: { returns: STRING, sql: 'lower({0})' },
};
