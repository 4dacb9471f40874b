// Has an engine compute datasets by the path that a job takes: looking at the sources, compiling, the set-up, the checks.
import { DuckDBDecimalValue, DuckDBInstance, DuckDBListValue } from '@duckdb/node-api';
import { toView } from 'etlc';
import { fetchRows } from '../../../dist/runtime/execute/read-rows.js';
import { runJob } from '../../../dist/runtime/execute/run-job.js';
import { withSession } from '../../../dist/runtime/execute/with-session.js';
import { Decimal } from './oracle/decimal.ts';

const requestFor = ({ address, folder }, optimize) => ({ job: 'plans', address, root: folder, optimize });

/** Gives the `names` and the `rows` of each dataset. `onJob` is given the request, and what is known of its sources. */
export function fetchResults(datasets, storage, { optimize, onJob }) {
  const request = { ...requestFor(storage, optimize), sinks: datasets.map(({ step }) => ({ step })), use: 'fetch' };
  return withSession(request, async (session) => {
    onJob?.(request, (source) => session.sources.factsOf(source));
    await session.runChecks();
    const results = [];
    for (const load of session.loads) {
      const rows = [];
      for await (const batch of fetchRows(session, load)) rows.push(...batch);
      results.push({ names: load.schema.map(({ name }) => name), rows });
    }
    return results;
  });
}

function plain(value) {
  if (value instanceof DuckDBListValue) return value.items.map(plain);
  return value instanceof DuckDBDecimalValue ? Decimal.of(value.toString()) : value;
}

/** The same through views on DuckDB, which are read as another program would. */
export async function readViews(datasets, storage, { optimize, onJob }) {
  const sinks = datasets.map((dataset, at) => dataset.into(toView(`view${at}`)));
  const request = { ...requestFor(storage, optimize), sinks, use: 'run', fullRefresh: true };
  await runJob(request);
  onJob?.(request);
  const instance = await DuckDBInstance.create(storage.address.file, { access_mode: 'READ_ONLY' });
  const connection = await instance.connect();
  try {
    const results = [];
    for (const at of datasets.keys()) {
      const reader = await connection.runAndReadAll(`select * from view${at}`);
      results.push({ names: reader.columnNames(), rows: reader.getRows().map((row) => row.map(plain)) });
    }
    return results;
  } finally {
    connection.closeSync();
    instance.closeSync();
  }
}
