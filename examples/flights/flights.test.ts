import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { DuckDBInstance } from '@duckdb/node-api';
import { dryRun } from 'etlc/testing';
import { expect, test } from 'vitest';
import flights, { atLeast, toTrip, withDestination } from './flights.etl.ts';

const flight = {
  departure: '2001-01-01 23:59:00',
  delay: 20,
  distance: 500,
  origin: 'SFO',
  destination: 'SAN',
} as const;

test('each rule runs on one row', () => {
  const trip = toTrip.apply(flight);
  expect(trip).toMatchObject({ day: '2001-01-01', haul: 'medium' });
  expect(atLeast(501).test(flight)).toBe(false);
  expect(withDestination.apply({ ...trip, fromState: 'CA' }, null).inState).toBe(false);
});

test('a flight to an unknown airport counts, and one from an unknown airport does not', async () => {
  const { rows } = await dryRun(flights, {
    params: { data: 'data' },
    inputs: {
      'data/flights-3m.parquet': [flight, { ...flight, delay: -10, destination: 'XXX' }, { ...flight, origin: 'XXX' }],
      'data/airports.csv': ['SFO', 'SAN'].map((iata) => ({ iata, state: 'CA', country: 'USA' })),
    },
  });
  expect(rows).toEqual([
    { fromState: 'CA', haul: 'medium', flights: 2, late: 1, inState: 1, meanDelay: 5, lastDay: '2001-01-01' },
  ]);
});

test('the three million flights give the rows of the hand-written SQL', async () => {
  const data = join(import.meta.dirname, '../../node_modules/vega-datasets/data');
  const connection = await (await DuckDBInstance.create()).connect();
  const byHand = await connection.runAndReadAll(
    readFileSync(join(import.meta.dirname, 'by-hand.sql'), 'utf8').replaceAll('$data', data),
  );
  const expected = byHand
    .getRowObjectsJson()
    .map((row) => ({ ...row, flights: Number(row.flights), late: Number(row.late), inState: Number(row.inState) }));

  const { rows } = await dryRun(flights, { params: { data }, readSources: true });
  expect(rows.reduce((sum, row) => sum + row.flights, 0)).toBeGreaterThan(2_900_000);
  expect(rows).toEqual(expected);
});
