// Rows between a program and DuckDB, each way, against what DuckDB's own client takes.
import { join } from 'node:path';
import { DuckDBInstance, DuckDBTimestampValue } from '@duckdb/node-api';
import { fromIterable, fromParquet, job, record, t, toParquet } from 'etlc';
import { run, stream } from 'etlc/api';
import { bestSeconds, report, seconds } from './measure.mjs';
import { inProject } from './scratch.mjs';

const ROWS = 1_000_000;
const Order = record({ id: t.int(), note: t.string(), total: t.decimal(12, 2), at: t.timestamp(), ratio: t.double() });

async function* orders(count) {
  for (let id = 0; id < count; id++)
    yield {
      id,
      note: `order ${id}`,
      total: `${id % 1000}.${10 + (id % 89)}`,
      at: new Date(1.7e12 + id * 1001),
      ratio: id / 7,
    };
}

async function connected(work) {
  const instance = await DuckDBInstance.create();
  const connection = await instance.connect();
  await work(connection);
  connection.closeSync();
  instance.closeSync();
}

async function append(connection, count, path) {
  await connection.run(
    'create table orders (id int, note varchar, total decimal(12, 2), "at" timestamp, ratio double)',
  );
  const appender = await connection.createAppender('orders');
  for await (const { id, note, total, at, ratio } of orders(count)) {
    appender.appendInteger(id);
    appender.appendVarchar(note);
    appender.appendVarchar(total);
    appender.appendTimestamp(new DuckDBTimestampValue(BigInt(at.getTime()) * 1000n));
    appender.appendDouble(ratio);
    appender.endRow();
  }
  appender.closeSync();
  await connection.run(`copy orders to '${path}'`);
}

export async function application({ scale = 1, rounds = 3, cpu }) {
  const count = ROWS * scale;
  const compare = async (work, sides) => {
    const byCpu = (side) => async () => {
      const start = process.cpuUsage();
      await side();
      const { user, system } = process.cpuUsage(start);
      return { seconds: (user + system) / 1e6 };
    };
    const timed = cpu ? { ours: byCpu(sides.ours), theirs: byCpu(sides.theirs) } : sides;
    const { ours, theirs } = await bestSeconds(timed, Number(rounds));
    report(work, ours / theirs, 1.5, `${seconds(ours)} against ${seconds(theirs)}`);
  };
  const requireAll = (sum) => {
    if (sum !== (count * (count - 1)) / 2) throw new Error('Rows are missing.');
  };
  await inProject({}, async (cwd) => {
    const feed = job('feed', {
      plan: () => fromIterable(Order, () => orders(count)).into(toParquet('orders.parquet')),
    });
    await compare(`fromIterable of ${count} rows to Parquet, against the appender`, {
      ours: async () => void (await run(feed, { cwd, logLevel: 'error' })),
      theirs: () => connected((connection) => append(connection, count, join(cwd, 'appended.parquet'))),
    });
    await compare(`stream of ${count} rows, against DuckDB's own`, {
      async ours() {
        let sum = 0;
        for await (const { id } of stream(fromParquet('orders.parquet', Order), { cwd })) sum += id;
        requireAll(sum);
      },
      theirs: () =>
        connected(async (connection) => {
          let sum = 0;
          const result = await connection.stream(`from '${join(cwd, 'orders.parquet')}'`);
          for await (const rows of result.yieldRowObjectJs()) for (const { id } of rows) sum += id;
          requireAll(sum);
        }),
    });
  });
}
