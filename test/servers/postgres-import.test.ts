import { expect, test } from 'vitest';
import { PORTS } from '../../scripts/engines/settings.mjs';
import { buildDbt } from '../support/dbt.ts';
import { database } from '../support/postgres.ts';
import { project } from '../support/project.ts';

test('a dbt project on PostgreSQL keeps its meaning, as steps and as SQL', async () => {
  const { ask, id: schema } = database('');
  const own = project({
    'shop/profiles.yml': `shop: { target: a, outputs: { a: { type: postgres, host: 127.0.0.1, port: ${PORTS.postgres}, user: etlc, dbname: shop, schema: ${schema} } } }`,
  });
  const nodes = {
    'source.items': {
      built: `select * from (values (7, 'a'::varchar(9), 1.25::numeric, timestamptz '2024-01-01 10:00+02'), (9, null, 2, null)) t (n, name, price, sold)`,
    },
    'model.halves': { sql: 'select n / 2 as half, name, price, sold from @items' },
    'model.counted': {
      sql: 'with recursive up (n) as (select half from @halves union all select n + 1 from up where n < 5) select n / 2 as n from up',
    },
    'model.latest': { sql: 'select n, name from @items', config: { materialized: 'incremental', unique_key: 'n' } },
    'snapshot.names': {
      sql: 'select n, name from @items',
      config: { strategy: 'check', unique_key: 'n', check_cols: 'all' },
      built: `select 7 as n, 'old'::varchar(9) as name, 'x' as dbt_scd_id, at as dbt_updated_at, at as dbt_valid_from, null::timestamp as dbt_valid_to
        from (select timestamp '2024-01-01' as at) t`,
    },
  };
  const warehouse = (statements) =>
    ask(`${statements.join(';')}; select relname, attname, format_type(atttypid, atttypmod), attnum from pg_attribute
      join pg_class c on c.oid = attrelid where attnum > 0 and relnamespace = '${schema}'::regnamespace`).map((line) =>
      line.split('|'),
    );
  await buildDbt(own, Object.fromEntries(Object.entries(nodes).map(([key, node]) => [key, { ...node, schema }])), {
    adapter: 'postgres',
    warehouse,
  });

  const { stdout, stderr } = await own.etlc('import', 'shop', '--out', 'new');
  expect(stdout, stdout + stderr).toMatch(/^4 models +3 +1 +0 +3 +0 +1/m);
  ask("insert into items values (1, 'b', 3, null)");
  const ran = await own.etlc('run', 'new');
  expect(ran.code, ran.stderr).toBe(0);
  expect(
    ask(`select string_agg(half::text, ',' order by half) from halves; select sum(n) from counted; select count(*) from latest;
      select string_agg(name, ',' order by name) from names_history`),
  ).toEqual(['0,3,4', '15', '3', 'a,b,old']);
});
