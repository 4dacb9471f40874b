import { execFileSync, spawn } from 'node:child_process';
import { once } from 'node:events';
import { appendFileSync, mkdirSync, mkdtempSync, readdirSync, readFileSync, rmSync, symlinkSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { createInterface } from 'node:readline';
import { DuckDBInstance } from '@duckdb/node-api';
import { pythonWith, writeFiles } from '../scripts/engines/tools.mjs';
import { bestSeconds, report, seconds } from './measure.mjs';

const ROOT = join(import.meta.dirname, '..');

const times = (count, make) => Array.from({ length: count }, (_, at) => make(at));

const job = (name, steps) => [
  "import { fromTable, job, toTable } from 'etlc';",
  "import { Agent, Sale } from './records.ts';",
  `export default job('${name}', { plan: () => fromTable('sales', Sale)${steps}.into(toTable('${name}')) });`,
];

const records = (columns = 0) => [
  "import { record, t } from 'etlc';",
  `export const Sale = record({ agentId: t.string(), amount: t.int(), ${times(columns, (at) => `c${at}: t.int()`)} });`,
  'export const Agent = record({ id: t.string(), region: t.string() });',
];

const typical = (floor) => `
  .filter((sale) => sale.amount > ${floor})
  .join(fromTable('agents', Agent), { type: 'left', on: { agentId: 'id' }, select: (sale, agent) => ({ ...sale, region: agent?.region ?? 'none' }) })
  .groupBy(['region'], (g) => ({ total: g.sum((sale) => sale.amount), sales: g.count() }))`;

const PROJECTS = {
  jobs: (count) => ({
    'records.ts': records(),
    ...Object.fromEntries(times(count, (at) => [`job${at}.etl.ts`, job(`job${at}`, typical(at))])),
  }),
  steps: (count) => ({
    'records.ts': records(),
    'one.etl.ts': job(
      'one',
      times(count, (at) =>
        at % 2
          ? `\n.filter((r) => r.s${at - 1} !== ${at})`
          : `\n.add((r) => ({ s${at}: r.${at ? `s${at - 2}` : 'amount'} + 1 }))`,
      ).join(''),
    ),
  }),
  columns: (count) => ({
    'records.ts': records(count),
    'one.etl.ts': job(
      'one',
      `.filter((r) => r.amount > 0).map((r) => ({ ...r, ${times(count, (at) => `c${at}: r.c${at} + 1`)} })).rename({ amount: 'sum' })`,
    ),
  }),
};

const dbtProject = (count) => ({
  'dbt_project.yml': ['name: bench', 'profile: bench', 'flags: { send_anonymous_usage_stats: false }'],
  'profiles.yml': ["bench: { target: dev, outputs: { dev: { type: duckdb, path: ':memory:', threads: 2 } } }"],
  'models/sources.yml': ['sources: [{ name: main, tables: [{ name: sales }, { name: agents }] }]'],
  ...Object.fromEntries(
    times(count, (at) => [
      `models/job${at}.sql`,
      [
        "select coalesce(a.region, 'none') as region, sum(s.amount) as total, count(*) as sales",
        "from {{ source('main', 'sales') }} s left join {{ source('main', 'agents') }} a on s.agentId = a.id",
        `where s.amount > ${at} group by 1`,
      ],
    ]),
  ),
});

/** The resident memory of a process group in gigabytes, on Linux. */
function memoryOf(group) {
  const pages = readdirSync('/proc')
    .filter(Number)
    .map((pid) => {
      try {
        const fields = readFileSync(`/proc/${pid}/stat`, 'utf8').split(') ')[1].split(' ');
        return Number(fields[2]) === group ? Number(fields[21]) : 0;
      } catch {
        return 0;
      }
    });
  return (pages.reduce((sum, count) => sum + count, 0) * 4096) / 1e9;
}

/** `edit` saves one of 1,000 jobs, and ends when its new SQL is written. */
async function watching(folder) {
  writeFiles(folder, PROJECTS.jobs(1000));
  const child = spawn(process.execPath, [join(ROOT, 'dist/cli/main.js'), 'build', '--watch'], {
    cwd: folder,
    stdio: ['ignore', 'ignore', 'pipe'],
  });
  const lines = createInterface(child.stderr)[Symbol.asyncIterator]();
  const round = async () => {
    for (let line = ''; !line.startsWith('Watching'); ) line = (await lines.next()).value;
  };
  await round();
  let floor = 5000;
  return {
    stop: () => child.kill(),
    async edit() {
      writeFiles(folder, { 'job500.etl.ts': job('job500', typical(++floor)) });
      await round();
      if (!readFileSync(join(folder, 'build/duckdb/job500.sql'), 'utf8').includes(`> ${floor}`))
        throw new Error('The edit was not built.');
    },
  };
}

/** A project beside a database that has its two tables. dbt makes a table too, and not its default of a view. */
async function oneOfMany(scratch, tool, files) {
  const folder = mkdtempSync(join(scratch, `${tool}-`));
  writeFiles(folder, files);
  if (tool === 'dbt') {
    writeFiles(folder, { 'profiles.yml': [files['profiles.yml'][0].replace(':memory:', 'bench.db')] });
    appendFileSync(join(folder, 'dbt_project.yml'), '\nmodels: { +materialized: table }');
  }
  const database = await DuckDBInstance.create(join(folder, 'bench.db'));
  const connection = await database.connect();
  await connection.run(`create table sales as select 'a' || (n % 10) as agentId, n::int as amount from range(1000) as t(n);
    create table agents as select 'a' || n as id, 'r' || (n % 3) as region from range(10) as t(n)`);
  connection.closeSync();
  database.closeSync();
  return folder;
}

export async function build() {
  const scratch = mkdtempSync(join(tmpdir(), 'etlc-bench-'));
  mkdirSync(join(scratch, 'node_modules'));
  symlinkSync(ROOT, join(scratch, 'node_modules/etlc'));
  let peak = 0;
  /** A new process. Unless it is warm, it finds no output or cache of an earlier one. */
  const runner = (files, command, args, { watchesMemory = false, isWarm = false } = {}) => {
    const folder = mkdtempSync(join(scratch, 'project-'));
    writeFiles(folder, files);
    return async () => {
      if (isWarm) appendFileSync(join(folder, 'models/job500.sql'), '\n-- edited');
      else for (const output of ['build', 'target']) rmSync(join(folder, output), { recursive: true, force: true });
      const child = spawn(command, args, {
        cwd: folder,
        detached: true,
        stdio: ['ignore', 'ignore', 'inherit'],
        env: { ...process.env, DO_NOT_TRACK: '1' },
      });
      const timer = watchesMemory && setInterval(() => (peak = Math.max(peak, memoryOf(child.pid))), 20);
      const [code] = await once(child, 'close');
      clearInterval(timer);
      if (code !== 0) throw new Error(`${command} failed in ${folder}`);
    };
  };
  const etlc = (kind, count, watchesMemory) =>
    runner(PROJECTS[kind](count), process.execPath, [join(ROOT, 'dist/cli/main.js'), 'build'], { watchesMemory });
  const dbt = join(pythonWith('dbt', ['dbt-core<1.12', 'dbt-duckdb']), 'dbt');

  for (const [count, rounds, target] of [
    [1, 5, 0.12],
    [1000, 2, 0.1],
  ]) {
    const best = await bestSeconds(
      { etlc: etlc('jobs', count), dbt: runner(dbtProject(count), dbt, ['compile']) },
      rounds,
    );
    report(
      `Cold build of ${count === 1 ? 'one job' : '1,000 jobs'}, against dbt compile`,
      best.etlc / best.dbt,
      target,
      `${seconds(best.etlc)} against ${seconds(best.dbt)}`,
    );
  }
  // It is kept off the network, where it would ask for a driver and a newer version.
  const dbt2 = [
    ...['-rn', join(pythonWith('dbt2', ['--only-binary', ':all:', 'dbt-core==2.0.0a4']), 'dbt'), 'compile'],
    ...['--profiles-dir', '.', '--no-version-check', '--no-send-anonymous-usage-stats', '--no-manage-state'],
  ];
  const fastest = await bestSeconds({ etlc: etlc('jobs', 1000), dbt: runner(dbtProject(1000), 'unshare', dbt2) }, 3);
  report(
    'Cold build of 1,000 jobs, against dbt 2’s compile',
    fastest.etlc / fastest.dbt,
    2,
    `${seconds(fastest.etlc)} against ${seconds(fastest.dbt)}`,
  );
  const warmDbt = runner(dbtProject(1000), dbt, ['compile'], { isWarm: true });
  await warmDbt();
  const watcher = await watching(mkdtempSync(join(scratch, 'project-')));
  const edited = await bestSeconds({ etlc: watcher.edit, dbt: warmDbt }, 3);
  watcher.stop();
  report(
    'One edit among 1,000 jobs under --watch, against a warm dbt compile',
    edited.etlc / edited.dbt,
    0.02,
    `${seconds(edited.etlc)} against ${seconds(edited.dbt)}`,
  );
  const [ours, theirs] = [
    await oneOfMany(scratch, 'etlc', PROJECTS.jobs(1000)),
    await oneOfMany(scratch, 'dbt', dbtProject(1000)),
  ];
  const runs = {
    etlc: () =>
      execFileSync(
        process.execPath,
        [join(ROOT, 'dist/cli/main.js'), 'run', '.', '--job', 'job500', '--force', '--engine', 'duckdb:bench.db'],
        { cwd: ours, stdio: 'pipe' },
      ),
    dbt: () =>
      execFileSync(dbt, ['run', '--select', 'job500'], { cwd: theirs, env: { ...process.env, DO_NOT_TRACK: '1' } }),
  };
  runs.dbt();
  const one = await bestSeconds(runs, 3);
  report(
    'Running one job among 1,000, against a warm dbt run --select',
    one.etlc / one.dbt,
    0.25,
    `${seconds(one.etlc)} against ${seconds(one.dbt)}`,
  );
  await etlc('jobs', 1000, true)();
  report('Peak memory in GB of a build of 1,000 jobs, all processes', peak, 1);
  for (const [kind, count] of [
    ['jobs', 1000],
    ['steps', 20],
    ['columns', 100],
  ]) {
    const best = await bestSeconds({ few: etlc(kind, count), many: etlc(kind, count * 10) }, count < 1000 ? 3 : 1);
    report(
      `Building ${count * 10} ${kind} against ${count}`,
      best.many / best.few,
      12,
      `${seconds(best.many)} against ${seconds(best.few)}`,
    );
  }
  rmSync(scratch, { recursive: true });
}
