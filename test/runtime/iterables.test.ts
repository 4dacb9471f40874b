import { existsSync, mkdirSync, readdirSync } from 'node:fs';
import { join } from 'node:path';
import { Readable } from 'node:stream';
import { fromIterable, fromJob, fromRows, job, record, t, toCsv, toParquet, toView } from 'etlc';
import { collect, run } from 'etlc/api';
import { dryRun, sqlOf } from 'etlc/testing';
import { expect, test, vi } from 'vitest';
import { withSession } from '../../dist/runtime/execute/with-session.js';
import { addressOf, failureOf } from '../support/engine.ts';
import { project } from '../support/project.ts';

const Id = record({ id: t.int() });
const ids = (...list) => list.map((id) => ({ id }));
const quiet = (files) => ({ cwd: project(files).folder, logLevel: 'error' });

test.each([
  [t.int(), 2 ** 31, 'expected an int, found 2147483648'],
  [t.int(), '', 'expected an int, found ""'],
  [t.int(), null, 'found null'],
  [t.int(), undefined, 'found nothing'],
  [t.long(), 2 ** 53, 'expected a long'],
  [t.bigint(), '9223372036854775808', 'expected a bigint'],
  [t.double(), '0x10', 'expected a double'],
  [t.decimal(4, 2), '1.005', 'expected a decimal(4, 2), found "1.005"'],
  [t.decimal(4, 2), 0.1 + 0.2, 'found 0.30000000000000004'],
  [t.decimal(2, 2), '1', 'expected a decimal'],
  [t.string(), 1, 'expected a string'],
  [t.string(), '\ud800', 'half of a surrogate pair'],
  [t.enum(['a']), 'b', 'expected one of "a"'],
  [t.date(), new Date('2024-01-31T12:00:00Z'), 'found the Date 2024-01-31T12:00:00.000Z'],
  [t.date(), '2023-02-29', 'expected a date'],
  [t.timestamp(), new Date(Number.NaN), 'that is invalid'],
  [t.timestamp(), '2024-01-31T10:30:00.1234567Z', 'expected a timestamp'],
  [t.array(t.struct({ a: t.int() })), [{ a: 1 }, { a: 'x' }], 'field "value.1.a": expected an int'],
])('a value that does not fit is refused: case %#', async (field, value, told) => {
  const { message } = await failureOf(
    collect(fromIterable(record({ value: field }), () => [{ value }], { name: 'api' })),
  );
  expect(message).toContain('ETL402: Row 1 of fromIterable() "api", field "value');
  expect(message).toContain(told);
});

test('a key is the column’s name, and another spelling of it is never taken for a null', async () => {
  const rows = () => [{ customer_id: 1 }];
  const named = record({ customerId: t.int().column('customer_id'), constructor: t.string().nullable() });
  expect(await collect(fromIterable(named, rows))).toEqual([{ customerId: 1, constructor: null }]);
  const { message } = await failureOf(collect(fromIterable(record({ customerId: t.int().nullable() }), rows)));
  expect(message).toContain('the row has "customer_id" in its place');
});

test('it takes any iterable, and none twice that has its rows once', async () => {
  for (const rows of [() => new Set(ids(1)), async () => ids(1), () => Readable.from(ids(1))])
    expect(await collect(fromIterable(Id, rows))).toEqual(ids(1));
  expect(await collect(fromIterable(Id, () => []))).toEqual([]);
  const once = ids(1).values();
  const dataset = fromIterable(Id, () => once);
  expect(await collect(dataset)).toEqual(ids(1));
  expect((await failureOf(collect(dataset))).message).toContain('has been read before');
  expect((await failureOf(collect(fromIterable(Id, () => [ids(1)])))).message).toContain('yield* page');
  expect((await failureOf(collect(fromIterable(Id, () => ({ items: [] }))))).message).toContain('no rows to iterate');
  expect(() => fromIterable(Id, once)).toThrow('needs a function');
});

test('a session that begins again has the same rows, and no file stays', async () => {
  const { folder } = project();
  mkdirSync(join(folder, 'tmp'));
  vi.stubEnv('TMPDIR', join(folder, 'tmp'));
  const queue = ids(1, 2);
  const { step } = fromIterable(Id, () => queue.splice(0));
  const seen = [];
  const request = { job: 'test', sinks: [{ step }], address: addressOf('duckdb', folder), root: folder, use: 'fetch' };
  await withSession(request, async (session) => {
    await session.runChecks();
    session.restart.watch(async () => true);
    if (seen.push(await session.engine.execute(session.loads[0].sql)) === 1)
      await session.during({ title: 'read' }, () => Promise.reject(new Error('A source was replaced.')));
  });
  expect(seen).toEqual([
    [[1], [2]],
    [[1], [2]],
  ]);
  await failureOf(collect(fromIterable(Id, () => ids('x'))));
  expect(readdirSync(join(folder, 'tmp'))).toEqual([]);
});

test('a job that reads one always runs, with its audits, but not in a dry run', async () => {
  const options = quiet();
  const pages = [ids(1), ids(2, 3), ids(4, 4)];
  const copy = job('copy', {
    plan: () =>
      fromIterable(Id, () => pages.shift())
        .expectUnique('id')
        .into(toParquet('out/ids')),
  });
  const plain = job('plain', { plan: () => fromIterable(Id, () => ids(7)).into(toParquet('out/plain')) });
  await run(copy, { ...options, dryRun: true });
  await run([copy, plain], options);
  const [{ work, reason }] = await run(copy, options);
  expect([work, reason]).toEqual(['full', 'it reads an iterable, which has no version']);
  expect((await failureOf(run(copy, options))).code).toBe('ETL411');
  expect(await collect(fromJob(copy).union(fromJob(plain)).sort({ id: 'asc' }), options)).toEqual(ids(2, 3, 7));
});

test('it can be looked up, iterated over, and joined to few rows', async () => {
  const rows = fromIterable(Id, () => ids(1, 2, 2));
  const few = fromRows(Id, ids(2, 3));
  expect(await collect(few.join(rows, { on: ['id'] }))).toEqual(ids(2, 2));
  const total = rows.aggregate((all) => ({ count: all.count() }));
  expect(await collect(few.filter((row) => row.id === total.row.count))).toEqual(ids(3));
  const grown = rows.iterate((round) => round.union(few).union(rows).distinct());
  expect(await collect(grown.sort({ id: 'asc' }))).toEqual(ids(1, 2, 3));
});

test('each interval calls it, and other code in it is no change of the formulas', async () => {
  const options = quiet();
  const Day = record({ day: t.date() });
  const daily = (rows) =>
    job('daily', {
      every: 'day',
      start: '2024-01-01',
      plan: (_, { interval }) =>
        fromIterable(Day, () => rows(interval.start))
          .filter(({ day }) => day >= interval.start && day < interval.end)
          .into(toParquet('out/days', { mode: 'replaceInterval', time: 'day' })),
    });
  await run(
    daily((day) => [{ day }]),
    { ...options, now: '2024-01-03' },
  );
  const changed = daily((day) => [{ day }, { day }]);
  await run(changed, { ...options, now: '2024-01-04' });
  const days = await collect(fromJob(changed).sort({ day: 'asc' }), options);
  expect(days.map(({ day }) => day)).toEqual(['2024-01-01', '2024-01-02', '2024-01-03', '2024-01-03']);
});

test('a resumed run repeats a finished job only if its iterable has other parameters', async () => {
  const options = { ...quiet(), parallel: 1 };
  const first = job('first', {
    params: record({ id: t.int() }),
    plan: (params) =>
      fromIterable(Id, async function* () {
        yield params;
      }).into(toCsv('first.csv')),
  });
  const failing = job('failing', {
    plan: () =>
      fromJob(first)
        .expect('none', () => false)
        .into(toCsv('second.csv')),
  });
  const ran = [];
  for (const [id, resume] of [
    [1, false],
    [1, true],
    [2, true],
  ])
    await failureOf(run([first, failing], { ...options, params: { id }, resume, onJob: () => ran.push(id) }));
  expect(ran).toEqual([1, 2]);
});

test('a cancel ends one that waits', async () => {
  const [options, control] = [quiet(), new AbortController()];
  let given;
  const waiting = fromIterable(Id, async function* ({ signal }) {
    yield { id: 1 };
    given = signal;
    control.abort();
    await new Promise(() => undefined);
  });
  const waits = job('waits', { plan: () => waiting.into(toCsv('out.csv')) });
  expect((await failureOf(run(waits, { ...options, signal: control.signal }))).code).toBe('ETL408');
  expect([given.aborted, existsSync(join(options.cwd, 'out.csv'))]).toEqual([true, false]);
});

test('a dry run takes rows in its place, by its name', async () => {
  const never = () => expect.unreachable();
  const [named, bare] = [fromIterable(Id, never, { name: 'api' }), fromIterable(Id, never)];
  const { rows } = await dryRun(named.union(bare).sort({ id: 'asc' }), { inputs: { api: ids(1), iterable: ids(2) } });
  expect(rows).toEqual(ids(1, 2));
  expect((await failureOf(dryRun(named))).message).toContain('The source "api" has no rows in this dry run');
  const two = bare.union(fromIterable(Id, () => []));
  expect((await failureOf(dryRun(two, { inputs: { iterable: [] } }))).message).toContain('Two iterables have no name');
});

test('a script and a view cannot read one, and say so', async () => {
  const rows = fromIterable(Id, () => []);
  expect(await sqlOf(rows.into(toCsv('a.csv')))).toContain('It reads an iterable at');
  expect((await failureOf(sqlOf(rows.into(toView('a'))))).message).toContain('A view cannot read fromIterable()');
});

test('the commands take a job that reads one', async () => {
  const { etlc } = project({
    'api.etl.ts': `import { fromIterable, job, record, t, toCsv } from 'etlc';
      async function* pages() { yield { id: 1, at: new Date(0), price: '1.50' }; }
      const Order = record({ id: t.int(), at: t.timestamp(), price: t.decimal(5, 2), note: t.string().nullable() });
      // @ts-expect-error
      fromIterable(Order, () => [{ id: 1 }]);
      export default job('api', { plan: () => fromIterable(Order, pages).into(toCsv('out.csv')) });`,
  });
  expect((await etlc('preview', 'api.etl.ts')).stdout).toMatch(/1 +1970-01-01 00:00:00 +1.5/);
  for (const command of [['build', '--live'], ['explain', 'api.etl.ts'], ['report']])
    expect(await etlc(...command)).toMatchObject({ code: 0 });
});
