// Plans and functions that are refused before any engine is asked.
import { fromRows, record, t, toCsv, toJson, toParquet } from 'etlc';
import { sqlOf } from 'etlc/testing';
import { expect, test } from 'vitest';
import { loadSource } from '../support/load-source.ts';
import { project } from '../support/project.ts';

const HEAD = "import { dateAdd, fromCsv, job, now, record, t, toCsv } from 'etlc';\n";

test('a path that is named like a file of another kind is no folder, unless it ends in a slash', async () => {
  const rows = fromRows(record({ id: t.int() }), [{ id: 1 }]);
  for (const load of [
    toCsv('out/ids.xlsx'),
    toCsv('ids.csv.gz'),
    toCsv('ids.TXT'),
    toParquet('ids.csv'),
    toJson('ids.parquet'),
  ])
    await expect(sqlOf(rows.into(load))).rejects.toThrow(/ETL209.*cannot make the \.\w+ file/);
  for (const load of [toCsv('out/ids.xlsx/'), toCsv('out/v1.2'), toParquet('out/shop.sales'), toCsv('ids.tsv')])
    expect(await sqlOf(rows.into(load))).toContain('copy');
});

test('now() is refused at the top level of a module, even after an await', async () => {
  const { etlc } = project({
    'a.etl.ts': `${HEAD}await new Promise((done) => setTimeout(done));
const since = dateAdd(now(), -1, 'day');
export default job('a', { plan: () => fromCsv('a.csv', record({ at: t.timestamp() })).filter(({ at }) => at > since).into(toCsv('b.csv')) });`,
  });
  const { code, stderr } = await etlc('run', 'a.etl.ts', '--now', '2020-01-01');
  expect(code).not.toBe(0);
  expect(stderr).toMatch(/a\.etl\.ts:3:\d+ - error ETL103: now\(\) is called as this module loads/);
});

test('arithmetic in decimal.js and big.js is refused at its call, for the work that it takes', async () => {
  const source = (name) => `${HEAD}import Exact from '${name}';
export default job('${name}', { plan: () => fromCsv('a.csv', record({ s: t.string() }))
  .map(({ s }) => ({ gross: new Exact(s).times('1.19').toFixed(2) })).into(toCsv('${name}.csv')) });`;
  for (const name of ['decimal.js', 'big.js']) {
    const { default: made } = await loadSource(source(name), 'js');
    await expect(sqlOf(made)).rejects.toThrow(
      /generated\.js:4:\d+ - error ETL306: This function takes more than 5,000,000 operations[\s\S]*nodeFunction/,
    );
  }
});
