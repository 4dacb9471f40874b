// biome-ignore-all lint/suspicious/noTemplateCurlyInString: these are texts that an engine might take for its own.
import { engineFunction, fromRows, fromSql, record, sql, t, toTable } from 'etlc';
import { dryRun, sqlOf } from 'etlc/testing';
import { expect, test } from 'vitest';
import { failureOf, kind, rowsOf, tableFormats, unordered, workspace } from '../support/engine.ts';
import { project } from '../support/project.ts';

const Sale = record({ id: t.int(), amount: t.decimal(8, 2).nullable(), note: t.string() });
const sales = fromRows(Sale, [
  { id: 1, amount: 2.5, note: 'a' },
  { id: 2, amount: null, note: "it's; -- ${x}\n\\" },
  { id: 3, amount: 7, note: 'a' },
]);
const Id = record({ id: t.int() });

test('datasets become tables, values stay values, and steps can follow', async () => {
  const odd = "it's; -- ${x}\n\\";
  const query = sql`
    with picked as (select * from ${sales} s where s.note = ${odd} or s.id = 2-${-1}) -- it's a comment
    select p.id, count(*) as "others" /* and; another */
    from picked p cross join ${sales.filter((sale) => sale.note === 'a')} a
    where '--' <> ';' group by p.id;`;
  const forSpark = { ...query, fragments: query.fragments.map((part) => part.replaceAll('"', '\\`')) };
  const counted = fromSql(Id.extend({ others: t.int() }), { duckdb: query, trino: query, spark: forSpark });
  const joined = counted.join(sales.select('id', 'amount'), { on: ['id'] }).sort({ id: 'asc' });
  expect(await rowsOf(joined)).toEqual([
    { id: 2, others: 2, amount: null },
    { id: 3, others: 2, amount: 7 },
  ]);
});

test('pieces nest, with names and lists', async () => {
  const among = (column, values) => sql`${sql.id('s', column)} in (${sql.join(values)}) -- it's a macro`;
  const tests = sql.join([among('id', [1, 3, 4]), among('note', ['a', "b'); --"])], sql` and `);
  const query = sql`select s.id -${sql`-1`} as ${sql.id('the "`id')} from ${sql`${sales}`} s where ${tests} and s.id > 1`;
  const plus = (n) => sql`${sql.join([n, sql`${10}`], sql` + `)}`;
  const add = engineFunction({ params: [t.int()], returns: t.int(), body: (n) => n + 10, [kind]: plus });
  const rows = fromSql(record({ id: t.int().column('the "`id') }), query).map(({ id }) => ({ id: add(id) }));
  expect(await rowsOf(rows)).toEqual([{ id: 14 }]);
  expect(() => sql.id('a\nb')).toThrow('cannot make a name');
  expect(() => sql.join([1], ' and ')).toThrow('takes a list');
});

test.each([
  [sql`select '${sql.id('a')}' as id`, Id, 'a value inside quotes'],
  [sql`select 1 as other`, Id, 'ETL401: sql has no column "id"'],
  [sql`select true as id`, Id, 'which cannot be read as'],
  [sql`select amount as id from ${sales} where id = 1`, Id, 'sql, column id: expected'],
  [sql`select amount as id from ${sales} where id > 1`, Id, 'found null'],
  [sql`select note from ${sales}`, record({ note: t.enum(['a']) }), 'sql, column note: expected'],
  [sql`select id from nowhere_at_all`, Id, 'The engine refuses the query "sql"'],
  [sql`select '${1}' as id`, Id, 'a value inside quotes'],
  [sql`select 1 as id -- ${'x'}`, Id, 'a value inside a comment'],
  [sql`select 1 as id; select 2`, Id, 'more than one statement'],
  [{}, Id, `no form for ${kind}`],
])('a result that is not its record is refused: %#', async (query, fields, message) => {
  expect((await failureOf(rowsOf(fromSql(fields, query)))).message).toContain(message);
});

test('it reads a table that was there before, though a step would have had that name', async () => {
  const { id, run, read, sql: send } = workspace();
  const [source, target] = ['from', 'to'].map((name) => `${Object.values(tableFormats)[0]}${id}_${name}`);
  await send(`create table ${source} ${kind === 'spark' ? 'using iceberg ' : ''}as select 5 as id union all select 6`);
  try {
    const rows = fromSql(Id, { fragments: [`select id from ${source}`], values: [] }, { reads: [source] });
    await run(rows.union(sales.select('id').distinct()).into(toTable(target)));
    const stored = await read(fromSql(Id, { fragments: [`select id from ${target}`], values: [] }));
    expect(unordered(stored)).toEqual([1, 2, 3, 5, 6].map((id) => ({ id })));
  } finally {
    await send(`drop table ${source}`, `drop table if exists ${target}`);
  }
  const named = fromSql(Id, sql`select id from dataset, ${sales} s`);
  expect(await sqlOf(named, { engine: kind })).toMatch(/from dataset, .dataset_2. s/);
});

test.runIf(kind === 'duckdb')('a dry run stands in for it, and the tables that it reads order the jobs', async () => {
  const legacy = fromSql(Id, { trino: sql`select id from shop.old` }, { name: 'legacy', reads: ['shop.old'] });
  const doubled = legacy.map(({ id }) => ({ twice: id * 2 }));
  expect((await dryRun(doubled, { inputs: { legacy: [{ id: 4 }] } })).rows).toEqual([{ twice: 8 }]);
  const portable = fromSql(Id, sql`select id from shop.old`, { name: 'legacy', reads: ['shop.old'] });
  expect((await failureOf(dryRun(portable))).message).toContain('"legacy" has no rows in this dry run');

  const { etlc } = project({
    'a.etl.ts': `import { fromRows, fromSql, job, record, sql, t, toTable } from 'etlc';
      const Id = record({ id: t.int() });
      export const a = job('a', { plan: () => fromSql(Id, sql\`select id + 1 as id from first\`, { reads: ['first'] }).into(toTable('second')) });
      export const b = job('b', { plan: () => fromRows(Id, [{ id: 1 }]).into(toTable('first')) });`,
  });
  expect(await etlc('run', 'a.etl.ts', '--engine', 'duckdb:x.db')).toMatchObject({ code: 0 });
});
