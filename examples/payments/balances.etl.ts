import { fromIterable, job, record, t, toExcel } from 'etlc';
import { customers, orders, ordersKeys } from './billing.ts';

const Payment = record({ orderId: t.int(), amount: t.decimal(12, 2), paidAt: t.timestamp() });

interface Page {
  items: { orderId: number; amount: string; paidAt: string }[];
  next: string | null;
}

async function* payments(api: string, signal: AbortSignal) {
  for (let path: string | null = '/payments'; path; ) {
    const response = await fetch(api + path, { signal });
    if (!response.ok) throw new Error(`${path} answered ${response.status}`);
    const page = (await response.json()) as Page;
    yield* page.items;
    path = page.next;
  }
}

export const balances = job('balances', {
  params: record({ api: t.string() }),
  plan({ api }) {
    const paid = fromIterable(Payment, ({ signal }) => payments(api, signal), { name: 'payments' }).groupBy(
      ['orderId'],
      (group) => ({ paid: group.sum(({ amount }) => amount), paidAt: group.max(({ paidAt }) => paidAt) }),
    );
    return orders
      .filter((order) => order.status !== 'cancelled')
      .join(paid, {
        type: 'left',
        on: { id: 'orderId' },
        select: ({ customer_id, total }, own) => ({ customer_id, owed: total - (own?.paid ?? 0), paidAt: own?.paidAt }),
      })
      .join(customers, {
        on: ordersKeys.foreign.customers,
        select: (order, { name }) => ({ ...order, customer: name }),
      })
      .groupBy(['customer_id', 'customer'], (group) => ({
        owed: group.sum(({ owed }) => owed),
        lastPaid: group.max(({ paidAt }) => paidAt),
      }))
      .drop('customer_id')
      .into(toExcel('out/balances.xlsx', { sheet: 'Balances', sortBy: ['customer'] }));
  },
});
