import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { fromExcel, record, t } from 'etlc';
import { collect } from 'etlc/api';
import { expect, onTestFinished, test, vi } from 'vitest';
import { URLS } from '../../scripts/engines/settings.mjs';
import { example } from '../support/example.ts';
import { runInProcess } from '../support/in-process.ts';
import { start } from '../support/project.ts';
import { psql } from '../support/stores.ts';

test('examples/payments takes a paged API and a schema to a workbook', async () => {
  const { folder: cwd } = example('payments');
  vi.stubEnv('SHOP_URL', URLS.postgres);
  psql(readFileSync(join(cwd, 'billing.sql'), 'utf8'));
  onTestFinished(() => psql('drop schema billing cascade'));
  const pulled = await runInProcess(['pull', 'shop.billing.*', '--into', 'billing.ts'], cwd);
  expect(pulled.stderr).toContain('is up to date');
  const checked = await runInProcess(['check', '.', 'api=unused', '--live'], cwd);
  expect(checked.code, checked.stderr).toBe(0);
  const { code, stderr } = await start(process.execPath, ['--import', 'etlc/register', 'main.ts'], { cwd }).done;
  expect(code, stderr).toBe(0);
  const Balance = record({ customer: t.string(), owed: t.decimal(12, 2), lastPaid: t.timestamp() });
  expect(await collect(fromExcel('out/balances.xlsx', Balance).sort({ owed: 'desc' }), { cwd, config: {} })).toEqual([
    { customer: '=South Mill', owed: 200.01, lastPaid: '2024-03-02 07:00:00' },
    { customer: 'North Bakery', owed: 80, lastPaid: '2024-03-03 17:45:00' },
  ]);
});
