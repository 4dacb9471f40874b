// Each command, source, option and mode as a whole process, against a bare script that runs SQL written by hand.
import { spawnSync } from 'node:child_process';
import { cpSync, existsSync, mkdirSync, readFileSync, rmSync } from 'node:fs';
import { join } from 'node:path';
import { DuckDBInstance } from '@duckdb/node-api';
import { pythonWith, writeFiles } from '../scripts/engines/tools.mjs';
import { CASES } from './commands-cases.mjs';
import { DATA } from './commands-data.mjs';
import { bestSeconds, report, seconds } from './measure.mjs';
import { inProject } from './scratch.mjs';

const ETLC = join(import.meta.dirname, '../dist/cli/main.js');
const [MEAN, WORST, GROWTH] = [1.5, 2.5, 1.5];

const SCRIPTS = {
  'bare.mjs': `
    import { DuckDBInstance } from '${import.meta.resolve('@duckdb/node-api')}';
    const instance = await DuckDBInstance.create(process.argv[3]);
    await (await instance.connect()).run(process.argv[2]);
    instance.closeSync();`,
  'peak.cjs': `
    let peak = 0;
    setInterval(() => {
      const { heapUsed, external } = process.memoryUsage();
      peak = Math.max(peak, heapUsed + external);
    }, 5).unref();
    process.on('exit', () => require('node:fs').writeFileSync('peak', String(peak)));`,
};

async function inDuckdb(statement, database) {
  const instance = await DuckDBInstance.create(database);
  const connection = await instance.connect();
  try {
    return (await connection.runAndReadAll(statement)).getRows();
  } finally {
    connection.closeSync();
    instance.closeSync();
  }
}

/** Runs a program in a folder. Its CPU time includes that of the processes which it starts. */
export function timed(cwd, words) {
  const start = performance.now();
  const { status, stdout, stderr } = spawnSync('bash', ['-c', '"$@" > printed && times', 'bash', ...words], {
    cwd,
    encoding: 'utf8',
  });
  const wall = (performance.now() - start) / 1000;
  if (status !== 0) throw new Error(stderr.trim().split('\n').slice(0, 4).join(' '));
  const cpu = [...stdout.matchAll(/(\d+)m(\d+)[.,](\d+)s/g)].reduce(
    (sum, [, minutes, whole, fraction]) => sum + 60 * minutes + Number(`${whole}.${fraction}`),
    0,
  );
  return { wall, cpu };
}

/** Makes a case's data at this size, and gives the case with their paths in it. */
async function withData(root, given, rows) {
  const folder = join(root, `data-${rows}`);
  mkdirSync(folder, { recursive: true });
  const names = new Set();
  const { prints, ...plain } = given;
  const text = JSON.stringify(plain).replace(/\$([a-z][\w.-]*)/g, (_, name) => names.add(name) && join(folder, name));
  for (const name of names) if (!existsSync(join(folder, name))) await DATA[name](join(folder, name), rows, inDuckdb);
  return { ...JSON.parse(text), prints };
}

/** Gives what runs each side. Every run begins in the same state, so that none can skip its work. */
function sidesOf(root, { files = {}, before = {}, command, bare, python, database }) {
  const etlc = (words, flags = []) => [process.execPath, ...flags, ETLC, ...words.trim().split(/ +/)];
  const script = (statements) => [process.execPath, '../bare.mjs', statements, ...(database ? ['out.duckdb'] : [])];
  const side = (name, ownFiles, earlier, wordsOf) => {
    const [folder, saved] = [join(root, name), join(root, `${name}-before`)];
    const copy = (from, to) => {
      rmSync(to, { recursive: true, force: true });
      cpSync(from, to, { recursive: true, verbatimSymlinks: true, preserveTimestamps: true });
    };
    rmSync(folder, { recursive: true, force: true });
    mkdirSync(folder);
    for (const [file, text] of Object.entries(ownFiles)) writeFiles(folder, { [file]: [text] });
    for (const words of earlier) timed(folder, words);
    copy(folder, saved);
    return (flags = []) => {
      copy(saved, folder);
      return timed(folder, wordsOf(flags));
    };
  };
  return {
    own: side(
      'own',
      { 'package.json': '{ "type": "module" }', ...files },
      [before.command ?? []].flat().map((words) => etlc(words)),
      (flags) => etlc(command, flags),
    ),
    bare: side('bare', {}, before.bare ? [script(before.bare)] : [], (flags) =>
      python ? [join(pythonWith('calamine', ['python-calamine']), 'python'), '-c', python, ...flags] : script(bare),
    ),
  };
}

/** The number of rows, and a sum of their hashes. */
async function digestOf(folder, from, database) {
  const query = `set file_search_path = '${folder}'; select count(*), sum(hash(row(*columns(*))::varchar)) from ${from}`;
  return String(await inDuckdb(query, database ? join(folder, 'out.duckdb') : undefined));
}

async function requireSame(root, { result, bareResult = result, database, prints }) {
  if (prints && !prints.test(readFileSync(join(root, 'own/printed'), 'utf8')))
    throw new Error(`It does not print ${prints}.`);
  if (!result) return;
  const own = await digestOf(join(root, 'own'), result, database);
  const bare = await digestOf(join(root, 'bare'), bareResult, database);
  if (own !== bare || own.startsWith('0,')) throw new Error(`The rows differ: ${own} against ${bare}.`);
}

async function ratioOf(root, given, { scale, cpu, rounds }) {
  const rows = given.isFixed ? given.rows : Math.ceil(given.rows * scale);
  const work = await withData(root, given, rows);
  const sides = sidesOf(root, work);
  const timeOf = (side) => () => ({ seconds: side()[cpu ? 'cpu' : 'wall'] });
  const { own, bare } = await bestSeconds({ own: timeOf(sides.own), bare: timeOf(sides.bare) }, rounds);
  // Calamine is timed as it only reads.
  if (work.python) sides.bare(['write']);
  await requireSame(root, work);
  const detail = `${seconds(own)} against ${seconds(bare)}${cpu ? ' of CPU' : ''}, ${rows.toLocaleString('en-US')} rows`;
  report(work.name, own / bare, work.target ?? WORST, detail);
  return own / bare;
}

async function growthOf(root, given, scale) {
  const peaks = [];
  for (const times of [0.5, 5]) {
    sidesOf(root, await withData(root, given, Math.ceil(given.rows * scale * times))).own(['-r', '../peak.cjs']);
    peaks.push(Math.round(readFileSync(join(root, 'own/peak'), 'utf8') / 1e6));
  }
  const [small, large] = peaks;
  report(
    `${given.name}: Node’s peak memory at ten times the rows`,
    large / small,
    GROWTH,
    `${large} MB, from ${small}`,
  );
}

/** Does `work` for the cases that are picked. One that fails does not stop the others. */
function eachCase(cases, { only = '' }, work) {
  return inProject(SCRIPTS, async (root) => {
    for (const given of cases.filter(({ name }) => new RegExp(only, 'i').test(name)))
      await work(root, given).catch(({ message }) => {
        console.log(`| ${given.name} | | | FAILED | ${message} |`);
        process.exitCode = 1;
      });
  });
}

export async function commands({ only, scale = 1, cpu = false, rounds = 3 }) {
  const ratios = [];
  await eachCase(CASES, { only }, async (root, given) => {
    const ratio = await ratioOf(root, given, { scale, cpu, rounds });
    if (!given.isApart) ratios.push(ratio);
  });
  if (ratios.length < 2) return;
  const mean = Math.exp(ratios.reduce((sum, ratio) => sum + Math.log(ratio), 0) / ratios.length);
  report('Commands on large inputs, geometric mean', mean, MEAN, `${ratios.length} cases`);
  report('The worst of them', Math.max(...ratios), WORST);
}

export const memory = ({ only, scale = 1 }) =>
  eachCase(
    CASES.filter(({ isGrown }) => isGrown),
    { only },
    (root, given) => growthOf(root, given, scale),
  );
