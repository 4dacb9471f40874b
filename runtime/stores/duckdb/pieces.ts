// A table's pieces are ranges of row ids. Those stay as they are while no row is deleted, and the cache of versions
// forgets them at any write.

import { randomUUID } from 'node:crypto';
import { duckdb, pathList } from '../../../compiler/entry/duckdb.ts';
import { tableName } from '../../../compiler/entry/plans.ts';
import {
  hasLeaf,
  identifier,
  keyword,
  list,
  print,
  qualified,
  sql,
  text,
  verbatim,
} from '../../../compiler/entry/statements.ts';
import type { Connection } from '../../engines/duckdb/connection.ts';
import type { PieceStore } from '../../ground/pieces.ts';
import { sameName } from '../../ground/same-name.ts';

/** About what a value takes in Parquet. */
const CELL_BYTES = 4;

const boundsOf = (piece: string): [from: number, to: number] => piece.split('-').map(Number) as [number, number];

export function pieceStore(connection: Connection): PieceStore {
  const keep = async (query: string, path: string): Promise<number> =>
    Number((await connection.run(sql`copy (\v${verbatim(query)}\f) to ${text(path)} (format parquet)`))[0]?.[0]);
  return {
    keep,
    keepDifference(files, fields, path) {
      const [a, b] = files.map(
        (file, at) =>
          sql`select *, ${keyword(at === 0 ? '1' : '-1')} as etlc_sign from read_parquet(${pathList([file])}, hive_partitioning = false)`,
      ) as [ReturnType<typeof sql>, ReturnType<typeof sql>];
      const names = fields.length > 0 ? fields.map(({ name }) => identifier(name)) : [identifier('one')];
      // A grouping would take -0 for 0.
      const texts = fields.flatMap(({ name, type }) =>
        hasLeaf(type, ({ kind }) => kind === 'double') ? sql`cast(${identifier(name)} as varchar)` : [],
      );
      const rows = sql`select ${list(names)} from (${a} union all ${b}) group by ${list([...names, ...texts])} having sum(etlc_sign) <> 0`;
      return keep(print(rows, duckdb), path);
    },
    async notePiece(table, before, made) {
      const name = tableName(table);
      const slot = connection.versions?.slotFor(name);
      if (slot?.id !== made.id) return;
      const columns = await connection.run(sql`describe ${qualified(name)}`);
      if (columns.some(([column]) => sameName(String(column), 'rowid'))) return;
      const [[rows, end] = []] = await connection.run(sql`select count(*), max(rowid) + 1 from ${qualified(name)}`);
      if (Number(rows) !== Number(end)) return;
      const earlier = [...(before?.pieces ?? [])].map(
        ([piece, version]) => [piece, version, before?.bytes?.get(piece) ?? 0] as const,
      );
      const from = boundsOf(earlier.at(-1)?.[0] ?? '0-0')[1];
      const added = [`${from}-${end}`, randomUUID(), (Number(end) - from) * columns.length * CELL_BYTES] as const;
      slot.pieces = Number(end) > from ? [...earlier, added] : earlier;
    },
    async isCollated(rows, columns) {
      // Only a table's definition shows it, and a view or a query passes it on.
      const from = 'table' in rows ? qualified(tableName(rows.table)) : sql`(\v${verbatim(rows.query)}\f)`;
      const names = list(columns.map((name, at) => sql`${identifier(name)} as ${identifier(`c${at}`)}`));
      await connection.run(sql`create or replace temp table etlc_collations as select ${names} from ${from} limit 0`);
      const [[definition] = []] = await connection.run(
        sql`select sql from duckdb_tables() where temporary and table_name = 'etlc_collations'`,
      );
      return / COLLATE /.test(String(definition));
    },
    rowsIn(table, pieces) {
      const ranges: [number, number][] = [];
      for (const [from, to] of pieces.map(boundsOf).sort(([a], [b]) => a - b)) {
        const last = ranges.at(-1);
        if (last?.[1] === from) last[1] = to;
        else ranges.push([from, to]);
      }
      const from = qualified(tableName(table));
      const queries = ranges.map(
        ([first, end]) =>
          sql`select * from ${from} where rowid >= ${keyword(String(first))} and rowid < ${keyword(String(end))}`,
      );
      return print(list(queries, '\nunion all\n'), duckdb);
    },
  };
}
