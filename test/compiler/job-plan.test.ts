// The two plans of a job: the relational one, which can be derived from, and the compiled one, which is JSON.
import { fromCsv, fromParquet, fromRows, fromTable, nodeFunction, record, t, toCsv, toTable } from 'etlc';
import { expect, test, vi } from 'vitest';
import { compile, compilePlan, derivePlan, planJob } from '../../dist/compiler/entry/compiling.js';
import { constant } from '../../dist/compiler/expression/literals.js';
import { compare } from '../../dist/compiler/expression/logic.js';
import { InspectedSources } from '../../dist/runtime/execute/inspected-sources.js';
import { Session } from '../../dist/runtime/execute/session.js';
import { runSql, unordered, workspace } from '../support/engine.ts';

const OPTIONS = { engine: 'duckdb', root: '/' };

test('a plan that is derived from a job’s compiles, and leaves the job’s as it was', async () => {
  const rows = fromRows(record({ n: t.int() }), [{ n: 1 }, { n: 2 }, { n: 3 }]);
  const sinks = [
    rows
      .map(({ n }) => ({ twice: n * 2 }))
      .sort({ twice: 'desc' })
      .into(toTable('doubled')),
  ];
  const plan = planJob('job', sinks, OPTIONS);
  const whole = compile('job', sinks, OPTIONS);
  const narrowed = derivePlan(plan, ({ loads: [load] }) => {
    const { query } = load.result;
    const condition = compare('gt', query.outputs[0].expr, constant(2));
    const input = { kind: 'filter', input: query.input, condition };
    return { loads: [{ ...load, result: { ...load.result, query: { ...query, input } } }] };
  });
  expect(
    await runSql(
      'duckdb',
      compilePlan(narrowed).steps.map(({ sql }) => sql),
    ),
  ).toEqual([[6n], [4n]]);
  expect(compilePlan(plan)).toEqual(whole);
});

const Odd = record({
  id: t.bigint(),
  big: t.bigint().default(2n ** 60n),
  ratio: t.double().default(Number.NaN),
  far: t.double().default(Number.NEGATIVE_INFINITY),
  day: t.string(),
});
const shout = nodeFunction({ params: [t.string()], returns: t.string(), body: (text) => `${text.normalize()}!` });
const wanted = (rows) => rows.filter(({ id, day }) => id > 1n && day !== 'x').add(({ day }) => ({ day: shout(day) }));

test.each(['duckdb', 'trino', 'spark'])('a plan for %s survives JSON, for every use', (engine) => {
  const sources = [fromTable('odd', Odd), fromCsv('odd.csv', Odd), fromParquet('odd', Odd)];
  const rows = sources
    .map(wanted)
    .reduce((all, more) => all.union(more))
    .expectUnique('id');
  for (const use of ['build', 'run', 'validate', 'fetch', 'preview']) {
    const plan = compile('job', [rows.into(toTable('out'))], { ...OPTIONS, engine, use });
    expect(JSON.parse(JSON.stringify(plan))).toEqual(plan);
  }
});

test('a run needs nothing of its plan that JSON loses', async () => {
  const copied = new Set();
  const copyInPlace = (part) => copied.has(part) || copied.add(Object.assign(part, JSON.parse(JSON.stringify(part))));
  const [{ take }, { steps }] = [InspectedSources.prototype, Session.prototype];
  vi.spyOn(InspectedSources.prototype, 'take').mockImplementation(function (session, plan) {
    copyInPlace(plan);
    return take.call(this, session, plan);
  });
  vi.spyOn(Session.prototype, 'steps').mockImplementation(function (kind) {
    for (const each of ['setup', 'store', 'check', 'load']) steps.call(this, each).forEach(copyInPlace);
    return steps.call(this, kind);
  });
  const space = workspace({ 'odd/day=a/0.csv': 'id\n1\n2\n', 'odd/day=x/0.csv': 'not a header that fits\n' });
  await space.run(wanted(fromCsv('odd', Odd)).into(toCsv('out.csv')));
  expect(copied.size).toBeGreaterThan(2);
  expect(unordered(await space.read(fromCsv('out.csv', Odd)))).toEqual([
    { id: 2n, big: 2n ** 60n, ratio: Number.NaN, far: Number.NEGATIVE_INFINITY, day: 'a!' },
  ]);
});

test('a table that is read once for two loads is still read for its interval alone', () => {
  const interval = { start: '2024-01-01', end: '2024-01-02', every: 'day' };
  const rows = fromTable('sales', record({ day: t.date(), n: t.int() }));
  const sinks = [1, 2].map((wanted) =>
    rows
      .filter(({ day, n }) => day >= interval.start && day < interval.end && n === wanted)
      .into(toTable(`out_${wanted}`, { mode: 'replaceInterval', time: 'day' })),
  );
  const plan = compile('job', sinks, { ...OPTIONS, interval });
  expect(plan.steps.filter(({ kind }) => kind === 'store')).toHaveLength(1);
  expect(plan.interval).toMatchObject({
    reads: [{ day: { from: '2024-01-01 00:00:00', to: '2024-01-02 00:00:00' } }],
    isDivisible: true,
  });
});

test('on Trino, what is used again and again is stored before the query has too many stages', () => {
  const stores = (engine, depth) => {
    const doubled = Array.from({ length: depth }).reduce(
      (rows) => rows.union(rows.map(({ n }) => ({ n: n + 1 }))).distinct(),
      fromTable('sales', record({ n: t.double() })),
    );
    return compile('job', [doubled.into(toTable('out'))], { ...OPTIONS, engine }).steps.some(
      ({ kind }) => kind === 'store',
    );
  };
  expect([stores('trino', 4), stores('trino', 8), stores('duckdb', 8)]).toEqual([false, true, false]);
});
