// Plans that once gave wrong rows, or failed late, with no word.
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import {
  dateAdd,
  fromCsv,
  fromParquet,
  fromRows,
  fromSql,
  fromTable,
  nodeFunction,
  now,
  record,
  sql,
  t,
  toCsv,
  toParquet,
  toTable,
  toView,
} from 'etlc';
import { expect, test } from 'vitest';
import {
  engine,
  failureOf,
  isLocal,
  kind,
  recording,
  rowsOf,
  store,
  tableFormats,
  unordered,
  workspace,
} from '../support/engine.ts';
import { CATALOG, jobsIn } from '../support/jobs.ts';

const Id = record({ id: t.int() });
const [PREFIX] = Object.values(tableFormats);
const ids = (...values) =>
  fromRows(
    Id,
    values.map((id) => ({ id })),
  );

test('a table that goes into two loads is read once, so that both see the same rows', async () => {
  const space = workspace();
  const [source, a, b] = ['from', 'a', 'b'].map((name) => `${PREFIX}${space.id}_${name}`);
  await space.run(ids(1, 2, 3).into(toTable(source)));
  const rows = fromTable(source, Id);
  const sent = [];
  const log = { trace: (statement) => sent.push(statement), debug() {}, info() {}, warn() {} };
  await space.run(
    [rows.filter(({ id }) => id < 2).into(toTable(a)), rows.filter(({ id }) => id > 2).into(toTable(b))],
    { log },
  );
  // Neither load reads the table itself, and the one read takes only the rows that they want.
  const reads = sent.filter((statement) => /_from["`]/.test(statement) && /^(create|insert|cache)/.test(statement));
  expect(reads).toEqual([expect.stringMatching(/_once_[\s\S]*< 2[\s\S]* or [\s\S]*> 2/i)]);
  expect(unordered(await space.read(fromTable(a, Id).union(fromTable(b, Id))))).toEqual([{ id: 1 }, { id: 3 }]);
});

test.runIf(isLocal)('two loads agree, though their Parquet source is rewritten between them', async () => {
  const space = workspace();
  await space.make([1, 2].map((id) => ids(id).into(toParquet(`${id}.parquet`))));
  let turn = 0;
  const rewrite = () => space.write('in/a.parquet', readFileSync(join(space.folder, `${(turn++ % 2) + 1}.parquet`)));
  rewrite();
  // It never rests, so that only reading it once can end the job.
  const log = { trace: (statement) => /^copy/.test(statement) && rewrite(), debug() {}, info() {}, warn() {} };
  const rows = fromParquet('in', Id);
  await space.run([rows.into(toCsv('a.csv')), rows.into(toCsv('b.csv'))], { log });
  expect(await space.read(fromCsv('a.csv', Id).intersect(fromCsv('b.csv', Id)))).toHaveLength(1);
  expect(turn).toBe(5);
});

test('Parquet is read by each load only where a run can tell that it stays', async () => {
  const space = workspace();
  await space.make(ids(1, 2, 3).into(toParquet('in/a.parquet')));
  const rows = fromParquet('in', Id);
  const { sent, log } = recording();
  const loads = [
    rows.filter(({ id }) => id < 2).into(toParquet('a')),
    rows.filter(({ id }) => id > 2).into(toParquet('b')),
  ];
  await space.run(loads, { log });
  const stored = sent.filter((statement) => /_once_[\s\S]*< 2[\s\S]* or [\s\S]*> 2/i.test(statement));
  expect(stored).toHaveLength(kind === 'duckdb' ? 0 : 1);
  expect(unordered(await space.read(fromParquet('a', Id).union(fromParquet('b', Id))))).toEqual([{ id: 1 }, { id: 3 }]);
});

test('a key that is known to be null matches nothing', async () => {
  const none = ids(7).map(({ id }) => ({ id: id === null ? id : null }));
  const joined = (type) => ids(1).join(none, { type, on: ['id'] });
  const cases = [
    ...['inner', 'semi', 'anti', 'left', 'right', 'full'].map(joined),
    ids(1).filter(({ id }) => !none.has({ id }) && none.lookup({ id }) === null),
    ids(1).expectReferences(none, { id: 'id' }, { onFailure: 'drop' }),
    none.expectReferences(ids(1), { id: 'id' }),
  ];
  const found = await rowsOf(cases.map((rows, at) => rows.add(() => ({ at }))).reduce((all, one) => all.union(one)));
  expect(
    found
      .map(({ at, id }) => `${at} ${id}`)
      .sort()
      .join(),
  ).toBe('2 1,3 1,4 null,5 1,5 null,6 1,8 null');
});

test('a bare null in a fromSql fits any nullable field', async () => {
  const Row = record({
    day: t.date().nullable(),
    tags: t.array(t.int()).nullable(),
    box: t.struct({ id: t.int() }).nullable(),
    isNew: t.boolean().default(true),
  });
  expect(await rowsOf(fromSql(Row, sql`select null as day, null as tags, null as box, null as isNew`))).toEqual([
    { day: null, tags: null, box: null, isNew: true },
  ]);
});

test.skipIf(store)('a view whose fromSql breaks its record is not made', async () => {
  const space = workspace();
  const view = `${kind === 'trino' ? 'hive.default.' : ''}${space.id}_view`;
  const load = (id) => fromSql(Id, sql`select nullif(id, ${id}) as id from ${ids(1, 2)}`).into(toView(view));
  expect((await failureOf(space.run(load(2)))).message).toMatch(/ETL402: .*column id: .*found null/);
  await space.run(load(3));
  expect(await space.read(fromTable(view, Id))).toHaveLength(2);
  await space.sql(`drop view ${view}`);
});

test('a fromSql may select no column that its record lacks', async () => {
  const { message } = await failureOf(rowsOf(fromSql(Id, sql`select 1 as ID, 2 as amount`)));
  expect(message).toContain('ETL205: The query "sql" selects a column "amount"');
});

const dated = nodeFunction({ params: [t.int()], returns: t.string(), body: (id) => `${id} ${now()}` });

test('a nodeFunction sees the time of the run, in a dry run on any schema', async () => {
  const space = workspace();
  const schema = `iceberg.${space.id}`;
  if (kind === 'trino') await space.sql(`create schema ${schema}`);
  try {
    const on = kind === 'trino' ? engine.replace(/default$/, space.id) : engine;
    const said = jobsIn(space).said;
    const rows = await rowsOf(
      ids(1).map(({ id }) => ({ text: dated(id) })),
      { engine: on, logLevel: 'trace', now: '2020-02-03 04:05:06' },
    );
    expect(rows).toEqual([{ text: '1 2020-02-03 04:05:06' }]);
    // Hive need not have a schema named default.
    if (kind === 'trino') expect(said()).toContain(`create table "iceberg"."${space.id}".`);
  } finally {
    if (kind === 'trino') await space.sql(`drop schema ${schema}`);
  }
});

test.skipIf(store === 's3')('the start of an interval is a date where one is needed', async () => {
  const space = workspace();
  const jobs = jobsIn(space);
  const table = `${CATALOG}${CATALOG === 'shop.' ? 'public.' : CATALOG && 'default.'}${space.id}_days`;
  jobs.define(`
    const rates = fromRows(record({ day: t.date(), rate: t.int() }), [{ day: '2024-01-01', rate: 5 }, { day: '2024-01-02', rate: 7 }]);
    export default job('days', { every: 'day', start: '2024-01-01', plan: (_, { interval }) =>
      fromRows(record({ n: t.int() }), [{ n: 1 }]).add(() => ({ day: interval.start }))
        .join(rates, { type: 'inner', on: { day: 'day' }, select: (a, b) => ({ day: a.day, rate: b.rate }) })
        .into(toTable('${table}', { mode: 'replaceInterval', time: 'day' })) });`);
  await jobs.run({ now: '2024-01-03' });
  const stored = fromTable(table, record({ day: t.date(), rate: t.int() }));
  const both = stored.union(ids(0).map(({ id }) => ({ day: '2024-01-03', rate: id })));
  expect(await space.read(both.sort({ day: 'asc' }))).toEqual([
    { day: '2024-01-01', rate: 5 },
    { day: '2024-01-02', rate: 7 },
    { day: '2024-01-03', rate: 0 },
  ]);
  expect(await space.sql(`select 1 from ${table} where day = date '2024-01-02' and year(day) = 2024`)).toHaveLength(1);
});

test('a column of one known day is a date to the time functions, and in a range', async () => {
  const days = ids(1)
    .add(() => ({ day: '2024-01-31' }))
    .groupBy(['day'], (g) => ({ n: g.count() }))
    .window({ orderBy: { day: 'asc' } }, ({ day }, w) => ({
      next: dateAdd(day, 1, 'day'),
      week: w.range(-6, 0).count(),
    }));
  expect(await rowsOf(days)).toEqual([{ day: '2024-01-31', n: 1, next: '2024-02-01', week: 1 }]);
});

test.runIf(isLocal)('rows that were appended from an interval are not left stale in silence', async () => {
  const space = workspace();
  const jobs = jobsIn(space);
  const define = (more) =>
    jobs.define(`const daily = { every: 'day', start: '2024-01-01' };
    export const up = job('up', { ...daily, params: record({ v: t.int() }), plan: ({ v }, { interval }) =>
      fromRows(record({ v: t.int() }), [{ v }]).add(() => ({ day: interval.start })).into(toTable('up', { mode: 'replaceInterval', time: 'day' })) });
    export const down = job('down', { ...daily, ${more} plan: (_, { interval }) =>
      fromJob(up).filter(({ day }) => day >= interval.start && day < interval.end).into(toTable('down', { mode: 'append' })) });`);
  const run = (v, more) => jobs.run({ now: '2024-01-02', params: { v }, ...more });
  define('');
  await run(100);
  expect((await failureOf(run(7, { from: '2024-01-01', to: '2024-01-01' }))).message).toContain("onChange: 'keep'");
  expect((await failureOf(run(7))).code).toBe('ETL107');
  define("onChange: 'keep',");
  await run(7);
  expect(await space.sql('select (select v from up), v from down')).toEqual([[7, 100]]);
});
