// What a change costs in a project of plain jobs, against rebuilding it with SQL written by hand. All are whole processes.
import { mkdirSync, readFileSync, renameSync, rmSync, writeFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { DuckDBInstance } from '@duckdb/node-api';
import { pythonWith } from '../scripts/engines/tools.mjs';
import { timed } from './commands.mjs';
import { report, seconds } from './measure.mjs';
import { inProject } from './scratch.mjs';

const ETLC = join(import.meta.dirname, '../dist/cli/main.js');
const [ROWS_A_FILE, CUSTOMERS, NEW_CUSTOMERS] = [200_000, 200_000, 500];

const JOBS = `
import { fromJob, fromParquet, job, record, t, toDate, toParquet } from 'etlc';

const Order = record({
  id: t.long(), customerId: t.long(), placedAt: t.timestamp(), product: t.string(), channel: t.string(),
  status: t.string(), quantity: t.int(), price: t.decimal(9, 2), coupon: t.string().nullable(),
});
const Customer = record({ id: t.long(), country: t.string(), segment: t.string() });

export const clean = job('clean', {
  plan: () =>
    fromParquet('raw', Order)
      .filter((o) => o.status !== 'test' && o.quantity > 0)
      .map((o) => ({
        id: o.id, customerId: o.customerId, placedAt: o.placedAt, day: toDate(o.placedAt),
        product: o.product.replaceAll('_', '-'), channel: o.channel.trim(), isReturned: o.status === 'returned',
        quantity: o.quantity, amount: o.price * o.quantity, coupon: o.coupon ?? 'none',
      }))
      .into(toParquet('out/clean')),
});

export const orders = job('orders', {
  plan: () =>
    fromJob(clean)
      .join(fromParquet('customers.parquet', Customer), {
        type: 'left',
        on: { customerId: 'id' },
        select: (o, c) => ({ ...o, country: c?.country ?? 'unknown', segment: c?.segment ?? 'unknown' }),
      })
      .into(toParquet('out/orders')),
});

export const daily = job('daily', {
  plan: () =>
    fromJob(orders)
      .groupBy(['day', 'country'], (g) => ({
        orders: g.count(), revenue: g.sum((o) => o.amount), channels: g.countDistinct((o) => o.channel),
      }))
      .into(toParquet('out/daily.parquet')),
});

export const products = job('products', {
  plan: () =>
    fromJob(orders)
      .groupBy(['product', 'segment'], (g) => ({
        units: g.sum((o) => o.quantity), returns: g.where((o) => o.isReturned).count(), largest: g.max((o) => o.amount),
      }))
      .into(toParquet('out/products.parquet')),
});

export const customers = job('customers', {
  plan: () =>
    fromJob(orders)
      .groupBy(['customerId'], (g) => ({
        orders: g.count(), revenue: g.sum((o) => o.amount), lastDay: g.max((o) => o.day),
      }))
      .into(toParquet('out/customers.parquet')),
});`;

/** `from` gives what reads an earlier step. */
const queries = (from) => ({
  clean: `select id, customerId, placedAt, cast(placedAt as date) as day, replace(product, '_', '-') as product,
    trim(channel) as channel, status = 'returned' as isReturned, quantity, price * quantity as amount,
    coalesce(coupon, 'none') as coupon from 'raw/*.parquet' where status <> 'test' and quantity > 0`,
  orders: `select o.*, coalesce(c.country, 'unknown') as country, coalesce(c.segment, 'unknown') as segment
    from ${from('clean')} o left join 'customers.parquet' c on o.customerId = c.id`,
  daily: `select day, country, count(*) as orders, sum(amount) as revenue, count(distinct channel) as channels
    from ${from('orders')} group by all`,
  products: `select product, segment, cast(sum(quantity) as bigint) as units, count(*) filter (isReturned) as returns,
    max(amount) as largest from ${from('orders')} group by all`,
  customers: `select customerId, count(*) as orders, sum(amount) as revenue, max(day) as lastDay
    from ${from('orders')} group by all`,
});

const BY_HAND = `
import { createRequire } from 'node:module';
const { DuckDBInstance } = createRequire(${JSON.stringify(import.meta.filename)})('@duckdb/node-api');
const connection = await (await DuckDBInstance.create()).connect();
for (const [name, query] of ${JSON.stringify(Object.entries(queries((name) => `'hand/${name}.parquet'`)))})
  await connection.run(\`copy (\${query}) to 'hand/\${name}.parquet'\`);`;

const DBT = {
  'dbt_project.yml': 'name: bench\nprofile: bench\nflags: { send_anonymous_usage_stats: false }',
  'profiles.yml': "bench: { target: dev, outputs: { dev: { type: duckdb, path: ':memory:', threads: 2 } } }",
  ...Object.fromEntries(
    Object.entries(queries((name) => `{{ ref('${name}') }}`)).map(([name, query]) => [
      `models/${name}.sql`,
      `{{ config(materialized='external', location='hand/${name}.parquet') }}\n${query}`,
    ]),
  ),
};

/** The orders of one day. One in fifty is of a customer who is new that day, if there are any. */
const orders = (day, rows, { customers, added = 0, salt = 0 }) => `
  select ${day}::bigint * ${rows} + i as id,
    cast(case when ${added} > 0 and i % 50 = 0 then ${customers} + h % ${added || 1} else h % ${customers} end as bigint) as customerId,
    timestamp '2024-01-01' + to_days(${day}) + to_seconds(cast(h % 86400 as bigint)) as placedAt,
    'sku_' || (h >> 8) % 2000 as product, [' web', 'shop ', 'phone', 'app'][cast((h >> 20) % 4 as int) + 1] as channel,
    case (h >> 24) % 50 when 0 then 'test' when 1 then 'returned' else 'paid' end as status,
    cast((h >> 32) % 12 as int) as quantity, cast((h >> 36) % 20000 / 100 as decimal(9, 2)) as price,
    case when (h >> 52) % 5 = 0 then 'C' || (h >> 40) % 100000 end as coupon
  from (select i, hash(i, ${day}, ${salt}) as h from range(${rows}) as r (i))`;

async function prepare(cwd, files, scale) {
  const connection = await (await DuckDBInstance.create()).connect();
  const [rows, customers] = [Math.round(ROWS_A_FILE * scale), Math.round(CUSTOMERS * scale)];
  const copy = (query, path) => connection.run(`copy (${query}) to '${join(cwd, path)}'`);
  const putDay = (day, more) =>
    copy(orders(day, rows, { customers, ...more }), `raw/${String(day).padStart(4, '0')}.parquet`);
  const putCustomers = (count) =>
    copy(
      `select i as id, 'country ' || hash(i) % 40 as country, 'segment ' || i % 6 as segment from range(${count}) as r (i)`,
      'customers.parquet',
    );
  for (const folder of ['raw', 'hand']) mkdirSync(join(cwd, folder));
  for (let day = 0; day < files; day++) await putDay(day);
  await putCustomers(customers);
  let [days, known] = [files, customers];
  return {
    putDay,
    async nextDay() {
      await putDay(days++, { customers: known, added: NEW_CUSTOMERS });
      known += NEW_CUSTOMERS;
      await putCustomers(known);
    },
    /** Throws unless etlc's targets have the rows of the last rebuild. Of the wide ones it compares a sample. */
    async compare() {
      for (const name of Object.keys(queries(String))) {
        const isWide = /clean|orders/.test(name);
        const own = join(cwd, 'out', name + (isWide ? '/*.parquet' : '.parquet'));
        const digest = (path) =>
          `(select (count(*), sum(hash(cast(r as varchar)))) from '${path}' as r ${isWide ? 'where id % 20 = 0' : ''})`;
        const [[isSame]] = (
          await connection.runAndReadAll(`select ${digest(own)} = ${digest(join(cwd, `hand/${name}.parquet`))}`)
        ).getRows();
        if (!isSame) throw new Error(`${name} does not have the rows of the rebuild.`);
      }
    },
  };
}

export async function pieces({ scale = 1, rounds = 3, cpu = false, only = '' } = {}) {
  const isWanted = (name) => new RegExp(only).test(name);
  const inChain = (files, work) =>
    inProject({ 'jobs.etl.ts': JOBS, 'by-hand.mjs': BY_HAND }, async (cwd) => {
      const time = (...words) => timed(cwd, words)[cpu ? 'cpu' : 'wall'];
      /** Throws unless every job does this kind of work. */
      const etlc = (work, ...words) => {
        const taken = time(process.execPath, ETLC, 'run', 'jobs.etl.ts', '--json', ...words);
        const other = JSON.parse(readFileSync(join(cwd, 'printed'), 'utf8')).find((job) => job.work !== work);
        if (other) throw new Error(`The work of ${other.job} was ${other.work}, since ${other.reason}`);
        return taken;
      };
      const best = async (measure) => {
        const times = [];
        for (let round = 0; round < Number(rounds); round++) times.push(await measure(round));
        return Math.min(...times);
      };
      const data = await prepare(cwd, files, Number(scale));
      const oneMore = () => best(() => data.nextDay().then(() => etlc('incremental')));
      return work({ cwd, time, etlc, best, data, oneMore });
    });

  const oneOfHundred = await inChain(100, async ({ cwd, time, etlc, best, data, oneMore }) => {
    const byHand = () => time(process.execPath, 'by-hand.mjs');
    const rebuild = await best(byHand);
    const tell = (work, taken, target) =>
      report(
        `${work}, against a rebuild by hand`,
        taken / rebuild,
        target,
        `${seconds(taken)} against ${seconds(rebuild)}`,
      );
    const anew = () => rmSync(join(cwd, 'out'), { recursive: true, force: true });
    if (isWanted('whole')) tell('A chain of five jobs that falls back', await best(() => etlc('full', '--force')), 1.1);
    tell('Its first run', await best(() => anew() ?? etlc('full')), 1.3);
    const added = await oneMore();
    tell('One more file of 100, with new customers', added, 0.1);
    tell(
      'One file rewritten',
      await best((round) => data.putDay(10 + 20 * round, { salt: 1 }).then(() => etlc('incremental'))),
      0.2,
    );
    const removing = (round) => renameSync(join(cwd, `raw/00${21 + 20 * round}.parquet`), join(cwd, 'removed'));
    tell('One file removed', await best((round) => removing(round) ?? etlc('incremental')), 0.2);
    byHand();
    await data.compare();
    if (!isWanted('dbt')) return added;

    for (const [name, text] of Object.entries(DBT)) {
      mkdirSync(dirname(join(cwd, name)), { recursive: true });
      writeFileSync(join(cwd, name), text);
    }
    const dbt = join(pythonWith('dbt', ['dbt-core<1.12', 'dbt-duckdb']), 'dbt');
    const theirs = await best(() => time('env', 'DO_NOT_TRACK=1', dbt, 'run'));
    report('One more file, against dbt run', added / theirs, 0.1, `${seconds(added)} against ${seconds(theirs)}`);
    return added;
  });

  if (!isWanted('thousand')) return;
  const oneOfThousand = await inChain(1000, ({ etlc, oneMore }) => etlc('full') && oneMore());
  const detail = `${seconds(oneOfThousand)} against ${seconds(oneOfHundred)}`;
  report('One more file of 1,000, against one of 100', oneOfThousand / oneOfHundred, 2, detail);
}
