// A table of PostgreSQL has no version. It is written whole, and compared with a copy where it is joined.
import { expect, onTestFinished, test } from 'vitest';
import { jobsOf, piecesIn } from '../support/pieces.ts';
import { psql } from '../support/stores.ts';

test('a grouping of files that are joined to a table computes only the new files and the changed keys', async () => {
  const { id, define, run, put } = piecesIn({});
  onTestFinished(() => psql(`drop table if exists ${id}_shops, ${id}_totals`));
  psql(`create table ${id}_shops as select shop, 'N' as region from generate_series(1, 4) as shop`);
  define(jobsOf({
    totals: `texts.join(fromTable('shop.public.${id}_shops', record({ shop: t.int(), region: t.string() })), { type: 'inner', on: ['shop'] })
        .groupBy(['region'], (g) => ({ count: g.count() })).into(toTable('shop.public.${id}_totals'))`,
  }));
  const add = (at) => put(`texts/${at}.csv`, [{ id: at, shop: at, item: 'c', amount: 1 }]);
  const after = async () => [
    /only \d/.exec((await run())[0].reason)?.[0],
    psql(`select * from ${id}_totals order by 1`),
  ];
  for (const at of [1, 2, 3]) await add(at);
  expect(await after()).toEqual([undefined, ['N|3']]);
  await add(4);
  psql(`update ${id}_shops set region = 'S' where shop = 1`);
  expect(await after()).toEqual(['only 2', ['N|3', 'S|1']]);
});
