import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { PLANS, piecesIn } from '../support/pieces.ts';
import { ROOT, start } from '../support/project.ts';
import { slice } from '../support/slice.ts';

const SEED = Number(process.env.ETLC_TEST_SEED ?? 0);
const HISTORIES = Number(process.env.ETLC_TEST_HISTORIES ?? (process.env.ETLC_TEST_SOAK ? 20 : 0));

async function play(plans, seed, stepsOf) {
  const project = piecesIn(plans, seed);
  await project.begin();
  await project.check('the first run');
  const runs = [];
  for (const names of stepsOf(project)) {
    for (const name of names) await project.changes[name]();
    runs.push(await project.check(`seed ${seed}, step ${runs.length}: ${names}`));
  }
  const reasons = runs.flatMap((run) => Object.values(run).map(({ job, reason }) => `${job}: ${reason}`));
  expect(reasons.filter((reason) => /failed|cannot be divided/.test(reason))).toEqual([]);
  return runs;
}

test('every kind of plan gives the rows, audits and metrics of a full run, and computes only what has changed', async () => {
  // Two of them read the job before, so they go in pairs.
  const all = Object.entries(PLANS);
  const pairs = all.flatMap((_, at) => (at % 2 === 0 ? [all.slice(at, at + 2)] : []));
  const plans = Object.fromEntries(slice(pairs, 2).flat());
  const [added] = await play(plans, SEED + 1, () => [['add'], ['rewrite', 'remove', 'newKey', 'changeKey', 'extra']]);
  expect(Object.keys(plans).filter((job) => added[job].work !== 'incremental')).toEqual([]);
});

for (let seed = SEED + 2; seed < SEED + 2 + HISTORIES; seed++)
  test(`a random history, of seed ${seed}`, { timeout: 600_000 }, async () => {
    const runs = await play(PLANS, seed, ({ pick, changes }) => {
      const names = [...Object.keys(changes), 'add', 'add'];
      return Array.from({ length: 8 }, () => Array.from({ length: pick([1, 1, 2]) }, () => pick(names)));
    });
    const done = runs.flatMap(Object.values).filter(({ work }) => work !== 'none');
    expect(done.filter(({ work }) => work === 'incremental').length).toBeGreaterThan(done.length / 2);
  });

test('a run that is killed at any change, or overlaps another, leaves what the next one makes right', {
  timeout: 600_000,
}, async () => {
  const { joined, chained, added, readded } = PLANS;
  const project = piecesIn({ joined, chained, added, readded }, SEED + 1);
  project.write('jobs.etl.ts', `// @ts-nocheck\n${readFileSync(project.path('jobs.etl.ts'))}`);
  await project.begin();
  await project.check('the first run');
  const apart = (at) =>
    start(process.execPath, [join(ROOT, 'test/support/strike.mjs'), 'run', '.', '--engine', project.url], {
      cwd: project.folder,
      env: { STRIKE_AT: String(at), STRIKE_ENGINE: 'duckdb' },
    }).done;
  const strikes = Array.from({ length: 24 }, (_, at) => at + 1);
  for (const at of slice(strikes, 12, 4)) {
    await project.changes.add();
    const { code, stderr } = await apart(at);
    expect(code ?? 0, stderr).toBe(0);
    await project.check(`a kill at change ${at}`);
  }
  await project.changes.add();
  await Promise.all([project.run(), project.run()]);
  await project.check('two runs at once');
});
