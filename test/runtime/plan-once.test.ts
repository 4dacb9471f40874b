// A run takes the plan that its check made, unless planning would now give another.
import { fromCsv, record, t } from 'etlc';
import { expect, onTestFinished, test } from 'vitest';
import { workspace } from '../support/engine.ts';
import { jobsIn } from '../support/jobs.ts';

function open(code) {
  const space = workspace({ 'in.csv': 'n\n1\n' });
  const { define, run } = jobsIn(space);
  define(`import { engineFunction, now } from 'etlc';
    const N = record({ n: t.int() });
    const rows = fromCsv('in.csv', N);
    /** Its form is called as a job is planned. */
    const planned = (value) => engineFunction({ params: [], returns: t.string(), body: value, duckdb: () => sql\`\${value()}\` });
    ${code}`);
  const valueIn = async (path) => (await space.read(fromCsv(path, record({ v: t.string() }))))[0].v;
  return { run, valueIn };
}

test('a job’s plan is called and planned once', async () => {
  globalThis.calls = [];
  onTestFinished(() => delete globalThis.calls);
  const { run } = open(`const noted = planned(() => String(calls.push('planJob')));
    export default job('one', { plan: () => {
      calls.push('plan');
      return rows.map(() => ({ v: noted() })).expectUnique('v').into(toCsv('out.csv'));
    } });`);
  await run();
  expect(globalThis.calls).toEqual(['plan', 'planJob']);
});

test('the time of the run gets into a plan by each way', async () => {
  const { run, valueIn } = open(`const early = planned(() => now());
    export const lifted = job('lifted', { plan: () => rows.map(() => ({ v: toDate(now()) })).into(toCsv('lifted.csv')) });
    export const called = job('called', { plan: () => rows.map(() => ({ v: early().slice(0, 10) })).into(toCsv('called.csv')) });`);
  await run({ now: '2020-02-02' });
  expect([await valueIn('lifted.csv'), await valueIn('called.csv')]).toEqual(['2020-02-02', '2020-02-02']);
});

test('a function sees what a hook has set', async () => {
  const { run, valueIn } = open(`let word = 'checked';
    export default job('one', { hooks: { beforeJob: () => { word = 'set'; } }, plan: () => rows.map(() => ({ v: word })).into(toCsv('out.csv')) });`);
  await run();
  expect(await valueIn('out.csv')).toBe('set');
});
