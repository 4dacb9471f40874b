import {
  type Dataset,
  type DateString,
  filter,
  fromCsv,
  joiner,
  mapping,
  parseTimestamp,
  type Row,
  record,
  t,
  toDate,
  transform,
} from 'etlc';

export const RawSale = record({ id: t.string(), agentId: t.string(), amount: t.decimal(12, 2), soldAt: t.string() });
export const Sale = RawSale.extend({ soldAt: t.timestamp().nullable() });
const Agent = record({ id: t.string(), region: t.string(), active: t.boolean() });

export const loadSales = (path: string): Dataset<Row<typeof RawSale>> => fromCsv(path, RawSale);

export const hasAmount = filter(RawSale, (sale) => sale.amount > 0);

export const toSale = mapping(RawSale, Sale, (sale) => ({
  ...sale,
  soldAt: parseTimestamp(sale.soldAt, 'dd-MM-yyyy HH:mm'),
}));

export const soldAfter = (day: DateString) => filter(Sale, (sale) => sale.soldAt !== null && toDate(sale.soldAt) > day);

export const withRegion = joiner(Sale, Agent, {
  type: 'left',
  on: { agentId: 'id' },
  select: (sale, agent) => ({ ...sale, region: agent?.region.trim().toUpperCase() ?? null }),
});

/** The pipeline of the agents carries its joiner, so whoever uses it need know neither. */
export const withAgents = (path: string) =>
  transform(Sale).join(
    fromCsv(path, Agent).filter((agent) => agent.active),
    withRegion,
  );
