// The as-of join: against DuckDB's own, and on a server against itself with four times the rows.
import { tmpdir } from 'node:os';
import { fromSql, record, sql, t } from 'etlc';
import { compile } from '../dist/compiler/compile/compile.js';
import { URLS } from '../scripts/engines/settings.mjs';
import { bestSeconds, report, seconds } from './measure.mjs';
import { open } from './queries.mjs';

const Trade = record({ symbol: t.long(), at: t.long(), size: t.long() });
const Quote = record({ symbol: t.long(), since: t.long(), bid: t.double(), ask: t.double() });

/** The statements that total one or both of a quote's prices over the trades. */
function compiled(engine, trades, quotes, priceOf) {
  const total = fromSql(Trade, trades)
    .join(fromSql(Quote, quotes), { type: 'left', on: ['symbol'], asOf: { at: 'since' } })
    .aggregate((g) => ({ total: g.sum(priceOf) }));
  return compile('asOf', [total], { engine, root: tmpdir(), use: 'fetch' }).steps.map((step) => step.sql);
}

const ofOne = ({ size, bid }) => size * (bid ?? 0);
const ofBoth = ({ size, bid, ask }) => size * ((bid ?? 0) + (ask ?? 0));

const sending = (engine, statements, isCpu) => async () => {
  const before = process.cpuUsage();
  for (const statement of statements) await engine.execute(statement);
  const { user, system } = process.cpuUsage(before);
  return isCpu ? { seconds: (user + system) / 1e6 } : undefined;
};

export async function asOf({ scale = 1, rounds = 5, cpu }) {
  const engine = await open('duckdb');
  const scattered = (salt, below) => `cast(hash(range, ${salt}) % ${below} as bigint)`;
  const [many, few] = [5e6, 1e6].map((rows) => Math.round(rows * scale));
  await engine.execute(
    `create temporary table trades as select ${scattered(1, 100)} as symbol, ${scattered(2, 1e9)} as "at", range % 9 as size from range(${many})`,
  );
  await engine.execute(
    `create temporary table quotes as select ${scattered(3, 100)} as symbol, ${scattered(4, 1e9)} as since, range / 8 as bid, range / 4 as ask from range(${few})`,
  );
  for (const [work, priceOf, price] of [
    ['one column', ofOne, 'bid'],
    ['two columns', ofBoth, '(bid + ask)'],
  ]) {
    const own = `select sum(size * ${price}) from trades asof left join quotes on trades.symbol = quotes.symbol and "at" >= since`;
    const ours = compiled('duckdb', sql`select * from trades`, sql`select * from quotes`, priceOf);
    const best = await bestSeconds(
      { ours: sending(engine, ours, cpu), own: sending(engine, [own], cpu) },
      Number(rounds),
    );
    report(`As-of join of ${work}`, best.ours / best.own, 1.3, `${seconds(best.ours)} against ${seconds(best.own)}`);
  }
  await engine.close();
}

const COUNTING = {
  trino: (count) =>
    sql`(select a * 1000 + b as id from unnest(sequence(0, ${count / 1000 - 1})) as x (a) cross join unnest(sequence(0, 999)) as y (b))`,
  spark: (count) => sql`range(${count})`,
};

/** With two keys, a join that compared every pair would take sixteen times as long. */
const onServer =
  (server) =>
  async ({ scale = 1, rounds = 3 }) => {
    const engine = await open(URLS[server]);
    const side = (count) => {
      const ids = COUNTING[server](count);
      const trades = sql`select id % 2 as symbol, id * 3 as at, id % 9 as size from ${ids}`;
      const quotes = sql`select id % 2 as symbol, id * 2 as since, id * 1e0 as bid, id * 2e0 as ask from ${ids}`;
      return sending(engine, compiled(server, trades, quotes, ofBoth));
    };
    const rows = 1000 * Math.round(250 * scale);
    const { small, large } = await bestSeconds({ small: side(rows), large: side(4 * rows) }, Number(rounds));
    report(
      `As-of join on ${server}, four times the rows`,
      large / small,
      5,
      `${seconds(large)} against ${seconds(small)}`,
    );
    await engine.close();
  };

export const [asOfOnTrino, asOfOnSpark] = ['trino', 'spark'].map(onServer);
