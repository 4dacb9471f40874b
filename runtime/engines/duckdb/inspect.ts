import { basename } from 'node:path';
import type { PlanSource } from '../../../compiler/compiled-plan.ts';
import { Problem } from '../../../compiler/diagnostics/problem.ts';
import { describeSource } from '../../../compiler/sql/duckdb/read.ts';
import { hasScheme } from '../../../compiler/sql/locations.ts';
import { matchColumn } from '../../../compiler/sql/match-columns.ts';
import type { ActualColumn, SourceFacts } from '../../../compiler/sql/source-facts.ts';
import type { EngineAddress } from '../../project/engine-address.ts';
import { EngineError } from '../engine.ts';
import { isDuckdbOutput } from '../output-files.ts';
import { actualColumn } from '../parse-type.ts';
import type { Connection } from './connection.ts';
import { hasLoneReturns } from './line-ends.ts';
import { listFiles } from './list-files.ts';

export async function inspect(
  connection: Connection,
  { source, fields }: PlanSource,
  location: string,
  address: EngineAddress,
): Promise<SourceFacts> {
  const describe = async (facts: SourceFacts): Promise<ActualColumn[]> => {
    const rows = await connection
      .execute(describeSource({ source, location, columns: [], facts }))
      .catch((error: unknown) => {
        if (!(error instanceof EngineError)) throw error;
        const hint =
          source.kind === 'file'
            ? `Check that it is a ${source.format} file${source.format === 'csv' ? ' in UTF-8, with a header and the right delimiter' : ''}.`
            : address.file
              ? 'Check its name.'
              : 'Name its database file: --engine duckdb:file.db.';
        throw new Problem(
          'source',
          `${source.name} cannot be read: ${error.message.split('\n').slice(0, 3).join(' ')}`,
          hint,
        );
      });
    return rows.map(([name, type]) => actualColumn(String(name), String(type)));
  };
  if (source.kind === 'table') return { columns: await describe({}) };

  const listing = hasScheme(location) ? undefined : listFiles(source.name, location, source.format);
  const facts: SourceFacts = {
    ...listing,
    mayVanish: listing && listing.files.length > 1 && listing.files.some((file) => isDuckdbOutput(basename(file))),
  };
  if (source.format === 'json') return facts;
  if (source.format === 'text')
    return { ...facts, hasLoneReturns: await hasLoneReturns(source.name, facts.files ?? []) };
  // Among several files, one that lacks a column would give nulls for it.
  for (const file of source.format === 'csv' && facts.files && facts.files.length > 1 ? facts.files : []) {
    const columns = await describe({ ...facts, files: [file] });
    for (const field of fields) matchColumn(`${source.name} (${basename(file)})`, field, columns);
  }
  return { ...facts, columns: await describe(facts) };
}
