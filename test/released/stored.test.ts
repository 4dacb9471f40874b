// What a release stored opens whole, and can be built on. The release itself writes it, on the real engine.
import { join } from 'node:path';
import { record, t } from 'etlc';
import { prune, rollback, run, runs, setup, versions } from 'etlc/api';
import { describe, expect, onTestFinished, test } from 'vitest';
import { kind, tableFormats, workspace } from '../support/engine.ts';
import { releases, withRelease } from '../support/released.ts';
import { slice, sliceOnServer } from '../support/slice.ts';
import { openTarget, TARGETS, targetsFor } from '../support/targets.ts';

const IMPORTS = "import { fromCsv, fromRows, job, record, t, toCsv, toJson, toParquet, toTable } from 'etlc';";
const Row = record({ key: t.int(), step: t.int() });

/** A job that loads the one row of its `step`. `options` is code. */
const jobInto = ({ to }, name, key, options) => `${IMPORTS}
  export default job('steps', { params: record({ step: t.int().default(0) }), plan: ({ step }) =>
    fromRows(record({ key: t.int(), step: t.int() }), [{ key: ${key}, step }]).into(${to.name}('${name}', { ${options} })) });`;

describe.each(sliceOnServer(releases, 2))('what release $commit stored', ({ home }) => {
  const open = (space) => {
    const options = { cwd: space.folder, engine: space.url, logLevel: 'warn' };
    return { ...withRelease(home, space.folder), options, on: ['--engine', space.url] };
  };

  // The releases wrote the same formats, so they share out the targets.
  const share = (targets) =>
    slice(
      targets,
      2,
      releases.findIndex((release) => release.home === home),
    );

  test.each(share(TARGETS.filter(({ versioned }) => versioned)))(
    '$label is read, added to, rolled back and pruned',
    async (how) => {
      const target = openTarget(how);
      const { released, upgrade, options, on } = open(target);
      const mode = how.modes.includes('append') ? 'append' : 'replacePartitions';
      const partitions = target.isOneFile ? '' : "partitionBy: ['key'],";
      target.write(
        'steps.etl.ts',
        jobInto(how, target.name, 'step', `mode: '${mode}', ${partitions} versioned: true, version: 'v' + step`),
      );
      const steps = async (version) =>
        (await target.read(target.source(Row, { version }).sort({ step: 'asc' }))).map(({ step }) => step);
      for (const step of [1, 2]) await released('run', 'steps.etl.ts', `step=${step}`, ...on);
      const listed = JSON.parse(await released('versions', 'steps.etl.ts', '--json', ...on));

      upgrade();
      expect(listed).toHaveLength(2);
      expect(await versions('steps.etl.ts', options)).toMatchObject(listed);
      expect([await steps(), await steps('v1')]).toEqual([[1, 2], [1]]);
      await run('steps.etl.ts', { ...options, params: { step: 3 } });
      await rollback('steps.etl.ts', { ...options, to: 'v1' });
      expect(await steps()).toEqual([1]);
      await rollback('steps.etl.ts', { ...options, to: 'v3' });
      expect((await prune('steps.etl.ts', { ...options, keep: 1 })).map(({ version }) => version)).toEqual([
        'v1',
        'v2',
      ]);
      expect(await steps()).toEqual([1, 2, 3]);
      expect(await target.leftovers()).toEqual([]);
    },
  );

  test.each(share(targetsFor('history')))('a history in $label goes on', async (how) => {
    const target = openTarget(how);
    const { released, upgrade, options, on } = open(target);
    target.write(
      'steps.etl.ts',
      jobInto(how, target.name, 1, `mode: 'history', key: ['key'], versioned: ${how.versioned}`),
    );
    const Stored = Row.extend({ validFrom: t.timestamp(), validTo: t.timestamp().nullable() });
    const stored = () => target.read(target.source(Stored).sort({ step: 'asc' }));
    for (const step of [1, 2]) await released('run', 'steps.etl.ts', `step=${step}`, ...on);

    upgrade();
    const [first, second] = await stored();
    expect([first, second]).toMatchObject([{ step: 1 }, { step: 2, validTo: null }]);
    // In a DuckDB table the release now and then left the older row open. The next change closes it.
    expect(kind === 'duckdb' ? [second.validFrom, null] : [second.validFrom]).toContain(first.validTo);
    await run('steps.etl.ts', { ...options, params: { step: 3 } });
    const after = await stored();
    expect(after).toEqual([
      { ...first, validTo: first.validTo ?? after[2].validFrom },
      { ...second, validTo: after[2].validFrom },
      { key: 1, step: 3, validFrom: expect.any(String), validTo: null },
    ]);
  });

  test('a failed run is listed, resumed from its checkpoint, and reported to the same table', async () => {
    const space = workspace();
    const { attempt, released, upgrade, options, on } = open(space);
    const [done, later, records] = ['done', 'later', 'runs'].map(
      (name) => `${Object.values(tableFormats)[0]}${space.id}_${name}`,
    );
    onTestFinished(() => space.sql(...[done, later, records].map((name) => `drop table if exists ${name}`)));
    space.write('etlc.config.ts', `export default { reporters: [{ type: 'table', name: '${records}' }] };`);
    space.write(
      'jobs.etl.ts',
      `${IMPORTS} const N = record({ n: t.int() });
      export const done = job('done', { plan: () => fromRows(N, [{ n: 1 }]).into(toTable('${done}', { mode: 'append' })) });
      export const later = job('later', { plan: () => fromCsv('in/n.csv', N).into(toTable('${later}')) });`,
    );
    expect((await attempt('run', 'jobs.etl.ts', ...on)).code).toBe(1);
    const listed = JSON.parse(await released('runs', '--json'));
    const count = async (table) => Number((await space.sql(`select count(*) from ${table}`))[0][0]);
    const reported = await count(records);

    upgrade();
    expect(listed.map(({ job, status }) => `${job} ${status}`)).toEqual(['later failed', 'done success']);
    expect(await runs(options)).toMatchObject(listed);
    space.write('in/n.csv', 'n\n2\n');
    expect((await run('jobs.etl.ts', { ...options, resume: true })).map(({ job }) => job)).toEqual(['later']);
    expect([await count(done), await count(later), await count(records)]).toEqual([1, 1, reported * 1.5]);
    expect(await runs(options)).toMatchObject([{ job: 'later', status: 'success' }, ...listed]);
  });

  test('its set-up is not run again, and a new statement is', async () => {
    const space = workspace();
    const schema = kind === 'trino' ? `iceberg.${space.id}` : space.id;
    if (kind !== 'duckdb') {
      await space.sql(`create schema ${schema}`);
      onTestFinished(() => space.sql(`drop schema ${schema} cascade`));
    }
    const { released, upgrade, options, on } = open({ ...space, url: space.url.replace('/default', `/${space.id}`) });
    const init = 'create table seeds (n int);\ninsert into seeds values (1);\n';
    space.write('pipeline.yaml', 'name: seeds\nstart-date: 2024-01-01\n');
    space.write('steps.etl.ts', jobInto({ to: { name: 'toTable' } }, 'steps', 1, ''));
    space.write('sql/init.sql', init);
    await released('setup', '.', '--dags', 'dags', ...on);

    upgrade();
    space.write('sql/init.sql', `${init}insert into seeds values (2);\n`);
    await setup('.', { ...options, dags: join(space.folder, 'dags') });
    expect(await space.sql(`select n from ${kind === 'duckdb' ? '' : `${schema}.`}seeds order by n`)).toEqual([
      [1],
      [2],
    ]);
  });
});
