import { filter, fromCsv, fromParquet, job, joiner, mapping, record, t, toDate, toParquet } from 'etlc';

export const Flight = record({
  departure: t.timestamp().column('date'),
  delay: t.long().describe('Minutes late on arrival; negative if early'),
  distance: t.long().describe('Miles'),
  origin: t.string(),
  destination: t.string(),
});

export const Airport = record({ iata: t.string(), state: t.string(), country: t.string() });

const Trip = Flight.omit('departure').extend({
  day: t.date(),
  haul: t.enum(['short', 'medium', 'long']),
});

export const atLeast = (miles: number) => filter(Flight, (flight) => flight.distance >= miles);

function haulOf(miles: number) {
  if (miles < 500) return 'short';
  return miles < 1500 ? 'medium' : 'long';
}

export const toTrip = mapping(Flight, Trip, ({ departure, ...flight }) => ({
  ...flight,
  day: toDate(departure),
  haul: haulOf(flight.distance),
}));

export const withOrigin = joiner(Trip, Airport, {
  type: 'inner',
  on: { origin: 'iata' },
  select: (trip, airport) => ({ ...trip, fromState: airport.state }),
});

export const withDestination = joiner(Trip.extend({ fromState: t.string() }), Airport, {
  type: 'left',
  on: { destination: 'iata' },
  select: (trip, airport) => ({ ...trip, inState: airport?.state === trip.fromState }),
});

/** The airlines' own measure of a late arrival. */
const LATE_MINUTES = 15;

export default job('flights', {
  params: record({
    data: t.string().default('../../node_modules/vega-datasets/data'),
    out: t.string().default('out/delays'),
    minMiles: t.int().default(100),
  }),
  plan: ({ data, out, minMiles }) => {
    const airports = fromCsv(`${data}/airports.csv`, Airport).filter((airport) => airport.country === 'USA');
    return fromParquet(`${data}/flights-3m.parquet`, Flight)
      .pipe(atLeast(minMiles), toTrip)
      .join(airports, withOrigin)
      .join(airports, withDestination)
      .groupBy(['fromState', 'haul'], (g) => ({
        flights: g.count(),
        late: g.where((trip) => trip.delay >= LATE_MINUTES).count(),
        inState: g.where((trip) => trip.inState).count(),
        meanDelay: g.avg((trip) => trip.delay),
        lastDay: g.max((trip) => trip.day),
      }))
      .sort({ flights: 'desc', fromState: 'asc', haul: 'asc' })
      .into(toParquet(out, { partitionBy: ['haul'] }));
  },
});
