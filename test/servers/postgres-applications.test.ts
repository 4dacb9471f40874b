// Loads into tables as applications make them: with types of their own, and keys that others point at.
import { fromRows, record, t, toTable } from 'etlc';
import { expect, test } from 'vitest';
import { failureOf } from '../support/engine.ts';
import { database } from '../support/postgres.ts';

const BLIND = "create collation blind (provider = icu, locale = 'und-u-ks-level2', deterministic = false)";
const MERGE = { mode: 'merge', key: ['id'] };

test.each([{}, { changedAt: 'at' }])('a history takes any type, and sees each change: %o', async (options) => {
  const { run, ask, name } = database(`${BLIND}; create type state as enum ('new', 'paid');
    create table t (id int, state state, doc json, cash money, word text collate blind, span interval, at timestamptz,
      "validFrom" timestamptz, "validTo" timestamptz);
    insert into t select id, 'new', '{}', 1, 'a', '1 day', '2020-01-01', '2020-01-01' from generate_series(1, 7) id`);
  const texts = { state: t.string(), doc: t.string(), word: t.string(), span: t.string() };
  const Row = record({ id: t.int(), ...texts, cash: t.decimal(9, 2), at: t.timestamp() });
  const same = { state: 'new', doc: '{}', cash: 1, word: 'a', span: '1 day', at: '2021-01-01 00:00:00' };
  const changes = [{}, { state: 'paid' }, { doc: '[]' }, { cash: 2 }, { word: 'A' }, { span: '24 hours' }];
  const rows = changes.map((change, at) => ({ id: at + 1, ...same, ...change }));
  const history = { mode: 'history', key: ['id'], compare: [...Object.keys(texts), 'cash'], missing: 'close' };
  await run(fromRows(Row, rows).into(toTable(name, { ...history, ...options })));
  expect(ask('select count(*), count("validTo") from t group by id order by id').join(' ')).toBe(
    '1|0 2|1 2|1 2|1 2|1 2|1 1|1',
  );
});

test.each(['text collate blind', 'char(3)'])('two rows may not have keys that are equal as %s', async (type) => {
  const { run, ask, name } = database(`${BLIND}; create table t (id ${type}, v int); insert into t values ('a', 1);
    create function f() returns trigger language plpgsql as 'begin return new; end';
    create trigger theirs before update on t for each row execute function f()`);
  const Row = record({ id: t.string(), v: t.int() });
  const merge = (...ids) =>
    run(
      fromRows(
        Row,
        ids.map((id, at) => ({ id, v: at + 2 })),
      ).into(toTable(name, MERGE)),
    );
  const other = type === 'char(3)' ? 'a ' : 'A';
  expect((await failureOf(merge('a', other))).message).toContain('keys that are equal');
  await merge(other);
  expect(ask('select trim(id), v from t')).toEqual(['a|2']);
});

test('foreign keys and a unique index judge the result of a load, which may bring its own ids', async () => {
  const { run, ask, name } =
    database(`create table t (id int generated always as identity primary key, parent int references t, code text unique);
    insert into t (parent, code) values (null, 'root'), (1, 'a'), (2, 'b');
    create table other (id int references t); insert into other values (3)`);
  const Row = record({ id: t.int(), parent: t.int().nullable(), code: t.string() });
  const load = (options, ...rows) =>
    run(
      fromRows(
        Row,
        rows.map(([id, parent, code]) => ({ id, parent, code })),
      ).into(toTable(name, options)),
    );
  const stored = () => ask('table t order by id').join(' ');
  await load({ ...MERGE, missing: 'delete' }, [1, null, 'root'], [3, 7, 'a'], [7, 1, 'b']);
  expect(stored()).toBe('1|∅|root 3|7|a 7|1|b');
  await load({ mode: 'replacePartitions', partitionBy: ['id'] }, [3, 1, 'a']);
  expect(stored()).toBe('1|∅|root 3|1|a 7|1|b');
  await load({}, [3, null, 'root']);
  expect((await failureOf(load({}, [4, null, 'root']))).message).toContain('other_id_fkey');
  ask("insert into t (code) values ('own')");
  expect(stored()).toBe('3|∅|root 8|∅|own');
});
