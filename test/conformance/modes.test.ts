import { fromTable, toTable } from 'etlc';
import { dryRun } from 'etlc/testing';
import { describe, expect, test } from 'vitest';
import { engine, failureOf, isLocal, kind, runSql, store, unordered, workspace } from '../support/engine.ts';
import { AFTER_TWO, asRows, expectRows, first, given, ONE, R, second, TWO } from '../support/mode-rows.ts';
import { statementsOf } from '../support/project.ts';
import { openTarget, targetsFor } from '../support/targets.ts';

test.runIf(isLocal)('history closes the older row every time, however the threads fall', async () => {
  const { url, run, sql } = workspace();
  for (let v = 0; v < 25; v++)
    await run(given(['a', null, v]).into(toTable('t', { mode: 'history', key: ['k'] })), {}, `${url}?threads=8`);
  const [[open, closings]] = await sql('select count_if(validTo is null)::int, count(distinct validTo)::int from t');
  expect([open, closings]).toEqual([1, 24]);
});

describe('a dry run shows the target after the run', () => {
  const targetAfter = async (rows, options, earlier, now = TWO) =>
    unordered(
      (await dryRun(rows.into(toTable('t', options)), { engine, now, inputs: earlier && { t: earlier } })).outputs.t,
    );
  const earlier = asRows(['a', null, 1], ['b', 'x', 2]);

  test.each([
    [{}, [['a', null, 5]]],
    [
      { mode: 'append' },
      [
        ['a', null, 1],
        ['b', 'x', 2],
        ['a', null, 5],
      ],
    ],
    [
      { mode: 'merge', key: ['k', 'p'] },
      [
        ['b', 'x', 2],
        ['a', null, 5],
      ],
    ],
    [
      { mode: 'replacePartitions', partitionBy: ['p'] },
      [
        ['b', 'x', 2],
        ['a', null, 5],
      ],
    ],
  ])('%j', async (options, rows) => {
    expect(await targetAfter(given(['a', null, 5]), options, earlier)).toEqual(unordered(asRows(...rows)));
  });

  test('history, from nothing and from its own result', async () => {
    const options = { mode: 'history', key: ['k'] };
    expect(await targetAfter(second(), options, await targetAfter(first(), options, undefined, ONE))).toEqual(
      unordered(AFTER_TWO),
    );
  });

  test('a job reads its own target, which is empty unless it is given', async () => {
    const latest = fromTable('t', R.pick('v')).aggregate((g) => ({ v: g.max((r) => r.v) }));
    const newer = given(['a', null, 1], ['c', null, 3]).filter((r) => r.v > (latest.row.v ?? 0));
    expect(await targetAfter(newer, { mode: 'append' })).toHaveLength(2);
    expect(await targetAfter(newer, { mode: 'append' }, earlier)).toEqual(
      unordered([...earlier, ...asRows(['c', null, 3])]),
    );
  });

  test('repeated keys fail it', async () => {
    expect(
      (await failureOf(targetAfter(given(['a', null, 1], ['a', 'x', 2]), { mode: 'merge', key: ['k'] }))).code,
    ).toBe('ETL411');
  });
});

test.skipIf(store)('an emitted file merges by itself, and stops at a failed audit', async () => {
  const target = openTarget(targetsFor('merge').find(({ prefix }) => prefix !== undefined));
  const emitted = async (rows) => {
    const output = rows.expect('small', (r) => r.v < 10).into(target.load({ mode: 'merge', key: ['k'] }));
    const { compile } = await import('../../dist/compiler/compile/compile.js');
    const { scriptOf } = await import('../../dist/compiler/compile/script.js');
    return runSql(target.url, statementsOf(scriptOf(compile('test', [output], { engine: kind, root: target.folder }))));
  };
  await emitted(given(['a', null, 1], ['b', null, 1]));
  await emitted(given(['a', 'x', 2]));
  expect((await failureOf(emitted(given(['a', 'x', 10])))).message).toContain('Rows fail the audit "small"');
  await expectRows(target, ['a', 'x', 2], ['b', null, 1]);
});
