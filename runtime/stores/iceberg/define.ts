// The statements that make an Iceberg table, or fit one to a load.

import { duckdb } from '../../../compiler/entry/duckdb.ts';
import { Problem } from '../../../compiler/entry/errors.ts';
import type { ActualColumn, LoadStep, PartitionTerm } from '../../../compiler/entry/plans.ts';
import { STRING, storedSchema } from '../../../compiler/entry/plans.ts';
import type { Sql } from '../../../compiler/entry/statements.ts';
import { identifier, keyword, list, qualified, sql, text } from '../../../compiler/entry/statements.ts';
import type { NamedField } from '../../../dsl/data-type.ts';
import { sameName } from '../../ground/same-name.ts';
import type { TableName } from '../../ground/table-name.ts';
import { addedColumns, canHold } from '../../publish/schema-change.ts';
import type { TableMetadata } from './rest.ts';
import { type RestCatalog, schemaOf } from './rest.ts';

export function creating(name: TableName, { schema, target }: LoadStep): Sql {
  const {
    partitioning = target.partitionBy.map((column): PartitionTerm => ({ column })),
    properties = {},
    location,
  } = target.table ?? {};
  const columns = storedSchema(schema, target.mode).map(
    (field) => sql`${identifier(field.name)} ${duckdb.type(field.type)}`,
  );
  const terms = partitioning.map(({ column, transform, size }) =>
    transform
      ? sql`${keyword(transform)}(${keyword(size ? `${size}, ` : '')}${identifier(column)})`
      : identifier(column),
  );
  const entries = Object.entries({ ...properties, ...(location ? { location } : {}) }).map(
    ([key, value]) => sql`${text(key)} = ${text(String(value))}`,
  );
  return list(
    [
      sql`create table ${qualified(name)} (${list(columns)})`,
      ...(terms.length > 0 ? [sql`partitioned by (${list(terms)})`] : []),
      ...(entries.length > 0 ? [sql`with (${list(entries)})`] : []),
    ],
    ' ',
  );
}

/** Gives a new table the sort order and the descriptions, for which DuckDB has no words. */
export async function dress(rest: RestCatalog, name: TableName, { schema, target }: LoadStep): Promise<void> {
  const { sortBy = [] } = target.table ?? {};
  const isDescribed = schema.some(({ description }) => description);
  const table = (isDescribed || sortBy.length > 0) && (await rest.load(name));
  if (!table) return;
  const own = schemaOf(table);
  const fields = own.fields.map((field) => ({
    ...field,
    doc: schema.find((each) => each.name === field.name)?.description,
  }));
  const order = sortBy.map((column) => ({
    'source-id': own.fields.find((field) => field.name === column)?.id,
    transform: 'identity',
    direction: 'asc',
    'null-order': 'nulls-first',
  }));
  const updates = [
    ...(isDescribed
      ? [
          { action: 'add-schema', schema: { ...own, fields } },
          { action: 'set-current-schema', 'schema-id': -1 },
        ]
      : []),
    ...(order.length > 0
      ? [
          { action: 'add-sort-order', 'sort-order': { 'order-id': 1, fields: order } },
          { action: 'set-default-sort-order', 'sort-order-id': -1 },
        ]
      : []),
  ];
  await rest.update(name, updates, [{ type: 'assert-current-schema-id', 'current-schema-id': own['schema-id'] }]);
}

/** The table stays, with its history and its settings. Only `replace` may take a column away. */
export function altering(
  name: TableName,
  load: LoadStep,
  table: TableMetadata,
  columns: readonly ActualColumn[],
): Sql[] {
  const { schema, target } = load;
  const adding = (field: NamedField): Sql =>
    sql`alter table ${qualified(name)} add column ${identifier(field.name)} ${duckdb.type(field.type)}`;
  if (target.mode) return addedColumns(load, columns, undefined, canHold).map(adding);

  const isKept = (column: ActualColumn): boolean =>
    schema.some((field) => sameName(field.name, column.name) && canHold(column, field.type));
  const gone = columns.filter((column) => !isKept(column));
  const { fields, 'identifier-field-ids': keys = [] } = schemaOf(table);
  const used = [...table['partition-specs'], ...table['sort-orders']].flatMap((each) =>
    each.fields.map((field) => field['source-id']),
  );
  const needed = fields.find(
    (field) => [...used, ...keys].includes(field.id) && gone.some((column) => column.name === field.name),
  );
  if (needed)
    throw new Problem(
      'schemaChange',
      `The column "${needed.name}" of ${target.name} would have to go or change its type, but the table’s partitioning, order or key needs it. Nothing was changed.`,
      'Give the rows the table’s columns, or drop the table.',
    );
  const added = schema.filter(
    (field) => !columns.some((column) => sameName(column.name, field.name) && isKept(column)),
  );
  // A table must have a column at all times.
  const spare = gone.length === columns.length ? [{ name: 'etlc_spare', type: STRING }] : [];
  const dropping = (column: { readonly name: string }): Sql =>
    sql`alter table ${qualified(name)} drop column ${identifier(column.name)}`;
  return [...spare.map(adding), ...gone.map(dropping), ...added.map(adding), ...spare.map(dropping)];
}
