import { fromTable, record, t, toTable } from 'etlc';
import { expect, onTestFinished, test } from 'vitest';
import { recording, runSql, workspace } from '../support/engine.ts';
import { psql } from '../support/stores.ts';

test('a job that reads its target through views takes the lock, and one that reads a namesake does not', async () => {
  const { id, run, folder } = workspace();
  const url = `duckdb:${folder}/own.db`;
  psql(`create table ${id} (n int); create view ${id}_a as table ${id}; create view ${id}_b as table ${id}_a;
    create schema ${id}; create table ${id}.${id} (n int); create view ${id}_c as table ${id}.${id}`);
  onTestFinished(() => psql(`drop table ${id} cascade; drop schema ${id} cascade`));
  await runSql(url, [`create view own_a as from shop.public.${id}`, 'create view own_b as from own_a']);
  const locks = [];
  for (const view of [`shop.public.${id}_b`, 'own_b', `shop.public.${id}_c`]) {
    const { log, sent } = recording();
    const rows = fromTable(view, record({ n: t.int().nullable() }));
    await run(rows.into(toTable(`shop.public.${id}`, { mode: 'append' })), { log }, url);
    locks.push(sent.join().includes('_lock_'));
  }
  expect(locks).toEqual([true, true, false]);
});
