import { expect, test } from 'vitest';
import { connect } from '../../dist/runtime/connect/connect.js';
import { addressOf, workspace } from '../support/engine.ts';

test('DuckDB’s lists are asked only about names that may be there, however they came to be', async () => {
  const space = workspace();
  await space.sql('create table "Old" (n int)');
  const sent = [];
  const options = { runId: 'etlc_test', readOnly: false, onProgress() {} };
  const engine = await connect(addressOf(space.url), { ...options, onStatement: (sql) => sent.push(sql) });
  const other = await connect(addressOf(space.url), options);
  const exists = async (name) => (await engine.stores.destination({ name, location: name, layout: 'table' })).exists();
  try {
    expect(await exists('old')).toBe(true);
    sent.length = 0;
    expect([await exists('made'), sent]).toEqual([false, []]);
    for (const [name, statement] of [
      ['made', 'select 1; create table main.Made (n int)'],
      ['re named', 'alter table made rename to "Re named"'],
      ['seen', 'create view seen as from old'],
      ['odd', '/* not understood */ create table odd (n int)'],
    ]) {
      await other.execute(statement);
      expect(await exists(name), name).toBe(true);
    }
    expect(await exists('made')).toBe(false);
  } finally {
    await other.close();
    await engine.close();
  }
});
