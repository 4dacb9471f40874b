import { fromCsv, job, record, t, toParquet } from 'etlc';

const Flight = record({ departure: t.timestamp(), delay: t.int(), origin: t.string() });
const Airport = record({ iata: t.string(), state: t.string() });

export default job('delays', {
  plan: () =>
    fromCsv('data/flights', Flight)
      .join(fromCsv('data/airports.csv', Airport), { type: 'inner', on: { origin: 'iata' }, flat: true })
      .groupBy(['state'], (g) => ({ flights: g.count(), meanDelay: g.avg((flight) => flight.delay) }))
      .into(toParquet('out/delays.parquet')),
});
