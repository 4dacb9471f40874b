import type { Call } from '../expression/expr.ts';
import { STRING, withNullable } from '../expression/types.ts';
import { type FunctionEntry, wordAt } from './entry.ts';

const stepsOf = (call: Call): (string | number)[] => JSON.parse(wordAt(call, 1));

const pathOf = (call: Call, key: (name: string) => string): string =>
  `$${stepsOf(call)
    .map((step) => (typeof step === 'number' ? `[${step}]` : key(step)))
    .join('')}`;

export const JSON_FUNCTIONS: Record<'toJson' | 'jsonText' | 'jsonElements' | 'jsonAt' | 'unquoteJson', FunctionEntry> =
  {
    /** The JSON of the value at a list of keys and positions; null if there is none, or the text is no JSON. */
    jsonAt: {
      returns: STRING,
      nulls: 'strictOrMore',
      sql: (call, tools) =>
        `cast(json_extract(case when json_valid({0}) then {0} end, ${tools.text(pathOf(call, (key) => `."${key}"`))}) as varchar)`,
      // Trino's own paths would take a position for a key of digits, and the reverse.
      trino: (call, tools) => {
        const step = (json: string, key: string | number): string =>
          typeof key === 'number'
            ? `element_at(try_cast(${json} as array(json)), ${key + 1})`
            : `element_at(try_cast(${json} as map(varchar, json)), ${tools.text(key)})`;
        return `json_format(${stepsOf(call).reduce(step, 'try(json_parse({0}))')})`;
      },
      spark: (call, tools) =>
        `to_json(try_variant_get(try_parse_json({0}), ${tools.text(pathOf(call, (key) => `["${key}"]`))}))`,
    },
    unquoteJson: {
      returns: STRING,
      nulls: 'strictOrMore',
      sql: "json_extract_string({0}, '$')",
      trino: "json_extract_scalar({0}, '$')",
      spark: 'cast(try_parse_json({0}) as string)',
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
    /** The elements of the array at a path, each as JSON. */
    jsonElements: {
      returns: { kind: 'array', element: withNullable(STRING, true), nullable: false },
      nulls: 'strictOrMore',
      sql: 'cast(cast(json_extract({0}, {1}) as json[]) as varchar[])',
      trino: 'transform(cast(json_extract({0}, {1}) as array(json)), element -> json_format(element))',
      spark: "from_json(get_json_object({0}, {1}), 'array<string>')",
    },
  };
