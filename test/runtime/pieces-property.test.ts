import { expect, test } from 'vitest';
import { PLANS, piecesIn } from '../support/pieces.ts';

const SEED = Number(process.env.ETLC_TEST_SEED ?? 0);
const HISTORIES = Number(process.env.ETLC_TEST_HISTORIES ?? (process.env.ETLC_TEST_SOAK ? 200 : 0));

async function play(seed, stepsOf) {
  const project = piecesIn(PLANS, seed);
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
  const [added] = await play(SEED + 1, () => [
    ['add'],
    ['rewrite', 'newKey', 'extra'],
    ['remove', 'changeKey', 'changeBoss'],
  ]);
  expect(Object.keys(PLANS).filter((job) => added[job].work !== 'incremental')).toEqual([]);
});

for (let seed = SEED + 2; seed < SEED + 2 + HISTORIES; seed++)
  test(`a random history, of seed ${seed}`, async () => {
    const runs = await play(seed, ({ pick, changes }) => {
      const names = [...Object.keys(changes), 'add', 'add'];
      return Array.from({ length: 8 }, () => Array.from({ length: pick([1, 1, 2]) }, () => pick(names)));
    });
    const done = runs.flatMap(Object.values).filter(({ work }) => work !== 'none');
    expect(done.filter(({ work }) => work === 'incremental').length).toBeGreaterThan(done.length / 2);
  });
