// Trino's dynamic filter for `is not distinct from` drops every row if the other side has only nulls.
import { fromRows, fromTable, record, t, toTable } from 'etlc';
import { expect, test } from 'vitest';
import { workspace } from '../support/engine.ts';

const Keyed = record({ a: t.int().nullable(), b: t.int().nullable(), n: t.int() });
const rowsUpTo = (count, n) =>
  fromRows(
    Keyed,
    Array.from({ length: count }, (_, a) => ({ a, b: null, n })),
  );

test('a column that is null in every row matches, in a join, a merge and a history', async () => {
  const space = workspace();
  const [many, one, past] = ['many', 'one', 'past'].map((name) => `iceberg.default.${space.id}_${name}`);
  const history = toTable(past, { mode: 'history', key: ['a'] });
  await space.run([
    rowsUpTo(200, 0).into(toTable(many)),
    rowsUpTo(1, 0).into(toTable(one)),
    rowsUpTo(200, 0).into(history),
  ]);
  try {
    const first = fromTable(one, Keyed);
    const pairs = fromTable(many, Keyed).join(first, {
      type: 'inner',
      on: (l, r) => l.a === r.a && l.b === r.b,
      select: ({ a }) => ({ a }),
    });
    expect.soft(await space.read(pairs)).toEqual([{ a: 0 }]);
    await space.run([first.into(toTable(many, { mode: 'merge', key: ['a', 'b'] })), first.into(history)]);
    const counts = await space.sql(`select (select count(*) from ${many}), (select count(*) from ${past})`);
    expect(counts.flat().map(Number)).toEqual([200, 200]);
  } finally {
    await space.sql(...[many, one, past].map((name) => `drop table ${name}`));
  }
});
