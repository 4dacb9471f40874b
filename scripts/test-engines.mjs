// Runs the suites of the engines side by side, so that one uses the time in which another waits.
import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { existsSync, readFileSync, rmSync } from 'node:fs';
import { join, relative } from 'node:path';

const ROOT = join(import.meta.dirname, '..');
const VITEST = join(ROOT, 'node_modules/vitest/vitest.mjs');
const RESULTS = join(ROOT, '.scratch/test-results');

// Each takes its files in turn: some tests fill a server on purpose.
const LANES = [['spark'], ['trino'], ['spark3', 's3', 'postgres', 'iceberg'], ['duckdb-slow']];
const resultsOf = (project) => join(RESULTS, `${project}.json`);

rmSync(RESULTS, { recursive: true, force: true });
const codes = [];
await Promise.all(
  LANES.map(async (projects) => {
    for (const project of projects) {
      const reporters = ['--reporter=default', '--reporter=json', `--outputFile=${resultsOf(project)}`];
      const args = [VITEST, 'run', '--no-file-parallelism', '--project', project, ...reporters];
      const child = spawn(process.execPath, [...args, ...process.argv.slice(2)], { stdio: 'inherit' });
      codes.push((await once(child, 'exit'))[0]);
    }
  }),
);

const times = LANES.flat()
  .filter((project) => existsSync(resultsOf(project)))
  .flatMap((project) =>
    JSON.parse(readFileSync(resultsOf(project), 'utf8')).testResults.map(({ name, startTime, endTime }) => ({
      seconds: Math.round((endTime - startTime) / 1000),
      file: `${project} ${relative(ROOT, name)}`,
    })),
  );
console.log('Seconds of each file, while the other lanes ran:');
for (const { seconds, file } of times.sort((a, b) => b.seconds - a.seconds))
  console.log(`${String(seconds).padStart(5)} ${file}`);
process.exitCode = codes.every((code) => code === 0) ? 0 : 1;
