// The examples of a release, unchanged, give the rows that the release gave.
import { cpSync, readdirSync } from 'node:fs';
import { join } from 'node:path';
import { diff } from 'etlc/api';
import { globSync } from 'tinyglobby';
import { describe, expect, test } from 'vitest';
import { answerableData } from '../../scripts/tpch.mjs';
import { runSql } from '../support/engine.ts';
import { project, ROOT } from '../support/project.ts';
import { install, releases, withRelease } from '../support/released.ts';

/** The command lines of the examples that need more than `run .`. */
const COMMANDS = {
  flights: () => [['run', '.', `data=${join(ROOT, 'node_modules/vega-datasets/data')}`]],
  logs: () => [['run', '.', '--params', 'params.yaml']],
  tpch: () => [['run', '.', `data=${answerableData(0.1)}`]],
  vehicles: () => [
    ['setup', '.', '--dags', 'dags'],
    ['run', '.', '--engine', 'duckdb:vehicles.db', 'version=first'],
  ],
};

/** By folder, as plain DuckDB reads them. The last digits of a sum of doubles depend on its order. */
async function rowsIn(folder) {
  const rows = {};
  for (const file of globSync('out/**/*.{parquet,csv,json}', { cwd: folder })) {
    const found = await runSql('duckdb', [`select to_json(t) from '${join(folder, file)}' as t`]);
    const place = file.replace(/\/data_[^/]*$/, '');
    const texts = found.map(([json]) => json.replace(/\d+\.\d{7,}/g, (number) => Number(number).toPrecision(10)));
    rows[place] = [...(rows[place] ?? []), ...texts].sort();
  }
  return rows;
}

describe.each(releases)('release $commit', ({ home }) => {
  const copyOf = (name) => {
    const made = project({}, { linked: false });
    cpSync(join(home, 'examples', name), made.folder, { recursive: true });
    return made;
  };

  test.each(readdirSync(join(home, 'examples')))('%s gives the same rows', async (name) => {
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
