// SQL to translate, and the rows full of nulls that it runs on.
const lines = (text) => text.trim().split('\n');

const field = (written) => {
  const [name, kind, precision, scale] = written.replace('!', '').split(' ');
  const digits = precision && { precision: Number(precision), scale: Number(scale) };
  return { name, type: { kind, ...digits, nullable: !written.endsWith('!') } };
};

export const TABLES = {
  items: {
    columns: 'id int!, a int, b long, m decimal 9 2, x double, s string, u string, f boolean, d date, ts timestamp'
      .split(', ')
      .map(field),
    rows: [
      [1, 7, 2, 12.35, 1.005, 'Straße ΟΔΟΣ İ ᾳ ﬁ', 'a', true, '2024-01-31', '2024-01-31 23:30:00'],
      [2, -7, 2, -0.5, 2.5, ' \ta_b%c\u00a0 ', 'a', false, '2024-02-29', '2024-03-01 00:00:00.25'],
      [3, null, 3, null, -3.5, '', 'b', null, null, '1969-12-31 22:15:00'],
      [4, 0, 0, 0, 0, 'x,y,,z', null, true, '2023-12-31', null],
      [5, 7, null, 2.5, null, null, 'b', false, '2024-01-07', '2024-01-08 10:00:00'],
      [6, null, null, null, null, null, null, null, null, null],
      [7, 2, 9007199254740, 100.01, 0.125, "it's\n😀12", 'a', true, '2024-01-31', '2024-01-31 00:00:00'],
    ],
  },
  parts: {
    columns: 'id int!, item int, u string, n int'.split(', ').map(field),
    rows: [
      [1, 1, 'a', 5],
      [2, 1, 'b', null],
      [3, null, 'a', 7],
      [4, 5, null, 2],
      [9, 8, 'c', 2],
    ],
  },
};

/** The tables as `importQueries` takes them. */
export function sampleTables() {
  const tableOf = ({ columns, rows }) => {
    const objects = rows.map((row) => Object.fromEntries(columns.map(({ name }, at) => [name, row[at]])));
    return { columns, source: (record) => `fromRows(${record}, ${JSON.stringify(objects)})` };
  };
  return { items: tableOf(TABLES.items), parts: tableOf(TABLES.parts) };
}

/** Of a row of `items`. */
export const EXPRESSIONS = lines(String.raw`
a + b * 2 - id
-a - (b - 1)
a / b
a // b
b // 2
a % b
m / a
0.1 * a
0.1 + 0.2
m * 1.1 + a
100.0 * a / nullif(b, 0)
1.0 * a * 0.1
x * m
a * 1e0
round(x, 2)
round(x)
round(m, 1)
round(a / 3, 1)
floor(m) * 0.1
ceil(x)
abs(a) + abs(m)
power(2, id)
sqrt(id)
greatest(a, b, 1)
least(a, b)
least(x, 1)
greatest(d, ts)
greatest(u, s)
a > b
a / b > 1
a / b <= 1
1 < a / b
a / b >= x / b
a / b = x / b
a / b <> x / b
not (a / b > x / b)
a = b
a <> 7
a = 7 and f
a = 7 or f
not (a > 0 and b > 0)
not (f or a is null)
(a > 0) = f
f and (a > 0 or b > 0) and a <= 7
case when s like '%z' and a is not null then a + 1 when f or b is null then 0 else b * 2 end
f is true
f is not false
a + b is null
a is distinct from b
a is not distinct from 7
a = null
a in (7, 0)
a in (7, 0, 2, 5)
a not in (7, 0, 2)
a not in (7, null)
a in (b, 7)
u in ('a', 'c', 'd')
a between 0 and b
a not between 0 and 5
m between 0.5 and 12.35
case when a > 0 then 'up' when a < 0 then 'down' end
case when a is null then 0 else a + 1 end
case when a > 0 then a * b else -1 end
case when not a > 0 then 1 else 0 end
case when f then 0.5 else a end * 3
case when f then m else 0.125 end
case when f then x else m end
case when f then 1.0 else 0 end
case u when 'a' then 1 when null then 2 else 3 end
case when f then d else '2020-01-01' end
case when f then date '2021-01-01' else null end
case when a > 0 then true else false end
if(f, a, b)
coalesce(a, b, 0)
coalesce(a, m)
coalesce(a, 0.5)
coalesce(null, u)
coalesce(d, ts)
coalesce(a + b, 0) + a
coalesce(f, false) or a > 0
nullif(u, 'a')
nullif(a, b)
cast(null as varchar)
cast(null as timestamp)
cast(null as numeric(28, 6))
cast(null as int) + 1
coalesce(cast(null as text) || u, u)
coalesce(cast(null as text), 'none')
cast(a as varchar)
cast(m as varchar)
cast(f as varchar)
cast(d as varchar)
cast(ts as varchar)
cast(x as int)
cast(m as int)
cast(x as decimal(9, 2))
cast(m as decimal(9, 1))
cast(a as decimal(12, 4))
cast(a as double) * 0.1
cast(1 as double) * m
cast(f as int)
cast(cast(a as varchar) as bigint)
cast(cast(ts as varchar) as date)
cast(ts as date)
cast(ts as time)
cast(null as time)
cast((ts at time zone 'UTC') at time zone 'UTC' as varchar)
cast(d as timestamp)
date '2024-1-5'
u || '-$' || a
'${'`'}\' || id
concat(u, a, '!')
concat_ws('/', u, a, s)
md5(coalesce(cast(a as text), '') || '-' || coalesce(u, ''))
lower(s)
upper(s)
trim(s)
rtrim(s, '2z-]')
length(s)
substring(s, 2, 3)
substr(s, 7)
left(s, 2) || right(s, 2)
lpad(u, 3, '0') || rpad(s, 4, 'ab')
replace(s, ',', '$&')
split_part(s, ',', 2)
position(',' in s)
contains(s, u)
starts_with(s, 'x')
s like '%a%'
s like 'x_y%'
s like 'it%_12'
s not like '%z'
s like '%!_b!%%' escape '!'
s like ''
s ilike 'STRAẞE%'
regexp_matches(s, '^[a-z],.')
regexp_replace(s, '[^a-z]+', '-', 'g')
array_length(string_split(s, ','))
string_split(s, ',')[2]
d > '2024-01-07'
d = ts
ts >= '2024-01-31'
d + 1
d - a
d - date '2024-01-01'
d + interval 1 month
date '2024-01-31' + interval (id) day
ts - interval '90 minutes'
ts + (interval '1 hour') * a
date_add(d, interval 1 year)
date_trunc('month', d)
date_trunc('week', ts)
extract(year from d) * 100 + month(ts)
extract(dow from d)
date_part('week', d)
extract(epoch from ts)
date_diff('day', ts, d)
date_diff('month', d, ts)
date_diff('week', d, timestamp '2024-03-04 01:00:00')
date_diff('hour', ts, timestamp '2024-03-04 01:00:00')
date_diff('second', ts, timestamp '2024-03-04 01:00:00')
last_day(d)
strftime(ts, '%Y-%m-%d %H')
current_date > d
row_number() over (order by a desc, id)
rank() over (partition by u order by a nulls first)
dense_rank() over (order by a + b)
ntile(3) over (order by id)
sum(a) over ()
sum(a) over (order by u)
count(*) over (partition by f order by a desc)
count(a) filter (where f) over (partition by u)
max(m) over (order by id rows between 2 preceding and 1 preceding)
sum(id) over (order by a range between 2 preceding and current row)
m / sum(m) over (partition by u)
lag(a) over (order by id)
lead(a, 2, -1) over (order by id)
first_value(a) over (partition by u order by id)
first_value(a ignore nulls) over (partition by u order by id)
last_value(a) over (order by id)
last_value(a ignore nulls) over (order by id rows unbounded preceding)
last_value(b) over (partition by u order by id rows between unbounded preceding and unbounded following)
quantile_cont(a, 0.5) over (partition by u)
a in (select n from parts)
a not in (select n from parts)
a not in (select id from parts)
a in (select n from parts where false)
exists (select 1 from parts where item = items.id)
(select count(*) from parts where parts.u = items.u)
(select sum(n) + 1 from parts where item = items.id and n > 0)
(select coalesce(sum(n), 0) from parts where item = items.id)
a - (select max(n) from parts)
(select n from parts where id = 3)
(select n from parts order by id desc limit 1)
`);

export const QUERIES = lines(`
select * from items where a > 0 and s is not null
select * exclude (s, ts) replace (a + 1 as a) from items where not f
select a + 1 as next, next * 2 as twice from items where next > 0
select id from items where false
select id, null as nothing from items limit 0
select 1 as one, 'a' as letter union all select 2, null
select * from (values (1, 'a', 0.5), (2, null, 2)) v(n, letter, share)
select id, id, a as "the a" from items order by a desc nulls first, b, id limit 3
select u from items order by a + id desc limit 2
select distinct u, f from items
select distinct on (u) u, id from items order by u, id desc
select id from items qualify row_number() over (partition by u order by a desc, id) = 1
select id, rank() over (order by a) as place from items qualify place <= 3
select left(u, 0) as u, id from items qualify row_number() over (partition by u order by id) = 1
select u, count(*), count(a), count(distinct a), sum(a), avg(m), min(d), max(s), stddev(a) from items group by u
select u, bool_or(f), bool_and(f), median(a), sum(m) filter (where f), coalesce(sum(a), 0) from items group by 1
select count(*), sum(a), max(u), string_agg(u, ',') from items where id > 9
select u, string_agg(s, ', ' order by id desc), string_agg(distinct u, '|') from items group by u
select u, array_length(array_agg(a order by id)) from items group by u
select percentile_cont(0.25) within group (order by a) from items
select date_trunc('month', d) as d, count(*) as n from items group by 1
select a > 0 as a, sum(a) as total, 'all' as kind from items group by all
select u, case when sum(a) > 0 then sum(m) / sum(a) end as ratio from items group by u having count(*) > 2 or u is null
select 'one' as kind, count(*) from items where false group by 1
select u, f, grouping(u, f), sum(a) from items group by rollup (u, f)
select u, f, count(*) from items group by cube (u, f)
select u, sum(sum(a)) over (order by u) from items group by u
select i.id, p.id, p.u from items i join parts p on p.item = i.id
select i.*, p.n + a as more, p.u is distinct from i.u as differs from items i left join parts p on p.item = i.id and p.n > 2
select i.id, p.id from items i left join parts p on p.item = i.id and i.a > 0 where p.id is null
select i.id, p.id from items i right join parts p on p.u = i.u and p.n > 2
select i.id, p.id, coalesce(i.a, p.n) from items i full join parts p on p.item = i.id
select i.id, p.id from items i join parts p on p.n between i.a and i.id or p.u = i.u
select i.id, p.id from items i left join parts p on false
select * from items join parts using (u)
select * from items full join parts using (id)
select id, parts.id, n from items left join parts using (id)
select * from items natural join parts
select count(*) from items, parts
select p.id, q.id, i.a from parts p, parts q, items i where p.n = q.n and q.item = i.id and i.a > 0
select i.u, sum(p.n), count(q.id) from items i left join parts p on p.item = i.id left join parts q on q.n = p.n group by 1
select id from items where exists (select 1 from parts where parts.u = items.u and n > a)
select id from items where not exists (select 1 from parts where parts.u = items.u)
select id from items where exists (select 1 from parts where n > 6)
select id from items where a in (select n from parts) or f
select id from items where a not in (select n from parts)
select id from items where a not in (select n from parts where n is not null)
select id from items where a not in (select n from parts where parts.u = items.u)
select id from items where a > all (select n from parts where n < 6)
select id from items where a >= any (select n from parts)
select id from items where u in (select u from parts group by u having count(*) > 1)
select id from items i where a >= (select avg(a) from items j where j.u = i.u)
select u from items group by u having sum(a) in (select n from parts)
select a, u from items union select n, u from parts
select a from items except select n from parts
select u from items intersect select u from parts order by 1 limit 2
select -a from items order by a, id limit 2
select a from (select a + 1, a from items)
select a as b, b as a from (select a, b from items)
select d from items union all select ts from items
select a + 1 as a, sum(a) as total, count(a) from items group by a + 1
select coalesce(u, 'z') as u, count(u) from items group by rollup (coalesce(u, 'z'))
select id + 1 as k, coalesce(id + 1, 0) as other from items group by rollup (id + 1)
select id, sum(a) as a, sum(a) + 1 as more from items group by id order by a desc, id limit 3
select i.id, coalesce(p.one, 0), p.id is null, p.id + 1 from items i left join (select id, 1 as one from parts) p on p.id = i.id
select i.id, p.u = i.u, concat_ws('-', p.u, i.u), p.u in ('a', 'b', 'z') from items i left join parts p on p.item = i.id
select i.id from items i join parts p on p.item = i.id and p.n = i.id
select i.id, p.id from items i left join parts p on p.item = i.id and p.id = i.id
select id, a not in (select n from parts where false), exists (select max(n) from parts where false) from items
select id, sum(m * 0.5) over (order by id), avg(a * 0.1) over () from items
select 0.5 as half from items union all select a from items
select id, lag(u, 1, 'none') over (partition by f order by id) from items
select count(1), sum(1), count(null), max('a') from items
select m from items union all select n from parts
with a(k) as (select a from items), items as (select k + 1 as k from a) select * from items, (select max(k) as most from a)
select id, unnest(string_split(s, ',')) as part from items
select id, part from items, unnest([a, id]) as each(part)
with p as (select 0 as n union all select 1), r as (select p0.n * power(2, 0) + p1.n * power(2, 1) + 1 as n from p p0 cross join p p1) select date '2024-01-01' + (interval '1 day') * (row_number() over (order by 1) - 1) as day from r where n <= 3
`);
