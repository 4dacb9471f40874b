// One job, and one table of the REST catalog, on two engines.
import { fromTable, record, t } from 'etlc';
import { expect, test, vi } from 'vitest';
import { storeVariables } from '../../scripts/engines/settings.mjs';
import { CATALOGS } from '../support/address.mjs';
import { rowsOf, workspace } from '../support/engine.ts';
import { daysOf, dropsSchemas, jobsIn } from '../support/jobs.ts';

const ROW = `record({ k: t.int(), round: t.int(), price: t.decimal(20, 2), at: t.timestamp(), tags: t.array(t.string()), place: t.struct({ city: t.string() }) })`;
const Row = new Function('record', 't', `return ${ROW}`)(record, t);
const rowOf = (k, round) => ({
  k,
  round,
  price: 1.25,
  at: '2024-03-10 02:30:00.123456',
  tags: ['é'],
  place: { city: 'Lyon' },
});

function lake() {
  for (const [name, value] of Object.entries(storeVariables())) vi.stubEnv(name, value);
  const space = workspace();
  const schema = `lake.${space.id}`;
  dropsSchemas(space, schema);
  const engines = { laptop: { url: 'duckdb', catalogs: CATALOGS }, cluster: space.url };
  space.write('etlc.config.ts', `export default ${JSON.stringify({ engines })};`);
  return { ...jobsIn(space), space, schema };
}

test.each([
  ['laptop', 'cluster'],
  ['cluster', 'laptop'],
])('what the %s writes, the %s reads, merges into and goes on with', async (first, second) => {
  const { space, schema, define, run } = lake();
  define(`export const merged = job('merged', { params: record({ round: t.int() }), plan: ({ round }) =>
      fromRows(${ROW}, [round, round + 1].map((k) => ({ ...${JSON.stringify(rowOf())}, k, round })))
        .into(toTable('${schema}.merged', { mode: 'merge', key: ['k'] })) });
    export const days = job('days', { every: 'day', start: '2024-01-01', plan: (_, { interval }) =>
      fromRows(record({ day: t.date() }), [{ day: interval.start }]).into(toTable('${schema}.days', { mode: 'replaceInterval', time: 'day' })) });`);
  const readOn = (engine, source) => rowsOf(source, { engine, cwd: space.folder, readSources: true });

  for (const [at, engine] of [first, second, first].entries()) {
    const summaries = await run({ engine, params: { round: at + 1 }, now: `2024-01-0${at + 2}` });
    expect(daysOf(summaries)).toEqual({ days: [at + 1] });
  }
  for (const engine of [first, second]) {
    expect(await readOn(engine, fromTable(`${schema}.merged`, Row).sort({ k: 'asc' }))).toEqual([
      rowOf(1, 1),
      rowOf(2, 2),
      rowOf(3, 3),
      rowOf(4, 3),
    ]);
    expect(await readOn(engine, fromTable(`${schema}.days`, record({ day: t.date() })))).toHaveLength(3);
  }
});

test.each(['laptop', 'cluster'])(
  'compaction, or the same rows upstream, makes no interval due on the %s',
  async (engine) => {
    const { space, schema, define, run } = lake();
    define(`export const rates = job('rates', { plan: () => fromRows(record({ v: t.int() }), [{ v: 1 }]).into(toTable('${schema}.rates')) });
    export const days = job('days', { every: 'day', start: '2024-01-01', plan: (_, { interval }) =>
      fromJob(rates).add(() => ({ day: interval.start })).into(toTable('${schema}.days')) });`);
    const due = async () => daysOf(await run({ engine, now: '2024-01-03', job: 'days', dryRun: true })).days;
    await run({ engine, now: '2024-01-03' });
    await space.sql(`alter table ${schema}.days execute optimize`);
    expect(await space.sql(`select 1 from ${schema}."days$snapshots" where operation = 'replace'`)).toHaveLength(1);
    await run({ engine, job: 'rates', force: true });
    expect(await due()).toEqual([]);
    await space.sql(`update ${schema}.days set v = 2`);
    expect(await due()).toEqual([1, 2]);
  },
);
