// Folders that were there before etlc: where they lie, who may read them, and what else is in them.

import { fromCsv, fromJson, fromParquet, fromRows, record, t, toCsv, toJson, toParquet } from 'etlc';

import { expect, test } from 'vitest';
import { workspace } from '../support/engine.ts';

const R = record({ k: t.int(), v: t.int(), p: t.string().nullable() });
const given = (...rows) =>
  fromRows(
    R,
    rows.map(([k, v, p]) => ({ k, v, p })),
  );
const FORMATS = [
  ['Parquet', toParquet, fromParquet],
  ['CSV', toCsv, fromCsv],
  ['JSON', toJson, fromJson],
];

test.each(FORMATS)('a folder named v=2 above %s files is no partition of theirs', async (_, to, from) => {
  const { run, read } = workspace();
  const load = to('v=2/p=x/out', { mode: 'merge', key: ['k'], partitionBy: ['p'] });
  await run(given([1, 10, 'a/b=c'], [2, 20, null], [3, 30, 'a/b=c']).into(load));
  await run(given([3, 31, 'é %']).into(load));
  expect(await read(from('v=2/p=x/out', R).sort({ k: 'asc' }))).toEqual([
    { k: 1, v: 10, p: 'a/b=c' },
    { k: 2, v: 20, p: null },
    { k: 3, v: 31, p: 'é %' },
  ]);
});
