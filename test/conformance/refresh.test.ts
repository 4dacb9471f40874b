// Views, and making a target anew.
import { fromRows, fromTable, record, t, toTable, toView } from 'etlc';
import { describe, expect, test } from 'vitest';
import { failureOf, isLocal, kind, store, workspace } from '../support/engine.ts';
import { CATALOG, dropsSchemas, jobsIn } from '../support/jobs.ts';
import { openTarget, targetsFor } from '../support/targets.ts';

const N = record({ n: t.int() });
const given = (...values) =>
  fromRows(
    N,
    values.map((n) => ({ n })),
  );
const numbers = async (space, source) => (await space.read(source.sort({ n: 'asc' }))).map(({ n }) => n);

test.skipIf(store)(
  'a view shows later rows, fails for one that its function throws for, and takes no table’s place',
  async () => {
    const space = workspace();
    // Spark has views in its own catalog alone.
    const [table, view] = [`${CATALOG}${space.id}.rows`, `${kind === 'trino' ? CATALOG : ''}${space.id}_views.rows`];
    dropsSchemas(space, ...[view, table].map((name) => name.replace('.rows', '')));
    const add = (...values) => space.run(given(...values).into(toTable(table, { mode: 'append' })));
    const doubled = fromTable(table, N)
      .expect('positive', ({ n }) => n > 0)
      .map(({ n }) => {
        if (n > 100) throw new Error('too large');
        return { n: n * 2 };
      });
    await add(1);
    await space.run(fromTable(table, N).into(toView(view)));
    expect((await space.run(doubled.into(toView(view)))).loads).toMatchObject([{ isView: true }]);
    await add(2);
    expect(await numbers(space, fromTable(view, N))).toEqual([2, 4]);
    expect((await failureOf(space.run(given(1).into(toView(table))))).message).toContain(
      // Where no view can be made, a hint to drop the table would only lose its rows.
      kind === 'spark' ? 'has no views' : 'a view in its place would lose them',
    );
    await add(101);
    expect((await failureOf(numbers(space, fromTable(view, N)))).message).toContain('too large');
  },
);

test.runIf(isLocal)('a view reads the table that has its own name, and files yet to come', async () => {
  const space = workspace({ 'in/a.csv': 'n\n1\n' });
  const { define, run } = jobsIn(space);
  define(`const N = record({ n: t.int() });
    export const rows = job('rows', { plan: () => fromRows(N, [{ n: 5 }]).into(toTable('rows')) });
    export const view = job('view', { plan: () => fromJob(rows).union(fromCsv('in', N)).into(toView('views.rows')) });`);
  await run();
  space.write('in/b.csv', 'n\n2\n');
  expect(await numbers(space, fromTable('views.rows', N))).toEqual([1, 2, 5]);
});

describe.each(targetsFor('history').filter(({ label }) => !/JSON|file/.test(label)))(
  'a full refresh of $label',
  (how) => {
    test('wipes a history only if its job is named, and starts from nothing', async () => {
      const target = openTarget(how);
      const { define, run } = jobsIn(target);
      define(`const N = record({ n: t.int() });
      export default job('kept', { params: N, plan: ({ n }) => fromRows(N, [{ n }])
        .union(${how.from.name}('${target.name}', N).map((row) => ({ n: row.n + 10 }))).cast({ n: t.int() })
        .into(${how.to.name}('${target.name}', { mode: 'history', key: ['n'], versioned: ${how.versioned} })) });`);
      await run({ params: { n: 1 } });
      expect((await failureOf(run({ params: { n: 2 }, fullRefresh: true }))).message).toContain('--job kept');
      await run({ params: { n: 2 }, fullRefresh: true, job: 'kept' });
      await run({ params: { n: 3 } });
      expect(await numbers(target, target.source(N))).toEqual([2, 3, 12]);
    });
  },
);

test.runIf(isLocal)(
  'a run warns of changed formulas until a full refresh, and not of other parameters or times',
  async () => {
    const space = workspace();
    const { define, run, said } = jobsIn(space);
    const code = (factor) => `import { now } from 'etlc'; const N = record({ n: t.int() });
    export default job('added', { params: N, plan: ({ n }) => {
      const at = now();
      return fromRows(N, [{ n: 1 }]).map((row) => ({ n: row.n * n * ${factor}, at })).cast({ n: t.int() }).into(toTable('added', { mode: 'append' }));
    } });`;
    const warns = async (n, more) =>
      (await run({ params: { n }, ...more })) && said().includes('formulas of job "added" have changed');
    define(code(1));
    expect([await warns(1), await warns(2)]).toEqual([false, false]);
    define(code(10));
    expect([await warns(3), await warns(4), await warns(5, { fullRefresh: true }), await warns(6)]).toEqual([
      true,
      true,
      false,
      false,
    ]);
    expect(await numbers(space, fromTable('added', N))).toEqual([50, 60]);
  },
);
