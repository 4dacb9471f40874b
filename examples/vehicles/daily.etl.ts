import { fromJob, job, record, t, toParquet } from 'etlc';
import clean from './clean.etl.ts';

export default job('daily', {
  params: record({
    basePath: t.string().default('out'),
    runDate: t.date().default('2024-03-01'),
  }),
  plan: ({ basePath, runDate }) =>
    fromJob(clean)
      .filter((reading) => reading.date === runDate)
      .groupBy(['manufacturer'], (g) => ({ readings: g.count(), topSpeed: g.max((reading) => reading.speed) }))
      // A server replaces a folder file by file, when a day is run again.
      .into(toParquet(`${basePath}/daily/${runDate}`, { allow: ['nonAtomic'] })),
});
