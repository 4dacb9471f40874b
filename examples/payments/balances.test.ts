import { dryRun } from 'etlc/testing';
import { expect, test } from 'vitest';
import { balances } from './balances.etl.ts';

test('several payments count towards one order', async () => {
  const payment = { orderId: 10, amount: 30, paidAt: '2024-03-01 09:30:00' };
  const { rows } = await dryRun(balances, {
    params: { api: 'unused' },
    inputs: {
      payments: [payment, payment],
      'shop.billing.orders': [{ id: 10, customer_id: 1, status: 'placed', total: 100 }],
      'shop.billing.customers': [{ id: 1, name: 'North Bakery' }],
    },
  });
  expect(rows).toEqual([{ customer: 'North Bakery', owed: 40, lastPaid: '2024-03-01 09:30:00' }]);
});
