import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { record, t } from 'etlc';
import { describe, expect, test } from 'vitest';
import { isLocal, kind, store } from '../support/engine.ts';
import { ROOT, start, until } from '../support/project.ts';
import { slice, sliceOnServer } from '../support/slice.ts';
import { MODES, openTarget, TARGETS } from '../support/targets.ts';

const PUBLISHER = join(ROOT, 'test/support/publisher.mjs');
const Round = record({ round: t.int() });
const KINDS = TARGETS.filter(({ label, modes }) => modes.length === MODES.length && !/CSV|JSON/.test(label));
let seed = Number(process.env.ETLC_TEST_SEED ?? 7);
function random() {
  seed = (seed * 48271) % 2147483647;
  return seed / 2147483647;
}

const argumentsFor = (target, how, mode, first, count, rows = 4) =>
  [PUBLISHER, target.folder, target.url, target.name, mode, how.versioned, first, count, rows].map(String);
const counts = (target) =>
  target.read(
    target
      .source(Round)
      .groupBy(['round'], (g) => ({ rows: g.count() }))
      .sort({ round: 'asc' }),
  );

describe.each(kind === 'duckdb' ? slice(KINDS, 3) : sliceOnServer(KINDS, 2, 1))('$label', (how) => {
  // Each kill costs the start of a process, so the modes share one target where they can.
  test.each(isLocal ? [[MODES.slice(0, 4)], [['history']]] : [[['merge']]])(
    'is whole after a kill in %j, and the next run clears up',
    async (modes) => {
      const target = openTarget(how);
      let round = 0;
      const kills = modes.flatMap((mode) => Array(kind === 'duckdb' ? 3 : 1).fill(mode));
      for (const mode of kills.toSorted((a, b) => Number(a === 'append') - Number(b === 'append'))) {
        round += 1000;
        const { child, output, done } = start(process.execPath, argumentsFor(target, how, mode, round, 999));
        await until(() => /published[\s\S]*: write /.test(output.stdout) || child.exitCode !== null);
        await sleep(random() * (isLocal ? 80 : store ? 400 : 1500));
        child.kill('SIGKILL');
        const { stdout, stderr } = await done;
        expect(stderr).toBe('');
        const last = Number([...stdout.matchAll(/published (\d+)/g)].at(-1)[1]);
        const stored = await counts(target);
        expect(stored.filter(({ rows }) => rows !== 4)).toEqual([]);
        expect([last, last + 1]).toContain(stored.at(-1).round);
        if (mode !== 'append' && mode !== 'history') expect(stored).toHaveLength(1);
      }
      // A server goes on with the statement that it had.
      if (kind !== 'duckdb') await sleep(3000);
      expect(await start(process.execPath, argumentsFor(target, how, modes.at(-1), 99000, 1)).done).toMatchObject({
        code: 0,
      });
      expect((await counts(target)).at(-1)).toEqual({ round: 99000, rows: 4 });
      // The receipt of a commit that the kill came just after is kept, for that run to be resumed.
      expect((await target.leftovers()).filter((name) => !name.endsWith('landed'))).toEqual([]);
    },
  );

  test.runIf(kind === 'duckdb' && store !== 'postgres' && store !== 'iceberg')(
    'is whole after the disk has refused its bytes',
    async () => {
      const target = openTarget(how);
      const publish = (round, rows, limit = 'unlimited') =>
        start('sh', [
          '-c',
          `ulimit -f ${limit}; exec "$@"`,
          'sh',
          process.execPath,
          ...argumentsFor(target, how, 'merge', round, 1, rows),
        ]).done;
      await publish(1, 4);
      expect(await publish(2, 600, 8)).toMatchObject({ code: 1, stderr: expect.stringContaining('File too large') });
      expect(await counts(target)).toEqual([{ round: 1, rows: 4 }]);
      expect(await publish(3, 4)).toMatchObject({ code: 0 });
      expect(await counts(target)).toEqual([{ round: 3, rows: 4 }]);
      expect(await target.leftovers()).toEqual([]);
    },
  );
});
