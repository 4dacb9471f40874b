// The examples of a release, unchanged, give the rows that the release gave.
import { cpSync, readdirSync } from 'node:fs';
import { join } from 'node:path';
import { diff } from 'etlc/api';
import { globSync } from 'tinyglobby';
import { describe, expect, test } from 'vitest';
import { tpcdsData } from '../../scripts/tpcds.mjs';
import { answerableData } from '../../scripts/tpch.mjs';
import { runSql } from '../support/engine.ts';
import { project, ROOT } from '../support/project.ts';
import { install, releases, withRelease } from '../support/released.ts';
import { slice } from '../support/slice.ts';

/** The command lines of the examples that need more than `run .`. */
const COMMANDS = {
  flights: () => [['run', '.', `data=${join(ROOT, 'node_modules/vega-datasets/data')}`]],
  logs: () => [['run', '.', '--params', 'params.yaml']],
  shop: () => [
    ['load', 'seeds', '--schema', 'raw'],
    ['run', '.', '--now', '2024-02-03'],
  ],
  tpcds: () => [['run', 'returns.etl.ts', `data=${tpcdsData(1)}`]],
  tpch: () => [['run', '.', `data=${answerableData(0.1)}`]],
  vehicles: () => [
    ['setup', '.', '--dags', 'dags'],
    ['run', '.', '--engine', 'duckdb:vehicles.db', 'version=first'],
  ],
};

const RUN_ID = /etlc_\w{6}_\w{6}/g;

/** By folder, as plain DuckDB reads them. The last digits of a sum of doubles depend on its order. */
async function rowsIn(folder) {
  const rows = {};
  const steady = (text) =>
    text.replace(/\d+\.\d{7,}/g, (number) => Number(number).toPrecision(10)).replace(RUN_ID, 'run');
  const add = (place, found) => {
    rows[steady(place)] = [...(rows[steady(place)] ?? []), ...found.flat().map(steady)].sort();
  };
  for (const file of globSync('out/**/*.{parquet,csv,json}', { cwd: folder })) {
    const found = await runSql('duckdb', [`select to_json(t) from '${join(folder, file)}' as t`]);
    add(file.replace(/\/data_[^/]*$/, ''), found);
  }
  for (const file of globSync('shop.db', { cwd: folder })) {
    const read = (query) => runSql(`duckdb:${join(folder, file)}`, [query]);
    for (const [table] of await read("select table_name from information_schema.tables where table_schema = 'marts'"))
      if (!/__|^etlc_/.test(table)) add(table, await read(`select to_json(t) from marts.${table} as t`));
  }
  return rows;
}

describe.each(releases)('release $commit', ({ home }) => {
  const copyOf = (name) => {
    const made = project({}, { linked: false });
    cpSync(join(home, 'examples', name), made.folder, { recursive: true });
    return made;
  };

  // `lake` needs PostgreSQL and S3, and test/servers has it. Each release has the examples of the one before.
  const names = readdirSync(join(home, 'examples')).filter((name) => name !== 'lake');
  test.each(home === releases.at(-1).home ? names : slice(names, 3))('%s gives the same rows', async (name) => {
    const [before, now] = [copyOf(name), copyOf(name)];
    install(now.folder, ROOT);
    for (const args of COMMANDS[name]?.() ?? [['run', '.']]) {
      await withRelease(home, before.folder).released(...args);
      expect(await now.etlc(...args)).toMatchObject({ code: 0 });
    }
    const expected = await rowsIn(before.folder);
    expect(Object.values(expected).flat().length).toBeGreaterThan(1);
    expect(await rowsIn(now.folder)).toEqual(expected);
  });

  test.each(['duckdb', 'trino', 'spark'])('a folder that it built for %s can be compared with', async (engine) => {
    const { folder, read, write } = copyOf('revenue');
    const { released, upgrade } = withRelease(home, folder);
    const url = engine === 'trino' ? 'trino://me@127.0.0.1/hive/default?dataRoot=local:///' : engine;
    await released('build', '--engine', url);
    upgrade();
    const changes = async () => (await diff('build', { cwd: folder, engine: url })).jobs.flatMap((job) => job.changes);
    // A later release may write other SQL for the same rows and columns.
    expect((await changes()).filter(({ what }) => what !== 'its SQL changed')).toEqual([]);
    write('revenue.etl.ts', read('revenue.etl.ts').replace('g.sum(', 'g.max('));
    expect(await changes()).toMatchObject([{ column: 'revenue' }]);
  });
});
