// One query as a model, and the tables that it names as sources.
import { basename } from 'node:path';
import { readText } from '../../../compiler/entry/loading.ts';
import { type EngineKind, writtenName } from '../../../compiler/entry/plans.ts';
import { DIALECTS, Names, print, qualified, sql } from '../../../compiler/entry/statements.ts';
import { type Engine, unreadable } from '../../ground/engine.ts';
import { fileName } from './code.ts';
import type { Node } from './nodes.ts';
import { relationKey, tablesIn, tidied } from './query-text.ts';

export async function readSqlFile(file: string, kind: EngineKind, engine: Engine): Promise<Node[]> {
  const query = tidied(readText(file).text, kind);
  await engine
    .describe(`select * from (\n${query}\n) as described`)
    .catch(
      unreadable(basename(file), 'The file must hold one query. Name the engine that has its tables with --engine.'),
    );
  const stem = fileName(basename(file).replace(/\.sql$/i, ''));
  const tables = new Map(tablesIn(query, kind).map((parts) => [relationKey(parts), parts]));
  // The job must not replace a table that it reads.
  const name = new Names([...tables.values()].map((parts) => parts.at(-1) as string)).take(stem);
  const common = { folder: 'jobs', description: '', tags: [], notes: [], descriptions: new Map() };
  const nodes: Node[] = [];
  for (const relation of tables.values()) {
    const columns = await engine
      .describe(print(sql`select * from ${qualified(relation)}`, DIALECTS[kind]))
      .catch(() => undefined);
    const table = writtenName(relation);
    nodes.push({
      ...common,
      kind: 'source',
      id: table,
      name: relation.at(-1) as string,
      group: name,
      relation,
      table,
      columns,
    });
  }
  const frozen = { vars: [], macros: [] };
  const model = { id: `model ${name}`, name, relation: [name], table: name, columns: undefined, frozen };
  return [...nodes, { ...common, ...model, kind: 'model', storage: { as: 'table' }, sql: query, wholeSql: query }];
}
