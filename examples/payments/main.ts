import { run } from 'etlc/api';
import { startApi } from './api.ts';
import { balances } from './balances.etl.ts';

const api = await startApi();
try {
  const [summary] = await run(balances, { params: { api: api.url } });
  console.log(summary?.loads);
} finally {
  api.stop();
}
