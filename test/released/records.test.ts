// The records of intervals, formulas, keyed loads and sandboxes that a release kept still count. ed6f0df had none.
import { record, t } from 'etlc';
import { sandboxes } from 'etlc/api';
import { describe, expect, test } from 'vitest';
import { isLocal, store } from '../support/engine.ts';
import { CATALOG, daysOf, dropsSchemas, jobsIn } from '../support/jobs.ts';
import { releases, withRelease } from '../support/released.ts';
import { sliceOnServer } from '../support/slice.ts';
import { openTarget, targetsFor } from '../support/targets.ts';

const Row = record({ day: t.date(), n: t.int() });
const ROW = 'record({ day: t.date(), n: t.int() })';
const KINDS = targetsFor('append').filter(({ label }) => !/CSV|JSON|versioned file/.test(label));

describe.each(releases.filter(({ commit }) => commit !== 'ed6f0df'))('what release $commit kept', ({ home }) => {
  const open = (how) => {
    const target = openTarget(how);
    const jobs = jobsIn(target);
    const { released, upgrade } = withRelease(home, target.folder);
    return {
      ...jobs,
      target,
      upgrade,
      released: (...flags) => released('run', '.', '--engine', target.url, ...flags),
      load: (options) =>
        `${how.to.name}('${target.name}', ${JSON.stringify({ ...options, versioned: how.versioned })})`,
      numbers: async () => (await target.read(target.source(Row).sort({ day: 'asc', n: 'asc' }))).map(({ n }) => n),
    };
  };

  test.each(sliceOnServer(KINDS, 2))('the days that are done in $label are not computed again', async (how) => {
    const { define, load, released, upgrade, run, numbers } = open(how);
    define(`export default job('days', { every: 'day', start: '2024-01-01', plan: (_, { interval }) =>
      fromRows(${ROW}, [{ day: interval.start, n: 1 }]).into(${load({ mode: 'append' })}) });`);
    await released('--now', '2024-01-03');

    upgrade();
    expect(daysOf(await run({ now: '2024-01-04' }))).toEqual({ days: [3] });
    expect(await numbers()).toEqual([1, 1, 1]);
  });

  test.runIf(isLocal)('its intervals go on, follow what was restated, and stop for an edit', async () => {
    const { define, released, upgrade, run, target } = open(KINDS[0]);
    const code = (factor) => `const daily = { every: 'day', start: '2024-01-01' } as const;
      const byDay = { mode: 'replaceInterval', time: 'day' } as const;
      type Rows = import('etlc').Dataset<{ day: import('etlc').DateString; n: number }>;
      const within = (rows: Rows, { start, end }: { start: string; end: string }) => rows.filter(({ day }) => day >= start && day < end);
      const rows = fromRows(${ROW}, [{ day: '2024-01-01', n: 1 }, { day: '2024-01-02', n: 2 }]);
      export const up = job('up', { ...daily, plan: (_, { interval }) => within(rows, interval).into(toTable('up', byDay)) });
      export const down = job('down', { ...daily, plan: (_, { interval }) => within(fromJob(up), interval)
        .groupBy(['day'], (g) => ({ n: g.sum(({ n }) => n * ${factor}) })).into(toTable('down', byDay)) });
      export const text = job('text', { ...daily, plan: (_, { interval }) => within(rows, interval)
        .add(({ n }) => ({ s: String(n).toUpperCase() })).into(toTable('text', byDay)) });
      export const last = job('last', { ...daily, plan: (_, { interval }) => within(rows, interval).into(toTable('last')) });`;
    define(code(2));
    await released('--now', '2024-01-03');
    await released('--now', '2024-01-03', '--job', 'up', '--to', '2024-01-01', '--no-downstream');

    upgrade();
    define(code(3));
    await expect(run({ now: '2024-01-03', job: 'down' })).rejects.toThrow('formulas of job "down" have changed');
    define(code(2));
    expect(daysOf(await run({ now: '2024-01-04' }))).toEqual({ up: [3], down: [1, 3], text: [3], last: [1, 2, 3] });
    expect(await target.sql('select n from last order by n')).toEqual([[1], [2]]);
  });

  test.each(sliceOnServer(KINDS, 2, 1))('a keyed load in $label does not land again', async (how) => {
    const { define, load, released, upgrade, run, numbers } = open(how);
    define(`export default job('keyed', { plan: () =>
      fromRows(${ROW}, [{ day: '2024-01-01', n: 1 }]).into(${load({ mode: 'append' })}) });`);
    await released('--run-key', 'monday');

    upgrade();
    await run({ runKey: 'monday' });
    expect(await numbers()).toEqual([1]);
    await run({ runKey: 'tuesday' });
    expect(await numbers()).toEqual([1, 1]);
  });

  test.runIf(isLocal)('the formula of an append tells a change from none', async () => {
    const { define, load, released, upgrade, run, said } = open(KINDS[0]);
    const times = (factor) =>
      define(`export default job('scaled', { plan: () => fromRows(${ROW}, [{ day: '2024-01-01', n: 1 }])
        .map(({ day, n }) => ({ day, n: n * ${factor} })).into(${load({ mode: 'append' })}) });`);
    times(2);
    await released();

    upgrade();
    times(3);
    await run();
    expect(said()).toContain('--full-refresh');
    times(2);
    await run();
    expect(said()).not.toContain('--full-refresh');
  });

  test.skipIf(store === 's3')('a sandbox is listed and dropped', async () => {
    const { target, define, released, upgrade, options } = open(KINDS.findLast(({ prefix }) => prefix !== undefined));
    const [marts, box] = [`${target.id}_marts`, `${target.id}_box`];
    dropsSchemas(target, CATALOG + box);
    define(`export default job('boxed', { plan: () =>
      fromRows(${ROW}, [{ day: '2024-01-01', n: 1 }]).into(toTable('${CATALOG}${marts}.rows')) });`);
    await released('--sandbox', box);

    upgrade();
    const listed = async () => (await sandboxes('.', options)).find(({ name }) => name === box)?.targets;
    expect(await listed()).toHaveLength(1);
    await sandboxes('.', { ...options, drop: box });
    expect(await listed()).toBeUndefined();
    await expect(target.sql(`select * from ${CATALOG}${box}.rows`)).rejects.toThrow();
  });

  test.runIf(isLocal)('a table of its sandbox that production has taken over is not dropped', async () => {
    const { target, define, released, upgrade, options } = open(KINDS.findLast(({ prefix }) => prefix !== undefined));
    const code = (schema) => `export default job('boxed', { plan: () =>
      fromRows(${ROW}, [{ day: '2024-01-01', n: 1 }]).into(toTable('${schema}.rows')) });`;
    define(code('marts'));
    await released('--sandbox', 'reporting');
    define(code('reporting'));
    await released();

    upgrade();
    await expect(sandboxes('.', { ...options, drop: 'reporting' })).rejects.toThrow('Refused to drop reporting.rows');
    expect(await target.sql('select n from reporting.rows')).toEqual([[1]]);
  });
});
