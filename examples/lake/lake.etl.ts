import { fromExcel, fromJob, fromTable, job, record, t, toDate, toParquet } from 'etlc';

const Order = record({
  id: t.long(),
  store: t.string(),
  placedAt: t.timestamp().column('placed_at'),
  total: t.decimal(12, 2),
  status: t.string(),
});

const Target = record({ store: t.string(), region: t.string(), dailyTarget: t.decimal(12, 2) });

const daily = { every: 'day', start: '2024-03-01', params: record({ lake: t.string() }) } as const;

/** PostgreSQL is asked for the rows of the missing days alone. */
export const orders = job('orders', {
  ...daily,
  lookback: 1,
  plan: ({ lake }, { interval }) =>
    fromTable('shop.public.store_orders', Order)
      .add((order) => ({ day: toDate(order.placedAt) }))
      .filter((order) => order.placedAt >= interval.start && order.placedAt < interval.end)
      .expectUnique('id')
      .into(
        toParquet(`${lake}/orders`, {
          mode: 'replaceInterval',
          time: 'day',
          partitionBy: ['day'],
          allow: ['nonAtomic'],
        }),
      ),
});

export const attainment = job('attainment', {
  ...daily,
  plan: ({ lake }, { interval }) =>
    fromJob(orders)
      .filter(({ day, status }) => day >= interval.start && day < interval.end && status === 'paid')
      .groupBy(['day', 'store'], (g) => ({ revenue: g.sum((order) => order.total) }))
      .join(fromExcel('targets.xlsx', Target, { sheet: 'Targets' }), { type: 'inner', on: ['store'], flat: true })
      .add(({ revenue, dailyTarget }) => ({ isMet: revenue >= dailyTarget }))
      .into(toParquet(`${lake}/attainment`, { mode: 'replaceInterval', time: 'day', versioned: true })),
});
