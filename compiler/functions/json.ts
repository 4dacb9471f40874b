import type { Call } from '../terms/expr.ts';
import { STRING, withNullable } from '../terms/types.ts';
import type { FormTools } from './entry.ts';
import { cases, type FunctionEntry, wordAt } from './entry.ts';

type Steps = readonly (string | number)[];

const stepsOf = (call: Call): Steps => JSON.parse(wordAt(call, 1));

const pathOf = (steps: Steps, key: (name: string) => string): string =>
  steps.map((step) => (typeof step === 'number' ? `[${step}]` : key(step))).join('');

/** What DuckDB's parser takes and JSON does not, if it stands outside a text: a last comma, NaN and Infinity. */
const LENIENCE = String.raw`,\s*[\]}]|(?:^|[:,\[])\s*-?(?i:nan|inf)`;

/**
 * The JSON at each path. Of repeated keys DuckDB takes the first, and JavaScript the last. One pattern clears the texts
 * that have none of the keys twice, nor an escape that could spell one. The others are looked into, step by step.
 */
function duckdbAt(paths: readonly Steps[], { text }: FormTools): string {
  const keys = paths.flat().filter((step) => typeof step === 'string');
  const repeats = keys.map((key) => (/^[\w -]+$/.test(key) ? `"${key}".*"${key}"` : '"'));
  const isPlain = `not regexp_matches({0}, ${text(`(?s)${[LENIENCE, '\\\\u00[2-7]', ...new Set(repeats)].join('|')}`)})`;
  const withoutTexts = `regexp_replace({0}, ${text(String.raw`"(?:[^"\\]|\\.)*"`)}, '0', 'g')`;
  const isLenient = `case when regexp_matches({0}, ${text(LENIENCE)}) then regexp_matches(${withoutTexts}, ${text(LENIENCE)}) end`;
  const written = (steps: Steps): string => `$${pathOf(steps, (key) => `."${key}"`)}`;
  const each = (parts: readonly string[]): string => (paths.length > 1 ? `[${parts.join(', ')}]` : parts.join());
  const quick = `json_extract({0}, ${each(paths.map((steps) => text(written(steps))))})`;
  const objects = new Set(
    paths.flatMap((steps) =>
      steps.flatMap((step, at) => (typeof step === 'string' ? written(steps.slice(0, at)) : [])),
    ),
  );
  const withRepeats = `list_filter(json_keys({0}, [${[...objects].map(text).join(', ')}]), lambda k__: list_unique(k__) < len(k__))`;
  const step = (json: string, key: string | number): string =>
    typeof key === 'number'
      ? `json_extract(${json}, '$[${key}]')`
      : `list_transform([${json}], lambda j__: list_extract(json_extract(j__, '$.*'), -list_position(list_reverse(json_keys(j__)), ${text(key)})))[1]`;
  const slow = each(paths.map((steps) => steps.reduce(step, "json_extract({0}, '$')")));
  const read = cases(
    'when not json_valid({0}) then null',
    `when ${isPlain}\nthen ${quick}`,
    `when ${isLenient}\nthen null`,
    ...(objects.size > 0 ? [`when len(${withRepeats}) > 0\nthen ${slow}`] : []),
    `else ${quick}`,
  );
  return `cast(${read} as varchar${paths.length > 1 ? '[]' : ''})`;
}

/** The servers write a number beyond all doubles as the text "Infinity". */
const asEndlessNumber = (json: string): string => `replace(replace(${json}, '"', ''), 'Infinity', '1e999')`;

function trinoAt(call: Call, tools: FormTools): string {
  // Trino's own paths would take a position for a key of digits, and the reverse.
  const step = (json: string, key: string | number): string =>
    typeof key === 'number'
      ? `element_at(try_cast(${json} as array(json)), ${key + 1})`
      : `element_at(try_cast(${json} as map(varchar, json)), ${tools.text(key)})`;
  const read = (text: string): string => `json_format(${stepsOf(call).reduce(step, `try(json_parse(${text}))`)})`;
  // With the real texts of that word out of the way, what is left was a number.
  const again = read(`regexp_replace({0}, ${tools.text(String.raw`Infinity"(?!\s*:)`)}, '"')`);
  return `transform(array[${read('{0}')}], j__ -> case when j__ not in ('"Infinity"', '"-Infinity"') then j__ when j__ = ${again} then ${asEndlessNumber('j__')} else j__ end)[1]`;
}

const STRICT = "map('allowSingleQuotes', 'false', 'allowNonNumericNumbers', 'false')";

/**
 * Before version 4, Spark can only give a member as a text, whatever it was. So every text first gets an `s` before it.
 * Spark also ignores what follows a value, so the whole goes into an array, before a mark that it cannot hold itself.
 */
function sparkAt(call: Call, tools: FormTools): string {
  const { text } = tools;
  const marked = `concat('[', ${sparkMarked('{0}', tools)}, ',"', md5({0}), '"]')`;
  const items = (json: string): string => `from_json(${json}, 'array<string>', ${STRICT})`;
  const whole = `transform(array(${items(marked)}), j__ -> if(get(j__, 1) = md5({0}), get(j__, 0), null))[0]`;
  const step = (json: string, key: string | number): string =>
    typeof key === 'number'
      ? `get(${items(json)}, ${key})`
      : `try_element_at(filter(map_entries(from_json(${json}, 'map<string, string>')), j__ -> j__.key = ${text(`s${key}`)}), -1).value`;
  return `transform(array(${stepsOf(call).reduce(step, whole)}), j__ -> ${sparkUnmarked('j__', tools)})[0]`;
}

const withoutInnerQuotes = (json: string, { text }: FormTools): string =>
  `replace(replace(${json}, ${text('\\\\')}, ${text('\\u005c')}), ${text('\\"')}, ${text('\\u0022')})`;

const sparkMarked = (json: string, tools: FormTools): string =>
  `regexp_replace(${withoutInnerQuotes(json, tools)}, '"([^"]*)"', '"s$1"')`;

/** The JSON of a member of what was marked. */
function sparkUnmarked(member: string, tools: FormTools): string {
  const quoted = `regexp_replace(to_json(array(substr(${member}, 2))), ${tools.text('^\\[|\\]\\z')}, '')`;
  const nested = `regexp_replace(${withoutInnerQuotes(member, tools)}, '"s([^"]*)"', '"$1"')`;
  return `case when startswith(${member}, 's') then ${quoted} when left(${member}, 1) in ('[', '{') then ${nested} else ${asEndlessNumber(member)} end`;
}

const PARTS = withNullable(STRING, true);

export const JSON_FUNCTIONS: Record<
  | 'toJson'
  | 'jsonText'
  | 'jsonElements'
  | 'jsonMembers'
  | 'jsonAt'
  | 'jsonAtEach'
  | 'jsonItems'
  | 'jsonObject'
  | 'unquoteJson',
  FunctionEntry
> = {
  /** The JSON of each element of an array that `jsonAt` gave. */
  jsonItems: {
    returns: { kind: 'array', element: PARTS, nullable: false },
    sql: "cast(json_extract({0}, '$[*]') as varchar[])",
    trino: 'transform(cast(json_parse({0}) as array(json)), j__ -> json_format(j__))',
    spark: (_, tools) =>
      `transform(from_json(${sparkMarked('{0}', tools)}, 'array<string>'), j__ -> ${sparkUnmarked('j__', tools)})`,
  },
  /** The JSON of each member of an object that `jsonAt` gave. Of repeated keys the last counts. */
  jsonObject: {
    returns: { kind: 'map', value: PARTS, nullable: false },
    routine: { name: 'js_members', about: 'the members of a JSON object as a map, with the last of each key' },
    sql: "case when {0} is not null then map_from_entries(list_transform([list_zip(json_keys({0}), cast(json_extract({0}, '$.*') as varchar[]))], lambda m__: list_filter(m__, lambda e__, i__: not list_contains(list_transform(m__[i__ + 1:], lambda l__: l__[1]), e__[1])))[1]) end",

    trino: 'transform_values(cast(json_parse({0}) as map(varchar, json)), (k__, j__) -> json_format(j__))',
    spark: (_, tools) => {
      const entries = `map_entries(from_json(${sparkMarked('{0}', tools)}, 'map<string, string>'))`;
      const last = 'filter(m__, (e__, i__) -> not exists(slice(m__, i__ + 2, size(m__)), l__ -> l__.key = e__.key))';
      const plain = `struct(substr(e__.key, 2), ${sparkUnmarked('e__.value', tools)})`;
      return `map_from_entries(transform(array(${entries}), m__ -> transform(${last}, e__ -> ${plain}))[0])`;
    },
  },
  /** The JSON of the value at a list of keys and positions; null if there is none, or the text is no JSON. */
  jsonAt: {
    returns: STRING,
    nulls: 'strictOrMore',
    routine: (call) => ({
      name: ['js_json', ...(stepsOf(call).join(' ').match(/\w+/g) ?? [])].join('_').slice(0, 60),
      about: `the JSON of JSON.parse(text)${pathOf(stepsOf(call), (key) => `.${key}`)}, or null`,
    }),
    sql: (call, tools) => duckdbAt([stepsOf(call)], tools),
    trino: trinoAt,
    spark: sparkAt,
  },
  /** The same for each of several lists. Only DuckDB is given it. */
  jsonAtEach: {
    returns: { kind: 'array', element: PARTS, nullable: false },
    nulls: 'strictOrMore',
    routine: { name: 'js_json_parts', about: 'the JSON at each of several paths in JSON.parse(text), or null' },
    sql: (call, tools) => duckdbAt(JSON.parse(wordAt(call, 1)), tools),
  },
  unquoteJson: {
    returns: STRING,
    nulls: 'strictOrMore',
    sql: "json_extract_string({0}, '$')",
    trino: "json_extract_scalar({0}, '$')",
    spark: "get(from_json(concat('[', {0}, ']'), 'array<string>'), 0)",
  },
  /** Of an array or a struct. */
  toJson: {
    returns: STRING,
    sql: 'cast(to_json({0}) as varchar)',
    trino: 'json_format(cast({0} as json))',
    spark: 'to_json({0})',
  },
  /** The scalar at a path as text, or an object or an array as JSON. */
  jsonText: {
    returns: STRING,
    nulls: 'strictOrMore',
    sql: 'json_extract_string({0}, {1})',
    trino: "coalesce(json_extract_scalar({0}, {1}), nullif(json_format(json_extract({0}, {1})), 'null'))",
    spark: 'get_json_object({0}, {1})',
  },
  /** The members of the object at a path, each as JSON. Only Trino reads its files so. */
  jsonMembers: {
    returns: { kind: 'map', value: withNullable(STRING, true), nullable: false },
    nulls: 'strictOrMore',
    sql: 'transform_values(cast(json_extract({0}, {1}) as map(varchar, json)), (k__, v__) -> json_format(v__))',
  },
  /** The elements of the array at a path, each as JSON. */
  jsonElements: {
    returns: { kind: 'array', element: withNullable(STRING, true), nullable: false },
    nulls: 'strictOrMore',
    sql: 'cast(cast(json_extract({0}, {1}) as json[]) as varchar[])',
    trino: 'transform(cast(json_extract({0}, {1}) as array(json)), element -> json_format(element))',
    spark: "from_json(get_json_object({0}, {1}), 'array<string>')",
  },
};
