import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { runs, setup } from 'etlc/api';
import { expect, test } from 'vitest';
import { parse } from 'yaml';
import { pythonWith } from '../../scripts/tpch.mjs';
import { runSql } from '../support/engine.ts';
import { example } from '../support/example.ts';
import { ROOT, start } from '../support/project.ts';

test('the vehicles DAG runs under Airflow 3, with its date and every value as text', async () => {
  const { folder } = example('vehicles');
  const version = `it's "{{ ds }}" $(echo x) \\ é`;
  const env = { AIRFLOW_HOME: join(folder, 'airflow'), AIRFLOW__CORE__LOAD_EXAMPLES: 'False' };
  const dag = await setup('.', {
    cwd: folder,
    dags: join(env.AIRFLOW_HOME, 'dags'),
    params: { version },
    logLevel: 'warn',
  });
  expect(readFileSync(dag, 'utf8')).toContain(
    'tasks["clean"] >> tasks["daily"]\n    tasks["daily"] >> tasks["verify"]',
  );

  const airflow = join(
    pythonWith('airflow', ['apache-airflow==3.3.2', 'apache-airflow-providers-standard']),
    'airflow',
  );
  for (const args of [
    ['db', 'migrate'],
    ['dags', 'reserialize'],
    ['dags', 'test', 'vehicles', '2024-03-02'],
  ]) {
    const { code, stdout, stderr } = await start(airflow, args, { env, cwd: folder }).done;
    expect(code, (stdout + stderr).slice(-3000)).toBe(0);
  }
  const [daily, clean] = await runs({ cwd: folder });
  expect(await runSql(`duckdb:${folder}/vehicles.db`, ['select distinct run_key from vehicles__etlc_loads'])).toEqual([
    [expect.stringMatching(/^vehicles\/manual__/)],
  ]);
  expect([clean.loads[0].version, daily.params.runDate]).toEqual([version, '2024-03-02']);
  expect(
    await runSql(`duckdb:${folder}/vehicles.db`, [
      'select vin, manufacturer, gear, hour from vehicles order by date, hour, speed',
    ]),
  ).toEqual([
    ['V1', 'Northwind', 'PARK', 8],
    ['V2', 'Contour', 'REVERSE', 9],
    ['V1', 'Northwind', 'DRIVE', 9],
    ['V3', 'Contour', 'UNKNOWN', 0],
    ['V3', 'Contour', 'DRIVE', 0],
  ]);
  expect(
    await runSql('duckdb', [`select manufacturer, topSpeed from '${folder}/out/daily/2024-03-02/*.parquet'`]),
  ).toEqual([['Contour', 88]]);
}, 600_000);

test('a Compose parser takes the example’s file', async () => {
  const compose = join(pythonWith('compose', ['podman-compose==1.6.0']), 'podman-compose');
  const { code, stdout, stderr } = await start(compose, ['--dry-run', 'config'], {
    cwd: join(ROOT, 'examples/vehicles'),
  }).done;
  expect(code, stderr).toBe(0);
  expect(Object.keys(parse(stdout).services).sort()).toEqual(['airflow', 'spark', 'trino']);
});
