// Every mode, into a table with each thing that can make a statement do less or more than it says.
import { fromRows, record, t, toTable } from 'etlc';
import { describe, expect, onTestFinished, test } from 'vitest';
import { PORTS, URLS } from '../../scripts/engines/settings.mjs';
import { addressOf, failureOf } from '../support/engine.ts';
import { database } from '../support/postgres.ts';
import { psql } from '../support/stores.ts';

const Row = record({ id: t.int(), day: t.date(), v: t.string() });
const rowsOf = (...ids) =>
  fromRows(
    Row,
    ids.map((id) => ({ id, day: '2024-01-01', v: 'new' })),
  );
const FIRST_DAY = { interval: { start: '2024-01-01', end: '2024-01-02', every: 'day' } };

/** The rows 1 and 2 are stored for the first day, and 3 for the second. 1 and 4 come. */
const LOADS = {
  replace: [{}, '1:new 4:new'],
  append: [{ mode: 'append' }, '1:old 2:old 3:old 4:new', [4]],
  replacePartitions: [{ mode: 'replacePartitions', partitionBy: ['day'] }, '1:new 3:old 4:new'],
  replaceInterval: [{ mode: 'replaceInterval', time: 'day' }, '1:new 3:old 4:new'],
  merge: [{ mode: 'merge', key: ['id'] }, '1:new 2:old 3:old 4:new'],
  missing: [{ mode: 'merge', key: ['id'], missing: 'delete' }, '1:new 4:new'],
  update: [{ mode: 'update', key: ['id'] }, '1:new 2:old 3:old', [1]],
  history: [{ mode: 'history', key: ['id'] }, '1:new 1:old 2:old 3:old 4:new'],
};
const ALL = Object.keys(LOADS);
const but = (...loads) => ALL.filter((each) => !loads.includes(each));
const DELETING = ['replace', 'replacePartitions', 'replaceInterval', 'missing'];
const UPDATING = ['merge', 'missing', 'update', 'history'];

const trigger = (when, body, kind = '', each = 'for each row') =>
  `create function f() returns trigger language plpgsql set search_path from current as 'begin ${body}; end';
  create ${kind} trigger theirs ${when} on t ${each} execute function f()`;
const PARTITIONS = `partition by range (day); create table t1 partition of t for values from ('2024-01-01') to ('2024-01-02');
  create table t2 partition of t default`;
const link = (to, action) => `create unique index on ${to} (tag);
  alter table other add constraint link foreign key (tag) references ${to} (tag) ${action}`;

/** `after` runs once the rows are in. The loads in `refused` must fail with `said`, and all others work. */
const FEATURES = {
  'policies for select and insert alone': {
    after: `alter table t enable row level security, force row level security;
      create policy r on t for select using (true); create policy w on t for insert with check (true)`,
    refused: but('append'),
    said: 'Row-level security',
  },
  'policies that do not bind the owner': { after: 'alter table t enable row level security' },
  'a trigger that skips deletes': { after: trigger('before delete', 'return null'), refused: DELETING },
  'a trigger that skips inserts': { after: trigger('before insert', 'return null'), refused: but('update') },
  'a trigger that skips updates': { after: trigger('before update', 'return null'), refused: UPDATING },
  'a trigger that changes a value': {
    after: trigger('before insert or update', 'new.v := upper(new.v); return new'),
    refused: ALL,
  },
  'a trigger that stamps a column of its own': {
    after: trigger('before insert or update', 'new.tag := 9; return new'),
  },
  'a trigger that writes another table at the commit': {
    after: trigger(
      'after insert or update',
      'insert into other values (5); return null',
      'constraint',
      'initially deferred for each row',
    ),
    refused: ALL,
    said: /trigger theirs .* would change .*other too/,
  },
  'a trigger that deletes other rows': {
    after: trigger('after insert', 'delete from t where id = 4; return null', '', 'for each statement'),
    refused: but('update'),
  },
  'a rule': { after: 'create rule theirs as on delete to t do instead nothing', refused: DELETING },
  'a cascade from another table': { after: link('t', 'on delete cascade'), refused: DELETING, said: 'link' },
  'a cascade that points at a partition': {
    partitions: PARTITIONS,
    after: link('t1', 'on delete set null'),
    refused: DELETING,
    said: 'link',
  },
  'a cascade to itself': {
    after: `create unique index on t (tag); alter table t add parent int default null, add constraint link foreign key (parent) references t (tag) on delete cascade;
      alter table t alter parent set default nullif(0, 0); update t set parent = 1 where id = 3`,
    refused: DELETING.slice(1),
    said: 'link',
  },
  'a cascade on update': {
    after: `create unique index on t (id, v); alter table other add v text default 'old', add constraint link foreign key (tag, v) references t (id, v) on update cascade`,
    refused: but('append', 'history'),
    said: 'link',
  },
  'an heir': { after: 'create table heir () inherits (t)', refused: but('append'), said: 'inheritance' },
  partitions: { partitions: PARTITIONS, after: trigger('before insert or update', 'return new') },
  'generated and identity columns': {
    after: `alter table t add twice int generated always as (id * 2) stored, add serial bigint generated always as identity,
      alter id set not null, alter id add generated by default as identity`,
    next: "insert into t (day, v) values (current_date, 'own') returning id",
  },
  'a publication, and no replica identity': {
    after: (id) => `set client_min_messages = error; create publication ${id} for table t`,
    refused: but('append'),
    said: 'replica identity',
  },
  'a publication': {
    after: (id) =>
      `set client_min_messages = error; alter table t replica identity full; create publication ${id} for table t`,
  },
};

describe.each(Object.entries(FEATURES))('%s', (_, { partitions = '', after, refused = [], said = 'theirs', next }) => {
  test('takes each mode rightly or refuses it, and no other table changes', async () => {
    const { run, ask, name, id } = database('');
    const isPublished = typeof after === 'function';
    if (isPublished) onTestFinished(() => ask(`drop publication if exists ${id}`));
    const stored = "select string_agg(id || ':' || v, ' ' order by id, v) from t; table other";
    for (const [load, [options, wanted, ids = [1, 4]]] of Object.entries(LOADS)) {
      const validity = load === 'history' ? `, "validFrom" timestamp default '2020-01-01', "validTo" timestamp` : '';
      const before = ask(`drop publication if exists ${id}; drop schema ${id} cascade; create schema ${id};
        create table t (id int, day date, v text, tag int default nullif(0, 0)${validity}) ${partitions};
        insert into t (id, day, v, tag) values (1, '2024-01-01', 'old', 1), (2, '2024-01-01', 'old', 2), (3, '2024-01-02', 'old', 3);
        create table other (tag int); insert into other values (1), (2); ${isPublished ? after(id) : after}; ${stored}`);
      const error = await run(
        rowsOf(...ids).into(toTable(name, options)),
        load === 'replaceInterval' ? FIRST_DAY : {},
      ).then(
        () => undefined,
        ({ message }) => message,
      );
      if (refused.includes(load)) expect.soft(error ?? 'It ran.', load).toMatch(said);
      else expect.soft(error, load).toBeUndefined();
      expect.soft(ask(stored), load).toEqual(error ? before : [wanted, ...before.slice(1)]);
      if (next) expect.soft(ask(next), load).toEqual([String(Math.max(...ids) + 1)]);
    }
  });
});

test('a table that etlc makes has its key and not null, follows the rows, and suits a publication of all tables', async () => {
  const { run, url, id, folder } = database('');
  const admin = (statements) => psql(statements, `postgres://postgres@127.0.0.1:${PORTS.postgres}/postgres`);
  admin(`create database ${id} owner etlc`);
  onTestFinished(() => admin(`drop database ${id} with (force)`));
  admin(`\\c ${id}\nset client_min_messages = error; create publication everything for all tables`);
  const own = URLS.postgres.replace(/shop$/, id);
  const address = { ...addressOf(url, folder), catalogs: [{ name: 'shop', type: 'postgres', url: own }] };
  const load = (rows, table, options, more) =>
    run(rows.into(toTable(`shop.public.${table}`, options)), { address, ...more });
  const keyed = { mode: 'merge', key: ['id'] };
  await load(rowsOf(1), 'merged', keyed, { fromNothing: true });
  for (const v of ['a', 'b'])
    for (const [table, options] of [
      ['plain', {}],
      ['merged', keyed],
      ['states', { ...keyed, mode: 'history' }],
    ])
      await load(
        rowsOf(1).add(() => ({ v })),
        table,
        options,
      );
  const definition = () =>
    psql(
      `select string_agg(table_name || '.' || column_name, ' ' order by table_name, ordinal_position) from information_schema.columns where table_schema = 'public' and is_nullable = 'NO';
      select indexname from pg_indexes where schemaname = 'public' order by 1`,
      own,
    );
  expect(definition()).toEqual([
    'merged.id merged.day merged.v plain.id plain.day plain.v states.id states.day states.v states.validFrom',
    'merged_pkey',
    'states_id_idx',
  ]);

  const loose = fromRows(Row.omit('v').extend({ v: t.string().nullable() }), [{ id: 2, day: '2024-01-01', v: null }]);
  await load(loose, 'merged', keyed);
  await load(
    loose.select('id', 'v').add(() => ({ id: 'text', more: 1 })),
    'plain',
    {},
  );
  psql("comment on column plain.more is 'Finance reads this'", own);
  expect((await failureOf(load(loose.select('id'), 'plain', {}))).message).toMatch(/"more".*would have to go/);
  expect(psql('table plain; select count(v), count(*) from merged', own)).toEqual(['text|∅|1', '1|2']);
});

test('a load may allow triggers to write elsewhere and to change values, but not to skip rows', async () => {
  const { run, ask, name } = database(`create table t (id int, day date, v text); create table other (id int);
    ${trigger('before insert', 'insert into other values (new.id); new.v := upper(new.v); return case when new.id < 9 then new end')}`);
  const append = (id) => run(rowsOf(id).into(toTable(name, { mode: 'append', allow: ['triggers'] })));
  await append(1);
  expect((await failureOf(append(9))).message).toContain('0, 0, 0 rows, in place of 1, 0, 0');
  expect(ask('select v from t; table other')).toEqual(['NEW', '1']);
});

test('a sequence never goes back', async () => {
  const { run, ask, name } = database(
    'create table t (id serial, day date, v text); alter sequence t_id_seq restart 100',
  );
  for (const [ids, next] of [
    [[7], '100'],
    [[101, 8], '102'],
  ]) {
    await run(rowsOf(...ids).into(toTable(name, { mode: 'append' })));
    expect(ask("select nextval('t_id_seq')")).toEqual([next]);
  }
});

test('a merge writes no row that is equal, whatever its types, and no value that would be cut', async () => {
  const { run, ask, name } =
    database(`create collation blind (provider = icu, locale = 'und-u-ks-level2', deterministic = false);
    create table t (id int primary key, ratio real, doc json, cash money, tags varchar(3)[], word varchar(3) collate blind, at timestamp(3), ip inet)`);
  const Typed = record({
    id: t.int(),
    ratio: t.double().nullable(),
    doc: t.string(),
    cash: t.decimal(9, 2),
    tags: t.array(t.string().nullable()),
    word: t.string(),
    at: t.timestamp(),
    ip: t.string(),
  });
  const row = {
    id: 1,
    ratio: 0.1,
    doc: '{"a": 1}',
    cash: 1.5,
    tags: ['a', null],
    word: 'abc',
    at: '2024-01-01 10:00:00.123',
    ip: '10.0.0.1',
  };
  const merge = (last) =>
    run(
      fromRows(Typed, [row, { ...row, id: 2, ratio: NaN }, { ...row, id: 3, ratio: null, ...last }]).into(
        toTable(name, { mode: 'merge', key: ['id'] }),
      ),
    );
  const writers = () => ask('select xmin from t order by id');
  await merge();
  const before = writers();
  await merge();
  expect(writers()).toEqual(before);
  await merge({ word: 'ABC' });
  expect(writers().map((each, at) => each === before[at])).toEqual([true, true, false]);
  for (const bad of [
    { word: 'abc   ' },
    { tags: ['abc '] },
    { ratio: 0.123456789 },
    { at: '2024-01-01 10:00:00.1234' },
  ])
    expect((await failureOf(merge(bad))).message).toContain(`too exact for "${Object.keys(bad)}"`);
});

test('a key that may be null may be a uuid', async () => {
  const { run, ask, name } = database('create table t (id uuid, v int)');
  const Keyed = record({ id: t.string().nullable(), v: t.int() });
  for (const v of [1, 2])
    await run(
      fromRows(Keyed, [
        { id: null, v },
        { id: 'A0EEBC99-9C0B-4EF8-BB6D-6BB9BD380A11', v },
      ]).into(toTable(name, { mode: 'merge', key: ['id'] })),
    );
  expect(ask('select v from t')).toEqual(['2', '2']);
});

test('a merge of some columns hints at update, which keeps the others', async () => {
  const { run, ask, name } = database(
    "create table t (id int primary key, day date not null, v text); insert into t values (1, '2020-02-02', 'old')",
  );
  const load = (mode) =>
    run(
      rowsOf(1)
        .select('id', 'v')
        .into(toTable(name, { mode, key: ['id'] })),
    );
  const { message } = await failureOf(load('merge'));
  expect([message.includes("mode: 'update'"), message.includes('--full-refresh')]).toEqual([true, false]);
  await load('update');
  expect(ask('table t')).toEqual(['1|2020-02-02|new']);
});
