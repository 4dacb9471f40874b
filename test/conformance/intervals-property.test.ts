// Any order of runs, restatements, full refreshes and kills ends in the rows of one full computation.
import { join } from 'node:path';
import { fromParquet, fromTable, record, t } from 'etlc';
import fc from 'fast-check';
import { expect, test } from 'vitest';
import { kind, store, workspace } from '../support/engine.ts';
import { CATALOG, dropsSchemas, jobsIn } from '../support/jobs.ts';
import { ROOT, start } from '../support/project.ts';
import { IS_SOAK } from '../support/slice.ts';

const IS_LOCAL = kind === 'duckdb';
const DAYS = IS_LOCAL || IS_SOAK ? 5 : 2;
const dateOf = (day) => `2024-01-0${day}`;

/** `days` is divisible. `running` reads all earlier days, and `ticks` could double its rows. */
const jobsFor = (schema) => `
  const daily = { every: 'day', start: '2024-01-01' } as const;
  const byDay = { mode: 'replaceInterval', time: 'day' } as const;
  const Row = record({ day: t.date(), v: t.int() });
  export const days = job('days', { ...daily, onChange: 'keep', params: record({ values: t.array(t.int()) }), plan: ({ values }, { interval }) =>
    fromRows(Row, values.map((v, at) => ({ day: dateAdd('2024-01-01', at, 'day'), v })))
      .filter(({ day, v }) => v > 0 && day >= interval.start && day < interval.end).into(toTable('${schema}.days', byDay)) });
  export const running = job('running', { ...daily, plan: (_, { interval }) =>
    fromJob(days).filter(({ day }) => day < interval.end).aggregate((g) => ({ v: g.sum(({ v }) => v) }))
      .add(() => ({ day: interval.start })).cast({ day: t.date() }).into(${IS_LOCAL ? "toParquet('out/running'" : `toTable('${schema}.running'`}, byDay)) });
  export const ticks = job('ticks', { ...daily, plan: (_, { interval }) =>
    fromRows(Row, [{ day: interval.start, v: 1 }]).into(toTable('${schema}.ticks', { mode: 'append' })) });`;

const day = fc.integer({ min: 1, max: DAYS });
const step = fc.record({
  action: fc.constantFrom('run', 'run', 'restate', 'restate', 'refresh'),
  job: fc.constantFrom(undefined, undefined, 'days', 'running'),
  days: fc.tuple(day, day),
  value: fc.nat(3),
  killAt: fc.option(fc.integer({ min: 1, max: IS_LOCAL ? 40 : 25 }), { freq: 3, nil: undefined }),
});
const stories = fc.sample(fc.array(step, { minLength: IS_LOCAL ? 5 : 3, maxLength: IS_LOCAL ? 7 : 3 }), {
  seed: IS_SOAK ? Date.now() : 18,
  numRuns: IS_SOAK ? 40 : IS_LOCAL && !store ? 5 : 1,
});

test.each(stories.map((story) => [JSON.stringify(story), story]))('%s', { timeout: 900_000 }, async (_, story) => {
  const space = workspace();
  const schema = CATALOG + space.id;
  dropsSchemas(space, schema);
  const jobs = jobsIn(space);
  jobs.define(jobsFor(schema));
  const values = Array.from({ length: DAYS }, (_, at) => at + 1);
  let today = 2;

  /** Gives whether it came to its end. */
  const run = async (options, killAt) => {
    const all = { now: dateOf(today), ...options };
    if (!killAt) return Boolean(await jobs.run({ ...all, params: { values } }));
    const flags = Object.entries(all).flatMap(([name, value]) =>
      name === 'fullRefresh' ? '--full-refresh' : value ? `--${name}=${value}` : [],
    );
    const args = [
      join(ROOT, 'test/support/strike.mjs'),
      'run',
      '.',
      `values=${values}`,
      `--engine=${space.url}`,
      ...flags,
    ];
    const { code, stderr } = await start(process.execPath, args, {
      cwd: space.folder,
      env: { STRIKE_AT: killAt, STRIKE_ENGINE: kind },
    }).done;
    expect([0, null], stderr).toContain(code);
    return code === 0;
  };

  await run({});
  for (const { action, job, days, value, killAt } of story) {
    const [from, to] = days.toSorted();
    today = Math.max(today, to + 1);
    if (action === 'run') await run({ job }, killAt);
    if (action === 'refresh') await run({ fullRefresh: true }, killAt);
    if (action !== 'restate') continue;
    values.fill(value, from - 1, to);
    const range = { from: dateOf(from), to: dateOf(to), job: 'days' };
    // A kill may come before anything is noted, so whoever restates sees that through for the first job alone.
    if (!(await run(range, killAt))) await run({ ...range, downstream: false });
  }
  today = DAYS + 1;
  await run({});

  const Row = record({ day: t.date(), v: t.int() });
  const rowsIn = (source) => space.read(source.sort({ day: 'asc' }));
  const expected = (valueAt) => values.map((_, at) => ({ day: dateOf(at + 1), v: valueAt(at) }));
  expect(await rowsIn(fromTable(`${schema}.days`, Row))).toEqual(expected((at) => values[at]).filter(({ v }) => v > 0));
  expect(await rowsIn(IS_LOCAL ? fromParquet('out/running', Row) : fromTable(`${schema}.running`, Row))).toEqual(
    expected((at) => values.slice(0, at + 1).reduce((sum, v) => sum + v)),
  );
  expect(await rowsIn(fromTable(`${schema}.ticks`, Row))).toEqual(expected(() => 1));
});
