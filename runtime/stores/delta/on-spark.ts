import type { ActualColumn } from '../../../compiler/entry/plans.ts';
import { spark } from '../../../compiler/entry/spark.ts';
import type { Sql } from '../../../compiler/entry/statements.ts';
import {
  hasLeaf,
  identifier,
  list,
  print,
  qualified,
  sql,
  text,
  verbatim,
} from '../../../compiler/entry/statements.ts';
import type { NamedField } from '../../../dsl/data-type.ts';
import { type DataVersion, OVERWRITTEN, versionFrom } from '../../ground/data-version.ts';
import type { TableName } from '../../ground/table-name.ts';
import type { Capabilities } from '../capabilities.ts';
import { ALL_BUT_HISTORY } from '../capabilities.ts';
import type { Catalog } from '../catalog.ts';
import type { SparkCatalog } from '../catalogs/spark.ts';
import type { Description } from '../catalogs/spark-describe.ts';
import type { CommitLog } from '../catalogs/spark-store.ts';
import { LoggedStore } from '../catalogs/spark-store.ts';
import type { Feature } from '../table-definition.ts';
import { type LandedLoad, rowsLeft } from '../table-store.ts';
import { DELTA_ON_TRINO } from './on-trino.ts';

export const DELTA_ON_SPARK: Capabilities = {
  ...DELTA_ON_TRINO,
  settlesOverlaps: ALL_BUT_HISTORY,
  replaces: 'overwrite',
  widens: true,
};

/** The session's setting that tags each commit with its value. */
export const DELTA_TAG = 'spark.databricks.delta.commitInfo.userMetadata';

export class DeltaOnSpark extends LoggedStore {
  constructor(catalog: SparkCatalog, name: TableName) {
    super(catalog, name, { ...DELTA_ON_SPARK, widens: (catalog.server.major ?? 4) >= 4 });
  }

  override async snapshot(): Promise<string> {
    return String((await this.#history(1))[0]?.[0]);
  }

  override async version(): Promise<DataVersion> {
    return this.#versionAt((await this.#history(1))[0]);
  }

  /** The session tags each of its commits, and a change of columns is one too. */
  override async versionMade(landed: LandedLoad): Promise<DataVersion> {
    const { receipt, before, isEmptied, laterCommits } = landed;
    const commits = await this.#history(1 + laterCommits);
    const isAsLeft =
      commits.every((commit) => commit[13] === receipt) ||
      // A statement that changes no row may make no commit.
      String(commits[0]?.[0]) === before ||
      (isEmptied && (await this.catalog.select(sql`select 1 from ${rowsLeft(this.name, landed)}`)).length === 0);
    return isAsLeft ? this.#versionAt(commits[0]) : OVERWRITTEN;
  }

  /** A table that is dropped and made again counts from 0 again, under another id. */
  async #versionAt([number, time]: readonly unknown[] = []): Promise<DataVersion> {
    const [[, id] = []] = await this.catalog.select(sql`describe detail ${qualified(this.name)}`);
    return versionFrom(id, String(number), String(time));
  }

  /** The latest first. */
  #history(count: number): Promise<unknown[][]> {
    return this.catalog.select(sql`describe history ${qualified(this.name)} limit ${verbatim(String(count))}`);
  }

  /** A query cannot read Delta's log, but it can count the rows of each file. */
  override changesSince(version: string): Sql {
    const files = (state: Sql, sign: Sql): Sql =>
      sql`select _metadata.file_path as path, ${sign} as sign from ${state}`;
    return sql`(select path from (${files(qualified(this.name), sql`1`)} union all ${files(this.asOf(version), sql`-1`)}) as files group by path having sum(sign) <> 0) as changed`;
  }

  override async widen(field: NamedField): Promise<void> {
    await this.catalog.run(
      sql`alter table ${qualified(this.name)} set tblproperties ('delta.enableTypeWidening' = 'true')`,
    );
    await super.widen(field);
  }

  /** Delta takes a table's first time without a zone only if it is told to. */
  override async prepare(fields: readonly NamedField[]): Promise<void> {
    if (fields.some(({ type }) => hasLeaf(type, ({ kind }) => kind === 'timestamp')))
      await this.catalog.run(
        sql`alter table ${qualified(this.name)} set tblproperties ('delta.feature.timestampNtz' = 'supported')`,
      );
  }

  protected async log(since: number): Promise<CommitLog> {
    const rows = await this.catalog.ask(sql`describe history ${qualified(this.name)}`);
    const recent = rows.filter(([, time]) => Date.parse(`${String(time).replace(' ', 'T')}Z`) / 1000 >= since);
    const commits = recent.flatMap((row) => {
      const { numOutputRows, numTargetRowsInserted } = JSON.parse(String(row[12])) ?? {};
      return /^(WRITE|MERGE|.*AS SELECT)$/.test(String(row[4]))
        ? { tag: row[13] as string, rows: Number(numTargetRowsInserted ?? numOutputRows ?? 0) }
        : [];
    });
    return { commits, hasGap: recent.length === rows.length && !/^CREATE/.test(String(rows.at(-1)?.[4])) };
  }
}

/** What Delta derives from the rest. A table that is replaced keeps its protocol. */
const DERIVED = /^delta\.(min(Reader|Writer)Version|feature\..*|columnMapping\.maxColumnId)$/;

/** Delta has no `show create table`, so its definition is pieced together. */
export async function deltaFeatures(catalog: Catalog, name: TableName, described: Description): Promise<Feature[]> {
  const { columns, comments, partitions, details, hasClustering } = described;
  const properties = new Map((await catalog.select(sql`show tblproperties ${qualified(name)}`)) as [string, string][]);
  const clause = (statement: Sql): string => print(statement, spark);
  const comment = details.get('Comment');
  const writer = Number(properties.get('delta.minWriterVersion'));
  const mayCompute =
    (writer >= 4 && writer < 7) ||
    ['generatedColumns', 'identityColumns', 'allowColumnDefaults'].some((each) =>
      properties.has(`delta.feature.${each}`),
    );
  return [
    { what: 'its format', clause: 'using delta', isFormat: true },
    ...(comment ? [{ what: 'its comment', clause: clause(sql`comment ${text(comment)}`) }] : []),
    ...(partitions.length > 0
      ? [
          {
            what: `its partitions by ${partitions.join(', ')}`,
            columns: partitions,
            isPartitioning: true as const,
            clause: clause(sql`partitioned by (${list(partitions.map(identifier))})`),
          },
        ]
      : []),
    ...(hasClustering ? [{ what: 'its clustering' }] : []),
    ...(mayCompute ? [{ what: 'any generated column or default, which Spark does not show' }] : []),
    ...(await requiredColumns(catalog, name, columns)).map(
      (column): Feature => ({ what: `NOT NULL of "${column}"`, columns: [column], isOfColumn: true }),
    ),
    ...[...comments].map(
      ([column, said]): Feature => ({
        what: `the comment of "${column}"`,
        columns: [column],
        isOfColumn: true,
        afterwards: (table) => catalog.comment(table, column, text(said)),
      }),
    ),
    ...[...properties].flatMap(([key, value]): Feature | [] =>
      DERIVED.test(key) || key === 'clusteringColumns'
        ? []
        : key.startsWith('delta.constraints.')
          ? { what: `CHECK (${value})` }
          : { what: `${key} = ${value}`, clause: clause(sql`${text(key)} = ${text(value)}`), isProperty: true },
    ),
  ];
}

/** Spark shows NOT NULL nowhere, but its optimizer knows that such a column is never null. */
async function requiredColumns(catalog: Catalog, name: TableName, columns: readonly ActualColumn[]): Promise<string[]> {
  const tests = columns.map((column, at) => sql`${identifier(column.name)} is null as ${identifier(`etlc_${at}`)}`);
  const [[plan] = []] = await catalog.select(sql`explain extended select ${list(tests)} from ${qualified(name)}`);
  const known = new Set([...String(plan).matchAll(/false AS etlc_(\d+)/g)].map(([, at]) => Number(at)));
  return columns.flatMap((column, at) => (known.has(at) ? column.name : []));
}
