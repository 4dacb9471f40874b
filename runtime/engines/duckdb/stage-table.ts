import type { LoadStep } from '../../../compiler/compiled-plan.ts';
import { tableName } from '../../../compiler/plan/table-name.ts';
import { duckdb } from '../../../compiler/sql/duckdb/dialect.ts';
import { createTable } from '../../../compiler/sql/duckdb/write.ts';
import { print } from '../../../compiler/sql/printer.ts';
import { identifier, qualified, sql } from '../../../compiler/sql/tree.ts';
import type { StagedLoad } from '../engine.ts';
import type { Connection } from './connection.ts';

/** Only one process can have the file open, so one staging name serves, and replaces a killed run's. */
export async function stageTable(connection: Connection, { sql: query, target }: LoadStep): Promise<StagedLoad> {
  const name = tableName(target.name);
  const staged = name.with(-1, `${name.at(-1)}__etlc_new`);
  const [[rows] = []] = await connection.execute(createTable(query, staged));
  const finish = (statement: string): Promise<unknown> => connection.execute(statement, { evenIfCancelled: true });
  return {
    async publish() {
      await finish('begin');
      try {
        await finish(print(sql`drop table if exists ${qualified(name)}`, duckdb));
        await finish(
          print(sql`alter table ${qualified(staged)} rename to ${identifier(name.at(-1) as string)}`, duckdb),
        );
        await finish('commit');
      } catch (error) {
        await finish('rollback').catch(() => undefined);
        throw error;
      }
      return Number(rows);
    },
    cleanUp: async () => void (await finish(print(sql`drop table if exists ${qualified(staged)}`, duckdb))),
  };
}
