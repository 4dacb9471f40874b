import { dryRun } from 'etlc/testing';
import { expect, test } from 'vitest';
import clean from './clean.etl.ts';

test('readings are cleaned, and replace only their own day', async () => {
  const raw = { vin: 'V1', manufacturer: ' Contour ', gear: ' r', speed: 3, epochMillis: 1709283600000 };
  const cleaned = { vin: 'V1', manufacturer: 'Contour', gear: 'REVERSE', speed: 3, date: '2024-03-01', hour: 9 };
  const dayBefore = { ...cleaned, date: '2024-02-29' };
  const { outputs, metrics } = await dryRun(clean, {
    inputs: { raw_vehicles: [raw, { ...raw, vin: null }], vehicles: [dayBefore, { ...cleaned, speed: 99 }] },
  });
  expect(outputs.vehicles).toEqual([dayBefore, cleaned]);
  expect(metrics).toEqual({ vehicles: 1, unknownGears: 0, topSpeed: 3 });
});
