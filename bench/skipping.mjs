// What a run costs when nothing has changed.
import { spawnSync } from 'node:child_process';
import { join } from 'node:path';
import { URLS } from '../scripts/engines/settings.mjs';
import { timed } from './commands.mjs';
import { bestSeconds, report, seconds } from './measure.mjs';
import { open } from './queries.mjs';
import { inProject } from './scratch.mjs';

const ETLC = join(import.meta.dirname, '../dist/cli/main.js');
const CHAIN = 10;

/** Jobs in chains, each of which begins at one small table. */
function chains(count) {
  const file = (name, rows) => [
    `${name}.etl.ts`,
    `import { fromRows, fromTable, job, toTable } from 'etlc';
    import { Sale } from './records.ts';
    export default job('${name}', { plan: () => ${rows}.into(toTable('${name}')) });`,
  ];
  const step = (at) =>
    file(`step_${at}`, `fromTable('step_${at % CHAIN === 1 ? 0 : at - 1}', Sale).filter((s) => s.id !== ${at})`);
  return Object.fromEntries([
    ['records.ts', "import { record, t } from 'etlc';\nexport const Sale = record({ id: t.int(), item: t.string() });"],
    file('step_0', "fromRows(Sale, Array.from({ length: 100 }, (_, id) => ({ id, item: 'item ' + id })))"),
    ...Array.from({ length: count - 1 }, (_, at) => step(at + 1)),
  ]);
}

/** Gives what it logged. */
function etlc(cwd, ...words) {
  const { status, stderr } = spawnSync(process.execPath, [ETLC, ...words], { cwd, encoding: 'utf8', maxBuffer: 1e8 });
  if (status !== 0) throw new Error(stderr);
  return stderr;
}

function skipAll(cwd, count, ...words) {
  const said = etlc(cwd, 'run', '.', ...words);
  if (said.match(/: skipped, since/g)?.length !== count) throw new Error(`Some jobs were not skipped:\n${said}`);
  return said;
}

export function skipping({ rounds = 5, cpu = false } = {}) {
  return inProject(chains(200), async (cwd) => {
    const engine = ['--engine', 'duckdb:bench.db'];
    etlc(cwd, 'run', '.', ...engine);
    skipAll(cwd, 200, ...engine);
    const side = (command) => () => ({
      seconds: timed(cwd, [process.execPath, ETLC, command, '.', ...engine])[cpu ? 'cpu' : 'wall'],
    });
    const best = await bestSeconds({ run: side('run'), check: side('check') }, Number(rounds));
    const detail = `${seconds(best.run)} against ${seconds(best.check)}`;
    report('200 unchanged jobs on DuckDB, against etlc check', best.run / best.check, 1.5, detail);
  });
}

export async function skippingOnTrino({ scale = 1 } = {}) {
  const [count, schema] = [Math.round(200 * scale), `bench_${Date.now()}`];
  const url = URLS.trino.replace(/\w+$/, schema);
  const engine = await open(URLS.trino);
  try {
    await inProject(chains(count), (cwd) => {
      etlc(cwd, 'run', '.', '--engine', url);
      const sent = skipAll(cwd, count, '--engine', url, '--log-level', 'trace').match(/^trace: /gm).length;
      report(`Statements a job, for ${count} unchanged jobs on Trino`, sent / count, 2, `${sent} in all`);
    });
  } finally {
    await engine.execute(`drop schema if exists iceberg.${schema} cascade`);
    await engine.close();
  }
}
