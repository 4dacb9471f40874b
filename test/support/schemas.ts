// One schema that both PostgreSQL and DuckDB take, and what a pull makes of it.

export const STATEMENTS = [
  "create type status as enum ('open', 'it''s paid')",
  'create table customers ("Customer Id" int primary key, email text not null unique)',
  `create table order_lines (id bigint, line int, payer int not null references customers, payee int references customers,
    status status not null, total numeric(12, 2), primary key (line, id))`,
  'create view "default" as select email from customers',
  'create table orders__etlc_lock (one text)',
  "comment on table order_lines is 'A line */ of\nan order'",
  "comment on column order_lines.total is 'With ''tax'''",
  "insert into customers values (1, 'a@example.com')",
  "insert into order_lines values (7, 1, 1, null, 'it''s paid', 2.5)",
];

export const moduleFor = (schema) => `import { fromTable, record, t } from 'etlc';

export const Customers = record({
  customerId: t.int().column('Customer Id'),
  email: t.string(),
});
export const customers = fromTable('${schema}.customers', Customers);
export const customersKeys = {
  primary: ['customerId'],
  unique: [['email']],
} as const;

export const Default = record({
  email: t.string().nullable(),
});
export const defaultRows = fromTable('${schema}.default', Default);

/** A line *\\/ of an order */
export const OrderLines = record({
  id: t.long(),
  line: t.int(),
  payer: t.int(),
  payee: t.int().nullable(),
  status: t.enum(['open', 'it\\'s paid']),
  total: t.decimal(12, 2).nullable().describe('With \\'tax\\''),
});
/** A line *\\/ of an order */
export const orderLines = fromTable('${schema}.order_lines', OrderLines);
export const orderLinesKeys = {
  primary: ['line', 'id'],
  foreign: { customers_by_payee: { payee: 'customerId' }, customers_by_payer: { payer: 'customerId' } },
} as const;
`;

export const JOB = `import { job, toCsv, toParquet } from 'etlc';
  import { customers, orderLines, orderLinesKeys } from './shop.ts';
  export default job('lines', {
    plan: () => [
      orderLines.join(customers, { on: orderLinesKeys.foreign.customers_by_payer, select: ({ status, total }, { email }) => ({ status, total, email }) }).into(toCsv('lines.csv')),
      orderLines.into(toParquet('merged', { mode: 'merge', key: orderLinesKeys.primary })),
    ],
  });`;
