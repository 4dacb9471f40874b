import { fromRows, record, t, toTable } from 'etlc';
import { pull } from 'etlc/api';
import { expect, test } from 'vitest';
import { tableFormats, workspace } from '../support/engine.ts';

test('pull takes the tables of a schema that match', async () => {
  const { id, run, folder, url } = workspace();
  const schema = Object.values(tableFormats)[0] || 'main.';
  await run(fromRows(record({ price: t.decimal(9, 2).nullable() }), [{ price: 1 }]).into(toTable(`${schema}${id}_a`)));
  const { code } = await pull(`${schema}${id}*`, { cwd: folder, engine: url });
  expect(code.match(/(?<=fromTable\(').*(?=')/g)).toEqual([`${schema}${id}_a`]);
  expect(code).toContain('price: t.decimal(9, 2).nullable(),');
});
