import { existsSync } from 'node:fs';
import type { PlanSource } from '../../../compiler/compiled-plan.ts';
import { Problem } from '../../../compiler/diagnostics/problem.ts';
import type { SourceFacts } from '../../../compiler/plan/source-facts.ts';
import { hasScheme } from '../../../compiler/sql/locations.ts';
import { print } from '../../../compiler/sql/printer.ts';
import { spark } from '../../../compiler/sql/spark/dialect.ts';
import { read } from '../../../compiler/sql/spark/read.ts';
import { sql } from '../../../compiler/sql/tree.ts';
import { EngineError } from '../../ground/engine.ts';
import { actualColumn } from '../../ground/parse-type.ts';
import { notOnServer } from '../login.ts';
import type { Client } from './client.ts';

export async function inspect(
  client: Client,
  { source }: PlanSource,
  location: string,
  runId: string,
): Promise<SourceFacts> {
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
    for (const step of setup) await client.execute(print(step.sql, spark));
    if (isJson) {
      const [[line] = []] = await client.execute(
        print(sql`select substr(trim(line), 1, 2) from ${from} where trim(line) <> '' limit 1`, spark),
      );
      return { isJsonArray: /^\uFEFF?\[/.test(String(line)) };
    }
    const rows = await client.execute(print(sql`describe query select * from ${from}`, spark));
    return { columns: rows.map(([name, type]) => actualColumn(String(name), String(type))) };
  } catch (error) {
    if (!(error instanceof EngineError)) throw error;
    if (error.message.includes('PATH_NOT_FOUND'))
      throw notOnServer(source.name, location, !hasScheme(location) && existsSync(location));
    throw new Problem(
      'source',
      `${source.name} cannot be read: ${error.message}`,
      source.kind === 'table'
        ? 'Check its name, and the database in the engine’s URL.'
        : 'Check its path and its format.',
    );
  }
}
