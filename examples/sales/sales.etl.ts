import { dateTrunc, job, record, t, toParquet } from 'etlc';
import { hasAmount, loadSales, soldAfter, toSale, withAgents } from './parts.ts';

export default job('sales', {
  params: record({ month: t.date().default('2024-01-01') }),
  plan: ({ month }) =>
    loadSales('data/sales.csv')
      .pipe(hasAmount, toSale, soldAfter(dateTrunc(month, 'month')), withAgents('data/agents.csv'))
      .into(toParquet('out/sales')),
});
