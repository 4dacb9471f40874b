import { readdirSync, statSync } from 'node:fs';
import { join } from 'node:path';
import { fromRows, record, t } from 'etlc';
import { prune, rollback, versions } from 'etlc/api';
import { describe, expect, test } from 'vitest';
import { failureOf, kind, store } from '../support/engine.ts';
import { project } from '../support/project.ts';
import { sliceOnServer } from '../support/slice.ts';
import { keysUnder } from '../support/stores.ts';
import { openTarget, targetsFor } from '../support/targets.ts';

const R = record({ v: t.int(), day: t.date().nullable() });
const [A, B] = ['2024-01-01', '2024-01-02'];

describe.each(
  sliceOnServer(
    targetsFor('replacePartitions').filter(({ versioned }) => versioned),
    2,
  ),
)('$label', (how) => {
  const nameOf = ({ folder, id, name }) => (store ? `s3://etlc/${id}/${name}` : how.path ? join(folder, name) : name);

  test('keeps versions, rolls back, and prunes only what no version uses', async () => {
    const target = openTarget(how);
    const name = nameOf(target);
    const { folder: cwd } = project({
      'v.etl.ts': `import { fromRows, job, record, t, ${how.to.name} as to } from 'etlc';
        export default job('v', { plan: () => fromRows(record({ v: t.int() }), []).into(to(${JSON.stringify(name)}, { versioned: true })) });`,
    });
    const options = { cwd, engine: target.url };
    const write = (version, ...rows) =>
      target.run(
        fromRows(
          R,
          rows.map(([v, day]) => ({ v, day })),
        ).into(target.load({ mode: 'replacePartitions', partitionBy: ['day'], version })),
        { runTime: '2024-05-06 07:08:09' },
      );
    // On S3 only etlc follows the versions.
    const seen = async () =>
      store
        ? at()
        : (await target.sql(`select v from ${how.path ? `'${name}/**/*.parquet'` : name} order by v`)).map(([v]) =>
            Number(v),
          );
    const at = async (version) =>
      (await target.read(target.source(R, { version }).sort({ v: 'asc' }))).map(({ v }) => v);

    await write(undefined, [1, A], [2, B], [3, null]);
    await write("it's", [4, B], [5, B]);
    await write("it's", [6, null]);
    expect(await seen()).toEqual([1, 4, 5, 6]);
    expect((await versions('v.etl.ts', options)).map(({ target, time, ...version }) => version)).toEqual([
      { version: '20240506T070809Z', isCurrent: false, rows: 3, partitions: [`day=${A}`, `day=${B}`, 'day=null'] },
      { version: "it's~2", isCurrent: false, rows: 4, partitions: [`day=${B}`] },
      { version: "it's", isCurrent: true, rows: 4, partitions: ['day=null'] },
    ]);
    expect(await at('20240506T070809Z')).toEqual([1, 2, 3]);
    expect((await failureOf(at('other'))).message).toContain('20240506T070809Z');

    await rollback('v.etl.ts', options);
    expect(await seen()).toEqual([1, 3, 4, 5]);
    await write('last', [7, B]);
    expect(await seen()).toEqual([1, 3, 7]);

    expect((await prune('v.etl.ts', { ...options, keep: 2 })).map(({ version }) => version)).toEqual([
      '20240506T070809Z',
      "it's~2",
    ]);
    expect([await seen(), await at("it's")]).toEqual([
      [1, 3, 7],
      [1, 4, 5, 6],
    ]);
    await rollback('v.etl.ts', { ...options, to: "it's" });
    expect(await prune('v.etl.ts', { ...options, keep: 1 })).toEqual([]);
    await rollback('v.etl.ts', { ...options, to: 'last' });
    await prune('v.etl.ts', { ...options, keep: 1 });
    expect(await seen()).toEqual([1, 3, 7]);
    if (how.path) {
      const all = store
        ? await keysUnder(`${target.id}/out/`)
        : readdirSync(join(target.folder, 'out'), { recursive: true });
      expect(all.filter((path) => /^\.rows.*parquet$/.test(path))).toHaveLength(3);
    } else
      expect(
        await target.sql(
          `select cast(count(*) as int) from ${how.prefix}${(await target.tables()).find((table) => table.endsWith('_rows'))}`,
        ),
      ).toEqual([[3]]);
    expect(await target.leftovers()).toEqual([]);

    expect((await failureOf(target.run(fromRows(R, []).into(how.to(target.name))))).message).toContain(
      'keeps versions',
    );
  });

  test.runIf(kind === 'duckdb')('a rollback never returns to a version that was rolled back', async () => {
    const target = openTarget(how);
    const name = nameOf(target);
    const { folder: cwd } = project({
      'v.etl.ts': `import { fromRows, job, record, t, ${how.to.name} as to } from 'etlc';
        export default job('v', { plan: () => fromRows(record({ v: t.int() }), []).into(to(${JSON.stringify(name)}, { versioned: true })) });`,
    });
    const write = (version) => target.run(fromRows(R, []).into(target.load({ version })));
    const back = async () => (await rollback('v.etl.ts', { cwd, engine: target.url }))[0].version;
    await write('good');
    await write('bad');
    expect(await back()).toBe('good');
    await write('next');
    expect(await back()).toBe('good');
    await rollback('v.etl.ts', { cwd, engine: target.url, to: 'next' });
    await prune('v.etl.ts', { cwd, engine: target.url, keep: 2 });
    expect((await failureOf(back())).message).toContain('next, the oldest version of its line');
  });

  test.runIf(how.path && !store)('does not copy an untouched partition', async () => {
    const target = openTarget(how);
    const write = (day) =>
      target.run(fromRows(R, [{ v: 1, day }]).into(target.load({ mode: 'replacePartitions', partitionBy: ['day'] })));
    const folder = join(target.folder, target.name, `day=${A}`);
    const inodes = () => readdirSync(folder).map((file) => statSync(join(folder, file)).ino);
    await write(A);
    const before = inodes();
    await write(B);
    expect(inodes()).toEqual(before);
  });
});
