// A table of an Iceberg catalog takes the rows of new files, and can be what they are joined to.
import { fromRows, fromTable, record, t, toTable } from 'etlc';
import { expect, test } from 'vitest';
import { workspace } from '../support/engine.ts';
import { jobsOf, piecesIn } from '../support/pieces.ts';
import { IS_SOAK } from '../support/slice.ts';
import { restCatalog } from '../support/stores.ts';

const Sale = record({
  id: t.int(),
  shop: t.int().nullable(),
  item: t.string(),
  amount: t.decimal(9, 2),
  weight: t.double().nullable(),
});

test('new files are added in one commit, once, and a rewritten one replaces the table', async () => {
  const { id, define, run, put, read } = piecesIn({});
  const other = workspace();
  const write = (table, rows) => other.run(rows.into(toTable(table)));
  const [copy, known] = ['copy', 'known'].map((name) => `lake.default.${id}_${name}`);
  const putShops = (...shops) =>
    write(
      known,
      fromRows(
        record({ shop: t.int() }),
        shops.map((shop) => ({ shop })),
      ),
    );
  await putShops(1);
  define(jobsOf({
    copy: `texts.join(fromTable('${known}', record({ shop: t.int() })), { type: 'semi', on: ['shop'] }).into(toTable('${copy}', { partitionBy: ['item'] }))`,
  }));
  const add = (at, more) => put(`texts/${at}.csv`, [{ id: at, shop: 1, item: 'c', amount: 1, ...more }]);
  const after = async () => [
    (await run())[0].work,
    (await read(fromTable(copy, Sale).sort({ id: 'asc' }))).map((row) => row.id),
  ];
  const lastCommit = async () => {
    const { metadata } = await restCatalog(`namespaces/default/tables/${id}_copy`);
    return metadata.snapshots.find((each) => each['sequence-number'] === metadata['last-sequence-number']).summary;
  };
  await add(1);
  expect(await after()).toEqual(['full', [1]]);
  await add(2, { shop: 2 });
  await putShops(1, 2);
  expect(await after()).toEqual(['incremental', [1, 2]]);
  expect(await lastCommit()).toMatchObject({ operation: 'append', 'added-records': '1' });

  await add(3);
  await Promise.all([run(), run()]);
  expect((await after())[1]).toEqual([1, 2, 3]);
  if (!IS_SOAK) return;
  await add(1, { id: 7 });
  expect(await after()).toEqual(['full', [2, 3, 7]]);
  await write(
    copy,
    fromTable(copy, Sale).filter((sale) => sale.id !== 2),
  );
  await add(4);
  expect(await after()).toEqual(['full', [2, 3, 4, 7]]);
});
