// Each translated function against the SQL that a person would write, in CPU time on one thread of DuckDB.
// ETLC_BENCH_CASES is a pattern that picks cases by "group: name". ETLC_BENCH_ROWS and ETLC_BENCH_ROUNDS scale it
// down, and ETLC_BENCH_SQL=1 prints the compiled SQL.
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { DuckDBInstance } from '@duckdb/node-api';
import { fromParquet, toParquet } from 'etlc';
import { withSession } from '../dist/runtime/execute/with-session.js';
import { resolveEngine } from '../dist/runtime/project/resolve-engine.js';
import { CASES } from './functions-cases.mjs';
import { Row, rowsSql } from './functions-data.mjs';
import { functionJobs } from './functions-jobs.mjs';
import { bestSeconds, report } from './measure.mjs';
import { inProject } from './scratch.mjs';

const { ETLC_BENCH_CASES: picked, ETLC_BENCH_ROWS = 500_000, ETLC_BENCH_ROUNDS = 3, ETLC_BENCH_SQL } = process.env;
const [MEAN, WORST] = [1.3, 3];

/** The statements for a function's value as the column `v`. A function that may throw has a query to find that out. */
function compiled(data, fn) {
  const sinks = [
    fromParquet(data, Row)
      .map((row) => ({ v: fn(row) }))
      .into(toParquet('unused.parquet')),
  ];
  const address = resolveEngine('duckdb', { root: '.', config: {} });
  return withSession({ job: 'functions', sinks, address, root: tmpdir(), use: 'validate' }, async (session) => ({
    setup: session.steps('setup').map(({ sql }) => sql),
    checks: session.steps('check').flatMap(({ title, sql }) => (title.includes('may throw') ? sql : [])),
    query: session.loads[0].sql,
  }));
}

async function measure(connection, data, fn, byHand) {
  const ask = async (sql) => (await connection.runAndReadAll(sql)).getRows();
  const { setup, checks, query } = await compiled(data, fn);
  if (ETLC_BENCH_SQL) console.error([...setup, ...checks, query].join(';\n'));
  for (const sql of setup) await ask(sql);
  const reference = `select ${byHand} as v from '${data}'`;

  const isClose =
    typeof (await ask(`${reference} limit 1`))[0][0] === 'number' ? 'abs(a.v - b.v) <= 1e-15 * abs(b.v)' : 'false';
  const [differing] = await ask(
    `select cast(a.v as varchar), cast(b.v as varchar) from (${query}) as a positional join (${reference}) as b
    where a.v is distinct from b.v and not coalesce(${isClose}, false) limit 1`,
  );
  if (differing) throw new Error(`It gives ${differing[0]}, and the SQL by hand ${differing[1]}.`);

  const timed = (before, last) => async () => {
    const start = process.cpuUsage();
    for (const sql of [...before, `select max(hash(v)) from (${last})`]) await ask(sql);
    const { user, system } = process.cpuUsage(start);
    return { seconds: (user + system) / 1e6 };
  };
  return bestSeconds({ compiled: timed(checks, query), byHand: timed([], reference) }, Number(ETLC_BENCH_ROUNDS));
}

const meanOf = (results) => Math.exp(results.reduce((sum, { ratio }) => sum + Math.log(ratio), 0) / results.length);
const worstOf = (results) => results.reduce((a, b) => (b.ratio > a.ratio ? b : a));

async function everyFunction(folder) {
  const data = join(folder, 'rows.parquet');
  const connection = await (await DuckDBInstance.create(':memory:', { threads: '1' })).connect();
  await connection.run(`copy (${rowsSql(Number(ETLC_BENCH_ROWS))}) to '${data}'`);
  const perRow = (seconds) => `${Math.round((seconds * 1e9) / ETLC_BENCH_ROWS)} ns`;
  const results = [];
  for (const [group, cases] of Object.entries(CASES))
    for (const [own, [fn, byHand]] of Object.entries(cases)) {
      const name = `${group}: ${own}`;
      if (picked && !new RegExp(picked, 'i').test(name)) continue;
      try {
        const best = await measure(connection, data, fn, byHand);
        const ratio = best.compiled / best.byHand;
        results.push({ group, name, ratio });
        console.error(`${name}: ${ratio.toFixed(2)}, ${perRow(best.compiled)} a row, by hand ${perRow(best.byHand)}`);
      } catch (error) {
        console.error(`${name}: FAILED. ${error.message}`);
        process.exitCode = 1;
      }
    }
  if (results.length === 0) throw new Error('No case was measured.');

  for (const group of new Set(results.map((result) => result.group))) {
    const own = results.filter((result) => result.group === group);
    const { name, ratio } = worstOf(own);
    report(`Functions of ${group}`, meanOf(own), MEAN, `${own.length} cases; at worst ${ratio.toFixed(1)} (${name})`);
  }
  const above = results.filter(({ ratio }) => ratio > WORST);
  report(`${results.length} functions, geometric mean`, meanOf(results), MEAN);
  report(
    `The same, worst (${worstOf(results).name})`,
    worstOf(results).ratio,
    WORST,
    `${above.length} above the target`,
  );
}

export async function functions() {
  await inProject({}, everyFunction);
  if (!picked) await functionJobs();
}
