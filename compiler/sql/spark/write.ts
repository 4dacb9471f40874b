import type { LoadStep, NewTable, PartitionTerm, Target } from '../../compiled-plan.ts';
import { tableName } from '../../plan/table-name.ts';
import { columnsOf } from '../change.ts';
import type { Script } from '../dialect.ts';
import { delimiterOf, withoutSlash } from '../locations.ts';
import { createWords, type Existing, overwritesInPlace } from '../portable.ts';
import { print } from '../printer.ts';
import { identifier, keyword, list, qualified, type Sql, sql, text, verbatim } from '../tree.ts';
import { spark } from './dialect.ts';

interface TableOptions {
  readonly existing?: Existing | undefined;
  /** Left out, it is the catalog's own: Parquet, or Iceberg in an Iceberg catalog. */
  readonly provider?: string;
  readonly partitionBy?: readonly string[];
  readonly table?: NewTable | undefined;
  /** Entries of `tblproperties`, as Spark prints them. */
  readonly properties?: readonly string[];
}

export function createTable(
  query: string,
  name: readonly string[],
  { existing, provider, partitionBy = [], table = {}, properties = [] }: TableOptions,
  more: readonly Sql[] = [],
): string {
  const { partitioning = partitionBy.map((column): PartitionTerm => ({ column })), location } = table;
  const terms = partitioning.map(({ column, transform, size }) =>
    !transform
      ? identifier(column)
      : size
        ? sql`${keyword(transform)}(${verbatim(String(size))}, ${identifier(column)})`
        : sql`${keyword(`${transform}s`)}(${identifier(column)})`,
  );
  const entries = [
    ...properties.map(verbatim),
    ...Object.entries(table.properties ?? {}).flatMap(([key, value]) =>
      key === 'provider' ? [] : sql`${text(key)} = ${text(String(value))}`,
    ),
  ];
  const using = providerOf(table) ?? provider;
  const clauses = [
    sql`${createWords(existing)} ${qualified(name)}`,
    ...(using ? [sql`using ${identifier(using)}`] : []),
    ...more,
    ...(location ? [sql`location ${text(location)}`] : []),
    ...(entries.length > 0 ? [sql`tblproperties (${list(entries)})`] : []),
    ...(terms.length > 0 ? [sql`partitioned by (${list(terms)})`] : []),
  ];
  return print(sql`${list(clauses, '\n')} as\n${verbatim(query)}`, spark);
}

/** Spark keeps a table's format in this property, but takes it only after `using`. */
export function providerOf(table: NewTable | undefined): string | undefined {
  return table?.properties?.provider?.toString().toLowerCase();
}

export function dropTable(name: readonly string[]): string {
  return print(sql`drop table if exists ${qualified(name)}`, spark);
}

export function selectAll(name: readonly string[]): string {
  return print(sql`select * from ${qualified(name)}`, spark);
}

/** Whether a table is in a catalog of its own, such as Iceberg's, and not in Spark's built-in one. */
export function hasOwnCatalog(name: readonly string[]): boolean {
  return name.length === 3 && name[0] !== 'spark_catalog';
}

/** Replaces the files of a folder. Spark clears the folder first, so a failure here loses them. */
export function writeFolder(query: string, target: Target, helper: readonly string[]): string[] {
  const csv = sql`sep ${text(delimiterOf(target))}, header true, escape '"', ignoreLeadingWhiteSpace false, ignoreTrailingWhiteSpace false`;
  const options =
    target.format === 'csv'
      ? [sql`options (${csv})`]
      : target.format === 'json'
        ? [sql`options (ignoreNullFields false)`]
        : [];
  const settings = [
    'spark.sql.legacy.allowNonEmptyLocationInCTAS=true',
    'spark.sql.sources.partitionOverwriteMode=static',
  ];
  return [
    ...settings.map((setting) => print(sql`set ${keyword(setting)}`, spark)),
    dropTable(helper),
    createTable(query, helper, { provider: target.format, partitionBy: target.partitionBy }, [
      ...options,
      sql`location ${text(withoutSlash(target.location))}`,
    ]),
    dropTable(helper),
  ];
}

export function script({ sql: query, target, schema }: LoadStep): Script {
  if (target.layout !== 'table') {
    const notes = [
      `Spark writes ${target.name} as a folder, and clears it first. etlc run computes all rows into a table before it touches the folder.`,
    ];
    return { statements: writeFolder(query, target, ['etlc_output']), notes };
  }
  const name = tableName(target.name);
  const { partitionBy } = target;
  // A build cannot ask what the catalog is, and most replace a table by dropping it first.
  const provider = hasOwnCatalog(name) ? undefined : 'parquet';
  const staged = name.with(-1, `${name.at(-1)}__etlc_new`);
  const columns = columnsOf(schema);
  return {
    statements: [
      dropTable(staged),
      createTable(query, staged, { provider }),
      createTable(`${selectAll(staged)} limit 0`, name, {
        existing: 'ifMissing',
        provider,
        partitionBy,
        table: target.table,
      }),
      'set spark.sql.sources.partitionOverwriteMode=static',
      print(
        sql`insert overwrite table ${qualified(name)} (${columns})\nselect ${columns} from ${qualified(staged)}`,
        spark,
      ),
      dropTable(staged),
    ],
    notes: [overwritesInPlace(target)],
  };
}
