import { rmSync } from 'node:fs';
import { join } from 'node:path';
import { fromRows, record, t } from 'etlc';
import { describe, expect, test } from 'vitest';
import { kind, store } from '../support/engine.ts';
import { project } from '../support/project.ts';
import { openTarget, TARGETS, targetsFor } from '../support/targets.ts';

const N = record({ n: t.int() });
const numbersIn = async (target) => (await target.read(target.source(N).sort({ n: 'asc' }))).map(({ n }) => n);

// The others have it in interrupted.test.ts.
describe.each(TARGETS.filter(({ modes }) => kind === 'duckdb' || modes.length === 1))('$label', (how) => {
  test('takes an append once for each key, and any other load each time', async () => {
    const target = openTarget(how);
    const write = (n, runKey, mode) => target.run(fromRows(N, [{ n }]).into(target.load({ mode })), { runKey });
    if (how.modes.includes('append')) {
      expect((await write(1, "it's", 'append')).loads).toMatchObject([{ rows: 1 }]);
      await write(2, 'other', 'append');
      expect((await write(3, "it's", 'append')).loads).toEqual([]);
      expect(await numbersIn(target)).toEqual([1, 2]);
    } else await write(3, "it's");
    await write(4, "it's");
    expect(await numbersIn(target)).toEqual([4]);
  });
});

test.skipIf(store)('a key holds from another machine, even if the source is gone', async () => {
  const target = openTarget(targetsFor('append').find(({ prefix }) => prefix !== undefined));
  target.write('in/n.csv', 'n\n1\n');
  const source = kind === 'duckdb' ? join(target.folder, 'in/n.csv') : 'in/n.csv';
  const elsewhere = (key) =>
    project({
      'n.etl.ts': `import { fromCsv, job, record, t, toTable } from 'etlc';
        export default job('n', { plan: () => fromCsv('${source}', record({ n: t.int() })).into(toTable('${target.name}', { mode: 'append' })) });`,
    }).etlc('run', 'n.etl.ts', '--engine', target.url, '--run-key', key);
  expect(await elsewhere('monday')).toMatchObject({ code: 0, stderr: expect.stringContaining('wrote 1 row') });
  rmSync(join(target.folder, 'in'), { recursive: true });
  expect(await elsewhere('monday')).toMatchObject({ code: 0, stderr: expect.stringContaining('has landed already') });
  expect(await elsewhere('tuesday')).toMatchObject({ code: 1 });
  expect(await numbersIn(target)).toEqual([1]);
});
