import { symlinkSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { settledTime } from '../../dist/dsl/local-zone.js';
import { project, ROOT } from '../support/project.ts';

const configOf = (zone) => `export default { timeZone: '${zone}' };`;
const JOBS = `import { dateAdd, fromRows, fromUtc, job, record, t, toCsv, toDate, toTimestamp, toUtc } from 'etlc';
const hours = Array.from({ length: 96 }, (_, at) => ({ at: dateAdd('2024-03-29 12:00:00', at, 'hour') }));
const sales = fromRows(record({ at: t.timestamp() }), hours);
const into = (name: string) => toCsv(name + '.csv', { mode: 'replaceInterval', time: 'day', sortBy: ['day'] });
const inUtc = (day: \`\${number}-\${number}-\${number}\`) => toUtc(toTimestamp(day), 'Europe/Berlin');
export const local = job('local', { every: 'day', start: '2024-03-30', plan: (_, { interval }) =>
  sales.map(({ at }) => ({ day: toDate(fromUtc(at, 'Europe/Berlin')) }))
    .filter(({ day }) => day >= interval.start && day < interval.end)
    .groupBy(['day'], (g) => ({ hours: g.count() })).into(into('local')) });
export const bounded = job('bounded', { every: 'day', start: '2024-03-30', plan: (_, { interval }) =>
  sales.filter(({ at }) => at >= inUtc(interval.start) && at < inUtc(interval.end))
    .aggregate((g) => ({ hours: g.count() })).map(({ hours }) => ({ day: interval.start, hours })).into(into('bounded')) });`;

test('a day is the zone’s own, is complete at its midnight, and another zone stops the job', async () => {
  const { etlc, read, write } = project({ 'etlc.config.ts': configOf('Europe/Berlin'), 'jobs.etl.ts': JOBS });
  const daysAt = async (now) => {
    const { code, stderr } = await etlc('run', '.', '--now', now);
    expect(code, stderr).toBe(0);
    const [local, bounded] = ['local.csv', 'bounded.csv'].map((name) => read(name).trim().split('\n').slice(1).sort());
    expect(bounded).toEqual(local);
    return local;
  };
  expect(await daysAt('2024-04-01 21:59:59')).toEqual(['2024-03-30,24', '2024-03-31,23']);
  expect(await daysAt('2024-04-01 22:00:00')).toEqual(['2024-03-30,24', '2024-03-31,23', '2024-04-01,24']);
  write('etlc.config.ts', configOf('Asia/Tokyo'));
  expect((await etlc('run', '.', '--now', '2024-04-02')).stderr).toMatch(/ETL418: Job "\w+" has another time zone/);
  write('etlc.config.ts', configOf('CEST'));
  expect((await etlc('check', '.')).stderr).toContain('There is no time zone "CEST"');
});

test('the command loads modules in the zone, and skips no job after it has changed', async () => {
  const { launch, read, write } = project({
    'jobs.etl.ts': `import { fromRows, job, mapping, record, t, toCsv } from 'etlc';
      const OPENED = new Date(2024, 0, 1);
      const Row = record({ time: t.long() });
      export const hours = mapping(Row, record({ hour: t.double(), opened: t.string() }),
        ({ time }) => ({ hour: new Date(time).getHours(), opened: OPENED.toISOString() }));
      export default job('hours', { plan: () => fromRows(Row, [{ time: 0 }]).pipe(hours).into(toCsv('out.csv')) });`,
  });
  for (const [zone, line] of [
    ['Europe/Berlin', '1,2023-12-31T23:00:00.000Z'],
    ['Asia/Tokyo', '9,2023-12-31T15:00:00.000Z'],
  ]) {
    write('etlc.config.ts', configOf(zone));
    const { code, stderr } = await launch(['run', '.']).done;
    expect(code, stderr).toBe(0);
    expect(read('out.csv')).toBe(`hour,opened\n${line}\n`);
  }
});

test('under the plugin, a unit test has the zone of the engine', async () => {
  const { folder, node } = project({
    'etlc.config.ts': configOf('Asia/Tokyo'),
    'vitest.config.mts': "import { etlc } from 'etlc/vitest';\nexport default { plugins: [etlc()] };",
    'hour.test.ts': `import { fromRows, mapping, record, t } from 'etlc';
      import { dryRun } from 'etlc/testing';
      import { expect, test } from 'vitest';
      const Row = record({ time: t.long() });
      const hour = mapping(Row, record({ hour: t.double() }), ({ time }) => ({ hour: new Date(time).getHours() }));
      test('hour', async () => {
        expect(hour.apply({ time: 0 })).toEqual({ hour: 9 });
        expect(await dryRun(fromRows(Row, [{ time: 0 }]).pipe(hour))).toMatchRows([{ hour: 9 }]);
      });`,
  });
  symlinkSync(join(ROOT, 'node_modules/vitest'), join(folder, 'node_modules/vitest'));
  const { code, stdout, stderr } = await node('node_modules/vitest/vitest.mjs', 'run', '--no-color');
  expect(code, stdout + stderr).toBe(0);
});

test('a DAG has its schedule, its spans and its date in the zone', async () => {
  const { etlc, textIn } = project({
    'etlc.config.ts': configOf('Europe/Berlin'),
    'sales/pipeline.yaml': "schedule: '@daily'",
    'sales/jobs.etl.ts': JOBS,
  });
  const { code, stderr } = await etlc('airflow', 'generate', 'sales', '--out', 'dags');
  expect(code, stderr).toBe(0);
  const dag = textIn('dags');
  expect(dag).toContain('from zoneinfo import ZoneInfo');
  expect(dag).toContain('timezone="Europe/Berlin"');
  expect(dag.match(/\.astimezone\(ZoneInfo\("Europe\/Berlin"\)\)/g)).toHaveLength(2);
  expect(dag).not.toContain('timezone.utc');
});

test('a time is not over while the clocks are still to show it again', () => {
  // On the Chatham Islands 03:45 becomes 02:45.
  expect(settledTime('2024-04-06 13:30:00', 'Pacific/Chatham')).toBe('2024-04-07 02:45:00');
  expect(settledTime('2024-10-27 00:59:00', 'Europe/Berlin')).toBe('2024-10-27 02:00:00');
  expect(settledTime('2024-10-27 02:00:00', 'Europe/Berlin')).toBe('2024-10-27 03:00:00');
});
