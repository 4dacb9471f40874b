// The versions of local files, of the web, and of DuckDB's own tables and views.
import { execFileSync } from 'node:child_process';
import { copyFileSync, existsSync, rmSync, statSync, symlinkSync, utimesSync } from 'node:fs';
import { createServer } from 'node:http';
import { join } from 'node:path';
import { DuckDBInstance } from '@duckdb/node-api';
import { fromParquet, fromTable, toParquet, toTable, toView } from 'etlc';
import { describe, expect, onTestFinished, test } from 'vitest';
import { effectsOf } from '../../dist/runtime/engines/duckdb/statement-effect.js';
import { outlastTick } from '../../dist/runtime/ground/file-times.js';
import { asking, expectEachSeen, file, table, versionMade, versionsOf } from '../support/data-versions.ts';
import { recording, workspace } from '../support/engine.ts';
import { given, R } from '../support/mode-rows.ts';

describe('a local file', () => {
  test('changes when only its ctime tells, and with what a link leads to', async () => {
    const space = workspace({ 'a.csv': 'v\n1', 'b.csv': 'v\n3' });
    const at = (name) => join(space.folder, name);
    const rewrite = (content) => {
      space.write('a.csv', content);
      utimesSync(at('a.csv'), 1e9, 1e9);
    };
    rewrite('v\n1');
    symlinkSync('a.csv', at('link.csv'));
    await asking(space, (ask) =>
      expectEachSeen(async () => (await ask(file('link.csv')))[0], {
        // These come as fast as they can.
        ...Object.fromEntries([2, 3, 4, 5, 6].map((v) => [`a rewrite to ${v}`, () => rewrite(`v\n${v}`)])),
        'a link that is moved': () => {
          rmSync(at('link.csv'));
          symlinkSync('b.csv', at('link.csv'));
        },
      }),
    );
  });

  test('has not changed under a job that links it into its own target', async () => {
    const space = workspace();
    const append = toParquet('out', { mode: 'append' });
    await space.run(given(['a', 'x', 1]).into(append));
    const { sent, log } = recording();
    const stored = fromParquet('out', R);
    await space.run([stored.into(append), stored.into(toParquet('copy'))], { log });
    expect(sent.filter((statement) => /^copy.*'[^']*\.copy\.etlc-/s.test(statement))).toHaveLength(1);
  });

  test('is not read within the tick in which it was written', async () => {
    const written = Date.now();
    await outlastTick([{ ctimeNs: 1n, ctimeMs: BigInt(written) }], 'ctimeMs');
    expect(Date.now()).toBeGreaterThan(written + 4);
  });

  test.skipIf(process.platform === 'win32')('has no version if it is a pipe', async () => {
    const space = workspace();
    execFileSync('mkfifo', [join(space.folder, 'pipe.csv')]);
    expect(await versionsOf(space, file('pipe.csv'), file('none/*.csv'), file('hdfs://127.0.0.1/a.csv'))).toEqual([
      { reason: 'is a pipe or a device' },
      { reason: expect.stringContaining('matches no files') },
      { reason: 'lies where etlc cannot list its files' },
    ]);
  });
});

test('a file on the web has a version only by a strong ETag', async () => {
  const answers = { '/a': { etag: '"1"' }, '/b': { etag: '"1"' }, '/weak': { etag: 'W/"1"' }, '/bare': {} };
  answers['/latest'] = { location: '/a' };
  const server = createServer(({ url }, response) =>
    response.writeHead(answers[url]?.location ? 302 : answers[url] ? 200 : 405, answers[url]).end(),
  );
  await new Promise((resolve) => server.listen(0, '127.0.0.1', resolve));
  onTestFinished(() => void server.close());
  const at = (path) => file(`http://127.0.0.1:${server.address().port}${path}`);
  await asking(workspace(), async (ask) => {
    await expectEachSeen(async () => (await ask(at('/latest')))[0], {
      'another tag': () => (answers['/a'].etag = '"2"'),
      'another address with the first tag': () => (answers['/latest'].location = '/b'),
    });
    expect((await ask(at('/weak'), at('/bare'), at('/refused'))).map(({ reason }) => reason)).toEqual([
      'has no strong ETag',
      'has no strong ETag',
      expect.stringContaining('405'),
    ]);
  });
});

describe('a table of DuckDB', () => {
  /** As another program would. */
  async function outside({ folder }, statements) {
    const instance = await DuckDBInstance.create(join(folder, 'test.db'));
    const connection = await instance.connect();
    await connection.run(statements);
    connection.closeSync();
    instance.closeSync();
  }

  /** Gives the versions' ids, and the tables that were read for them. */
  async function look(space, ...names) {
    const sent = [];
    const versions = await asking(space, (ask) => ask(...names.map((name) => table(name))), {
      onStatement: (text) => sent.push(text),
    });
    return {
      ids: versions.map(({ id }) => id),
      read: sent.flatMap((text) => /hash\(.*\W(\w+)"?$/s.exec(text)?.[1] ?? []),
    };
  }

  test('is read again only if it may have changed', async () => {
    const space = workspace();
    await outside(space, 'create table a as select 1 as v; create schema s; create table s.a as select 1 as v');
    const first = await look(space, 'a', 's.a');
    expect(first.read).toEqual(['a', 'a']);
    expect(await look(space, 'TEST.main.A', 'test.s.a')).toEqual({ ...first, read: [] });

    const loud = given(['ß', 'x', 1]).map((row) => ({ ...row, k: row.k.toUpperCase() }));
    const { id } = await versionMade(space, loud.into(toTable('b')));
    for (const mode of ['append', 'merge', 'history'])
      for (const _ of [1, 2])
        await space.run(
          fromTable('b', R).into(toTable(`t.${mode}`, { mode, ...(mode === 'append' ? {} : { key: ['k'] }) })),
        );
    await space.run(fromTable('b', R).into(toParquet('out', { partitionBy: ['p'] })));
    await outside(space, 'from a');
    expect(await look(space, 'test.a', 's.a', 'b')).toEqual({ ids: [...first.ids, id], read: [] });

    await outside(space, 'update s.a set v = 2');
    const after = await look(space, 'a', 's.a', 'b');
    expect(after.ids.map((each, at) => each === [...first.ids, id][at])).toEqual([true, false, true]);
  });

  test('changes with whatever another program does', async () => {
    const space = workspace();
    const at = (name) => join(space.folder, name);
    await outside(space, 'create table a as select 0 as v');
    copyFileSync(at('test.db'), at('backup'));
    await outside(space, 'update a set v = 1');
    await expectEachSeen(async () => (await versionsOf(space, table('a')))[0], {
      'an update that is only in the log': async () => {
        const { mtimeNs } = statSync(at('test.db'), { bigint: true });
        await outside(space, 'pragma disable_checkpoint_on_shutdown; update a set v = 2');
        expect([existsSync(at('test.db.wal')), statSync(at('test.db'), { bigint: true }).mtimeNs]).toEqual([
          true,
          mtimeNs,
        ]);
      },
      'a backup that is restored': () => copyFileSync(at('backup'), at('test.db')),
      'a new name of a column': () => outside(space, 'alter table a rename v to w'),
      'an update beside a damaged cache': () =>
        outside(space, 'update a set w = 3').then(() => space.write('.test.db.etlc-cache', '{"tables"')),
    });
  });

  test('tells apart the values that DuckDB’s hash does not', async () => {
    const letters = [...'abcdefghijklmnopqrstuvwxyz'];
    const values = {
      'int[]': ['null', '[]', '[null]', '[0]', '[0, 0]'],
      'varchar[]': ["['a, b']", "['a', 'b']", "['NULL']", '[null]'],
      double: ['0', "'-0'"],
      'decimal(38, 2)': ['0', '-0.01'],
      interval: ["'1 month'", "'30 days'"],
      'varchar collate nocase': ["'a'", "'A'", "''", 'null'],
      varchar: letters.flatMap((a) => letters.slice(0, 3).map((b) => `'1234567${a}1234567${b}'`)),
    };
    await asking(workspace(), async (ask, engine) => {
      for (const [type, all] of Object.entries(values)) {
        await engine.execute(`create or replace table a (v ${type})`);
        const setting = (value) => [value, () => engine.execute(`delete from a; insert into a values (${value})`)];
        await expectEachSeen(async () => (await ask(table('a')))[0], Object.fromEntries(all.map(setting)));
      }
    });
  });

  test('is not read if it is large, and changes with the cache', async () => {
    const space = workspace();
    const columns = Array.from({ length: 101 }, (_, at) => `true as c${at}`);
    await outside(space, `create table a as select ${columns} from range(100000)`);
    const first = await look(space, 'a');
    await space.sql('create table b as from a limit 1');
    expect([first, await look(space, 'a')]).toEqual([first, first].map(() => ({ ids: first.ids, read: [] })));
    await outside(space, 'update a set c0 = false where rowid = 0');
    expect((await look(space, 'a')).ids).not.toEqual(first.ids);
  });

  test('is not taken as settled while a transaction is changing it', async () => {
    const space = workspace();
    await asking(space, (ask) =>
      asking(space, async (_, other) => {
        await other.execute('create table a as select 1 as v; begin; update a set v = 2');
        await expectEachSeen(async () => (await ask(table('a')))[0], { 'the commit': () => other.execute('commit') });
      }),
    );
  });

  test('is read each time in a database that is attached', async () => {
    const space = workspace();
    await asking(space, async (ask, engine) => {
      await engine.execute(`attach '${join(space.folder, 'other.db')}'; create table other.a as select 1 as v`);
      await expectEachSeen(async () => (await ask(table('other.a')))[0], {
        'an update': () => engine.execute('update other.main.a set v = 2'),
      });
    });
  });

  test.each([
    ['-- why\ninsert into s."a ""b""" (v) values (1)', { is: 'write', table: ['s', 'a "b"'] }],
    ['drop table if exists a;', { is: 'write', table: ['a'] }],
    ['with b as (select 1 as "update") from b', { is: 'none' }],
    ['with b as (select 1) delete from a', { is: 'unknown' }],
    ['drop table if exists s . a', { is: 'unknown' }],
    ['drop schema s cascade', { is: 'unknown' }],
    ['explain analyze update a set v = 1', { is: 'unknown' }],
    ["copy a from 'a.csv'", { is: 'unknown' }],
    ['truncate a', { is: 'unknown' }],
    ["set search_path = 's'", { is: 'search path' }],
    ["select ';'; /* ; */ delete from a", { is: 'write', table: ['a'] }],
  ])('knows what %j may change', (statement, effect) => expect(effectsOf(statement).at(-1)).toEqual(effect));
});

describe('a view of DuckDB', () => {
  test('changes with its query and with all that it reads', async () => {
    const space = workspace();
    const write = (name, v) => space.run(given(['a', 'x', v]).into(toParquet(`in/${name}.parquet`)));
    await write('a', 1);
    await space.run(
      fromParquet('in/*.parquet', R)
        .filter((row) => row.k !== 'b')
        .into(toView('files')),
    );
    await asking(space, async (ask, engine) => {
      const run = (statement) => () => engine.execute(statement);
      await engine.execute(`create schema s; create table s.a as select 1 as v; create macro twice(x) as x * 2;
create view s.inner_view as with inner_view as (from a) select twice(v) as v, nullif(v, 0) as w from inner_view;
create view top ("x AS y") as select sum(v) over (), row_number() over () from s.inner_view where v in (select v from files)`);
      await expectEachSeen(async () => (await ask(table('top')))[0], {
        'a table': run('update s.a set v = 2'),
        'a macro': run('create or replace macro twice(x) as x + x + 1'),
        'a view': run('create or replace view s.inner_view as select v + 1 as v from a'),
        'a file': () => write('a', 2),
        'a new file': () => write('b', 1),
      });
    });
  });

  test('has no version if it may give other rows by itself', async () => {
    const space = workspace({ 'a.csv': 'v\n1' });
    const queries = {
      'select random()': 'random()',
      'select now()': 'now()',
      'select current_date': 'current_date',
      'select current_localtimestamp()': 'current_localtimestamp()',
      'select today()': 'today()',
      'select later()': 'now()',
      "select getvariable('a')": 'getvariable()',
      'from range(9) using sample 1': 'a sample',
      'from range(9) using sample 100 rows': 'a sample',
      "select enum_code('b'::Mood)": 'the type mood',
      'from duckdb_tables()': 'duckdb_tables()',
      'from information_schema.tables': 'information_schema.tables',
      [`from '${join(space.folder, 'a.csv')}'`]: 'a.csv',
    };
    await asking(space, async (ask, engine) => {
      await engine.execute("create macro later() as now(); create type mood as enum ('a', 'b')");
      for (const [query, cause] of Object.entries(queries)) {
        await engine.execute(`create or replace view v as ${query}`);
        expect(await ask(table('v')), query).toEqual([{ reason: expect.stringContaining(cause) }]);
      }
    });
  });
});
