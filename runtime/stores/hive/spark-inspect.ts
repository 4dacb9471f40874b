import { existsSync } from 'node:fs';
import { Problem } from '../../../compiler/entry/errors.ts';
import type { PlanSource, SourceFacts } from '../../../compiler/entry/plans.ts';
import { hasScheme } from '../../../compiler/entry/plans.ts';
import { escapePath, read, spark } from '../../../compiler/entry/spark.ts';
import { identifier, print, type Sql, sql, text } from '../../../compiler/entry/statements.ts';
import { columnName } from '../../../dsl/data-type.ts';
import { notOnServer } from '../../engines/login.ts';
import { emptyProblem } from '../../files/file-reader.ts';
import { checkKeys, KEY_PATTERN } from '../../files/json-keys.ts';
import { columnDoubts, keyProblem } from '../../files/unknown-keys.ts';
import type { Engine } from '../../ground/engine.ts';
import { EngineError, READS, WRITES } from '../../ground/engine.ts';
import { actualColumns } from '../../ground/parse-type.ts';
import { checkRows } from './csv-doubts.ts';

type Ask = (query: Sql) => Promise<unknown[][]>;

export async function inspect(
  engine: Engine,
  entry: PlanSource,
  location: string,
  runId: string,
): Promise<SourceFacts> {
  const { source } = entry;
  const isJson = source.kind === 'file' && source.format === 'json';
  // The view ends with the session.
  const { from, setup = [] } = read({
    source: isJson ? { ...source, format: 'text' } : source,
    location,
    columns: [],
    facts: {},
    helperName: `${runId}_look`,
  });
  const ask: Ask = (query) => engine.execute(print(query, spark), READS);
  try {
    for (const step of setup) await engine.execute(print(step.sql, spark), WRITES);
    if (isJson) {
      const [[line] = []] = await engine.execute(
        print(sql`select substr(trim(line), 1, 2) from ${from} where trim(line) <> '' limit 1`, spark),
        READS,
      );
      await checkKeys(entry, {
        keys: () => ask(sql`select distinct explode(regexp_extract_all(line, ${text(KEY_PATTERN)}, 1)) from ${from}`),
        withBoth: (a, b) =>
          ask(sql`select 1 from ${from} where contains(line, ${text(a)}) and contains(line, ${text(b)}) limit 1`),
      });
      return { access: { isJsonArray: /^\uFEFF?\[/.test(String(line)) } };
    }
    const rows = await engine.execute(print(sql`describe query select * from ${from}`, spark), READS);
    if (rows.length === 0 && source.kind === 'file' && source.format === 'csv') throw emptyProblem(source.name);
    const columns = actualColumns(rows);
    await checkColumns(
      entry,
      columns.map(({ name }) => name),
      (values) => ask(sql`select ${values} from ${from}`),
    );
    await checkRows(entry, {
      lines: sql`select input_file_name() as path, value as line from text.${identifier(escapePath(location))}`,
      ask,
      spread: (array) => sql`lateral view posexplode(${array}) as place, cell`,
    });
    return { schema: { columns } };
  } catch (error) {
    if (!(error instanceof EngineError)) throw error;
    if (error.message.includes('PATH_NOT_FOUND'))
      throw notOnServer(source.name, location, !hasScheme(location) && existsSync(location));
    throw new Problem('source', `${source.name} cannot be read: ${error.message}`, 'Check its path and its format.');
  }
}

/** Spark merges the schemas of Parquet files, so only the values show that two columns are never in one file. */
async function checkColumns(entry: PlanSource, names: readonly string[], select: Ask): Promise<void> {
  const { source } = entry;
  for (const doubt of columnDoubts(entry, names)) {
    if (!doubt.isMet && doubt.field.default) throw keyProblem(source.name, doubt, 'column');
    if (!doubt.isMet || source.kind !== 'file' || source.format !== 'parquet') continue;
    for (const key of doubt.keys) {
      const [own, other] = [columnName(doubt.field), key].map((name) => sql`${identifier(name)} is not null`) as [
        Sql,
        Sql,
      ];
      const apart = await select(sql`bool_or(${own}) and bool_or(${other}) and not bool_or(${own} and ${other})`);
      if (String(apart[0]?.[0]) === 'true') throw keyProblem(source.name, { ...doubt, keys: [key] }, 'column');
    }
  }
}
