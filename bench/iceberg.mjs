import { once } from 'node:events';
import { connect, createServer } from 'node:net';
import { run } from 'etlc/api';
import { PORTS, storeVariables, URLS } from '../scripts/engines/settings.mjs';
import { report, seconds } from './measure.mjs';
import { inProject } from './scratch.mjs';

const NAMESPACE = `bench_${Date.now()}`;

const jobOf = (name, count, options) => `
  import { fromSql, job, record, sql, t, toTable } from 'etlc';
  export default job('${name}', {
    plan: () => fromSql(record({ id: t.long(), note: t.string() }), sql\`select range as id, md5(range::text) as note from range(${count})\`)
      .into(toTable('lake.${NAMESPACE}.${name}', ${options})),
  });`;

const ask = async (path, method = 'GET') => {
  const answer = await fetch(`${URLS.iceberg}/v1/namespaces/${NAMESPACE}${path}`, { method });
  return method === 'GET' && answer.json();
};

/** An unchanged merge, and the requests of a keyed append as the table ages. */
export async function iceberg() {
  let requests = 0;
  const counting = async (port) => {
    const server = createServer((client) => {
      client.on('data', (data) => (requests += /^[A-Z]+ \S+ HTTP\/1\.1\r\n/.test(data.toString('latin1', 0, 2000))));
      client
        .on('error', () => {})
        .unref()
        .pipe(
          connect(port, '127.0.0.1')
            .on('error', () => {})
            .unref(),
        )
        .pipe(client);
    });
    await once(server.listen(0, '127.0.0.1').unref(), 'listening');
    return `http://127.0.0.1:${server.address().port}`;
  };
  Object.assign(process.env, storeVariables(), { AWS_ENDPOINT_URL: await counting(PORTS.s3) });
  const lake = { url: 'duckdb', catalogs: { lake: { type: 'iceberg', url: await counting(PORTS.iceberg) } } };
  const files = {
    'etlc.config.ts': `export default ${JSON.stringify({ engines: { lake } })};`,
    'merged.etl.ts': jobOf('merged', 1_000_000, "{ mode: 'merge', key: ['id'] }"),
    'appended.etl.ts': jobOf('appended', 10, "{ mode: 'append' }"),
  };
  await inProject(files, async (cwd) => {
    const load = async (name, more) =>
      (await run(`${name}.etl.ts`, { cwd, engine: 'lake', force: true, logLevel: 'error', ...more }))[0];
    await load('merged');
    const again = await load('merged');
    const { snapshots } = (await ask('/tables/merged')).metadata;
    const rowsOf = ({ summary }) =>
      Number(summary['added-records'] ?? 0) + Number(summary['added-position-deletes'] ?? 0);
    const written = snapshots.slice(1).reduce((sum, snapshot) => sum + rowsOf(snapshot), 0);
    report('Rows that an unchanged merge of a million writes into Iceberg', written, 0, seconds(again.seconds));

    const costs = [];
    for (let count = 1; count <= 300; count++) {
      requests = 0;
      await load('appended', { runKey: `scheduled__2024-01-01_${count}` });
      costs[count] = requests;
    }
    const detail = `${costs[300]} against ${costs[10]}; at most ${Math.max(...costs.slice(10))}`;
    report('Requests of the 300th keyed append into Iceberg, against the 10th', costs[300] / costs[10], 1.2, detail);
  }).finally(async () => {
    for (const { name } of (await ask('/tables')).identifiers ?? [])
      await ask(`/tables/${name}?purgeRequested=true`, 'DELETE');
    await ask('', 'DELETE');
  });
  Object.assign(process.env, storeVariables());
}
