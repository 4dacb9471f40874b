// A table that was there before etlc keeps its definition.
import { fromRows, fromTable, record, t, toTable } from 'etlc';
import { describe, expect, test } from 'vitest';
import { compile } from '../../dist/compiler/compile/compile.js';
import { scriptOf } from '../../dist/compiler/compile/script.js';
import { failureOf, isSpark3, kind, runSql, workspace } from '../support/engine.ts';
import { EXISTING_TABLES, openExistingTable } from '../support/existing-tables.ts';
import { statementsOf } from '../support/project.ts';
import { sliceOnServer } from '../support/slice.ts';

const SEEN = '2024-03-10 02:30:00.123456';
const allow = ['nonAtomic'];
const OPTIONS = { replacePartitions: { partitionBy: ['part'] }, merge: { key: ['id'] }, history: { key: ['id'] } };

function rowsFor({ hasTextTime }) {
  const R = record({ id: t.int(), note: t.string(), seen: hasTextTime ? t.string() : t.timestamp(), part: t.string() });
  return {
    R,
    given: (...rows) =>
      fromRows(
        R,
        rows.map(([id, note, part]) => ({ id, note, seen: SEEN, part })),
      ),
    notesIn: async ({ read, name }) =>
      (await read(fromTable(name, R).sort({ note: 'asc' })))
        .map(({ note, seen }) => (seen === SEEN ? note : seen))
        .join(''),
  };
}
const { given, notesIn } = rowsFor({});

describe.each(EXISTING_TABLES)('$label', (how) => {
  const { R, given, notesIn } = rowsFor(how);
  // Only `replace` could make the table anew.
  const [first, ...others] = how.modes;
  test.each([first, ...sliceOnServer(others, 4)])('%s leaves the definition as it was', async (mode) => {
    const table = await openExistingTable(how, mode);
    const before = await table.definition();
    const load = toTable(table.name, { mode, ...OPTIONS[mode], allow });
    await table.run(given([1, 'a', 'x'], [2, 'b', 'y']).into(load));
    const { loads } = await table.run(
      given([mode === 'append' ? 3 : 1, 'c', 'x'])
        .select('part', 'seen', 'note', 'id')
        .into(load),
    );
    expect(loads).toMatchObject([{ rows: 1 }]);
    expect(await notesIn(table)).toBe({ replace: 'c', append: 'abc', history: 'abc' }[mode] ?? 'bc');
    expect(await table.definition()).toBe(before);
  });

  test.skipIf(how.cannotBeAltered)(
    'replace adds a column, empties it, and loses something only with consent',
    async () => {
      const table = await openExistingTable(how);
      const load = toTable(table.name, { allow });
      await table.run(
        given([1, 'a', 'x'])
          .add(() => ({ extra: 5 }))
          .into(load),
      );
      const before = await table.definition();
      expect(before).toMatch(/extra/);

      const narrower = given([2, 'b', 'x']).drop('note').into(load);
      for (const use of ['validate', 'run']) {
        const { message } = await failureOf(table.run(narrower, { use }));
        expect(message).toMatch(/ETL412.*the rows lack "note".*Nothing was changed/);
        expect(message).not.toContain('--full-refresh');
        expect(message).toMatch(how.lost);
      }
      expect(await notesIn(table)).toBe('a');
      const emptying = table.run(
        given()
          .add(() => ({ extra: 5 }))
          .into(load),
      );
      if (how.cannotBeEmptied) expect((await failureOf(emptying)).message).toContain('Its rows are as they were');
      else await emptying;
      expect([await notesIn(table), await table.definition()]).toEqual([how.cannotBeEmptied ? 'a' : '', before]);

      await table.run(narrower, { fullRefresh: true });
      expect(await table.read(fromTable(table.name, R.pick('id')))).toEqual([{ id: 2 }]);
      // What can be carried over still is.
      const after = await table.definition();
      for (const part of [/the owner/, /the key/, /ORC|orc|PARQUET/, /day(s)?\(seen\)/, /team/, /bigint/i])
        expect(part.test(after), `${part} in ${after}`).toBe(part.test(before));
    },
  );
});

test.runIf(kind === 'duckdb')('a plain table keeps its types, at any depth, while they hold the rows', async () => {
  const { run, sql } = workspace();
  const Plain = record({ n: t.int(), size: t.string(), parts: t.array(t.int()) });
  const rows = fromRows(Plain, [{ n: 1, size: 'S', parts: [2] }]);
  const types = async (name) => (await sql(`describe ${name}`)).map(([, type]) => type);
  await sql("create table a (n smallint, size enum('S', 'L'))", 'create table b (n bigint, parts tinyint[])');
  await run([rows.drop('parts').into(toTable('a')), rows.drop('size').into(toTable('b'))]);
  expect([await types('a'), await types('b')]).toEqual([
    ['SMALLINT', "ENUM('S', 'L')"],
    ['BIGINT', 'TINYINT[]'],
  ]);
  await run(rows.select('n', 'size').into(toTable('b')));
  expect(await types('b')).toEqual(['BIGINT', 'VARCHAR']);
});

test.runIf(kind === 'duckdb')('a row that breaks a constraint leaves the old rows', async () => {
  const table = await openExistingTable(EXISTING_TABLES[0]);
  await table.run(given([1, 'a', 'x']).into(toTable(table.name)));
  for (const options of [{}, { mode: 'merge', key: ['id'] }])
    expect((await failureOf(table.run(given([1, 'bad', 'x']).into(toTable(table.name, options))))).message).toContain(
      'CHECK',
    );
  expect(await notesIn(table)).toBe('a');
});

test.runIf(kind !== 'duckdb' && !isSpark3)(
  'the emitted file drops no table, whatever its catalog is called',
  async () => {
    const table = await openExistingTable(EXISTING_TABLES[0]);
    const before = await table.definition();
    // With no catalog in the name, a build cannot tell the format.
    const emitted = (rows) => {
      const plan = compile('test', [rows.into(toTable(table.id))], { engine: kind, root: table.folder });
      return runSql(
        table.url,
        ['use iceberg.default', ...statementsOf(scriptOf(plan))].map((sql) => sql.replace('using `parquet`', '')),
      );
    };
    await emitted(given([1, 'a', 'x']));
    await emitted(given([2, 'b', 'x']));
    await failureOf(emitted(given([3, 'c', 'x']).rename({ note: 'other' })));
    expect([await notesIn(table), await table.definition()]).toEqual(['b', before]);
    await table.sql(`drop table ${table.name}__etlc_new`);
  },
);

test.runIf(kind === 'spark' && !isSpark3)('a catalog that does not stage is not taken for atomic', async () => {
  const { id, run, sql } = workspace();
  const name = `jdbc.APP.${id.toUpperCase()}`;
  const N = record({ N: t.long() });
  const stored = async () => (await sql(`select cast(N as int) from ${name}`)).flat();
  await run(fromRows(N, [{ N: 1 }]).into(toTable(name)));
  await failureOf(
    run(
      fromRows(N, [{ N: 2 ** 52 }])
        .map((r) => ({ N: r.N * r.N }))
        .into(toTable(name, { allow })),
    ),
  );
  expect(await stored()).toEqual([1]);
  await run(fromRows(N, [{ N: 2 }]).into(toTable(name, { allow })));
  expect((await failureOf(run(fromRows(N, [{ N: 3 }]).into(toTable(name, { mode: 'append' }))))).code).toBe('ETL306');
  expect(await stored()).toEqual([2]);
});

test.runIf(kind === 'trino' && !process.env.ETLC_TEST_TRINO)(
  'whoever was granted a Hive table can still read it',
  async () => {
    const how = EXISTING_TABLES.find(({ label }) => label.includes('grants'));
    const table = await openExistingTable(how);
    await table.run(rowsFor(how).given([1, 'a', 'x']).into(toTable(table.name)));
    const readAs = (user) => runSql(table.url.replace('etlc@', `${user}@`), [`select note from ${table.name}`]);
    expect(await readAs('reader')).toEqual([['a']]);
    expect((await failureOf(readAs('stranger'))).message).toContain('Access Denied');
  },
);
