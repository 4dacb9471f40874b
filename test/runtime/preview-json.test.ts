import { mkdirSync, symlinkSync } from 'node:fs';
import { join } from 'node:path';
import { preview } from 'etlc/api';
import { expect, test } from 'vitest';
import { objectJson } from '../../dist/runtime/ground/row-text.js';
import { workspace } from '../support/engine.ts';
import { ROOT } from '../support/project.ts';

const JOB = String.raw`import { fromRows, job, record, t, toParquet } from 'etlc';
  const Row = record({
    n: t.int(), 'a "text"': t.string().nullable(), big: t.bigint(), price: t.decimal(12, 2), share: t.decimal(2, 2),
    ratio: t.double().nullable(), day: t.date(), at: t.timestamp(), isOn: t.boolean(),
  });
  const texts = ['', '\uFEFFé😀', '\u0301"\\\n\u0001', null];
  const rows = [NaN, Infinity, -Infinity, -0, 1e21, 1.5e-7, 100, null].map((ratio, n) => ({
    n, 'a "text"': texts[n % 4] ?? null, big: 2n ** 62n + BigInt(n), price: n * 12.5, share: n ? -0.5 : 0,
    ratio, day: '0001-02-03' as const, at: n ? '2024-01-31 10:00:00.12' as const : '2024-01-31 10:00:00' as const, isOn: n > 3,
  }));
  export default job('rows', {
    plan: () => fromRows(Row, rows).add((r) => ({ times: r.price * 8, all: r.price + r.share })).sort({ n: 'desc' }).into(toParquet('out')),
  });`;

test('the lines of JSON that the engine writes are those that Node would', async () => {
  const { folder } = workspace({ 'rows.etl.ts': JOB });
  mkdirSync(join(folder, 'node_modules'));
  symlinkSync(ROOT, join(folder, 'node_modules/etlc'));
  const rows = await preview('rows.etl.ts', { cwd: folder, limit: 0 });
  const [lines, expected] = [[], []];
  for await (const batch of rows.json()) lines.push(...batch);
  for await (const batch of rows.exact()) expected.push(...batch.map((row) => objectJson(row, rows.schema)));
  expect(lines).toHaveLength(8);
  expect(lines).toEqual(expected);
});
