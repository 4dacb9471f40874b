import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { pull } from 'etlc/api';
import { expect, test } from 'vitest';
import { project, ROOT } from '../support/project.ts';

const fieldsOf = (code) => [...code.matchAll(/^ {2}(.*),$/gm)].map(([, line]) => line);

test('the record of a CSV file reads that file', async () => {
  const { etlc, write } = project({
    'shop list.csv':
      "Zip Code;Shop's name;opened;amount;open;count\n01234;Lyon;31.01.2024;1.234,50;true;1\n75001;;01.02.2024;2,25;FALSE;3000000000\n",
  });
  const { code, stdout } = await etlc('pull', 'shop list.csv');
  expect(code).toBe(0);
  expect(stdout).toContain('export const ShopList = record({');
  expect(fieldsOf(stdout)).toEqual([
    "zipCode: t.string().column('Zip Code')",
    "shopSName: t.string().nullable().column('Shop\\'s name')",
    'opened: t.date()',
    'amount: t.decimal(18, 2)',
    'open: t.boolean()',
    'count: t.long()',
  ]);
  write('records.ts', stdout);
  write(
    'a.etl.ts',
    `import { fromCsv, job, toCsv } from 'etlc'; import { ShopList } from './records.ts';
     export default job('a', { plan: () => fromCsv('shop list.csv', ShopList).into(toCsv('out.csv')) });`,
  );
  expect((await etlc('preview', 'a.etl.ts', '--json', '--limit', '1')).stdout).toBe(
    '{"zipCode":"01234","shopSName":"Lyon","opened":"2024-01-31","amount":1234.5,"open":true,"count":1}\n',
  );
});

test('JSON, Parquet and a contract', async () => {
  const { folder } = project({ 'a.jsonl': '{"id":1,"user":{"zip":"007","tags":["x"]}}\n{"id":2,"user":null}\n' });
  const of = async (source) => fieldsOf((await pull(source, { cwd: folder })).code);
  expect(await of('a.jsonl')).toEqual([
    'id: t.int()',
    'user: t.struct({ zip: t.string(), tags: t.array(t.string()) }).nullable()',
  ]);
  expect(await of(join(ROOT, 'node_modules/vega-datasets/data/flights-3m.parquet'))).toContain('origin: t.string()');
  expect((await of(join(ROOT, 'examples/contracts/orders.odcs.yaml'))).join()).toMatch(/t\.decimal\(\d+, 2\)/);
});

test('the postal codes of vega-datasets stay text', async () => {
  const { code } = await pull(join(ROOT, 'node_modules/vega-datasets/data/zipcodes.csv'));
  expect(code).toMatch(/zip_?[cC]ode: t\.string\(\),/);
});

test('a header that looks like code stays text', async () => {
  const { etlc } = project({ 'a.csv': '"\'), x: process.exit(3), (\'",__proto__,\\\n1,2,3\n' });
  expect((await etlc('pull', 'a.csv', '--into', 'a.etl.ts')).code).toBe(0);
  expect((await etlc('check')).stderr).toContain('ETL105');
});

const EDITED = `// Shops, as the office exports them.
import { record, t } from 'etlc';

/** One row a shop. */
export const Shop = record({
  // Never reused.
  id: t.string().describe('The till number'), // text, though it looks like a number
  town: t.string().column('City'),
  old: t.int(),
  size: t.int(),
  kind: t.enum(['a', 'b']),
  source: t.string().default('office') // not in the file
});

export const other = 1;
`;

test.each(['\n', '\r\n'])('--into keeps comments and edits, and changes what the source demands', async (end) => {
  const { etlc, read } = project({
    'shops.csv': 'id,City,size,kind,Opened at\n1,Lyon,2.5,a,2024-01-31\n2,,3,b,2024-02-01\n',
    'records.ts': EDITED.replaceAll('\n', end),
  });
  const update = () => etlc('pull', 'shops.csv', '--name', 'Shop', '--into', 'records.ts');
  expect((await update()).stderr).toContain('removed old');
  const expected = EDITED.replace("t.string().column('City')", "t.string().nullable().column('City')")
    .replace('  old: t.int(),\n', '')
    .replace('size: t.int()', 'size: t.decimal(18, 2)')
    .replace(
      "('office') // not in the file\n",
      "('office'), // not in the file\n  openedAt: t.date().column('Opened at'),\n",
    )
    .replaceAll('\n', end);
  expect(read('records.ts')).toBe(expected);
  expect((await update()).stderr).toContain('Shop is up to date');
  expect(read('records.ts')).toBe(expected);
});

test('--into adds a record above the code that is there, and leaves alone one that it cannot follow', async () => {
  const sales = readFileSync(join(ROOT, 'examples/revenue/data/sales.csv'));
  const source = "import { job } from 'etlc';\n\nconst Base = job;\nexport const Mixed = Base.name;\n";
  const { folder, read } = project({ 'sales.csv': sales, 'a.ts': source });
  await expect(pull('sales.csv', { cwd: folder, into: 'a.ts', name: 'Mixed' })).rejects.toThrow('cannot be updated');
  expect(read('a.ts')).toBe(source);
  await pull('sales.csv', { cwd: folder, into: 'a.ts' });
  expect(read('a.ts')).toMatch(
    /^import \{ job, record, t \} from 'etlc';\n\nexport const Sales = record\(\{\n {2}id: .*\n\}\);\n+const Base/s,
  );
});

test('what is not there is named', async () => {
  const { etlc } = project();
  expect(await etlc('pull', 'data/none.csv')).toMatchObject({
    code: 1,
    stderr: expect.stringContaining('data/none.csv'),
  });
  expect(await etlc('pull', 'orders')).toMatchObject({ code: 1, stderr: expect.stringContaining('--engine') });
});
