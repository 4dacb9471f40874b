import { dryRun } from 'etlc/testing';
import { expect, test } from 'vitest';
import revenue, { atLeast, toSale } from './revenue.etl.ts';

test('a component runs on one row, in plain JavaScript', () => {
  const sale = toSale.apply({ id: 's1', agentId: null, amount: 4, soldAt: '31-01-2024 10:30' });
  expect(sale.day).toBe('2024-01-31');
  expect(atLeast(5).test(sale)).toBe(false);
});

test('a sale with no agent counts as UNKNOWN', async () => {
  const { rows } = await dryRun(revenue, {
    params: { floor: 5 },
    inputs: {
      'data/sales.csv': [{ agentId: null, amount: 7.5, soldAt: '31-01-2024 10:30' }],
      'data/agents.csv': [{ id: 'a1', region: 'north' }],
    },
  });
  expect(rows).toEqual([{ region: 'UNKNOWN', day: '2024-01-31', revenue: 7.5, sales: 1 }]);
});
