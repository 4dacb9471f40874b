import { rmSync } from 'node:fs';
import { join } from 'node:path';
import { DuckDBInstance } from '@duckdb/node-api';
import { run } from 'etlc/api';
import { bestSeconds, report, seconds } from './measure.mjs';
import { inProject } from './scratch.mjs';

const PRELUDE = `import { fromParquet, job, record, t, toParquet } from 'etlc';
  const Row = record({ id: t.long(), part: t.int(), amount: t.double(), note: t.string() });`;

/** Eight bytes, four, eight and thirty-two. */
const ROW_BYTES = 52;

async function makeRows(file, count) {
  const instance = await DuckDBInstance.create();
  const columns = `range as id, (range // 50000)::int as part, random() as amount, md5(range::varchar) as note`;
  await (await instance.connect()).run(`copy (select ${columns} from range(${count})) to '${file}'`);
  instance.closeSync();
}

const timed = async (folder, options) => (await run('job.etl.ts', { cwd: folder, force: true, ...options }))[0];

/** A small merge into a large folder, and a sort that does not fit in memory. */
export async function scale() {
  const merging = `${PRELUDE} export default job('merge', { params: record({ from: t.string() }), plan: ({ from }) =>
    fromParquet(from, Row).into(toParquet('out', { mode: 'merge', key: ['id'], partitionBy: ['part'] })) });`;
  await inProject({ 'job.etl.ts': merging }, async (folder) => {
    await makeRows(join(folder, 'all.parquet'), 5_000_000);
    await makeRows(join(folder, 'few.parquet'), 1000);
    const first = () => {
      rmSync(join(folder, 'out'), { recursive: true, force: true });
      return timed(folder, { params: { from: 'all.parquet' } });
    };
    const best = await bestSeconds({ first, few: () => timed(folder, { params: { from: 'few.parquet' } }) }, 3);
    const detail = `${seconds(best.few)} against ${seconds(best.first)}`;
    report(
      '1,000 rows merged into one of 100 partitions of 5 million, against the first load',
      best.few / best.first,
      0.2,
      detail,
    );
  });

  const sorting = `${PRELUDE} export default job('sort', { plan: () =>
    fromParquet('all.parquet', Row).sort({ note: 'asc' }).into(toParquet('out.parquet')) });`;
  await inProject({ 'job.etl.ts': sorting }, async (folder) => {
    const [count, megabytes] = [20_000_000, 200];
    await makeRows(join(folder, 'all.parquet'), count);
    const summary = await timed(folder, { engine: `duckdb:?memoryLimit=${megabytes}MB` });
    const sorted = summary.loads[0].rows * ROW_BYTES;
    const detail = `${Math.round(sorted / 1e6)} MB in ${megabytes} MB, in ${seconds(summary.seconds)}`;
    report('The memory limit, against the rows that a sort finishes under it', (megabytes * 1e6) / sorted, 0.2, detail);
  });
}
