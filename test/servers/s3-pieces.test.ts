// Files on S3 as pieces, and folders there that keep the files of earlier chunks.
import { fromParquet, record, t } from 'etlc';
import { expect, test } from 'vitest';
import { BUCKET } from '../../scripts/engines/settings.mjs';
import { piecesIn } from '../support/pieces.ts';
import { putObject, s3 } from '../support/stores.ts';

test('a change stays small down a chain, and a plain folder is still replaced in one step', async () => {
  const { id, run, read } = piecesIn({
    kept: `texts.into(toParquet('kept', { versioned: true, partitionBy: ['item'] }))`,
    loose: `fromJob(kept).into(toParquet('loose', { allow: ['nonAtomic'] }))`,
    plain: `fromJob(loose).into(toParquet('plain'))`,
  });
  const put = (at, key = at) => putObject(`${id}/texts/${at}.csv`, `id,shop,item,amount,weight\n${key},1,c,1,1\n`);
  const after = async (ids) => {
    const summaries = await run();
    for (const name of ['kept', 'loose', 'plain'])
      expect(await read(fromParquet(name, record({ id: t.int() })))).toMatchRows(ids.map((each) => ({ id: each })));
    return summaries.map(({ reason }) => /only \d|no file|S3 can replace/.exec(reason)?.[0]);
  };
  for (const at of [1, 2, 3]) await put(at);
  await after([1, 2, 3]);
  await put(4);
  expect(await after([1, 2, 3, 4])).toEqual(['only 1', 'only 1', 'S3 can replace']);
  await put(2, 7);
  await (await s3()).client.deleteObject({ Bucket: BUCKET, Key: `${id}/texts/1.csv` });
  expect((await after([3, 4, 7]))[0]).toBe('only 1');
});
