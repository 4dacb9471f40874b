import { storeVariables } from '../scripts/engines/settings.mjs';
import { report, seconds } from './measure.mjs';
import { inProject, runSeconds } from './scratch.mjs';
import { CONFIG, makeTable, psql } from './stores.mjs';

const JOB = `import { fromTable, job, record, t, toTable } from 'etlc';
  const Row = record({ id: t.long(), placed: t.timestamp(), total: t.decimal(12, 2), note: t.string() });
  export default job('merge', {
    plan: () => fromTable('shop.public.bench_source', Row).into(toTable('shop.public.bench_merged', { mode: 'merge', key: ['id'] })),
  });`;

/** The same million rows, merged twice. A row that is written gets the id of its transaction. */
export async function postgres() {
  Object.assign(process.env, storeVariables());
  const dropTables = () => psql('set client_min_messages = warning; drop table if exists bench_source, bench_merged');
  dropTables();
  makeTable('bench_source', 1_000_000);
  await inProject({ 'etlc.config.ts': CONFIG, 'merge.etl.ts': JOB }, async (folder) => {
    const first = await runSeconds(folder, 'merge.etl.ts');
    const writer = psql('select xmin from bench_merged limit 1');
    const second = await runSeconds(folder, 'merge.etl.ts');
    const kept = Number(psql(`select count(*) from bench_merged where xmin = '${writer}'`));
    report(
      'An unchanged merge of a million rows into PostgreSQL: rows written',
      1_000_000 - kept,
      0,
      `${seconds(second.seconds)}, against ${seconds(first.seconds)} for the first load`,
    );
  }).finally(dropTables);
}
