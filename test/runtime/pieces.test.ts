import {
  existsSync,
  readdirSync,
  readFileSync,
  rmSync,
  statSync,
  truncateSync,
  utimesSync,
  writeFileSync,
} from 'node:fs';
import { explain } from 'etlc/api';
import { describe, expect, test, vi } from 'vitest';
import * as costs from '../../dist/runtime/execute/incremental/costs.js';
import { failureOf } from '../support/engine.ts';
import { runInProcess } from '../support/in-process.ts';
import { jobsOf, PLANS, piecesIn } from '../support/pieces.ts';

const sale = (id, more) => ({ id, shop: 1, item: 'c', amount: 5, weight: 1, ...more });

/** Three CSV files of one row each, which are three chunks. */
async function opened(plans) {
  const project = piecesIn(plans);
  await project.begin(0);
  const put = (id, more) => project.put(`texts/${id}.csv`, [sale(id, more)]);
  for (const id of [1, 2, 3]) await put(id);
  const told = ({ job, reason }) => [job, reason.replace(/^.*?; /, '').replaceAll(' of texts/*.csv', '')];
  const why = async (options) => Object.fromEntries((await project.run(options)).map(told));
  const ids = async (name) =>
    (await project.sql(`select id from '${project.path(`out/${name}`)}/*.parquet' order by 1`)).flat();
  return { ...project, put, why, ids, list: (folder) => readdirSync(project.path(folder)).sort() };
}

const COPY = { copy: 'texts.into(TO)' };
const COUNT = { count: `texts.aggregate((g) => ({ id: g.count() })).into(TO)` };
const only = (some, all) => `only ${some} of the ${all} files ${some === 1 ? 'needs' : 'need'} computing`;

test('a run says what it computes, as its dry run did, and carries the other files over', async () => {
  const { run, why, put, ids, list, path } = await opened(COPY);
  expect(await run()).toMatchObject([{ work: 'full', reason: 'out/copy is not there' }]);
  const stamps = () => list('out/copy').map((name) => `${name} ${statSync(path(`out/copy/${name}`)).ino}`);
  const before = stamps();
  await put(4);
  expect(await run({ dryRun: true })).toMatchObject([
    { work: 'incremental', reason: expect.stringContaining('only 1') },
  ]);
  expect(stamps()).toEqual(before);
  expect(await run()).toMatchObject([{ work: 'incremental', loads: [{ rows: 4 }] }]);
  expect(stamps()).toEqual(expect.arrayContaining(before));
  expect(await why()).toEqual({ copy: 'its plan, sources and targets are unchanged' });

  await put(5);
  expect(await run({ force: true })).toMatchObject([{ work: 'full', reason: 'it was forced' }]);
  expect([list('out/copy'), existsSync(path('out/.copy.etlc-pieces'))]).toEqual([['data_0.parquet'], false]);
  await put(6);
  expect(await why()).toEqual({ copy: 'in full, as no pieces were kept' });
  expect(await ids('copy')).toEqual([1, 2, 3, 4, 5, 6]);
});

test('what is lost, damaged or tampered with is computed again', async () => {
  const { why, put, ids, list, path } = await opened({ ...COPY, ...COUNT });
  await why();
  const kept = () => list('out/.count.etlc-pieces').map((name) => path(`out/.count.etlc-pieces/${name}`));
  const [first, second] = list('out/copy').map((name) => path(`out/copy/${name}`));
  const { atime, mtime } = statSync(first);
  writeFileSync(first, readFileSync(second));
  utimesSync(first, atime, mtime);
  truncateSync(kept()[0]);
  await put(4);
  expect(await why()).toEqual({ copy: 'in full, as out/copy has changed too', count: only(2, 4) });

  const record = path('out/.copy.etlc-pieces/record.json');
  writeFileSync(record, readFileSync(record, 'utf8').replace('"rows":1', '"rows":7'));
  rmSync(path('out/.count.etlc-pieces'), { recursive: true });
  await put(5);
  expect(Object.values(await why())).toEqual(Array(2).fill('in full, as no pieces were kept'));
  expect([await ids('copy'), await ids('count')]).toEqual([[1, 2, 3, 4, 5], [5n]]);
});

test('a bad piece fails as in a full run, publishes nothing, and costs nothing of what was kept', async () => {
  const { run, why, put, ids, list } = await opened({
    copy: `texts.expectUnique('id').map((s) => { if (s.amount > 8) throw new Error('dear'); return s; }).into(TO)`,
  });
  await run();
  const before = list('out/.copy.etlc-pieces');
  for (const [more, code, message] of [
    [{ id: 1 }, 'ETL411', '{"id":1,"rows":2}'],
    [{ amount: 9 }, 'ETL403', 'dear'],
    [{ shop: 'x' }, 'ETL402', 'texts/4.csv'],
  ]) {
    await put(4, more);
    expect(await failureOf(run())).toMatchObject({ code, message: expect.stringContaining(message) });
  }
  expect([await ids('copy'), list('out/.copy.etlc-pieces')]).toEqual([[1, 2, 3], before]);
  await put(4);
  expect(await why()).toEqual({ copy: only(1, 4) });
});

test('the bad rows of all files count against the limit of rejects', async () => {
  const { run, put, said } = await opened({
    copy: `fromCsv('texts', record(fields), { rejects: { into: toCsv('out/bad.csv'), max: 2 } }).into(TO)`,
  });
  await put(4, { shop: 'x' });
  await run();
  await put(5, { shop: 'y' });
  expect(await run()).toMatchObject([{ work: 'incremental', loads: [{ rows: 3 }, { rows: 2 }] }]);
  expect(said()).toContain('2 bad rows of texts went');
  await put(6, { shop: 'z' });
  expect((await failureOf(run())).message).toContain('more than the 2 bad rows');
});

test('a changed key touches only the pieces that have it, and an unused column none', async () => {
  const { why, put, write } = await opened({
    copy: `texts.join(shops, withShop('left', (s, shop) => ({ id: s.id, region: shop?.region ?? null }))).into(TO)`,
  });
  await put(2, { shop: 2 });
  await put(3, { shop: 9 });
  const after = (lines) => write('shops.csv', `no,region,rate,note\n${lines.replaceAll(' ', '\n')}\n`) ?? why();
  await after('1,N,0,a 2,N,0,a');
  expect(await after('1,N,5,b 2,N,5,b 7,N,0,a')).toEqual({ copy: 'no file needs computing' });
  expect(await after('1,N,0,a 2,S,0,a')).toEqual({ copy: only(1, 3) });
  expect(await after('1,N,0,a 2,S,0,a 9,N,0,a 1,N,0,a')).toEqual({ copy: only(2, 3) });
});

test('a column that only the later files have is null in the chunks of the earlier ones', async () => {
  const { why, sql, path, write } = await opened({
    copy: `fromParquet('wide', record({ id: t.int(), note: t.string().nullable() })).into(TO)`,
  });
  write('wide/_SUCCESS', '');
  const put = (id, more = '') => sql(`copy (select ${id} as id ${more}) to '${path(`wide/${id}.parquet`)}'`);
  for (const id of [1, 2, 3]) await put(id, id === 3 ? ", 'new' as note" : '');
  expect(await why()).toEqual({ copy: 'out/copy is not there' });
  await put(4);
  expect(await why()).toEqual({ copy: 'only 1 of the 4 files of wide needs computing' });
  expect((await sql(`select note from '${path('out/copy')}/*.parquet' order by id`)).flat()).toEqual([
    null,
    null,
    'new',
    null,
  ]);
  rmSync(path('wide/3.parquet'));
  expect((await failureOf(why())).message).toContain('has no column "note"');
});

test('a column with a collation compares as in a full run, and one that is not read costs nothing', async () => {
  const joining = (side) => `texts.join(${side}, { type: 'semi', on: ['item'] }).into(TO)`;
  const Item = 'record({ item: t.string() })';
  const { why, put, ids, sql } = await opened({
    table: joining(`fromTable('items', ${Item})`),
    view: joining(`fromTable('seen', ${Item})`),
    query: joining(`fromSql(${Item}, sql\`select 'C' collate nocase as item\`)`),
    unread: joining(`fromTable('items', record({ item: t.string().column('plain') }))`),
  });
  await sql(
    'create table items (item text collate nocase, plain text)',
    "insert into items values ('C', 'c')",
    'create view seen as from items',
  );
  await why();
  await put(4);
  const whole = (name) => `in full, as it reads a column of ${name} that has a collation`;
  expect(await why()).toEqual({ table: whole('items'), view: whole('seen'), query: whole('sql'), unread: only(1, 4) });
  for (const name of ['table', 'view', 'query', 'unread']) expect(await ids(name), name).toEqual([1, 2, 3, 4]);
});

test('small additions are joined, and only what the record names is kept', async () => {
  const { run, put, ids, list } = await opened({ ...COPY, ...COUNT });
  for (let id = 10; id < 30; id++) await put(id);
  for (let id = 30; id < 37; id++) await put(id).then(() => run());
  expect(await ids('copy')).toHaveLength(30);
  expect([list('out/copy').length, list('out/.count.etlc-pieces').length]).toEqual([6, 7]);
});

test('a change to the top of a plan uses what was kept below it', async () => {
  const plan = (factor) => ({ count: `texts.aggregate((g) => ({ id: ${factor} * g.count() })).into(TO)` });
  const { why, define, ids } = await opened(plan(2));
  await why();
  define(jobsOf(plan(3)));
  expect([await why(), (await ids('count')).map(Number)]).toEqual([{ count: 'no file needs computing' }, [9]]);
});

test('a sandbox keeps its own pieces, which go with it', async () => {
  const { run, why, put, folder, url, define } = await opened({ ...COUNT, table: `texts.into(toTable('copied'))` });
  await run();
  await run({ sandbox: 'try' });
  await put(4);
  expect(await why({ sandbox: 'try' })).toEqual(await why());
  const states = () => readdirSync(folder, { recursive: true }).filter((name) => name.endsWith('record.json'));
  const before = states().length;
  // The command checks types.
  define(`export default job('other', { plan: () => fromCsv('a.csv', record({ id: t.int() })).into(toCsv('b.csv')) });`);
  expect(await runInProcess(['sandboxes', '--drop', 'try', '--engine', url], folder)).toMatchObject({ code: 0 });
  expect([before, states().length]).toEqual([4, 2]);
});

test('a run and explain name the step that needs all rows', async () => {
  const { why, options, changes } = await opened({
    window: `sales.window({ orderBy: { id: 'asc' } }, (_, w) => ({ at: w.rowNumber() })).into(TO)`,
    median: `sales.aggregate((g) => ({ id: g.median((s) => s.id) })).into(TO)`,
    pairs: `sales.join(sales, { type: 'inner', on: { id: 'id' }, select: (a) => a }).into(TO)`,
    outer: `sales.join(shops, withShop('full', (s) => ({ id: s?.id ?? 0 }))).into(TO)`,
    single: `sales.into(toParquet('out/single.parquet'))`,
    merged: `sales.into(toTable('merged', { mode: 'merge', key: ['id'] }))`,
    daily: PLANS.daily,
    below: PLANS.below,
  });
  await changes.add();
  const at = (step, line) => expect.stringMatching(new RegExp(`as the ${step} at jobs.etl.ts:${line} needs all rows`));
  const expected = {
    window: at('window', 16),
    median: at('grouping', 17),
    pairs: at('join', 18),
    outer: at('join', 19),
    single: expect.stringContaining('as out/single.parquet is one file'),
    merged: expect.stringContaining('as merged has the mode "merge"'),
  };
  expect(await why({ dryRun: true })).toMatchObject(expected);
  const explained = (await explain('jobs.etl.ts', options)).map(({ job, onChange }) => [job, onChange]);
  expect(Object.fromEntries(explained)).toEqual({
    ...expected,
    daily: 'Only the partitions of sales that are new or changed.',
    below: at('window', 24),
  });
});

test('a small job runs in full, and says so', async () => {
  const { why, put, list } = await opened(COPY);
  vi.unstubAllEnvs();
  await why();
  await put(4);
  expect([await why(), list('out/copy')]).toEqual([
    { copy: 'in full, as it is too small to gain' },
    ['data_0.parquet'],
  ]);
});

describe('the cost rule', () => {
  const { BY_COST, chunkCost, inChunks, tooMany, areScattered } = costs;
  const costing = (...all) => all.map((cost) => ({ cost }));

  test('makes ten chunks, unless they would be small beside their sides or in themselves', () => {
    const count = (pieces, sides) => inChunks(pieces, chunkCost(BY_COST, costs.totalOf(pieces), sides)).length;
    const files = (cost) => costing(...Array(100).fill(cost));
    expect([count(files(1e7), 0), count(files(1e7), 5e7), count(files(5e5), 0), count(files(1), 0)]).toEqual([
      10, 5, 3, 1,
    ]);
    expect(inChunks(costing(6, 7, 6, 6, 7, 6), 38 / 6).map(({ length }) => length)).toEqual([1, 1, 1, 1, 1, 1]);
  });

  test('keeps few chunks over years of additions, and computes each piece only a few times', () => {
    let [chunks, computed, most] = [[], 0, 0];
    for (let day = 1; day <= 3000; day++) {
      const merged = tooMany(BY_COST, chunks, chunkCost(BY_COST, day * 1e6, 0));
      const cost = 1e6 + costs.totalOf(merged);
      chunks = [...chunks.filter((chunk) => !merged.includes(chunk)), { cost }];
      [computed, most] = [computed + cost, Math.max(most, chunks.length)];
    }
    expect(most).toBeLessThan(50);
    expect(computed / 3000e6).toBeLessThan(6);
  });

  test('sees when chunks would each leave a small file in every partition', () => {
    const part = (bytes, ...days) => ({ bytes, files: days.map((day) => `day=${day}/data_0.parquet`) });
    const first = part(100, 1, 2, 3);
    expect(
      [part(100, 1, 2, 3), part(100, 3, 4, 5), part(1e8, 1, 2, 3)].map((next) => areScattered(first, next)),
    ).toEqual([true, false, false]);
  });

  test('gives up on partial results that are as large as the rows, and on a source that always changes whole', async () => {
    const project = piecesIn({
      each: `fromParquet('big', record({ id: t.long() })).groupBy(['id'], (g) => ({ count: g.count() })).into(TO)`,
      copy: `fromParquet('big', record({ id: t.long() })).into(TO)`,
    });
    vi.unstubAllEnvs();
    project.write('big/_SUCCESS', '');
    const reasons = [];
    for (let run = 0; run < 4; run++) {
      const rows = `select cast(hash(i + ${run}) >> 1 as bigint) as id from range(140000) as r (i)`;
      await project.sql(...[1, 2].map((at) => `copy (${rows}) to '${project.path(`big/${at}.parquet`)}'`));
      reasons.push((await project.run()).map(({ reason }) => reason.replace(/^.*as /, '')));
    }
    expect(reasons.slice(1)).toEqual(
      ['every piece is touched', 'every piece is touched', 'its last runs could use little of one another'].map(
        (why) => [why, 'its partial results are too large to pay'],
      ),
    );
  });
});
