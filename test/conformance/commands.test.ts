// The commands themselves, as a user runs them, on each engine.
import { copyFileSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { fromParquet, record, t } from 'etlc';
import { expect, test } from 'vitest';
import { kind, rowsOf, runSql, unordered, workspace } from '../support/engine.ts';
import { jsonLines, project, ROOT, statementsOf } from '../support/project.ts';
import { REVENUE, REVENUE_ROWS } from '../support/revenue.ts';

const Revenue = record({ region: t.string(), day: t.date().nullable(), revenue: t.decimal(38, 2), sales: t.long() });

/** The data lies where the engine can see it; the code is elsewhere. */
function revenue() {
  const space = workspace(REVENUE);
  const config = `export default { engines: { test: { url: ${JSON.stringify(space.url)}${kind === 'duckdb' ? `, dataRoot: ${JSON.stringify(space.folder)}` : ''} } } };`;
  return { space, code: project({ 'revenue.etl.ts': REVENUE['revenue.etl.ts'], 'etlc.config.ts': config }) };
}

test('preview, run --dry-run and run agree', async () => {
  const { space, code } = revenue();
  const preview = await code.etlc('preview', 'revenue.etl.ts', '--engine', 'test', '--format', 'json');
  expect(unordered(jsonLines(preview.stdout)), preview.stderr).toEqual(unordered(REVENUE_ROWS));
  expect(await code.etlc('run', 'revenue.etl.ts', '--engine', 'test', '--dry-run')).toMatchObject({
    code: 0,
    stderr: expect.stringContaining('nothing was written'),
  });
  expect(await code.etlc('run', 'revenue.etl.ts', '--engine', 'test')).toMatchObject({
    code: 0,
    stderr: expect.stringContaining('wrote 4 rows to out/revenue'),
  });
  expect(unordered(await space.readLocally(fromParquet('out/revenue', Revenue)))).toEqual(unordered(REVENUE_ROWS));
});

test('the emitted file runs by itself, and writes the same rows', async () => {
  const { space, code } = revenue();
  expect((await code.etlc('build', '--engine', 'test')).code).toBe(0);
  await runSql(space.url, statementsOf(code.read(`build/${kind}/revenue.sql`)));
  expect(unordered(await space.readLocally(fromParquet('out/revenue', Revenue)))).toEqual(unordered(REVENUE_ROWS));
});

test('the flights example gives the same rows with only the engine and the location changed', async () => {
  const space = workspace({ 'data/.keep': '' });
  for (const name of ['flights-3m.parquet', 'airports.csv'])
    copyFileSync(join(ROOT, 'node_modules/vega-datasets/data', name), join(space.folder, 'data', name));
  const code = project({ 'flights.etl.ts': readFileSync(join(ROOT, 'examples/flights/flights.etl.ts'), 'utf8') });
  const places =
    kind === 'duckdb' ? [`data=${space.folder}/data`, `out=${space.folder}/out`] : ['data=data', 'out=out'];
  const { code: exit, stderr } = await code.etlc('run', 'flights.etl.ts', ...places, '--engine', space.url);
  expect(exit, stderr).toBe(0);

  const Delays = record({
    fromState: t.string(),
    haul: t.string(),
    flights: t.long(),
    late: t.long(),
    inState: t.long(),
    meanDelay: t.double(),
    lastDay: t.date(),
  });
  const byHand = await runSql('duckdb', [
    readFileSync(join(ROOT, 'examples/flights/by-hand.sql'), 'utf8').replaceAll('$data', join(space.folder, 'data')),
  ]);
  const written = await rowsOf(
    fromParquet(join(space.folder, 'out'), Delays).sort({ flights: 'desc', fromState: 'asc', haul: 'asc' }),
    { engine: 'duckdb', readSources: true },
  );
  expect(written).toHaveLength(132);
  expect(written.map((row) => Object.values(row).map(String))).toEqual(byHand.map((row) => row.map(String)));
});
