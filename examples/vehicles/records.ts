import { record, t } from 'etlc';

export const RawReading = record({
  vin: t.string().nullable(),
  manufacturer: t.string(),
  gear: t.string().nullable(),
  speed: t.double(),
  epochMillis: t.long(),
});

export const Reading = record({
  vin: t.string().describe('The vehicle identification number.'),
  manufacturer: t.string(),
  gear: t.enum(['PARK', 'REVERSE', 'NEUTRAL', 'DRIVE', 'UNKNOWN']),
  speed: t.double().describe('In km/h.'),
  date: t.date().describe('In UTC.'),
  hour: t.int(),
});
