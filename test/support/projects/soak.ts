// Generates histories from consecutive seeds, plays them, and adds up what they met.
import { existsSync, mkdtempSync, realpathSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { generateHistory } from './generate.ts';
import { play } from './play.ts';
import { shrink } from './shrink.ts';
import { disconnectAll } from './tables.ts';

/** Syncing to a disk would take most of the time. */
const SCRATCH = existsSync('/dev/shm') ? '/dev/shm' : tmpdir();

/** After each history it gives the `counts` so far, and the `report` of a fault. */
export async function* soak({ place, seed, count, shrinks = place.isLocal ? 80 : 10 }) {
  const scratch = realpathSync(mkdtempSync(join(SCRATCH, 'etlc-histories-')));
  const playOne = (history) => play(history, place, scratch);
  const counts = { histories: 0 };
  try {
    for (let next = seed; next < seed + count; next++) {
      const history = generateHistory(next, place);
      const outcome = await playOne(history);
      counts.histories++;
      for (const [name, more] of Object.entries(outcome.counts)) counts[name] = (counts[name] ?? 0) + more;
      const { fault, told } = outcome.fault ? await shrink(history, outcome, playOne, shrinks) : {};
      const story = told?.map((text) => `- ${text.replaceAll('\n', '\n  ')}`).join('\n');
      yield { counts, report: fault && `With --seed ${next}, ${fault.kind}:\n${story}\n${fault.message}` };
    }
  } finally {
    await disconnectAll();
    rmSync(scratch, { recursive: true, force: true });
  }
}

/** What shows that the histories tested too little, or that etlc passed by refusing or by doing all the work. */
export function shortfalls(counts, { isLocal }) {
  const share = (part, whole) => (counts[part] ?? 0) / counts[whole];
  // Fewer say nothing of a share.
  if (counts.histories < 10) return [];
  return [
    share('runs refused', 'runs') > 0.2 && 'More than a fifth of the runs were refused.',
    share('histories that end well', 'histories') < 0.9 &&
      'Over a tenth of the histories never came to a run that ends well.',
    isLocal && share('jobs with work: none', 'runs') < 0.3 && 'Work was seldom left out.',
    isLocal &&
      share('jobs computed in pieces', 'histories') < (counts.histories < 100 ? 0.01 : 0.3) &&
      'Jobs were seldom computed in pieces.',
    isLocal && share('jobs with nothing to do', 'runs') < 0.2 && 'Few jobs had nothing to do.',
  ].filter(Boolean);
}
