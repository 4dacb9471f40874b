import { dryRun } from 'etlc/testing';
import { expect, test } from 'vitest';
import { toSale } from './parts.ts';
import sales from './sales.etl.ts';

const sale = { id: 's1', agentId: 'a1', amount: 5, soldAt: '02-03-2024 10:30' };

test('the day comes first', () => {
  expect(toSale.apply(sale).soldAt).toBe('2024-03-02 10:30:00');
});

test('the first of the month is left out, and a sale with no agent stays', async () => {
  const inputs = { 'data/sales.csv': [sale, { ...sale, id: 's2', soldAt: '01-03-2024 23:59' }], 'data/agents.csv': [] };
  const { rows } = await dryRun(sales, { params: { month: '2024-03-20' }, inputs });
  expect(rows).toEqual([{ ...sale, soldAt: '2024-03-02 10:30:00', region: null }]);
});
