// The SQL of `merge` and `update`, which write only the rows that differ.

import type { DataType, NamedField } from '../../dsl/data-type.ts';
import type { EngineKind } from '../engine-kind.ts';
import type { Change } from './change.ts';
import { columnsOf, compared, keysAlone, keysOf, matches, valuesOf } from './change.ts';
import { identifier, keyword, lines, list, type Sql, sql } from './tree.ts';

/** A value in a form that the engine can compare, and that no collation of its column makes equal to another. */
const COMPARABLE: Record<EngineKind, (value: Sql, type: DataType) => Sql> = {
  duckdb: (value, { kind }) => (kind === 'string' ? sql`encode(cast(${value} as varchar))` : value),
  trino: (value) => value,
  spark: (value, type) => (type.kind === 'string' ? sql`cast(${value} as binary)` : withoutMaps(value, type, 0)),
};

function withoutMaps(value: Sql, type: DataType, depth: number): Sql {
  const each = keyword(`etlc_${depth}`);
  const inner = (part: Sql, partType: DataType): Sql => withoutMaps(part, partType, depth + 1);
  if (type.kind === 'map')
    return sql`transform(map_entries(${value}), ${each} -> struct(${each}.key, ${inner(sql`${each}.value`, type.value)}))`;
  if (!hasMap(type)) return value;
  if (type.kind === 'array') return sql`transform(${value}, ${each} -> ${inner(each, type.element)})`;
  const fields = type.kind === 'struct' ? type.fields : [];
  return sql`struct(${value} is null, ${list(fields.map((field) => inner(sql`${value}.${identifier(field.name)}`, field.type)))})`;
}

const hasMap = (type: DataType): boolean =>
  type.kind === 'array'
    ? hasMap(type.element)
    : type.kind === 'struct'
      ? type.fields.some((field) => hasMap(field.type))
      : type.kind === 'map';

export function comparable(change: Change, { name, type }: NamedField, value: Sql): Sql {
  return change.comparable?.(name, value) ?? COMPARABLE[change.dialect.engine](value, type);
}

/** Whether the row `kept` holds the values of `given` already. Null equals null, and NaN equals NaN. */
export function isEqual(change: Change, fields = valuesOf(change), row = sql`kept`): Sql {
  const terms = fields.map((field) => {
    const { name, type } = field;
    const [kept, given] = [sql`${row}.${identifier(name)}`, sql`given.${identifier(name)}`];
    if (type.kind === 'null') return sql`${kept} is null`;
    const form = (value: Sql): Sql => comparable(change, field, value);
    return compared(change.dialect, 'same', { ...type, nullable: true }, form(kept), form(given));
  });
  return terms.length > 0 ? list(terms, ' and ') : sql`true`;
}

const marked = (columns: readonly NamedField[], from: Sql): Sql =>
  sql`(select ${columnsOf(columns)}, true as etlc_found from ${from} as every)`;

/** The keys of `rows` that `others` lacks. */
function keysBeyond(change: Change, rows: Sql, others: Sql): Sql {
  const keys = keysOf(change);
  return sql`(\vselect distinct ${columnsOf(keys, sql`own`)} from ${rows} as own\nleft join ${marked(keys, others)} as other on ${matches(change, keys, sql`own`, sql`other`)}\nwhere other.etlc_found is null\f)`;
}

/** The keys for which an update fails. */
export const unknownKeys = (change: Change, stored: Sql): Sql => keysBeyond(change, change.incoming, stored);

export const UNKNOWN_KEYS = 'The rows have keys that are not stored, and the mode "update" adds none.';

/**
 * A row for each key whose stored rows change: the new row, with `etlc_is_given`, or else the key that goes.
 * A key that is stored twice counts as changed, so that a merge leaves one row of it.
 */
export function changedKeys(change: Change, stored: Sql): Sql {
  const { schema, incoming, target } = change;
  const keys = keysOf(change);
  const judged = lines(
    sql`select ${columnsOf(schema, sql`given`)}, kept.etlc_found is not null and ${isEqual(change)} as etlc_is_equal,`,
    sql`count(*) over (partition by ${columnsOf(keys, sql`given`)}) as etlc_copies,`,
    sql`row_number() over (partition by ${columnsOf(keys, sql`given`)} order by kept.etlc_found) as etlc_copy`,
    sql`from ${incoming} as given\nleft join ${marked(schema, stored)} as kept on ${matches(change, keys, sql`kept`, sql`given`)}`,
  );
  const gone = target.missing
    ? sql`\nunion all\nselect false, ${keysAlone(change, sql`gone`)} from ${keysBeyond(change, stored, incoming)} as gone`
    : sql``;
  return sql`(\vselect true as etlc_is_given, ${columnsOf(schema)} from (\v${judged}\f) as judged\nwhere etlc_copy = 1 and (etlc_copies > 1 or not etlc_is_equal)${gone}\f)`;
}

/** All the rows after an update, with the stored columns that it leaves alone. */
export function rowsAfterUpdate(change: Change, stored: Sql): Sql {
  const { schema, incoming, others = [] } = change;
  const columns = [...schema, ...others].map((field) => {
    const name = identifier(field.name);
    return valuesOf(change).includes(field)
      ? sql`case when given.etlc_found then given.${name} else kept.${name} end as ${name}`
      : sql`kept.${name}`;
  });
  return sql`select ${list(columns)}\nfrom ${stored} as kept\nleft join ${marked(schema, incoming)} as given\non ${matches(change, keysOf(change), sql`kept`, sql`given`)}`;
}

export function updateTable(change: Change, table: Sql, isUnchanged = isEqual(change)): Sql {
  const { incoming, dialect } = change;
  const isHit = matches(change, keysOf(change), sql`kept`, sql`given`);
  const values = list(valuesOf(change).map(({ name }) => sql`${identifier(name)} = given.${identifier(name)}`));
  return dialect.deletesFirst
    ? sql`update ${table} as kept set ${values}\nfrom ${incoming} as given\nwhere ${isHit} and not (${isUnchanged})`
    : sql`merge into ${table} as kept\nusing ${incoming} as given\non ${isHit} and not (${isUnchanged})\nwhen matched then update set ${values}`;
}
