// How translated SQL reads, and what is refused. conformance/imported-*.test.ts check its rows.
import { afterAll, expect, test } from 'vitest';
import { translate } from '../../dist/runtime/commands/import/sql/translate.js';
import { openDuckdb } from '../../scripts/imported.mjs';
import { TABLES } from '../support/sql-cases.ts';

const duckdb = await openDuckdb();
afterAll(() => duckdb.close());

const resolve = ([name]) => TABLES[name] && { code: name, columns: TABLES[name].columns };
const translated = (sql, adapter = 'duckdb') =>
  translate(sql, { adapter, duckdb, resolve, taken: Object.keys(TABLES) });

async function textOf(sql, adapter?) {
  const { statements, code, reason } = await translated(sql, adapter);
  return reason ?? [...statements, code].join('\n');
}

test('CTEs become constants, with the names and the comments of the query', async () => {
  const sql = `
    -- Only those with a price.
    with priced_items as (select id, m as price, a from items where m is not null),
    /* One row an item. */
    part_counts as (
      select item,
        count(*) as parts -- of any size
      from parts group by 1
    ),
    unused as (select random())
    select i.id,
      -- With tax.
      price * 1.2 as gross, price * a as total, coalesce(c.parts, 0) as parts
    from priced_items i left join part_counts c on c.item = i.id`;
  expect(await textOf(sql)).toBe(`// Only those with a price.
const pricedItems = items.dropNulls('m').map((row) => ({ id: row.id, price: row.m, a: row.a }));
// One row an item.
const partCounts = parts.groupBy(['item'], (g) => ({
  // of any size
  parts: g.count(),
}));
pricedItems.join(partCounts, {
  type: 'left',
  on: { id: 'item' },
  select: (i, c) => ({
    id: i.id,
    // With tax.
    gross: i.price * 1.2,
    total: ifPresent([i.a], (a) => i.price * a),
    parts: c?.parts ?? 0,
  }),
})`);
  expect((await translated(sql)).imports).toEqual(['ifPresent']);
});

test.each([
  ['id > 1', 'row.id > 1'],
  ['a > 1', 'row.a !== null && row.a > 1'],
  ['a = 1', 'row.a === 1'],
  ['not (a = 1 or id = 2)', 'row.a !== null && row.a !== 1 && row.id !== 2'],
  ["s like 'a%'", "like(row.s, 'a%')"],
])('where %s costs a test only for what can be null', async (condition, code) => {
  expect(await textOf(`select * from items where ${condition}`)).toBe(`items.filter((row) => ${code})`);
});

test('names and quotes are read as the adapter reads them', async () => {
  const names = async (adapter, sql) => (await translated(sql, adapter)).columns.map(({ name }) => name);
  const sql = 'select id as Plain, a as "Quoted" from items';
  expect(await names('duckdb', sql)).toEqual(['Plain', 'Quoted']);
  expect(await names('postgres', sql)).toEqual(['plain', 'Quoted']);
  expect(await names('trino', sql)).toEqual(['plain', 'quoted']);
  expect(await textOf('select "id" as `a b`, cast(id as string) from items', 'spark')).toBe(
    "items.map((row) => ({ 'a b': 'id', id: String(row.id) }))",
  );
});

test('a text or a comment of the query stays one', async () => {
  expect(await textOf("select u || '`${id}\\' as \"a'b\" /* one\n*/ from items where s = '''\n'")).toBe(
    [
      'items',
      "  .filter((row) => row.s === '\\'\\n')",
      '  .map((row) => ({',
      '    // one',
      "    'a\\'b': ifPresent([row.u], (u) => `${u}\\`\\${id}\\\\`),",
      '  }))',
    ].join('\n'),
  );
});

test.each([
  ['selec 1', 'cannot parse'],
  ['select 1; select 2', 'not one query'],
  ['select * from nowhere', 'unknown table nowhere'],
  ['select nothing from items', 'unknown column nothing'],
  ['select u from items, parts', 'stands for two things'],
  ['select random()', 'the function random()'],
  ['select 9007199254740993', 'more digits'],
  ['select cast(x as varchar) from items', 'a double as text'],
  ['select cast(now() as varchar)', 'a time with a zone as text'],
  ['select cast(a as float) from items', 'a cast to float'],
  ['select try_cast(s as int) from items', 'try_cast'],
  ['select s like u from items', 'not a constant'],
  ["select regexp_matches(s, '\\s') from items", 'regular expression'],
  ['select sum(distinct a) from items', 'sum()'],
  ['select id as "2" from items', 'column name 2'],
  ['select id from items limit 1 offset 1', 'offset'],
  ['select id from items using sample 1', 'sample'],
  ['select id from items except all select id from parts', 'except all'],
  ['select * from items asof join parts on a >= n', 'asof'],
  ['select (select n from parts where item = a) from items', 'the column a'],
  ['select (select max(n) from parts where item > a) from items', 'more than equal keys'],
  ['with recursive r as (select 1 as n union select n + 1 from r) select * from r', 'recursive'],
])('%s is refused', async (sql, words) => {
  expect((await translated(sql)).reason).toContain(words);
});
