// Tables of PostgreSQL that were there before etlc, made and read by psql.
import { join } from 'node:path';
import { fromCsv, fromRows, fromSql, fromTable, record, sql, t, toCsv, toTable, toView } from 'etlc';
import { check, load, pull, verify } from 'etlc/api';
import { describe, expect, onTestFinished, test } from 'vitest';
import { postgresProgram } from '../../scripts/engines/postgres.mjs';
import { POSTGRES_CERTIFICATE, URLS } from '../../scripts/engines/settings.mjs';
import { configFor } from '../support/address.mjs';
import { failureOf, recording, rowsOf, runSql } from '../support/engine.ts';
import { jobsIn } from '../support/jobs.ts';
import { database } from '../support/postgres.ts';
import { project, start, until } from '../support/project.ts';
import { tcpProxy } from '../support/proxy.ts';
import { sqlText } from '../support/stores.ts';

const column = (type, values, field) => {
  const { read, name } = database(
    `create table t (n serial, v ${type}); insert into t (v) values (${values.join('), (')})`,
  );
  return read(fromTable(name, record({ n: t.int(), v: field })).sort({ n: 'asc' })).then((rows) =>
    rows.map(({ v }) => v),
  );
};

describe('reading', () => {
  test.each([
    ['timestamptz', ["'2024-03-10 02:30:00.123456+02'"], t.timestamp(), ['2024-03-10 00:30:00.123456']],
    ['real', ['0.5', "'NaN'"], t.double(), [0.5, NaN]],
    ['bigint', ['9007199254740993'], t.bigint(), [9007199254740993n]],
    ['money', ['12.34'], t.decimal(6, 2), [12.34]],
    ['char(4)', ["'a'"], t.string(), ['a']],
    ['jsonb', [`'{"a": 1.10}'`], t.string(), ['{"a": 1.10}']],
    ['uuid', ["'A0EEBC99-9C0B-4EF8-BB6D-6BB9BD380A11'"], t.string(), ['a0eebc99-9c0b-4ef8-bb6d-6bb9bd380a11']],
    [
      'numeric[]',
      ["'{1.5,null}'", "'{}'", 'null'],
      t.array(t.decimal(3, 1).nullable()).nullable(),
      [[1.5, null], [], null],
    ],
    ['inet', ["'10.0.0.1'", "'10.1.0.0/16'"], t.string(), ['10.0.0.1', '10.1.0.0/16']],
    ['inet[]', ["'{::1}'"], t.array(t.string()), [['::1']]],
    ['time', ["'10:30:00.5'"], t.time(), ['10:30:00.5']],
    ['numeric', ['1e40', "'NaN'"], t.string(), [`1${'0'.repeat(40)}`, 'NaN']],
  ])('%s has its value', async (type, values, field, expected) =>
    expect(await column(type, values, field)).toEqual(expected),
  );

  test.each([
    ['numeric(5,2)', "'NaN'", t.decimal(5, 2), 'NaN'],
    ['numeric', '1.005', t.decimal(5, 2), '1.005'],
    ['numeric', '1.5', t.long(), '1.5'],
    ['date', "'infinity'", t.date(), 'infinity'],
    ['timestamp', "'-infinity'", t.timestamp(), '-infinity'],
    ['int[]', "'{{1},{2}}'", t.array(t.int()), '{{1},{2}}'],
    ['text', "'x'", t.int(), 'x'],
  ])('%s refuses %s', async (type, value, field, found) => {
    const { code, message } = await failureOf(column(type, [value], field.nullable()));
    expect([code, message]).toEqual(['ETL402', expect.stringContaining(`found "${found}"`)]);
  });

  const Order = record({ id: t.int(), city: t.string().nullable(), day: t.date(), note: t.string().nullable() });
  const ORDERS = `create table t (id int primary key, city text, day date not null, note text);
    insert into t values (1, 'a', '2024-01-01'), (2, 'B', '2024-01-02'), (3, null, '2024-01-03'), (4, 'é''\\', '2024-01-04')`;

  test.each([
    [(r) => r.id >= 2 && r.day < '2024-01-04', [2, 3]],
    [(r) => r.city !== null && r.city < 'a', [2]],
    [(r) => r.city !== 'a', [2, 3, 4]],
    [(r) => r.city === null || r.city === "é'\\", [3, 4]],
    [(r) => [1, 4].includes(r.id), [1, 4]],
  ])('the server gets the columns and the filter %s', async (filter, ids) => {
    const { run, name, readLocally } = database(ORDERS);
    const { sent, log } = recording();
    await run(fromTable(name, Order).filter(filter).select('id').into(toCsv('out.csv')), { log });
    expect((await readLocally(fromCsv('out.csv', Order.pick('id')).sort({ id: 'asc' }))).map(({ id }) => id)).toEqual(
      ids,
    );
    const scans = sent.filter(
      (statement) =>
        /postgres_query.* from \S*t\d?\w+\S*\.\S*t\S? /s.test(statement) && !statement.includes('pg_class'),
    );
    expect(scans, sent.join('\n')).toEqual([expect.stringMatching(/postgres_query\('shop', e?'[^\n]* where /)]);
    expect(scans[0]).not.toContain('note');
  });

  test('one table may be read with two filters, and by SQL of the user’s', async () => {
    const { read, name } = database(ORDERS);
    const orders = fromTable(name, Order).select('id');
    expect(
      await read(
        orders
          .filter((r) => r.id === 1)
          .union(orders.filter((r) => r.id > 3))
          .sort({ id: 'asc' }),
      ),
    ).toEqual([{ id: 1 }, { id: 4 }]);
    expect(await read(fromSql(Order.pick('id'), sqlText(`select max(id) as id from ${name}`)))).toEqual([{ id: 4 }]);
  });

  describe('SQL that names a table', () => {
    const NUMBERS = `create domain amount as numeric;
      create table t (id int, sound numeric(5,2), odd numeric(5,2), odds numeric(5,2)[], bare numeric, wide numeric(50,2), own amount);
      insert into t values (1, 1.25, 'NaN', '{1,NaN}', 12345678901234567890.123, 1, 12345678901234567890.123), (2, 2.5, 1, '{}', 1, 1, 1)`;
    const V = record({ v: t.double().nullable() });

    test.each([
      ['select odd as v from $t', 'odd: it holds NaN'],
      ['select odds[2] as v from $t', 'odds: it holds NaN'],
      ['select id as v from $t where odd < 1', 'odd: it holds NaN'],
      ['select sum(bare) as v from $t', 'bare: where SQL names the table, DuckDB reads a numeric as a double'],
      ['with q as (from $t) select wide as v from q', 'wide: where SQL names the table, DuckDB reads a numeric(50,2)'],
      ['select b.bare as v from $t a join $T b using (id)', 'bare: where SQL names'],
    ])('is refused where DuckDB would change a number: %s', async (query, cause) => {
      const { read, id, name } = database(NUMBERS);
      const text = query.replace('$t', name).replace('$T', `SHOP . "${id}"."T"`);
      expect(await failureOf(read(fromSql(V, sqlText(text))))).toMatchObject({
        code: 'ETL306',
        message: expect.stringContaining(`${name}, column ${cause}`),
      });
    });

    test('is refused too where a dataset decides which rows count', async () => {
      const { read, name } = database(NUMBERS);
      const wanted = fromRows(record({ id: t.int(), isOn: t.boolean() }), [{ id: 1, isOn: true }]);
      const raw = [`select odd as v from ${name} join `, ' w using (id) where w.isOn'];
      const query = sql({ raw }, wanted);
      expect((await failureOf(read(fromSql(V, query)))).message).toContain('odd: it holds NaN');
    });

    test('reads the other columns, whatever a table of that name in another schema holds', async () => {
      database("create table t (sound numeric); insert into t values ('NaN')");
      const { read, name } = database(NUMBERS);
      const Exact = record({ total: t.decimal(9, 2), own: t.string() });
      expect(
        await read(fromSql(Exact, sqlText(`select sum(sound) as total, arg_min(own, id) as own from ${name}`))),
      ).toEqual([{ total: 3.75, own: '12345678901234567890.123' }]);
    });

    test('gets every value once the table is a dataset, as the hint says', async () => {
      const { read, name } = database(NUMBERS);
      const rows = fromTable(name, record({ id: t.int(), odd: t.double(), bare: t.decimal(38, 3) }));
      const query = sql`select odd, cast(bare as varchar) as bare from ${rows} where id = 1`;
      expect(await read(fromSql(record({ odd: t.double(), bare: t.string() }), query))).toEqual([
        { odd: NaN, bare: '12345678901234567890.123' },
      ]);
    });

    test('is checked in a view of DuckDB’s too, for the columns that are read', async () => {
      const { folder, name, write } = database(NUMBERS);
      const engine = `duckdb:${join(folder, 'views.db')}`;
      write('etlc.config.ts', `export default ${JSON.stringify(configFor(engine))};`);
      await runSql(engine, [`create view numbers as from ${name}`]);
      const options = { engine, cwd: folder, readSources: true };
      const column = (v) =>
        rowsOf(fromTable('numbers', record({ v: t.double().column(v) })).sort({ v: 'asc' }), options);
      expect(await column('sound')).toEqual([{ v: 1.25 }, { v: 2.5 }]);
      expect((await failureOf(column('odd'))).message).toContain(`${name}, column odd: it holds NaN`);
    });
  });

  test('a large table has each row once while others move them', async () => {
    const { read, name, id } = database(`create table t with (fillfactor = 10) as select n, repeat('x', 150) as filler
      from generate_series(1, 20000) n; analyze t`);
    const moving = start(postgresProgram('psql'), [URLS.postgres]);
    onTestFinished(() => moving.child.kill() && moving.done);
    moving.child.stdin.write(
      `with gone as (delete from ${id}.t where n % 97 = (select floor(random() * 97)) returning *) insert into ${id}.t table gone \\watch 0.002\n`,
    );
    await until(() => moving.output.stdout.includes('INSERT'));
    const N = record({ n: t.int() });
    for (const rows of [fromTable(name, N), fromSql(N, sqlText(`select n from ${name}`))])
      for (let round = 0; round < 6; round++)
        expect(await read(rows.aggregate((g) => ({ sum: g.sum(({ n }) => n) })))).toEqual([{ sum: 200_010_000 }]);
  });

  test('pull gives the record, and check --live finds a wrong column', async () => {
    const space =
      database(`create type mood as enum ('ok'); create table t ("Order Id" int not null, total numeric(9,2), rate numeric, mood mood);
      insert into t values (1, 2, 0.1234567890123, 'ok')`);
    const { options, define } = jobsIn(space);
    expect((await pull(space.name, options)).code.replace(/\s+/g, ' ')).toMatch(
      /orderId: t.int\(\)\S*\.column\('Order Id'\), total: t.decimal\(9, 2\).nullable\(\), rate: t.decimal\(38, 13\).nullable\(\), mood: t.string\(\)/,
    );
    define(`export default job('j', { plan: () => fromTable('${space.name}', record({ totl: t.double() })).into(toCsv('out.csv')) });`);
    expect((await failureOf(check('.', { ...options, live: true }))).message).toMatch(
      /no column "totl".*Did you mean "total"/s,
    );
    expect((await failureOf(space.read(fromTable(`${space.name}t`, Order)))).message).toMatch(
      /There is no table.*"t"/s,
    );
  });
});

describe('writing', () => {
  test('keeps every digit of a numeric, both ways', async () => {
    const digits = '12345678901234567890.123456789012345678';
    const { run, ask, name } = database(
      `create table t (v numeric); insert into t values (${digits}); create table t2 (v numeric)`,
    );
    const rows = fromTable(name, record({ v: t.decimal(38, 18) }));
    await run([rows.into(toTable(`${name}2`, { mode: 'append' })), rows.into(toTable(`${name}3`))]);
    await run(fromRows(record({ v: t.double() }), [{ v: 0.1 + 0.2 }]).into(toTable(`${name}2`, { mode: 'append' })));
    expect(ask('select v from t2 union all select v from t3')).toEqual([digits, '0.30000000000000004', digits]);
  });

  const Item = record({ id: t.int(), name: t.string() });
  const items = (...rows) =>
    fromRows(
      Item,
      rows.map(([id, name]) => ({ id, name })),
    );
  const FULL_DEFINITION = `create table t (id int primary key, "Name" varchar(5) not null check ("Name" <> 'bad'), added bigint generated always as identity);
    create index by_name on t ("Name"); grant select on t to public; comment on table t is 'theirs';
    create view v as select id, "Name" from t; insert into t values (1, 'one'), (2, 'two')`;

  test.each([
    [{}, ['2|b', '3|c']],
    [{ mode: 'merge', key: ['id'] }, ['1|one', '2|b', '3|c']],
    [{ mode: 'merge', key: ['id'], missing: 'delete' }, ['2|b', '3|c']],
    [{ mode: 'replacePartitions', partitionBy: ['id'] }, ['1|one', '2|b', '3|c']],
  ])('%j keeps the keys, indexes, grants and views, and changes nothing if a row is refused', async (options, rows) => {
    const { run, ask, name } = database(FULL_DEFINITION);
    const definition = () => ask("\\d+ t\n\\dp t\nselect 't'::regclass::oid, obj_description('t'::regclass)");
    const before = definition();
    for (const [bad, said] of [
      ['bad', 'check constraint'],
      ['too long', 'value too long'],
    ])
      expect((await failureOf(run(items([2, 'b'], [3, bad]).into(toTable(name, options))))).message).toContain(said);
    expect(ask('select * from v order by 1')).toEqual(['1|one', '2|two']);
    await run(items([2, 'b'], [3, 'c']).into(toTable(name, options)));
    expect([ask('select * from v order by 1'), definition()]).toEqual([rows, before]);
  });

  test('refuses to take what is the user’s, or to round', async () => {
    const { run, ask, name } = database(`${FULL_DEFINITION}; create table t2 (id int primary key, price numeric(5,1));
      create table child (id int references t2 on delete cascade); insert into t2 values (1); insert into child values (1)`);
    const refusal = async (rows, load) => (await failureOf(run(rows.into(load)))).message;
    const priced = fromRows(record({ id: t.int(), price: t.decimal(5, 2) }), [{ id: 1, price: 1.25 }]);
    expect(await refusal(items([1, 'a']).select('id'), toTable(name))).toMatch(/"Name".*would have to go.*view/s);
    expect(await refusal(priced, toTable(`${name}2`))).toContain('by a foreign key');
    expect(await refusal(priced, toTable(`${name}2`, { mode: 'merge', key: ['id'] }))).toContain(
      'is stored as numeric(5,1)',
    );
    expect(await refusal(priced, toTable(`${name}3`, { versioned: true }))).toContain('keeps no versions');
    expect(await refusal(fromTable(name, Item), toView(`${name}4`))).toContain('ETL306');
    expect(
      await refusal(
        items([9, 'a']).expect('small', (r) => r.id < 5),
        toTable(name),
      ),
    ).toContain('ETL411');
    expect(ask('select count(*) from t union all select count(*) from child')).toEqual(['2', '1']);
  });

  test('drops or retypes a column of another program only with consent', async () => {
    const { run, ask, name } = database(`create table t (id int primary key, name text, note text);
      create table t2 (id int, name text, note text not null); create table t3 (id int, name int default 5);
      create table t4 (id int, name text, note text); create table t5 (id int, name numeric(12, 2))`);
    const replace = (suffix, options) => run(items([1, 'a']).into(toTable(name + suffix)), options);
    for (const [suffix, said] of [
      ['', /"note".*would have to go, but the table has PRIMARY KEY \(id\)/],
      ['2', /"note".*would have to go, but its NOT NULL needs it/],
      ['3', /"name".*would have to change its type from integer, but its default needs it/],
      ['4', /"note".*would have to go, but the program that made it needs it/],
      ['5', /"name".*would have to change its type from numeric/],
    ]) {
      const { message } = await failureOf(replace(suffix));
      expect(message).toMatch(said);
      expect(message).not.toContain('--full-refresh');
    }
    expect(ask('select note from t union all select note from t2')).toEqual([]);
    await replace('', { fullRefresh: true });
    expect(ask('table t')).toEqual(['1|a']);
  });

  test('takes a file from etlc load, and answers the queries of etlc verify', async () => {
    const space = database(FULL_DEFINITION, { 'in.csv': 'id;name\n3;three\n', 'pipeline.yaml': 'name: checks\n' });
    const { options, define } = jobsIn(space);
    define(`export default job('j', { plan: () => fromTable('${space.name}', record({ id: t.int() })).into(toCsv('out.csv')) });`);
    space.write('sql/verify.sql', `select id from ${space.name} where id = 3;`);
    expect(await verify('.', options)).toBe(1);
    await load('in.csv', space.name, { ...options, mode: 'append' });
    expect(space.ask('select * from t where id = 3')).toEqual(['3|three|3']);
    await failureOf(verify('.', options));
    space.ask("alter table t add note text not null default 'kept'; alter table t alter note drop default");
    space.write('new.csv', 'id;name\n3;drei\n');
    await load('new.csv', space.name, { ...options, mode: 'update', key: ['id'] });
    expect(space.ask('select * from t where id = 3')).toEqual(['3|drei|3|kept']);
  });

  test('puts text into json, uuid and enum columns, and keeps odd text as it is', async () => {
    const { run, ask, name } = database(
      `create type mood as enum ('ok'); create table t (doc jsonb, id uuid, mood mood, "a'""b" text, at timestamptz)`,
    );
    const row = {
      doc: '{"a":1}',
      id: 'a0eebc99-9c0b-4ef8-bb6d-6bb9bd380a11',
      mood: 'ok',
      'a\'"b': "'); drop table t; --\\",
      at: '2024-01-01 10:00:00',
    };
    const Row = record({ ...Object.fromEntries(Object.keys(row).map((key) => [key, t.string()])), at: t.timestamp() });
    await run(fromRows(Row, [row]).into(toTable(name, { mode: 'append' })));
    expect(ask("set timezone = 'UTC'; select * from t")).toEqual([
      `{"a": 1}|${row.id}|ok|'); drop table t; --\\|2024-01-01 10:00:00+00`,
    ]);
  });
});

describe('the connection', () => {
  const JOB = `import { fromRows, job, record, t, toTable } from 'etlc';
    export default job('j', { plan: () => fromRows(record({ n: t.int() }), [{ n: 1 }]).into(toTable('db.public.connection_test')) });`;
  const runWith = async (catalog, env) => {
    const config = {
      engines: { e: { url: 'duckdb', catalogs: { db: { type: 'postgres', url: URLS.postgres, ...catalog } } } },
    };
    const own = project({ 'j.etl.ts': JOB, 'etlc.config.ts': `export default ${JSON.stringify(config)};` });
    const { code, stdout, stderr } = await own.launch(['run', '.', '--engine', 'e', '--log-level', 'trace'], { env })
      .done;

    expect(stdout + stderr + own.textIn('.etlc')).not.toContain(env?.PGPASSWORD ?? process.env.PGPASSWORD);
    return code === 0 ? 'ran' : stderr;
  };

  test('is verified', async () => {
    expect(await runWith({ ca: POSTGRES_CERTIFICATE })).toBe('ran');
    expect(await runWith({ tls: true }, { NODE_EXTRA_CA_CERTS: POSTGRES_CERTIFICATE })).toBe('ran');
    expect(await runWith({ tls: true })).toMatch(/certificate verify failed.*as the catalog’s ca/s);
  });

  test('takes its password from the environment alone, and shows it nowhere', async () => {
    expect(await runWith({}, { PGPASSWORD: "wr0ng 'pass\\" })).toMatch(/password authentication failed.*PGPASSWORD/s);
    expect(await runWith({ passwordEnv: 'MINE' }, { MINE: process.env.PGPASSWORD, PGPASSWORD: 'not this one' })).toBe(
      'ran',
    );
    expect(await runWith({ url: URLS.postgres.replace('etlc@', `etlc:${process.env.PGPASSWORD}@`) })).toContain(
      'has a password in its url',
    );
  });

  test('that breaks at the commit leaves the rows there once, and the run says so', async () => {
    const space = database('create table t (n int)');
    let isLoading = false;
    let cuts = 0;
    const port = await tcpProxy(URLS.postgres, (sent) => {
      isLoading ||= sent.includes('insert into');
      return isLoading && sent.includes('COMMIT') && cuts++ === 0;
    });
    const catalogs = { shop: { type: 'postgres', url: `postgres://etlc@127.0.0.1:${port}/shop`, tls: false } };
    space.write('etlc.config.ts', `export default ${JSON.stringify({ engines: { e: { url: 'duckdb', catalogs } } })};`);
    const { define, run } = jobsIn(space);
    define(`export default job('j', { plan: () => fromRows(record({ n: t.int() }), [{ n: 1 }]).into(toTable('${space.name}', { mode: 'append' })) });`);
    await run({ engine: 'e' });
    expect([cuts > 0, space.ask('select n from t')]).toEqual([true, ['1']]);
  });
});
