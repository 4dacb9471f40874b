import fs, { existsSync, readdirSync, readFileSync, rmSync } from 'node:fs';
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

const stateFiles = (space, start) =>
  readdirSync(join(space.folder, '.etlc'))
    .filter((name) => name.startsWith(start))
    .map((name) => [`.etlc/${name}`, readFileSync(join(space.folder, '.etlc', name), 'utf8')]);

test('an append that ran in a read-only folder is not resumed once that can be written', async () => {
  const space = workspace();
  const { define, run } = jobsIn(space);
  define(APPENDS);
  const { mkdirSync } = fs;
  fs.mkdirSync = (folder, ...more) => {
    if (String(folder).endsWith('.etlc')) throw Object.assign(new Error('read-only'), { code: 'EROFS' });
    return mkdirSync(folder, ...more);
  };
  syncBuiltinESMExports();
  try {
    await failureOf(run());
  } finally {
    fs.mkdirSync = mkdirSync;
    syncBuiltinESMExports();
  }
  space.write('late.csv', 'n\n1\n');
  expect((await failureOf(run({ resume: true }))).message).toContain('could not write to .etlc');
  expect(await rowsIn(space)).toHaveLength(1);
  await run();
  await run({ resume: true });
  expect(await rowsIn(space)).toHaveLength(3);
});

test('--resume repeats no append after a rename, an upgrade or a change of the engine’s settings', async () => {
  const space = workspace();
  const { define, run } = jobsIn(space);
  define(APPENDS);
  await failureOf(run({ engine: 'duckdb:' }));
  space.write('late.csv', 'n\n1\n');
  const resume = () => run({ engine: 'duckdb:?memoryLimit=1GB', resume: true });

  define(APPENDS.replace("job('first'", "job('renamed'"));
  expect((await failureOf(resume())).message).toContain('"first" of the failed run under a new name');

  define(APPENDS);
  const [[file, notes]] = stateFiles(space, 'checkpoint');
  // As a release left it that had other SQL, and masked the parameters in another way.
  space.write(file, notes.replaceAll('"formatVersion":2', '"formatVersion":1').replace(/"(of|done)":"/g, '$&0'));
  expect((await failureOf(resume())).message).toContain('an earlier release');

  space.write(file, notes);
  expect((await resume()).map(({ job }) => job)).toEqual(['second']);
  expect(await rowsIn(space)).toHaveLength(1);
});

test('the digests of SQL that holds a secret are salted, and still tell a change', async () => {
  const [space, other] = [workspace(), workspace()];
  const code = (name) => `export const one = job('${name}', { params: record({ token: t.string() }),
    plan: ({ token }) => ${ONE}.add(() => ({ token })).into(toCsv('out', { mode: 'append' })) });
    ${APPENDS.split('\n')[1]}`;
  const params = { token: 'made-up-1' };
  const [elsewhere, { define, run, said }] = [jobsIn(other), jobsIn(space)];
  elsewhere.define(code('two'));
  define(code('one'));
  for (const each of [elsewhere.run, run]) await failureOf(each({ params }));
  const [id, otherId] = [space, other].map(
    (each) => JSON.parse(readFileSync(join(each.folder, '.out.etlc-formula'), 'utf8')).id,
  );
  expect(id).not.toBe(otherId);

  const doneIn = (each) => stateFiles(each, 'checkpoint')[0][1].match(/"done":"([\w:]+)"/)[1];
  expect(doneIn(space)).not.toBe(doneIn(other));

  space.write('late.csv', 'n\n1\n');
  expect((await run({ params, resume: true })).map(({ job }) => job)).toEqual(['second']);
  await run({ params });
  expect(said()).not.toContain('formulas');
  await run({ params: { token: 'made-up-2' } });
  expect(said()).toContain('formulas');
});
