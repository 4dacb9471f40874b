import type { PlanSource, SourceFacts } from '../../compiler/entry/plans.ts';
import { tableName } from '../../compiler/entry/plans.ts';
import { asInTable } from '../../compiler/entry/statements.ts';
import { columnName } from '../../dsl/data-type.ts';
import { sameName } from '../ground/same-name.ts';
import type { TableName } from '../ground/table-name.ts';
import type { Catalog } from '../stores/catalog.ts';
import { type MeasuredTable, withMeasures } from '../stores/statistics/measures.ts';

/** Asks each catalog once, about all its tables. */
export async function measureTables(
  sources: readonly (readonly [PlanSource, SourceFacts])[],
  catalogOf: (name: TableName) => Promise<Catalog>,
): Promise<SourceFacts[]> {
  const byCatalog = new Map<Catalog, (MeasuredTable & { readonly at: number })[]>();
  for (const [at, [{ source, fields }, { schema, access }]] of sources.entries()) {
    // A version has rows of its own, of which the table's figures prove nothing.
    if (source.kind !== 'table' || source.version !== undefined || (access?.query && !access.isReadOnce)) continue;
    const [name, all] = [tableName(source.name), schema?.columns ?? []];
    const read = fields.map((field) => columnName(asInTable(field, all)));
    const columns = all.flatMap((column) => (read.some((each) => sameName(each, column.name)) ? column.name : []));
    const catalog = await catalogOf(name);
    byCatalog.set(catalog, [...(byCatalog.get(catalog) ?? []), { at, name, columns }]);
  }
  const all = sources.map(([, facts]) => facts);
  for (const [catalog, tables] of byCatalog) {
    const measured = (await catalog.measure?.(tables)) ?? [];
    for (const [own, { at }] of tables.entries())
      if (measured[own]) all[at] = withMeasures(all[at] as SourceFacts, measured[own]);
  }
  return all;
}
