import { filter, fromCsv, job, joiner, mapping, parseTimestamp, record, t, toDate, toParquet } from 'etlc';

const RawSale = record({
  id: t.string(),
  agentId: t.string().nullable(),
  amount: t.decimal(12, 2),
  soldAt: t.string(),
});
const Sale = RawSale.omit('soldAt').extend({ day: t.date().nullable() });
const Agent = record({ id: t.string(), region: t.string() });

export const toSale = mapping(RawSale, Sale, ({ soldAt, ...sale }) => {
  const time = parseTimestamp(soldAt, 'dd-MM-yyyy HH:mm');
  return { ...sale, day: time === null ? null : toDate(time) };
});

export const atLeast = (floor: number) => filter(Sale, (sale) => sale.amount >= floor);

export const withAgent = joiner(Sale, Agent, {
  type: 'left',
  on: { agentId: 'id' },
  select: (sale, agent) => ({ ...sale, region: agent?.region.trim().toUpperCase() ?? 'UNKNOWN' }),
});

export default job('revenue', {
  params: record({ floor: t.int().default(0) }),
  plan: ({ floor }) =>
    fromCsv('data/sales.csv', RawSale)
      .pipe(toSale, atLeast(floor))
      .join(fromCsv('data/agents.csv', Agent), withAgent)
      .groupBy(['region', 'day'], (g) => ({ revenue: g.sum((s) => s.amount), sales: g.count() }))
      .into(toParquet('out/revenue', { partitionBy: ['day'] })),
});
