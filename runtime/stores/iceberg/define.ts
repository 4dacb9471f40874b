// The definition of an Iceberg table of a REST catalog, and the statements that make or alter one.

import { duckdb } from '../../../compiler/entry/duckdb.ts';
import type { ActualColumn, LoadStep, PartitionTerm } from '../../../compiler/entry/plans.ts';
import { STRING, storedSchema } from '../../../compiler/entry/plans.ts';
import type { Sql } from '../../../compiler/entry/statements.ts';
import { identifier, keyword, list, qualified, sql, text } from '../../../compiler/entry/statements.ts';
import type { NamedField } from '../../../dsl/data-type.ts';
import { sameName } from '../../ground/same-name.ts';
import type { TableName } from '../../ground/table-name.ts';
import { addingColumn, wideningColumn } from '../catalog.ts';
import type { Feature, TableDefinition } from '../table-definition.ts';
import type { Alterations, TableStore } from '../table-store.ts';
import { schemaOf, type TableMetadata } from './metadata.ts';
import type { RestCatalog } from './rest.ts';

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
export async function applyOptions(rest: RestCatalog, name: TableName, { schema, target }: LoadStep): Promise<void> {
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

export function definitionOf(
  store: TableStore,
  table: TableMetadata,
  columns: readonly ActualColumn[],
): TableDefinition {
  const { fields, 'identifier-field-ids': keys = [] } = schemaOf(table);
  const used = [...table['partition-specs'], ...table['sort-orders']].flatMap((each) =>
    each.fields.map((field) => field['source-id']),
  );
  const features = fields.flatMap(({ id, name, required }): Feature | [] => {
    if ([...used, ...keys].includes(id))
      return { what: 'the table’s partitioning, order or key', columns: [name], isFixed: true };
    return required ? { what: 'its NOT NULL', columns: [name] } : [];
  });
  return { store, columns, features: [...features, ...(keys.length > 0 ? [{ what: 'a key' }] : [])] };
}

/** The table stays, with its history and its settings. Unless it is widened, a column gets another type by going and coming again. */
export function altering(
  name: TableName,
  load: LoadStep,
  { columns }: TableDefinition,
  { added, widened, dropped, retyped }: Alterations,
): Sql[] {
  const adding = (field: NamedField): Sql => addingColumn(duckdb, name, field);
  const dropping = (column: { readonly name: string }): Sql =>
    sql`alter table ${qualified(name)} drop column ${identifier(column.name)}`;
  const gone = columns.filter((column) => dropped.includes(column) || retyped.some((each) => each.column === column));
  const fresh = load.schema.filter(
    (field) => added.includes(field) || gone.some((column) => sameName(column.name, field.name)),
  );
  // A table must have a column at all times.
  const spare = gone.length === columns.length ? [{ name: 'etlc_spare', type: STRING }] : [];
  const wider = widened.map((field) => wideningColumn(duckdb, name, field));
  return [...wider, ...spare.map(adding), ...gone.map(dropping), ...fresh.map(adding), ...spare.map(dropping)];
}
