import { existsSync } from 'node:fs';
import { Problem } from '../../../compiler/entry/errors.ts';
import type { PlanSource, SourceFacts } from '../../../compiler/entry/plans.ts';
import { hasScheme } from '../../../compiler/entry/plans.ts';
import { read, spark } from '../../../compiler/entry/spark.ts';
import { print, type Sql, sql, text } from '../../../compiler/entry/statements.ts';
import { notOnServer } from '../../engines/login.ts';
import { emptyProblem } from '../../files/file-reader.ts';
import { checkKeys, KEY_PATTERN } from '../../files/json-keys.ts';
import type { Engine } from '../../ground/engine.ts';
import { EngineError, READS, WRITES } from '../../ground/engine.ts';
import { actualColumns } from '../../ground/parse-type.ts';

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
  try {
    for (const step of setup) await engine.execute(print(step.sql, spark), WRITES);
    if (isJson) {
      const [[line] = []] = await engine.execute(
        print(sql`select substr(trim(line), 1, 2) from ${from} where trim(line) <> '' limit 1`, spark),
        READS,
      );
      const ask = (query: Sql): Promise<unknown[][]> => engine.execute(print(query, spark), READS);
      await checkKeys(entry, {
        keys: () => ask(sql`select distinct explode(regexp_extract_all(line, ${text(KEY_PATTERN)}, 1)) from ${from}`),
        withBoth: (a, b) =>
          ask(sql`select 1 from ${from} where contains(line, ${text(a)}) and contains(line, ${text(b)}) limit 1`),
      });
      return { access: { isJsonArray: /^\uFEFF?\[/.test(String(line)) } };
    }
    const rows = await engine.execute(print(sql`describe query select * from ${from}`, spark), READS);
    if (rows.length === 0 && source.kind === 'file' && source.format === 'csv') throw emptyProblem(source.name);
    return { schema: { columns: actualColumns(rows) } };
  } catch (error) {
    if (!(error instanceof EngineError)) throw error;
    if (error.message.includes('PATH_NOT_FOUND'))
      throw notOnServer(source.name, location, !hasScheme(location) && existsSync(location));
    throw new Problem('source', `${source.name} cannot be read: ${error.message}`, 'Check its path and its format.');
  }
}
