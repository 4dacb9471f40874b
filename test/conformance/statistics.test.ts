// What a run learns of its tables from their catalog, and what it then leaves out.
import { fromParquet, fromRows, fromTable, record, t, toParquet, toTable } from 'etlc';
import { build, explain } from 'etlc/api';
import { expect, onTestFinished, test } from 'vitest';
import { withSession } from '../../dist/runtime/execute/with-session.js';
import { addressOf, failureOf, isLocal, kind, recording, store, tableFormats, workspace } from '../support/engine.ts';
import { jobsIn } from '../support/jobs.ts';
import { psql } from '../support/stores.ts';

const Row = record({ id: t.int(), n: t.int() });
const Loose = record({ id: t.int().nullable(), n: t.int().nullable() });

const joined = (a, b) => fromTable(a, Row).join(fromTable(b, Row), { type: 'inner', on: ['id'], select: (l) => l });

/** The facts of each table, the statements that were sent, and the checks that are left. */
function look({ url, folder }, dataset, names) {
  const { log, sent } = recording();
  const address = addressOf(url, folder);
  const request = { job: 'look', sinks: [{ step: dataset.step }], address, root: folder, use: 'fetch', log };
  return withSession(request, async (session) => ({
    facts: names.map((name) => session.sources.factsOf({ kind: 'table', name })),
    checks: session
      .steps('check')
      .map(({ sql }) => sql)
      .join(),
    stores: session.steps('store'),
    sent,
  }));
}

function dropsLater(space, ...statements) {
  if (!isLocal) onTestFinished(() => space.sql(...statements));
}

test.each(Object.entries(tableFormats))('%s tells sizes, and only a proof spares a check', async (format, prefix) => {
  const space = workspace();
  const [whole, holed] = ['whole', 'holed'].map((name) => `${prefix}${space.id}_${name}`);
  const rows = (n) =>
    fromRows(Loose, [
      { id: 1, n: 1 },
      { id: 2, n },
      { id: 9, n: 1 },
    ]);
  await space.run([rows(5).into(toTable(whole)), rows(null).into(toTable(holed))]);
  if (store === 'postgres') {
    psql(`analyze ${space.id}_whole, ${space.id}_holed`);
    onTestFinished(() => psql(`drop table ${space.id}_whole, ${space.id}_holed`));
  } else if (!store) dropsLater(space, `drop table ${whole}`, `drop table ${holed}`);

  const { facts, checks, sent } = await look(space, joined(holed, whole), [whole, holed]);
  // Of a plain table Spark knows only the bytes.
  for (const { statistics } of facts)
    expect(statistics.rows).toEqual(format === 'parquet' ? expect.toSatisfy((n) => n > 0 && n < 1000) : 3);
  if (kind !== 'duckdb') expect(sent.filter((sql) => sql.includes('etlc_at'))).toHaveLength(1);
  const hasFigures = !store && (format === 'duckdb' || format === 'iceberg');
  if (hasFigures || store === 'postgres') expect(facts[0].statistics.columns.get('id').spread.range).toEqual([1, 9]);
  // PostgreSQL's values are checked as they come.
  if (store !== 'postgres') expect([checks.includes(whole), checks.includes(holed)]).toEqual([!hasFigures, true]);
  expect((await failureOf(space.read(joined(holed, whole)))).message).toContain('found null');
});

test.runIf(!store)(
  'a column that is newer than some rows is checked, and a view leaves the others their sizes',
  async () => {
    const space = workspace();
    const [table, view] = [`${Object.values(tableFormats)[0]}${space.id}`, `${space.id}_view`];
    await space.sql(
      `create table ${table} as select 1 as id`,
      `alter table ${table} add column n integer`,
      `insert into ${table} values (2, 2)`,
      `create view ${view} as select 1 as id, 1 as n`,
    );
    dropsLater(space, `drop view ${view}`, `drop table ${table}`);
    expect((await look(space, joined(table, table), [])).checks).toContain(`${table}, column n`);
    expect((await look(space, joined(table, view), [table])).facts[0].statistics.rows).toBe(2);
  },
);

test.runIf(isLocal || store === 'postgres')('a constraint is a key only where it holds for every row', async () => {
  const space = workspace();
  const name = (suffix) => `${Object.values(tableFormats)[0]}${space.id}_${suffix}`;
  const own = (suffix) => `${space.id}_${suffix}`;
  const statements = [
    `create table ${own('keyed')} (id int primary key, n int)`,
    `insert into ${own('keyed')} values (1, 1), (2, 1)`,
    `create table ${own('pair')} (id int, n int, primary key (id, n))`,
    `insert into ${own('pair')} values (1, 1), (1, 2)`,
    ...(store
      ? [
          `create table ${own('open')} (id int primary key, n int)`,
          `create table ${own('heir')} () inherits (${own('open')})`,
          `insert into ${own('open')} values (1, 1)`,
          `insert into ${own('heir')} values (1, 1)`,
        ]
      : [
          `create table ${own('open')} (id int unique, n int)`,
          `insert into ${own('open')} values (null, 1), (null, 1)`,
        ]),
  ];
  await (store ? psql(statements.join(';')) : space.sql(...statements));
  if (store) onTestFinished(() => psql(`drop table ${['keyed', 'pair', 'heir', 'open'].map(own)}`));
  const idsOf = (suffix) =>
    fromTable(name(suffix), Loose)
      .join(fromRows(Loose, []), { type: 'anti', on: ['n'] })
      .groupBy(['id'], (g) => ({ rows: g.count() }));
  const found = [];
  for (const suffix of ['keyed', 'pair', 'open']) {
    const { log, sent } = recording();
    const target = `${space.id}_${suffix}.parquet`;
    await space.run(idsOf(suffix).into(toParquet(target)), { log });
    const rows = await space.readLocally(fromParquet(target, record({ rows: t.long() })));
    found.push([sent.find((sql) => sql.includes('anti join')).includes('group by'), rows.map((row) => row.rows)]);
  }
  expect(found).toEqual([
    [false, [1, 1]],
    [true, [2]],
    [true, [2]],
  ]);
});

test.runIf(kind === 'trino')(
  'much work that is used twice is stored, where the login makes tables anyway',
  async () => {
    const space = workspace();
    const [table, target] = [space.id, `${space.id}_out`];
    const numbers = (name) => `unnest(sequence(1, 1600)) as ${name} (${name})`;
    await space.sql(
      `create table ${table} as select cast(a % 2 as int) as id, 1 as n from ${numbers('a')}, ${numbers('b')}`,
    );
    dropsLater(space, `drop table ${table}`, `drop table if exists ${target}`);
    const totals = fromTable(table, Row).groupBy(['id'], (g) => ({ n: g.count() }));
    const pairs = totals.join(totals, { type: 'cross', select: (l, r) => ({ n: l.n + r.n }) });
    expect((await look(space, pairs, [])).stores).toEqual([]);

    const { log, sent } = recording();
    await space.run(pairs.into(toTable(target)), { log });
    expect(sent.filter((sql) => /^create table \S+_once_/.test(sql))).toHaveLength(1);
    expect(await space.read(fromTable(target, record({ n: t.long() })))).toEqual(Array(4).fill({ n: 2_560_000 }));
  },
);

test.runIf(isLocal)('build and explain plan for the sizes only if they are live', async () => {
  const space = workspace();
  const { define, options } = jobsIn(space);
  await space.sql(
    'create table facts as select cast(i % 50 as int) as id, cast(i % 7 as int) as n from range(5000) as r (i)',
    'create table things as select cast(i as int) as id, cast(i as int) as n from range(50) as r (i)',
  );
  define(`const Row = record({ id: t.int(), n: t.int() });
    const things = fromTable('things', Row);
    export const first = job('first', { plan: () => fromTable('facts', Row)
      .join(things, { type: 'inner', on: { n: 'id' }, select: (l, r) => ({ id: l.id, n: r.n }) })
      .join(things.filter((r) => r.n === 1), { type: 'inner', on: ['id'], select: (l) => l })
      .into(toTable('first')) });
    export const second = job('second', { plan: () => fromJob(first).into(toTable('second')) });`);
  const rulesOf = async (live) => (await explain('jobs.etl.ts', { ...options, live }))[0].rules;
  expect(await rulesOf(false)).not.toContain('filtering-joins-first');
  expect(await rulesOf(true)).toContain('filtering-joins-first');

  const [first, second] = await build('.', { ...options, live: true });
  expect([first.sql.includes('found null'), second.sql.includes('found null')]).toEqual([false, true]);
  expect(first.sql).toContain('as they were at the build');
  await space.sql(first.sql);
  expect(await space.sql('select cast(count(*) as int) from first')).toEqual([[100]]);
});

test.runIf(isLocal)(
  'the footers of all sources are read in one statement, and each proves only its own files',
  async () => {
    const space = workspace();
    const file = (path, n) => fromRows(Loose, [{ id: 1, n }]).into(toParquet(path));
    await space.make([file('whole[1]/a.parquet', 1), file('holed/a.parquet', 1), file('holed/b.parquet', null)]);
    const all = ['whole[1]/a.parquet', 'holed/a.parquet', 'holed'].map((path) => fromParquet(path, Row));
    const dataset = all.reduce((a, b) => a.join(b, { type: 'inner', on: ['id', 'n'], select: (l) => l }));
    const { checks, sent } = await look(space, dataset, []);
    expect(sent.filter((sql) => sql.includes('parquet_metadata'))).toHaveLength(1);
    expect([...new Set(checks.match(/(?<=')[^']+(?=, column n)/g))]).toEqual(['holed']);
  },
);
