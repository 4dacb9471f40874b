import fs, { existsSync, rmSync } from 'node:fs';
import { syncBuiltinESMExports } from 'node:module';
import { join } from 'node:path';
import { fromCsv, record, t } from 'etlc';
import { runs } from 'etlc/api';
import { expect, test } from 'vitest';
import { failureOf, workspace } from '../support/engine.ts';
import { jobsIn } from '../support/jobs.ts';

const ONE = 'fromRows(record({ n: t.int() }), [{ n: 1 }])';
const GOOD = `export const good = job('good', { plan: () => ${ONE}.into(toCsv('good.csv')) });`;
const HOOKS = "hooks: { onFailure: ({ run, log }) => log.info('own ' + run.job) }";
const CONFIG = `export default { hooks: {
  onFailure: ({ run, log }) => log.info('alert ' + run.job),
  afterRun: ({ runs, log }) => log.info('ended ' + runs.length) } };`;

test.each([
  ['a missing parameter', `params: record({ n: t.int() }), plan: () => ${ONE}.into(toCsv('a.csv'))`, ['bad'], 'ETL104'],
  ['a plan that throws', "plan: () => { throw new Error('no'); }", ['bad'], 'ETL102'],
  ['a target of two jobs', `plan: () => ${ONE}.into(toCsv('good.csv'))`, ['bad', 'good'], 'ETL107'],
  ['a module that throws', 'plan: missing', ['jobs'], 'ETL102'],
])('a job that cannot be built is a failed run: %s', async (_, rest, jobs, code) => {
  const space = workspace({ 'etlc.config.ts': CONFIG });
  const { define, run, said } = jobsIn(space);
  define(`export const bad = job('bad', { ${HOOKS}, ${rest} });\n${GOOD}`);
  await failureOf(run({ dryRun: true }));
  expect([said(), existsSync(join(space.folder, '.etlc'))]).toEqual(['', false]);

  expect((await failureOf(run())).code).toBe(code);
  const records = (await runs({ cwd: space.folder })).map(({ job, status, error }) => [job, status, error.code]);
  expect(records.sort()).toEqual(jobs.map((job) => [job, 'failed', code]));
  const hooks = [
    ...jobs.map((job) => `alert ${job}`),
    ...(jobs[0] === 'bad' ? ['own bad'] : []),
    `ended ${jobs.length}`,
  ];
  expect(
    said()
      .match(/(?<=info: ).*/g)
      .sort(),
  ).toEqual(hooks.sort());
});

const APPENDS = `export const first = job('first', { plan: () => ${ONE}.into(toCsv('out', { mode: 'append' })) });
  export const second = job('second', { plan: () => fromCsv('late.csv', record({ n: t.int() })).into(toCsv('copy.csv')) });`;
const rowsIn = (space) => space.read(fromCsv('out', record({ n: t.int() })));

test('an append that cannot be noted does not land, unless a run key notes it', async () => {
  const space = workspace({ '.etlc': 'nothing can be written in here' });
  const { define, run } = jobsIn(space);
  define(APPENDS);
  expect((await failureOf(run())).message).toContain('cannot be noted');
  rmSync(join(space.folder, '.etlc'));
  space.write('late.csv', 'n\n1\n');
  await run({ resume: true });
  expect(await rowsIn(space)).toHaveLength(1);

  rmSync(join(space.folder, '.etlc'), { recursive: true });
  space.write('.etlc', '');
  await run({ runKey: 'again' });
  expect(await rowsIn(space)).toHaveLength(2);
});

test('an append lands once if the disk fills between its two notes', async () => {
  const space = workspace();
  const { define, run } = jobsIn(space);
  define(APPENDS);
  const { appendFileSync } = fs;
  let isFull = false;
  fs.appendFileSync = (file, text, ...more) => {
    if (!isFull) appendFileSync(file, text, ...more);
    else throw Object.assign(new Error('no space left on device'), { code: 'ENOSPC' });
    isFull = text.includes('"sent"');
  };
  syncBuiltinESMExports();
  try {
    await failureOf(run());
  } finally {
    fs.appendFileSync = appendFileSync;
    syncBuiltinESMExports();
  }
  expect(await rowsIn(space)).toHaveLength(1);
  space.write('late.csv', 'n\n1\n');
  await run({ resume: true });
  expect(await rowsIn(space)).toHaveLength(1);
});
