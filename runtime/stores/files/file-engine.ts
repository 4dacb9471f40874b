import {
  copyTo,
  describeOutput,
  duckdb,
  filesInInterval,
  filesWithKeys,
  onlyFileName,
  pathList,
  readOutput,
  withoutRows,
} from '../../../compiler/entry/duckdb.ts';
import type { LoadStep, SourceAccess, Target } from '../../../compiler/entry/plans.ts';
import { list, type Sql, sql, text } from '../../../compiler/entry/statements.ts';
import type { Connection } from '../../engines/duckdb/connection.ts';
import { SqlSession } from '../sql-session.ts';

/** DuckDB, as it reads and writes the files of a target. */
export class FileEngine extends SqlSession {
  readonly read = readOutput;
  readonly noRows = withoutRows;
  readonly onlyFileName = onlyFileName;

  constructor(connection: Connection) {
    super(duckdb, (statement) => connection.execute(statement));
  }

  /** Gives the number of rows. `stem` begins the names of the files in partitions. */
  async write(query: string, target: Target, path: string, stem?: string): Promise<number> {
    return Number((await this.execute(copyTo(query, target, path, stem)))[0]?.[0]);
  }

  describe(target: Target, access: SourceAccess, what: 'count' | 'columns'): Promise<unknown[][]> {
    return this.execute(describeOutput(target, access, what));
  }

  /** The stored files that hold a row of the load's interval, or else one of the keys of `incoming`. */
  async filesTouched(load: LoadStep, stored: SourceAccess, incoming: Sql): Promise<string[]> {
    const { target, schema } = load;
    const keys = schema.filter(({ name }) => target.key?.includes(name));
    const query = target.interval
      ? filesInInterval(load, stored, target.interval)
      : filesWithKeys(target, stored, keys, incoming);
    return (await this.run(query)).map(([file]) => String(file));
  }

  /** A number in these JSON files that would not come back from a double. */
  async longNumber({ files = [] }: SourceAccess): Promise<string | undefined> {
    const numbers = sql`select unnest(regexp_extract_all(json, ${text(String.raw`[:,\[](-?[\d.]{17,})[,\]}]`)}, 1)) as n from read_json_objects(${pathList(files)})`;
    const rows = await this.run(
      sql`select n from (${numbers}) where contains(n, '.') and rtrim(n, '0') <> rtrim(to_json(try_cast(n as double)), '0') limit 1`,
    );
    return rows[0]?.[0] as string | undefined;
  }

  async joinParquet(files: readonly string[], to: string): Promise<void> {
    const rows = sql`select * from read_parquet([${list(files.map(text))}], union_by_name = true, hive_partitioning = false)`;
    await this.run(sql`copy (${rows}) to ${text(to)} (format parquet)`);
  }
}
