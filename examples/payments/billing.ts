// Written by etlc pull, which replaces this file each time. Refine its records in another, with extend().
import { fromTable, record, t } from 'etlc';

export const Customers = record({
  id: t.int(),
  name: t.string(),
});
export const customers = fromTable('shop.billing.customers', Customers);
export const customersKeys = {
  primary: ['id'],
} as const;

export const Orders = record({
  id: t.int(),
  customer_id: t.int(),
  status: t.enum(['placed', 'cancelled']),
  total: t.decimal(12, 2).describe('With tax'),
});
export const orders = fromTable('shop.billing.orders', Orders);
export const ordersKeys = {
  primary: ['id'],
  foreign: { customers: { customer_id: 'id' } },
} as const;
