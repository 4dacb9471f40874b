import { fromSql, fromTable, record, sql, t } from 'etlc';
import { expect, test } from 'vitest';
import { compile } from '../../dist/compiler/entry/compiling.js';

const a = fromTable('a', record({ id: t.int(), x: t.int(), y: t.int() }));
const b = fromTable('b', record({ id: t.int(), z: t.int() })).add((row) => ({ w: row.id + row.z }));
const ALL = 'a.id a.x a.y';

test.each([
  [sql`select x as p, Y "q" from ${a} where id > 0`, 'a.x', 'a.y'],
  [sql`select l.id p, coalesce(w, ${1}) as q from ${a} l left join ${b} as r on l.id = r.id`, 'a.id', 'b.id b.z'],
  [sql`with s (p, n) as (select x, y + 1 from ${a}), u as (select * from s) select u.*, n as q from u`, 'a.x', 'a.y'],
  [sql`select x as p, 'y' as q from ${a} union all (select z, id from ${b}) order by 1`, 'a.x b.z', 'b.id'],
  [sql`select x as p, y as q from ${a} except select z, id from ${b}`, 'a.x', 'a.y'],
  [sql`select sum(x) over (order by id) as p, count(*) as q from ${a}`, 'a.x', ''],
  [sql`select case when x > 0 then y end p, (select max(z) + s.id from ${b}) q from ${a} s`, 'a.x a.y', 'a.id b.z'],
  [sql`select x is distinct from y as p, not p as q from ${a}`, 'a.x a.y', 'a.x a.y'],
  [sql`select * exclude (id) from (select id, x, y from ${a}) as s (id, p, q)`, 'a.x', 'a.y'],
  [sql`select o.x as p, s.x as q from shop.orders o, ${a} s`, '', 'a.x'],
  [sql`select x as p, u.n as q from ${a}, unnest([y]) as u (n)`, ALL, ALL],
  [sql`with recursive r as (select x as p, y as q from ${a}) select * from r`, ALL, ALL],
  [sql`select x as p, y as q from ${a} union all by name select y as q, id as p from ${a}`, ALL, ALL],
  [sql`select * replace (id as p) from (select id, x as p, y as q from ${a})`, ALL, ALL],
])('the lineage of a query follows its columns, or else has all that goes in: %#', (query, ...wanted) => {
  const { step } = fromSql(record({ p: t.int(), q: t.int() }), query);
  const { lineage } = compile('job', [{ step }], { engine: 'duckdb', root: '/' }).steps.at(-1);
  const texts = ['p', 'q'].map((name) => lineage[name].map(({ source, column }) => `${source}.${column}`));
  expect(texts.map((origins) => origins.sort().join(' '))).toEqual(wanted);
});
