// Where a format keeps runs apart by itself, they take no lock and send few statements.
import { fromRows, fromTable, record, t, toTable } from 'etlc';
import { describe, expect, onTestFinished, test, vi } from 'vitest';
import { Client as Spark } from '../../dist/runtime/engines/spark/client.js';
import { Client as Trino } from '../../dist/runtime/engines/trino/client.js';
import { kind, recording } from '../support/engine.ts';
import { restCatalog } from '../support/stores.ts';
import { openTarget, TARGETS } from '../support/targets.ts';

const R = record({ k: t.int(), at: t.timestamp() });
const given = (...keys) =>
  fromRows(
    R,
    keys.map((k) => ({ k, at: '2024-01-01 00:00:00' })),
  );
const keysIn = async (target) => (await target.read(target.source(R).sort({ k: 'asc' }))).map(({ k }) => k);

/** Has `other` run just before the first statement that matches. */
function before(statement, other) {
  const { prototype } = { trino: Trino, spark: Spark }[kind];
  const { execute } = prototype;
  let hasRun = false;
  vi.spyOn(prototype, 'execute').mockImplementation(async function (sql, how) {
    if (!hasRun && statement.test(sql)) {
      hasRun = true;
      await other();
    }
    return execute.call(this, sql, how);
  });
  onTestFinished(() => expect(hasRun).toBe(true));
}

const ICEBERG = TARGETS.find(({ label }) => label === 'an Iceberg table');

describe.runIf(ICEBERG)('an Iceberg table', () => {
  test('takes each mode within its budget of statements', async () => {
    const [source, target] = [openTarget(ICEBERG), openTarget(ICEBERG)];
    await source.run(given(1, 2).into(source.load()));
    await target.run(given(3).into(target.load()));
    // Spark's first statement shows that its settings have arrived.
    const allowance = kind === 'spark' ? 1 : 0;
    for (const [options, budget, keys] of [
      [{ mode: 'append' }, 4, [1, 2, 3]],
      [{ mode: 'merge', key: ['k'] }, 9, [1, 2, 3]],
      [{}, 5, [1, 2]],
    ]) {
      const { log, sent } = recording();
      const { loads } = await target.run(fromTable(source.name, R).into(toTable(target.name, options)), { log });
      expect(sent.length, sent.join('\n')).toBeLessThanOrEqual(budget + allowance);
      expect(sent.join()).not.toContain('_lock_');
      expect([loads[0].rows, await keysIn(target)]).toEqual([2, keys]);
    }
  });

  test('takes merges of one new key at once, and has it once', async () => {
    const target = openTarget(ICEBERG);
    // The first of them makes the table.
    for (const key of [1, 2])
      await Promise.all(
        [10, 20, 30].map((own) => target.run(given(key, own + key).into(target.load({ mode: 'merge', key: ['k'] })))),
      );
    expect(await keysIn(target)).toEqual([1, 2, 11, 12, 21, 22, 31, 32]);
    expect(await target.leftovers()).toEqual([]);
  });

  test('takes the lock for a merge, if its isolation level would let two add one key', async () => {
    // Trino cannot set that level, so there the table is one of the REST catalog.
    const target = openTarget(kind === 'trino' ? { ...ICEBERG, prefix: 'lake.default.' } : ICEBERG);
    await target.run(given(1).into(target.load()));
    const updates = [{ action: 'set-properties', updates: { 'write.delete.isolation-level': 'snapshot' } }];
    await (kind === 'trino'
      ? restCatalog(`namespaces/default/tables/${target.id}`, { requirements: [], updates })
      : target.sql(`alter table ${target.name} set tblproperties ('write.merge.isolation-level' = 'snapshot')`));
    const { log, sent } = recording();
    await target.run(given(2).into(target.load({ mode: 'merge', key: ['k'] })), { log });
    expect(sent.join()).toContain('_lock_');
  });

  test('keeps a row that is appended while a job rewrites it from itself, behind two views', async () => {
    const target = openTarget(ICEBERG);
    await target.run(given(1, 2).into(target.load()));
    const views = [1, 2].map((n) => `${kind === 'trino' ? 'iceberg.default.' : ''}${target.id.slice(0, -1)}_view${n}`);
    await target.sql(
      ...views.map((view, at) => `create view ${view} as select * from ${views[at - 1] ?? target.name}`),
    );
    onTestFinished(() => target.sql(...views.toReversed().map((view) => `drop view ${view}`)));
    before(/^merge into/, () => target.run(given(3).into(target.load({ mode: 'append' }))));
    await target.run(
      fromTable(views[1], R)
        .filter(({ k }) => k !== 1)
        .into(target.load()),
    );
    expect(await keysIn(target)).toEqual([2, 3]);
  });
});

test
  .runIf(kind !== 'duckdb')
  .each(TARGETS.filter(({ modes, label }) => modes.includes('merge') && !/Delta/.test(label)))(
  '$label may have a name of 110 characters',
  async (how) => {
    const target = openTarget(how);
    const name = target.name + 'x'.repeat(110 - target.id.length);
    const load = toTable(name, { mode: 'append', versioned: how.versioned });
    onTestFinished(() => target.sql(`drop ${how.versioned ? 'view' : 'table'} if exists ${name}`));
    for (const key of [1, 2]) await target.run(given(key).into(load), { runKey: String(key) });
    expect(await target.read(fromTable(name, R))).toHaveLength(2);
  },
);
