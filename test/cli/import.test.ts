import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { buildDbt, genericTest, query } from '../support/dbt.ts';
import { project, ROOT } from '../support/project.ts';

const PROFILE = `shop:
  target: prod
  outputs:
    prod: { type: duckdb, path: shop.duckdb, schema: marts, settings: { s3_secret_access_key: hunter2 } }
    dev: { type: duckdb, path: "{{ env_var('NO_SUCH_FILE', 'shop.duckdb') }}", schema: mine }
    cloud: { type: duckdb, path: "md:shop?motherduck_token=hunter2" }
`;

const ORDERS = {
  schema: 'raw',
  built: `from (values (1, 1, 'open', 10.50::decimal(8, 2), date '2024-01-01', 'x'), (2, 1, null, 4, date '2024-01-01', null),
    (3, null, 'paid', null, date '2024-01-02', null)) t (id, product_id, status, amount, day, coupon)`,
};

const SHOP = {
  'source.orders': ORDERS,
  'source.prices': { schema: 'raw', built: "select 1 as id, 5 as price, timestamp '2024-02-01' as changed" },
  'seed.products': {
    csv: 'id,name\n1,tea\n2,""\n3,Total\n',
    built: "from (values (1, 'tea'), (2, null), (3, 'Total')) t (id, name)",
  },
  'model.stg_orders': {
    sql: 'select id as order_id, product_id, status, amount, day, coupon from @orders',
    config: { materialized: 'view', 'post-hook': [{ sql: 'analyze' }] },
    description: "Each order's `row`",
    tags: ['daily'],
    columns: { ORDER_ID: { description: 'Its number' } },
  },
  'model.large': {
    sql: 'select * from @stg_orders where amount > 3',
    raw_code: "select * from {{ ref('stg_orders') }} where amount > {{ var('floor') }}",
    config: { materialized: 'ephemeral' },
  },
  'model.unpaid': { sql: "select * from @large where status <> 'paid'", config: { materialized: 'ephemeral' } },
  'model.revenue': {
    sql: `with totals as (select product_id, sum(amount) as revenue from @unpaid group by 1)
      select p.name, totals.revenue from @products p left join totals on totals.product_id = p.id`,
  },
  'model.odd': {
    sql: '-- `${a}\\`\nselect stg_orders.order_id, bar(3, 0, 9, 3) || \'`${b}\\\' as "`${c}" from @stg_orders, @large l where l.order_id = 1',
  },
  'model.latest': {
    sql: 'select order_id, order_id + 1 as next, status from @stg_orders',
    config: { materialized: 'incremental', unique_key: 'order_id' },
  },
  'model.by_day': {
    sql: 'select day, order_id from @stg_orders',
    config: { materialized: 'incremental', unique_key: 'day' },
  },
  'snapshot.price_states': {
    sql: 'select * from @prices',
    config: { strategy: 'timestamp', unique_key: 'id', updated_at: 'changed' },
    built: `select id, price, changed, md5(id || '|' || changed) as dbt_scd_id, changed as dbt_updated_at, changed as dbt_valid_from, dbt_valid_to
      from (values (1, 4, timestamp '2024-01-01', timestamp '2024-02-01'), (1, 5, timestamp '2024-02-01', null),
      (2, 9, timestamp '2024-01-01', timestamp '2024-01-15')) t (id, price, changed, dbt_valid_to)`,
  },
  'model.past_prices': { sql: 'select * from @price_states where dbt_valid_to is not null' },
  'model.scores': { built: 'select 1 as score', language: 'python' },
  'model.best': { sql: 'select max(score) as score from @scores' },
  'test.has_id': genericTest('not_null', 'source.shop.orders', { column_name: 'id' }),
  'test.one_coupon': genericTest('unique', 'model.shop.stg_orders', { column_name: 'coupon' }),
  'test.statuses': genericTest('accepted_values', 'model.shop.stg_orders', {
    column_name: 'status',
    values: ['open', 'paid'],
  }),
  'test.known': genericTest(
    'relationships',
    'model.shop.stg_orders',
    { column_name: 'product_id', field: 'id' },
    { sql: 'select 1 from @products, @stg_orders where false' },
  ),
  'test.named': genericTest(
    'not_null',
    'seed.shop.products',
    { column_name: 'name' },
    { config: { severity: 'warn' } },
  ),
  'test.positive': { sql: 'select * from @stg_orders where amount < 0' },
  'test.few_cheap': { sql: 'select * from @stg_orders where amount < 5', config: { error_if: '> 1' } },
};

test('a dbt project arrives whole, gives dbt’s rows, and goes on from its tables', async () => {
  const own = project({ 'shop/profiles.yml': PROFILE });
  const { etlc, read, folder } = own;
  await buildDbt(own, SHOP);
  const inShop = (...statements) => query(join(folder, 'shop/shop.duckdb'), ...statements);

  const { code, stdout, stderr } = await etlc('import', 'shop', '--out', 'new');
  expect(code, stdout + stderr).toBe(0);
  expect(stdout).toMatch(/^11 models +9 +1 +1 +10 +0 +1\n1 seed +1 +0 +0 +1 +0 +0\n7 tests +6 +1 +0 /m);
  for (const line of [
    'odd is kept as SQL: ',
    'scores is left to dbt: it is written in Python',
    'stg_orders: Its post-hook is left out.',
    'Frozen vars, and in how many models: floor (1)',
    'The snapshot price_states is copied into marts.price_states_history. Rows: 3.',
  ])
    expect(stdout).toContain(line);
  expect(own.textIn('new') + stdout + stderr).not.toContain('hunter2');
  expect(read('new/etlc.config.ts')).toContain("dev: { engine: 'dev', schemas: { marts: 'mine' } }");
  expect(read('new/models/stg_orders.etl.ts')).toMatch(
    /description: 'Each order\\'s `row`',\n {2}tags: \['daily'\][\s\S]*order_id: 'Its number'[\s\S]*toView\('marts.stg_orders'\)/,
  );
  expect(read('new/models/revenue.etl.ts')).toMatch(/const totals = [\s\S]*fromJob\(products\)/);
  expect(read('new/models/revenue.etl.ts')).not.toContain('record(');
  expect((await etlc('import', 'shop', '--out', 'new')).stderr).toMatch(/is already there. Nothing was changed/);

  await inShop(
    'delete from raw.orders where id = 3',
    "insert into raw.orders values (4, 3, 'open', 7, '2024-01-01', null)",
    "update raw.prices set price = 6, changed = '2024-03-01'",
  );
  const ran = await etlc('run', 'new');
  expect(ran.code, ran.stderr).toBe(0);
  expect(ran.stderr).toMatch(/name is not null/);
  expect(ran.stderr).toMatch(/warn.*few_cheap/);
  const [[...lists]] = await inShop(
    `select (select list(name || ' ' || revenue order by name) from marts.revenue where revenue is not null),
      (select list(order_id order by order_id) from marts.latest), (select list(order_id order by order_id) from marts.by_day),
      (select list(price || ' ' || dbt_valid_to::date order by price) from marts.past_prices), (select count(*)::int from marts.price_states)`,
  );
  expect(lists).toEqual([
    ['Total 7.00', 'tea 10.50'],
    [1, 2, 3, 4],
    [1, 2, 3, 4],
    ['4 2024-02-01', '5 2024-03-01', '9 2024-01-15'],
    3,
  ]);
  expect((await etlc('run', 'new/adopt.ts')).stderr).toContain('the history is still empty');

  await inShop("insert into raw.orders values (null, 8, 'open', -1, '2024-01-03', null)");
  const jobs = ['has_id', 'known', 'positive', 'few_cheap'];
  await inShop(
    'create or replace view marts.stg_orders as select coalesce(id, 9) as order_id, * exclude (id) from raw.orders',
  );
  const failed = await etlc('run', 'new', ...jobs.flatMap((job) => ['--job', job]));
  expect(failed.stderr.match(/error ETL/g), failed.stderr).toHaveLength(jobs.length);
});

test('the manual shows the job that its model really becomes', async () => {
  const manual = readFileSync(join(ROOT, 'docs/dbt.md'), 'utf8');
  const [model, job] = ['sql', 'typescript'].map((kind) => manual.split(`\`\`\`${kind}\n`)[1].split('```')[0]);
  const own = project({ 'shop/profiles.yml': PROFILE });
  await buildDbt(own, {
    'source.orders': ORDERS,
    'model.stg_orders': { sql: 'select * from @orders' },
    'model.sales': {
      sql: model.replace("{{ ref('stg_orders') }}", '@stg_orders'),
      description: 'What each product has sold',
    },
    'test.a': genericTest('not_null', 'model.shop.sales', { column_name: 'product_id' }),
    'test.b': genericTest('unique', 'model.shop.sales', { column_name: 'product_id' }),
  });
  expect((await own.etlc('import', 'shop', '--out', 'new', '--no-compare')).stdout).toMatch(
    /^2 models +2 +0 +0 +0 +0 +2/m,
  );
  expect(own.read('new/models/sales.etl.ts')).toBe(job);
});

test('rows that differ are told, with what is known of the cause', async () => {
  const own = project();
  await buildDbt(own, {
    'source.orders': ORDERS,
    'model.stale': { sql: 'select id, status from @orders', built: "select id, 'gone' as status from raw.orders" },
    'model.timed': { sql: 'select id, now() as loaded from @orders' },
  });
  const { code, stdout } = await own.etlc('import', 'shop', '--out', 'new', '--engine', 'duckdb:shop/shop.duckdb');
  expect(stdout).toMatch(/stale differs: 3 of its rows .* lacks 3, by status; dbt’s own SQL now gives the job’s rows/);
  expect(stdout).toMatch(/timed reads the clock[\s\S]*^2 models +2 +0 +0 +1 +1 /m);
  expect(code).toBe(1);
});

test('with no tables in reach the project is still written, and holds no password', async () => {
  const own = project({
    'shop/profiles.yml': `shop:
  target: a
  outputs:
    a: { type: postgres, host: 127.0.0.1, port: 1, user: me, password: hunter2, dbname: shop, schema: marts }
    b: { type: postgres, host: 127.0.0.1, port: 1, user: me, password: "{{ env_var('SHOP_PW') }}", dbname: other, schema: marts }
`,
  });
  await buildDbt(
    own,
    {
      'source.orders': ORDERS,
      'model.halves': { sql: 'select id / 2 as half from @orders', built: 'select 0 as half' },
    },
    { adapter: 'postgres' },
  );
  const { code, stdout, stderr } = await own.etlc('import', 'shop/target', '--out', 'new');
  expect(code, stdout + stderr).toBe(0);
  expect(stdout).toContain('cannot be reached, so no rows are compared');
  expect(own.read('new/etlc.config.ts')).toMatch(/postgres:\/\/me@127.0.0.1:1\/other', passwordEnv: 'SHOP_PW'/);
  expect(own.textIn('new') + stdout + stderr).not.toContain('hunter2');
  expect(own.read('new/models/halves.etl.ts')).toContain("toTable('shop.marts.halves')");
});

test('artefacts that cannot be trusted are refused', async () => {
  const nodes = { 'model.a': { sql: 'select 1 as id', config: { materialized: 'incremental' } } };
  for (const [options, message] of [
    [{ args: {} }, /compiled for one run[\s\S]*dbt compile --full-refresh/],
    [{ adapter: 'snowflake' }, /compiled for snowflake/],
  ]) {
    const own = project();
    await buildDbt(own, nodes, options);
    expect((await own.etlc('import', 'shop', '--out', 'new')).stderr).toMatch(message);
    own.write('shop/target/catalog.json', '{');
    expect((await own.etlc('import', 'shop', '--out', 'new')).stderr).toMatch(/catalog.json of shop cannot be read/);
    expect((await own.etlc('import', '.', '--out', 'new')).stderr).toMatch(/has no manifest.json/);
    expect(own.list()).toEqual(['shop']);
  }
});

test('one query becomes a job that does not replace the table it reads', async () => {
  const { etlc, read, folder } = project({
    'sales.sql': '\ufeffselect shop, sum(amount) as total -- of all days\r\nfrom sales\r\ngroup by shop;\r\n',
  });
  const file = join(folder, 'shop.db');
  await query(file, "create table sales as from (values ('a', 1), ('a', 2), ('b', null)) t (shop, amount)");
  expect((await etlc('import', 'sales.sql', '--out', '.')).stderr).toContain('--engine');
  const { stdout, stderr } = await etlc('import', 'sales.sql', '--out', '.', '--engine', 'duckdb:shop.db');
  expect(stdout, stderr).toMatch(/^1 model +1 +0 +0 +1 +0 +0/m);
  expect(read('jobs/sales_2.etl.ts')).toContain('groupBy');
  expect((await etlc('run', '.')).code).toBe(0);
  expect(await query(file, 'select shop, total::int from sales_2 order by 1')).toEqual([
    ['a', 3],
    ['b', null],
  ]);
});
