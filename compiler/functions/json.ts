import { STRING, withNullable } from '../expression/types.ts';
import type { FunctionEntry } from './entry.ts';

export const JSON_FUNCTIONS: Record<'toJson' | 'jsonText' | 'jsonElements', FunctionEntry> = {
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
