// The columns of a Parquet file as it has them, where DuckDB's account of them is not true.

import { describeSource, groupBySchema, parquetSchema } from '../../../compiler/entry/duckdb.ts';
import type { SourceAccess, SourceSchema } from '../../../compiler/entry/plans.ts';
import { mapFields } from '../../../compiler/entry/plans.ts';
import type { DataType } from '../../../dsl/data-type.ts';
import { MAX_PRECISION } from '../../../dsl/data-type.ts';
import { actualColumns } from '../../ground/parse-type.ts';
import { sameName } from '../../ground/same-name.ts';

type Ask = (query: string) => Promise<unknown[][]>;

interface Node {
  readonly name: string;
  readonly wideType: string | undefined;
  readonly isInt96: boolean;
}

/** DuckDB tells twins apart by a number after the later one's name. */
function twinName(name: string, siblings: readonly { readonly name: string }[]): string | undefined {
  const own = /^(.*)_\d+$/s.exec(name)?.[1];
  return siblings.some((other) => other.name !== own && sameName(other.name, own ?? '')) && own ? own : undefined;
}

/** The files, in a group for each schema. */
export async function schemaGroups(ask: Ask, files: readonly string[]): Promise<(readonly string[])[]> {
  return files.length > 1
    ? (await ask(groupBySchema(files))).map(([names]) => JSON.parse(String(names)) as string[])
    : [files];
}

/** `facts` name one file. */
export async function parquetColumns(ask: Ask, name: string, facts: SourceAccess): Promise<SourceSchema> {
  const request = { source: { kind: 'file', format: 'parquet', name }, location: '', columns: [], facts } as const;
  const described = actualColumns(await ask(describeSource(request)));
  if (!described.some(({ name, typeName }) => /double|timestamp|_\d+"? /.test(`${name} ${typeName}`)))
    return { columns: described, hasRenamed: false };

  const trees = topLevel(await ask(parquetSchema(facts.files?.[0] as string)));
  const real = new Set(trees.flat().map((node) => node.name));
  let hasRenamed = false;
  const named = <T extends { name: string; type?: DataType }>(siblings: readonly T[], each: T): T => {
    const column = real.has(each.name) ? undefined : twinName(each.name, siblings);
    hasRenamed ||= column !== undefined;
    return { ...each, ...(each.type ? { type: mapFields(each.type, named) } : {}), ...(column ? { column } : {}) };
  };
  const columns = described.map((column, at) => {
    // DuckDB reads a decimal of more than 38 digits as a double, and gets it wrong.
    const wideType = trees[at]?.find((node) => node.wideType)?.wideType;
    if (wideType) return { name: column.name, typeName: wideType };
    return named(described, trees[at]?.some((node) => node.isInt96) ? { ...column, isInt96: true as const } : column);
  });
  return { columns, hasRenamed };
}

/** The nodes of each column. */
function topLevel([, ...rows]: readonly unknown[][]): Node[][] {
  const trees: Node[][] = [];
  let open = 0;
  for (const [name, children, precision, scale, type] of rows) {
    if (open === 0) trees.push([]);
    open = Math.max(0, open - 1) + Number(children ?? 0);
    trees.at(-1)?.push({
      name: String(name),
      isInt96: type === 'INT96',
      wideType: Number(precision) > MAX_PRECISION ? `decimal(${precision}, ${scale})` : undefined,
    });
  }
  return trees;
}
