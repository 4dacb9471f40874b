import { record, t, transformation } from 'etlc';

export const Order = record({ id: t.long(), country: t.string(), amount: t.decimal(12, 2) });

export const cleanOrders = transformation({
  params: record({ floor: t.decimal(12, 2) }),
  input: Order,
  plan: ({ floor }, orders) =>
    orders.filter((order) => order.amount >= floor).add((order) => ({ country: order.country.trim().toUpperCase() })),
});

export const totalBy = transformation({
  params: record({ columns: t.array(t.columnOf(Order)), atLeast: t.decimal(12, 2).default(0) }),
  input: Order,
  plan: ({ columns, atLeast }, orders) =>
    orders.groupBy(columns, (g) => ({ total: g.sum((order) => order.amount) })).filter(({ total }) => total >= atLeast),
});
