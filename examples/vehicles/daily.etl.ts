import { fromTable, job, record, t, toParquet } from 'etlc';
import { Reading } from './records.ts';

export default job('daily', {
  params: record({
    targetTable: t.string().default('vehicles'),
    basePath: t.string().default('out'),
    runDate: t.date().default('2024-03-01'),
  }),
  plan: ({ targetTable, basePath, runDate }) =>
    fromTable(targetTable, Reading)
      .filter((reading) => reading.date === runDate)
      .groupBy(['manufacturer'], (g) => ({ readings: g.count(), topSpeed: g.max((reading) => reading.speed) }))
      .into(toParquet(`${basePath}/daily/${runDate}`)),
});
