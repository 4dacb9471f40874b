import { dryRun } from 'etlc/testing';
import { expect, test } from 'vitest';

const cwd = import.meta.dirname;
const order = { id: 1, country: ' fr', amount: 5 };

test('the contract cleans orders, and refuses a repeated id', async () => {
  const run = (...orders) => dryRun('orders.odcs.yaml', { cwd, inputs: { 'data/orders.csv': orders } });
  expect((await run(order, { ...order, amount: 0.5 })).rows).toEqual([{ ...order, country: 'FR' }]);
  await expect(run(order, order)).rejects.toThrow('unique id');
});

test('the pipeline sums them', async () => {
  const { rows } = await dryRun('totals.pipeline.conf', { cwd, inputs: { 'out/orders': [order, order] } });
  expect(rows).toEqual([{ country: ' fr', total: 10 }]);
});
