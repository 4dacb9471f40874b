// Delta has no `show create table`, so its definition is pieced together.

import type { ActualColumn } from '../../../compiler/entry/plans.ts';
import { spark } from '../../../compiler/entry/spark.ts';
import type { Sql } from '../../../compiler/entry/statements.ts';
import { identifier, list, print, qualified, sql, text } from '../../../compiler/entry/statements.ts';
import type { TableName } from '../../ground/table-name.ts';
import type { Tables } from '../catalog.ts';
import type { Description } from '../catalogs/spark-describe.ts';
import type { Feature } from '../table-definition.ts';

/** What Delta derives from the rest. A table that is replaced keeps its protocol. */
const DERIVED = /^delta\.(min(Reader|Writer)Version|feature\..*|columnMapping\.maxColumnId)$/;

export async function deltaFeatures(tables: Tables, name: TableName, described: Description): Promise<Feature[]> {
  const { columns, comments, partitions, details, hasClustering } = described;
  const properties = new Map((await tables.run(sql`show tblproperties ${qualified(name)}`)) as [string, string][]);
  const clause = (statement: Sql): string => print(statement, spark);
  const comment = details.get('Comment');
  const writer = Number(properties.get('delta.minWriterVersion'));
  const mayCompute =
    (writer >= 4 && writer < 7) ||
    ['generatedColumns', 'identityColumns', 'allowColumnDefaults'].some((each) =>
      properties.has(`delta.feature.${each}`),
    );
  return [
    { what: 'its format', clause: 'using delta' },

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
    ...(await requiredColumns(tables, name, columns)).map(
      (column): Feature => ({ what: `NOT NULL of "${column}"`, columns: [column], isOfColumn: true }),
    ),
    ...[...comments].map(
      ([column, said]): Feature => ({
        what: `the comment of "${column}"`,
        columns: [column],
        isOfColumn: true,
        afterwards: (table) => tables.comment(table, column, text(said)),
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
async function requiredColumns(tables: Tables, name: TableName, columns: readonly ActualColumn[]): Promise<string[]> {
  const tests = columns.map((column, at) => sql`${identifier(column.name)} is null as ${identifier(`etlc_${at}`)}`);
  const [[plan] = []] = await tables.run(sql`explain extended select ${list(tests)} from ${qualified(name)}`);
  const known = new Set([...String(plan).matchAll(/false AS etlc_(\d+)/g)].map(([, at]) => Number(at)));
  return columns.flatMap((column, at) => (known.has(at) ? column.name : []));
}
