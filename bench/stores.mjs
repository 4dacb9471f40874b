import { execFileSync } from 'node:child_process';
import { join } from 'node:path';
import { DuckDBInstance } from '@duckdb/node-api';
import { postgresProgram } from '../scripts/engines/postgres.mjs';
import { BUCKET, EXTENSIONS, PORTS, storeVariables, URLS } from '../scripts/engines/settings.mjs';
import { bestSeconds, report, seconds } from './measure.mjs';
import { inProject, runApart, runSeconds } from './scratch.mjs';

const ROWS = 3_000_000;
const TARGET = `s3://${BUCKET}/bench`;
export const CONFIG = `export default {
  engines: { shop: { url: 'duckdb', catalogs: { shop: { type: 'postgres', url: '${URLS.postgres}' } } } },
  environments: { bench: { engine: 'shop' } }, defaultEnvironment: 'bench' };`;
const FILES = {
  'etlc.config.ts': CONFIG,
  ...Object.fromEntries(
    [
      ['down', "fromTable('shop.public.bench_' + size, Row).into(toParquet(size + '.parquet'))"],
      ['up', `fromParquet(size + '.parquet', Row).into(toParquet('${TARGET}/own.parquet'))`],
    ].map(([name, plan]) => [
      `${name}.etl.ts`,
      `import { fromParquet, fromTable, job, record, t, toParquet } from 'etlc';
      const Row = record({ id: t.long(), placed: t.timestamp(), total: t.decimal(12, 2), note: t.string() });
      export default job('${name}', { params: record({ size: t.string() }), plan: ({ size }) => ${plan} });`,
    ]),
  ),
};

export const psql = (statements) =>
  execFileSync(postgresProgram('psql'), ['-qtA', '-v', 'ON_ERROR_STOP=1', URLS.postgres], { input: statements })
    .toString()
    .trim();

export const makeTable = (name, count) =>
  psql(`create unlogged table ${name} (id bigint primary key, placed timestamp not null, total numeric(12,2) not null, note text not null);
    insert into ${name} select n, timestamp '2024-01-01' + n * interval '1 second', n % 100000 / 100.0, md5(n::text) from generate_series(1, ${count}) n;
    vacuum analyze ${name}`);

async function bare(extension, statements) {
  const instance = await DuckDBInstance.create();
  await (await instance.connect()).run(`load '${join(EXTENSIONS, extension)}.duckdb_extension'; ${statements}`);
  instance.closeSync();
}

/** A table of PostgreSQL to a Parquet file, and that file to S3. */
export async function stores() {
  const { AWS_ACCESS_KEY_ID, AWS_SECRET_ACCESS_KEY } = Object.assign(process.env, storeVariables());
  const secret = `create secret (type s3, key_id '${AWS_ACCESS_KEY_ID}', secret '${AWS_SECRET_ACCESS_KEY}', endpoint '127.0.0.1:${PORTS.s3}', url_style 'path', use_ssl false)`;
  const dropTables = () => psql('set client_min_messages = warning; drop table if exists bench_small, bench_large');
  dropTables();
  makeTable('bench_small', ROWS);
  makeTable('bench_large', 10 * ROWS);
  await inProject(FILES, async (folder) => {
    const fromPostgres = (settings) => () =>
      bare(
        'postgres_scanner',
        `${settings}attach '${URLS.postgres}' as shop (type postgres); copy shop.bench_small to '${folder}/bare.parquet'`,
      );
    const sides = [
      [
        'PostgreSQL to Parquet',
        'down.etl.ts',
        {
          'a bare COPY': fromPostgres(''),
          'one over a single connection': fromPostgres('set pg_use_ctid_scan = false; '),
        },
      ],
      [
        'Parquet to S3',
        'up.etl.ts',
        {
          'a bare COPY': () =>
            bare('httpfs', `${secret}; copy (from '${folder}/small.parquet') to '${TARGET}/bare.parquet'`),
        },
      ],
    ];
    for (const [work, file, others] of sides) {
      const { own, ...best } = await bestSeconds({ own: () => runSeconds(folder, file, { size: 'small' }), ...others });
      for (const [name, other] of Object.entries(best))
        report(
          `${work}, 3 million rows, against ${name}`,
          own / other,
          1.25,
          `${seconds(own)} against ${seconds(other)}`,
        );
      const [small, large] = ['small', 'large'].map((size) => runApart(folder, file, { size }).megabytes);
      report(
        'The same at ten times the size: Node’s peak memory',
        large / small,
        1.5,
        `${large} MB against ${small} MB`,
      );
    }
  }).finally(dropTables);
}
