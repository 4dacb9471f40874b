import { datePart, fromEpoch, fromTable, job, mapping, type Row, record, t, toDate, toTable } from 'etlc';
import { RawReading, Reading } from './records.ts';

function gearOf(position: string | null): Row<typeof Reading>['gear'] {
  const gear = position?.trim().toUpperCase() ?? '';
  if (gear === 'P' || gear === 'PARK') return 'PARK';
  if (gear === 'R' || gear === 'REVERSE') return 'REVERSE';
  if (gear === 'N' || gear === 'NEUTRAL') return 'NEUTRAL';
  return /^(D|DRIVE|[1-9])$/.test(gear) ? 'DRIVE' : 'UNKNOWN';
}

export const toReading = mapping(RawReading.extend({ vin: t.string() }), Reading, ({ epochMillis, ...raw }) => {
  const time = fromEpoch(epochMillis, 'millisecond');
  return {
    ...raw,
    manufacturer: raw.manufacturer.trim(),
    gear: gearOf(raw.gear),
    date: toDate(time),
    hour: datePart(time, 'hour'),
  };
});

export default job('clean', {
  params: record({
    sourceTable: t.string().default('raw_vehicles'),
    targetTable: t.string().default('vehicles'),
    basePath: t.string().default('out'),
    version: t.string().nullable(),
    partitionColumns: t.array(t.columnOf(Reading)).default(['date']),
  }),
  plan: ({ sourceTable, targetTable, basePath, version, partitionColumns }) =>
    fromTable(sourceTable, RawReading)
      .dropNulls('vin')
      .pipe(toReading)
      .expect('speed is not negative', (reading) => reading.speed >= 0)
      .metrics((g) => ({
        vehicles: g.countDistinct((reading) => reading.vin),
        unknownGears: g.where((reading) => reading.gear === 'UNKNOWN').count(),
        topSpeed: g.max((reading) => reading.speed),
      }))
      .into(
        toTable(targetTable, {
          mode: 'replacePartitions',
          partitionBy: partitionColumns,
          location: `${basePath}/${targetTable}`,
          versioned: true,
          version: version ?? undefined,
        }),
      ),
});
