// Pauses, kills and cancels a run. Another run comes between, and the first is tried again. Each row must be there once.
import { join } from 'node:path';
import { describe, expect, onTestFinished, test } from 'vitest';
import { isLocal, kind, store } from '../support/engine.ts';
import { publish, Row } from '../support/interrupted.mjs';
import { ROOT, start, until } from '../support/project.ts';
import { IS_SOAK, slice, sliceOnServer } from '../support/slice.ts';
import { openTarget, TARGETS } from '../support/targets.ts';

const SCRIPT = join(ROOT, 'test/support/interrupted.mjs');
const FAULTS = ['pause', 'kill', 'cancel'];

/** The step that shows the rows, or for a folder the last before that. */
const COMMIT =
  /^(commit$|(insert into|merge into|create or replace \w+|alter view) (?!\S*(__|etlc_))|renameSync \S*\/rows(\.parquet)?$|writeFileSync .*\.sent$|CompleteMultipart\w+ \S*\/rows\.parquet$|PutObject\w+ \S*state landed$)/;

const KINDS = TARGETS.filter(({ label, modes }) => modes.includes('append') && !/CSV|JSON|versioned file/.test(label));

/** CI takes a fault at the commit of an append, and on DuckDB just after it too. The soak takes all. */
const casesOf = ({ modes, path }) =>
  (IS_SOAK ? modes : ['append']).flatMap((mode) =>
    FAULTS.flatMap((fault, at) =>
      // While a process has a DuckDB database open, no other can come between.
      fault === 'pause' && isLocal && !path
        ? []
        : (IS_SOAK ? ['key', 'resume'] : [at === 1 ? 'resume' : 'key']).map((way) => ({ mode, fault, way })),
    ),
  );

describe.each(KINDS)('$label', (how) => {
  test.each((kind === 'duckdb' ? slice : sliceOnServer)(casesOf(how), 3, KINDS.indexOf(how)))(
    '$mode lands once after a $fault, by $way',
    { timeout: IS_SOAK ? 3_600_000 : 300_000 },
    async ({ mode, fault, way }) => {
      const target = openTarget(how);
      // PostgreSQL ends a paused transaction after a minute, by a clock that the test cannot set.
      const url = how.path && isLocal ? 'duckdb' : target.url + (store === 'postgres' ? '&lockTimeout=90' : '');
      const jobOf = (...keys) => ({
        root: target.folder,
        url,
        name: target.name,
        mode,
        versioned: how.versioned,
        keys,
      });
      const known = (key) => ({
        ...jobOf(key),
        ...(way === 'key' ? { runKey: `run ${key}` } : { notes: join(target.folder, `${key}.notes`) }),
      });
      const launch = (job) => {
        const started = start(process.execPath, [SCRIPT, JSON.stringify(job)]);
        onTestFinished(() => started.child.kill('SIGKILL'));
        return started;
      };
      const stored = async () => (await target.read(target.source(Row).sort({ k: 'asc' }))).map(({ k }) => k);

      await publish(known(0));
      const steps = (await launch(known(1)).done).stdout.trim().split('\n');
      const commit = steps.findIndex((step) => COMMIT.test(step)) + 1;
      expect(commit, steps.join('\n')).toBeGreaterThan(0);
      let expected = [0, 1];
      for (const at of IS_SOAK
        ? steps.map((_, index) => index + 1)
        : kind === 'duckdb'
          ? [commit, commit + 1]
          : [commit]) {
        const [first, second] = [2 * at, 2 * at + 1];
        const { child, output, done } = launch({ ...known(first), fault, at });
        await (fault === 'pause' ? until(() => output.stdout.includes('hit\n') || child.exitCode !== null) : done);
        await publish(jobOf(second));
        child.kill('SIGCONT');
        const { code, stderr } = await done;
        const where = `at ${at}, ${steps[at - 1]}: ${stderr}`;
        expect(code, where).not.toBe(2);
        // What the first run said must be true before anything mends it.
        if (mode !== 'replace' && (code === 0 || (code === 1 && !stderr.includes('ETL410'))))
          expect((await stored()).slice(-2).includes(first), where).toBe(code === 0);

        await publish(known(first));
        expected = [...expected, first, second];
        expect(mode === 'replace' ? [[first], [second]] : [expected], where).toContainEqual(await stored());
      }
      await publish(known(-1));
      expect(await target.leftovers()).toEqual([]);
    },
  );
});
