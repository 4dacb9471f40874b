// After a run that ends well, the target of a job with intervals holds what a run from nothing would give.
import { cpSync, readdirSync, renameSync, rmSync } from 'node:fs';
import { join } from 'node:path';
import { dateAdd, fromCsv, fromParquet, fromTable, now, record, t } from 'etlc';
import { prune, rollback, run, versions } from 'etlc/api';
import { describe, expect, test } from 'vitest';
import { failureOf, workspace } from '../support/engine.ts';
import { daysOf, jobsIn } from '../support/jobs.ts';

const R = record({ day: t.date(), v: t.int() });
const dayOf = (day) => dateAdd('2023-12-31', day, 'day');
const only = (day) => ({ from: dayOf(day), to: dayOf(day) });

const PRELUDE = `
  const R = record({ day: t.date(), v: t.int() });
  const input = fromCsv('in.csv', R);
  const daily = { every: 'day', start: '2024-01-01' };
  const within = (rows, { start, end }) => rows.filter(({ day }) => day >= start && day < end);
  const sum = (rows, { start }) => rows.aggregate((g) => ({ v: g.sum(({ v }) => v) })).add(() => ({ day: start }));
  const byDay = { mode: 'replaceInterval', time: 'day' };
  const each = (name, rows, load, more) => job(name, { ...daily, ...more, plan: (params, { interval }) => rows(interval, params).into(load) });
  const copy = (name, rows, load = toTable(name, byDay), more = {}) => each(name, (i) => within(rows, i), load, more);
`;

/** `input` takes rows such as `1:10 2:20`, by the day of January, and `stored` gives them. */
function project(code, rows = '') {
  const space = workspace();
  const jobs = jobsIn(space);
  const define = (text) => jobs.define(PRELUDE + text);
  const input = (text, file = 'in.csv') =>
    space.write(
      file,
      ['day,v\n', ...[...text.matchAll(/(\d+):(\S+)/g)].map(([, day, v]) => `${dayOf(Number(day))},${v}\n`)].join(''),
    );
  define(code);
  input(rows);
  return {
    ...jobs,
    space,
    define,
    input,
    file: (name, text) =>
      space.write(
        `${name}.etl.ts`,
        `import { fromCsv, fromParquet, fromTable, job, record, t, toParquet, toTable } from 'etlc';${PRELUDE}${text}`,
      ),
    alone: (name, day) => run(`${name}.etl.ts`, { ...jobs.options, now: dayOf(day) }),
    days: async (day, more) => daysOf(await jobs.run({ now: dayOf(day), ...more })),
    stored: async (source) =>
      (await space.read((typeof source === 'string' ? fromTable(source, R) : source).sort({ day: 'asc', v: 'asc' })))
        .map(({ day, v }) => `${Number(day.slice(8))}:${v}`)
        .join(' '),
  };
}

describe('a load', () => {
  test('with no mode, or by partitions, keeps every day and clears an emptied one', async () => {
    const { days, input, stored } = project(
      `export const a = copy('a', input, toTable('a'));
      export const b = copy('b', input, toParquet('b', { mode: 'replacePartitions', partitionBy: ['day'] }));
      export const c = copy('c', input, toTable('c', { mode: 'replacePartitions', partitionBy: ['day'], versioned: true }));
      export const d = each('d', () => input, toTable('d'));`,
      '1:1 2:2 3:4',
    );
    await days(3);
    await days(4);
    input('1:1 3:4');
    await days(4, only(2));
    for (const source of ['a', fromParquet('b', R), 'c', 'd']) expect(await stored(source)).toBe('1:1 3:4');
  });

  test('whose partition is its day only by chance is a build error', async () => {
    const { days } =
      project(`export default each('a', (i) => within(input, i).add(() => ({ month: i.start.slice(0, 8) + '01' })),
      toParquet('a', { mode: 'replacePartitions', partitionBy: ['month'] }));`);
    expect((await failureOf(days(2))).message).toContain('could replace partitions');
  });

  test('of failures and bad rows keeps those of every interval, once', async () => {
    const { days, input, stored, space } = project(
      `const checked = (rows) => rows.expect('small', ({ v }) => v < 10, { onFailure: toCsv('failed.csv') });
      export const a = each('a', (i) => checked(within(fromCsv('in.csv', R, { rejects: { into: toCsv('bad.csv'), max: 9 } }), i)), toTable('a'));
      export const b = each('b', (i) => within(fromCsv(i.start + '.csv', R, { rejects: { into: toCsv('worse.csv'), max: 9 } }), i), toTable('b'));`,
      '1:11 1:1 2:x 2:12',
    );
    for (const day of [1, 2]) input(`${day}:1 ${day}:y${day}`, `${dayOf(day)}.csv`);
    const values = async (file) =>
      (await space.read(fromCsv(file, record({ value: t.string() })))).map(({ value }) => value).sort();
    for (const more of [{ now: dayOf(2) }, {}, only(1), { fullRefresh: true }]) {
      await days(3, more);
      if (more.now) continue;
      expect([await stored(fromCsv('failed.csv', R)), await values('bad.csv'), await values('worse.csv')]).toEqual([
        '1:11 2:12',
        ['x'],
        ['y1', 'y2'],
      ]);
    }
  });

  test('that reads its own target sees only earlier days, and a merge of that kind lands once', async () => {
    const { days, stored } = project(
      `export const a = each('a', (i) => within(input, i).join(fromTable('a', record({ v: t.int() })), { type: 'anti', on: ['v'] }), toTable('a', byDay));
      export const b = each('b', (i) => sum(within(input, i).select('v').union(fromTable('b', record({ v: t.long() }))), i)
        .add(() => ({ k: 1 })).cast({ v: t.long(), day: t.date() }), toTable('b', { mode: 'merge', key: ['k'] }));`,
      '1:1 2:1 2:2',
    );
    await days(3);
    await days(3, only(1));
    expect([await stored('a'), await stored('b')]).toEqual(['1:1 2:2', '2:4']);
  });
});

describe('a job follows', () => {
  test('the column and the span that it reads, and all where that is not what was written', async () => {
    const { days, input, stored } = project(
      `export const up = each('up', (i) => within(input, i).add(({ day }) => ({ shipped: dateAdd(day, 1, 'day') })), toTable('up', byDay));
      export const view = job('view', { plan: () => fromJob(up).select('day', 'v').into(toView('viewed')) });
      export const viewed = copy('through', fromJob(view));
      export const shipped = copy('shipped', fromJob(up).map(({ shipped, v }) => ({ day: shipped, v })));
      export const ahead = each('ahead', (i) => sum(within(fromJob(up), { ...i, end: dateAdd(i.end, 1, 'day') }), i), toTable('ahead', byDay));
      export const outside = each('outside', (i) => sum(within(input, { ...i, end: dateAdd(i.end, 1, 'day') }), i), toTable('outside', byDay));
      export const before = each('before', (i) => sum(fromJob(up).filter(({ day }) => day === dateAdd(i.start, -1, 'day')), i), toTable('before', byDay));`,
      '1:1 2:2',
    );
    await days(3);
    input('1:1 2:2 3:4');
    expect(await days(4)).toEqual({
      up: [3],
      through: [3],
      shipped: [1, 2, 3],
      ahead: [2],
      outside: [2, 3],
      before: [3],
    });
    expect([await stored('ahead'), await stored('outside')]).toEqual(['1:3 2:6', '1:3 2:6 3:4']);
    input('1:1 2:7 3:4');
    await days(4, { ...only(2), job: 'up', downstream: false });
    expect(await days(4)).toEqual({
      up: [],
      through: [2],
      shipped: [1, 2, 3],
      ahead: [1, 2],
      outside: [],
      before: [3],
    });
    expect([await stored('shipped'), await stored('ahead'), await stored('before')]).toEqual([
      '2:1 3:7',
      '1:8 2:11',
      '1:0 2:1 3:7',
    ]);
  });

  test('the next day, even if each run is given one day alone', async () => {
    const { days, stored } = project(
      `export const up = copy('up', input);
      export const ahead = each('ahead', (i) => sum(within(fromJob(up), { ...i, end: dateAdd(i.end, 1, 'day') }), i), toTable('ahead'));`,
      '1:1 2:2 3:4',
    );
    for (const day of [1, 2, 3]) await days(day + 1, only(day));
    expect(await stored('ahead')).toBe('1:3 2:6');
  });

  test('a merge that moves a row, and a plain job between, under one run key too', async () => {
    const { days, input, stored } = project(
      `export const up = copy('up', input.add(() => ({ id: 1 })), toTable('up', { mode: 'merge', key: ['id'] }));
      export const down = copy('down', fromJob(up));
      export const plain = job('plain', { plan: () => fromJob(down).into(toTable('plain')) });
      export const last = copy('last', fromJob(plain));`,
      '1:100 2:100',
    );
    await days(2);
    const keyed = { ...only(2), runKey: 'k' };
    await days(3, keyed);
    expect([await stored('down'), await stored('last')]).toEqual(['2:100', '2:100']);
    input('1:100 2:7');
    await days(3, keyed);
    expect([await stored('last'), await days(3)]).toEqual(['2:7', { up: [], down: [], last: [] }]);
  });

  test('jobs that are not loaded, by what they have left beside their targets', async () => {
    const { file, alone, input, stored } = project('', '1:1 10:9 31:21');
    file('up', "export default copy('up', input, toParquet('out/up', { ...byDay, partitionBy: ['day'] }));");
    file(
      'month',
      "export default each('month', (i) => sum(within(fromParquet('out/up/*/*.parquet', R), i), i), toTable('month', byDay), { every: 'month' });",
    );
    file('plain', "export default job('plain', { plan: () => input.into(toTable('plain', { mode: 'append' })) });");
    file('down', "export default copy('down', fromTable('plain', R));");
    await alone('up', 11);
    expect((await alone('month', 32))[0]).toMatchObject({ work: 'none', reason: '2024-01 must wait for "up"' });
    for (const name of ['up', 'month', 'plain', 'down']) await alone(name, 32);
    input('1:5');
    for (const name of ['plain', 'down']) await alone(name, 32);
    expect([await stored('month'), await stored('down')]).toEqual(['1:31', '1:1 1:5 10:9 31:21']);
  });

  test('the version that each day names', async () => {
    const { days, input, stored, run } = project(
      `export const up = job('up', { params: record({ name: t.string() }), plan: ({ name }) => input.into(toTable('up', { versioned: true, version: name })) });
      export const down = each('down', (i) => within(fromTable('up', R, { version: i.start }), i), toTable('down', byDay));`,
    );
    const publish = (day, v) => input(`1:${v} 2:${v}`) ?? run({ job: 'up', params: { name: dayOf(day) } });
    const down = { job: 'down' };
    for (const day of [1, 2]) await publish(day, day);
    await days(3, down);
    expect(await stored('down')).toBe('1:1 2:2');
    await publish(2, 7);
    expect([await days(3, down), await stored('down')]).toEqual([{ down: [2] }, '1:1 2:7']);
  });

  test('a target that someone has changed, and its readers do', async () => {
    const { days, space, stored } = project(
      "export const up = copy('up', input); export const down = copy('down', fromJob(up));",
      '1:1 2:2',
    );
    await days(3);
    await space.sql('update up set v = 9');
    expect([await days(3), await stored('down')]).toEqual([{ up: [1, 2], down: [1, 2] }, '1:1 2:2']);
    expect(await days(3, { force: true })).toEqual({ up: [1, 2], down: [1, 2] });
  });
});

describe('a source that keeps only its recent rows', () => {
  const SHAPES = {
    copied: (more) => `copy('copied', input, undefined, ${more})`,
    summed: (more) => `each('summed', (i) => sum(within(input, i), i), toTable('summed'), ${more})`,
    staged: (more) => `copy('staged', fromJob(staging), undefined, ${more})`,
    // No filter shows etlc which rows it reads.
    opaque: (more) =>
      `each('opaque', (i) => input.filter(({ day }) => String(day).slice(8) === i.start.slice(8)), toTable('opaque', byDay), ${more})`,
  };
  const code = (more = '{}') =>
    `export const staging = job('staging', { plan: () => input.into(toTable('staging')) });
    ${Object.entries(SHAPES)
      .map(([name, shape]) => `export const ${name} = ${shape(more)};`)
      .join('\n')}`;
  const stopped = async (work) =>
    (await failureOf(work)).diagnostics
      .flatMap(({ message }) => /no longer has the rows.* made (.*?)\./.exec(message)?.[1] ?? [])
      .sort();

  test('erases nothing unasked, and the user can settle it either way', async () => {
    const { days, input, stored, space, define } = project(code(), '1:1 2:2 3:4');
    const names = Object.keys(SHAPES);
    const all = async () => [...new Set(await Promise.all(names.map(stored)))];
    const tamper = () => space.sql(names.map((name) => `update ${name} set v = 9 where day = '2024-01-03'`).join(';'));
    await days(4);
    input('3:4 4:8');
    await tamper();
    expect(await stopped(days(5))).toEqual(names.map((name) => `2024-01-01 to 2024-01-02 of ${name}`).sort());
    expect(await all()).toEqual(['1:1 2:2 3:9']);
    define(code("{ onChange: 'keep' }"));
    await days(5);
    expect(await all()).toEqual(['1:1 2:2 3:4 4:8']);
    define(code());
    await days(5, { force: true });
    await tamper();
    await days(5);
    expect(await all()).toEqual(['3:4 4:8', '1:0 2:0 3:4 4:8']);
  });

  test('erases nothing that fell due before the source dropped it', async () => {
    const { days, input, space } = project(
      "export default each('a', (i) => within(input, i).expect('small', ({ v }) => v < 9), toTable('a'));",
      '1:1 2:2',
    );
    await days(3);
    await space.sql('update a set v = 7');
    input('1:9 2:2');
    await failureOf(days(3));
    input('2:2');
    expect(await stopped(days(3))).toEqual(['2024-01-01 of a']);
  });

  test('erases nothing after a lost record, a deleted side load or an outage', async () => {
    const { days, input, space } = project(
      `export const lost = copy('lost', input);
      export const side = each('side', (i) => within(input, i).expect('small', ({ v }) => v < 9, { onFailure: toTable('bad') }), toTable('side'));
      export const late = copy('late', input, undefined, { lookback: 1 });
      export const zeros = each('zeros', (i) => sum(within(input, i), i), toTable('zeros'), { start: '2023-12-31' });`,
      '1:1',
    );
    const forget = async (name) => {
      for (const [table] of await space.sql(
        `select table_name from duckdb_tables() where table_name like '${name}%intervals%'`,
      ))
        await space.sql(`drop table ${table}`);
    };
    await days(2);
    await forget('zeros');
    await days(2, { job: 'zeros' });
    await forget('lost');
    await space.sql('drop table bad');
    input('4:8');
    expect(await stopped(days(5))).toEqual([
      '2024-01-01 of late',
      '2024-01-01 of side',
      '2024-01-01 to 2024-01-03 of lost',
    ]);
  });
});

test('a copied folder, or the same rows written again upstream, makes nothing due', async () => {
  const { days, space, input, stored } = project(
    `export const rates = job('rates', { plan: () => fromCsv('rates.csv', R).into(toParquet('rates')) });
    export const up = copy('up', input.join(fromJob(rates), { type: 'cross', select: (a, b) => ({ day: a.day, v: a.v * b.v }) }).cast({ v: t.int() }),
      toCsv('up', { ...byDay, partitionBy: ['day'] }));
    export const down = copy('down', fromJob(up));`,
    '1:1 2:2 3:4',
  );
  input('1:1', 'rates.csv');
  await days(3);
  const folder = join(space.folder, 'up');
  renameSync(folder, `${folder}-old`);
  cpSync(`${folder}-old`, folder, { recursive: true });
  input('1:1', 'rates.csv');
  expect([await days(3, { job: 'down' }), await days(4)]).toEqual([{ down: [] }, { up: [3], down: [3] }]);
  const [file] = readdirSync(join(folder, 'day=2024-01-01'));
  space.write(`up/day=2024-01-01/${file}`, 'v\n9\n');
  expect((await days(4)).up).toEqual([1, 2, 3]);
  input('1:2', 'rates.csv');
  await days(4);
  expect(await stored('down')).toBe('1:2 2:4 3:8');
});

test('a write by someone else is seen after a run that failed', async () => {
  const { days, space, input, stored } = project(
    "export default each('a', (i) => within(input, i).expect('small', ({ v }) => v < 9), toTable('a'));",
    '1:1 2:9',
  );
  await failureOf(days(3));
  await space.sql('update a set v = 7');
  input('1:1 2:2');
  await days(3);
  expect(await stored('a')).toBe('1:1 2:2');
});

test('a load that adds up stops for other formulas, and for a lost record with no time to go by', async () => {
  const code = (factor) => `const rows = (i) => within(input, i).map(({ v }) => ({ k: 1, v: v * ${factor} }));
    export const one = each('one', rows, toTable('log', { mode: 'append' }));
    export const two = each('two', rows, toTable('log', { mode: 'append' }));
    export const states = each('states', rows, toTable('states', { mode: 'history', key: ['k'] }));`;
  const { days, space, define } = project(code(2), '1:1 2:2');
  const codes = async () => (await failureOf(days(3))).diagnostics.map(({ code }) => code);
  await days(2);
  define(code(3));
  expect(await codes()).toEqual(['ETL418', 'ETL418', 'ETL418']);
  for (const [name] of await space.sql("select table_name from duckdb_tables() where table_name like '%intervals%'"))
    await space.sql(`drop table ${name}`);
  expect(await codes()).toEqual(['ETL405', 'ETL405', 'ETL405']);
});

describe.each(['toTable', 'toParquet'])('with versions, %s', (to) => {
  const read = (name) => (to === 'toTable' ? name : fromParquet(name, R));

  test('has every day after a rollback either way, or a prune', async () => {
    const { days, stored, options } = project(
      `export const a = copy('a', input, ${to}('a', { mode: 'append', versioned: true }));
      export const b = copy('b', input, ${to}('b', { ...byDay, partitionBy: ['day'], versioned: true }));`,
      '1:1 2:2 3:4',
    );
    const whole = async () =>
      expect([await stored(read('a')), await stored(read('b'))]).toEqual(['1:1 2:2 3:4', '1:1 2:2 3:4']);
    for (const day of [2, 3, 4]) await days(day);
    await rollback('jobs.etl.ts', options);
    expect(await days(4, { now: `${dayOf(4)} 06:00` })).toEqual({ a: [3], b: [3] });
    await rollback('jobs.etl.ts', { ...options, to: '20240104T000000Z' });
    await days(4);
    await whole();
    await rollback('jobs.etl.ts', { ...options, to: '20240102T000000Z' });
    await prune('jobs.etl.ts', { ...options, keep: 1 });
    await days(4);
    await whole();
  });

  test('keeps no more than the last five of a backfill', async () => {
    const { days, stored, options, space } = project(
      `export default each('a', (i) => sum(within(input, i), i), ${to}('a', { mode: 'replacePartitions', partitionBy: ['day'], versioned: true }));`,
      '1:1 7:7',
    );
    await days(8);
    expect((await versions('jobs.etl.ts', options)).map(({ partitions }) => partitions.length)).toEqual([
      1, 1, 1, 1, 1,
    ]);
    expect([await stored(read('a')), await days(8)]).toEqual(['1:1 2:0 3:0 4:0 5:0 6:0 7:7', { a: [] }]);
    if (to === 'toParquet') expect(readdirSync(join(space.folder, '.a.etlc-versions'))).toHaveLength(6);
  });
});

describe('jobs that append to one target', () => {
  const adding = (name, factor) =>
    `export const ${name} = copy('${name}', input.add(({ v }) => ({ v: v * ${factor} })).cast({ v: t.int() }), toTable('log', { mode: 'append' }));`;

  test('each write, alone or after it was dropped or emptied', async () => {
    const { file, alone, days, space, stored } = project('', '1:1');
    file('one', adding('one', 1));
    file('two', adding('two', 2));
    for (const name of ['one', 'two']) await alone(name, 2);
    for (const statement of ['select 1', 'drop table log', 'delete from log']) {
      await space.sql(statement);
      await days(2);
      expect(await stored('log'), statement).toBe('1:1 1:2');
    }
  });

  test('add nothing twice after a new name or a lost record', async () => {
    const { define, days, space, stored } = project(adding('one', 1), '1:1 2:2');
    await days(2);
    define(adding('two', 1));
    expect(await days(3)).toEqual({ two: [2] });
    define(adding('three', 3));
    expect((await failureOf(days(3))).message).toContain('under its old name');
    for (const [name] of await space.sql("select table_name from duckdb_tables() where table_name like '%intervals%'"))
      await space.sql(`drop table ${name}`);
    expect((await failureOf(days(3))).message).toContain('might be added twice');
    expect(await stored('log')).toBe('1:1 2:2');
  });
});

describe('a change', () => {
  const scaled = (formula, more = '') => `export default each('a', (i, { late }) =>
    within(input, i).add(({ v }) => ({ v: ${formula} })).cast({ v: t.int() }), toTable('a'),
    { params: record({ late: t.int().default(1), unused: t.int().default(1) }), ${more} });`;
  const LATE = "i.start < '2024-01-02' ? v : v * late";

  test('of formulas, parameters or the schedule stops the job, until it says what to do', async () => {
    const { define, days, stored } = project(scaled(LATE), '1:1 2:2 3:4');
    await days(3);
    expect(await days(3, { params: { unused: 2 } })).toEqual({ a: [] });
    for (const [code, more] of [
      [scaled(LATE), { params: { late: 2 } }],
      [scaled(`${LATE} + 1`)],
      [scaled('v + 1'), only(1)],
      [scaled(LATE, "every: 'month'")],
      [scaled(LATE, "start: '2024-01-02'")],
    ]) {
      define(code);
      expect((await failureOf(days(40, more))).code, code).toBe('ETL418');
    }
    define(scaled('v * 10', "onChange: 'keep'"));
    await days(4);
    expect(await stored('a')).toBe('1:1 2:2 3:40');
    define(scaled('v * 10', "onChange: 'rebuild'"));
    expect([await days(4), await days(4), await stored('a')]).toEqual([{ a: [1, 2, 3] }, { a: [] }, '1:10 2:20 3:40']);
    define(scaled('v + 1'));
    await days(4, { force: true });
    expect([await days(4), await stored('a')]).toEqual([{ a: [] }, '1:2 2:3 3:5']);
  });

  test('of a plain append is told on any machine', async () => {
    const code = (factor) =>
      `export default job('a', { plan: () => input.add(({ v }) => ({ w: v * ${factor} })).into(toTable('a', { mode: 'append' })) });`;
    const { define, run, said, space } = project(code(3), '1:1');
    await run();
    rmSync(join(space.folder, '.etlc'), { recursive: true });
    define(code(2));
    await run();
    expect(said()).toContain('formulas of job "a" have changed');
  });
});

describe('the clock', () => {
  test('alone says when an interval has ended', async () => {
    const start = dateAdd(now().slice(0, 10), -2, 'day');
    const { run } = project(`export default copy('a', input, undefined, { start: '${start}' });`);
    const [{ intervals }] = await run({ now: dateAdd(start, 1, 'year') });
    expect(intervals.length).toBeGreaterThan(1);
    expect(intervals.at(-1).end <= now()).toBe(true);
  });

  test('leaves a partial interval due, and its readers waiting', async () => {
    const { days, input, stored } = project(
      `export const up = copy('up', input, undefined, { partial: true }); export const down = copy('down', fromJob(up));
      export const month = each('month', (i) => sum(within(fromJob(up), i), i), toTable('month'), { every: 'month', partial: true });`,
      '1:1 2:2',
    );
    expect(await days(0, { now: `${dayOf(2)} 12:00` })).toEqual({ up: [1, 2], down: [1], month: [1] });
    input('1:1 2:2 2:3');
    expect(await days(3, { job: 'down' })).toEqual({ down: [] });
    expect([await days(3), await stored('month')]).toEqual([{ up: [2], down: [2], month: [1] }, '1:6']);
  });

  test('spends no lookback on an interval that was partial', async () => {
    const { days, input, stored } = project(
      "export default copy('a', input, undefined, { partial: true, lookback: 1 });",
      '1:1 2:2 3:3',
    );
    await days(0, { now: `${dayOf(3)} 12:00` });
    input('1:1 2:20 3:3');
    expect([await days(0, { now: `${dayOf(4)} 12:00` }), await stored('a')]).toEqual([
      { a: [2, 3, 4] },
      '1:1 2:20 3:3',
    ]);
  });

  test('is not counted up to from an absurd start', async () => {
    const { days } = project(
      "export default each('a', () => input, toTable('a'), { every: 'hour', start: '1024-01-01' });",
    );
    expect((await failureOf(days(2))).message).toContain('300000 intervals at most');
  });
});
