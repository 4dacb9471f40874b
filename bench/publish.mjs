import { join } from 'node:path';
import { DuckDBInstance } from '@duckdb/node-api';
import { check } from 'etlc/api';
import { bestSeconds, report, seconds } from './measure.mjs';
import { FLIGHTS, inProject, runSeconds } from './scratch.mjs';

const jobOf = (rows, audits, options) => `
  import { fromParquet, job, record, t, toDate, toParquet } from 'etlc';
  const Flight = record({ date: t.timestamp(), delay: t.long(), distance: t.long(), origin: t.string(), destination: t.string() });
  export default job('flights', {
    plan: () => fromParquet(${JSON.stringify(FLIGHTS)}, Flight)${rows}${audits}.into(toParquet('out/flights', ${options})),
  });`;

const auditsOf = (third) => `
  .expect('has a distance', (f) => f.distance > 0)
  .expectAggregate('not empty', (g) => g.count() > 0)${third}
  .metrics((g) => ({ miles: g.sum((f) => f.distance), delay: g.avg((f) => f.delay) }))`;

const ROUTES = `.add((f) => ({ day: toDate(f.date) }))
  .groupBy(['day', 'origin', 'destination'], (g) => ({ distance: g.sum((f) => f.distance), delay: g.avg((f) => f.delay) }))`;

const WORK = {
  '3 million flights': ['', ".expect('goes somewhere', (f) => f.origin !== f.destination)"],
  '570,000 routes, audited as unique': [ROUTES, ".expectUnique('day', 'origin', 'destination')"],
  '3 million flights with a window': [
    ".window({ partitionBy: ['origin'] }, (_, w) => ({ usual: w.avg((f) => f.delay) }))",
    ".expect('goes somewhere', (f) => f.origin !== f.destination)",
  ],
};

/** A versioned load with three audits and two metrics, against a bare `copy` of the same query. */
export async function publish() {
  for (const [name, [rows, third]] of Object.entries(WORK)) {
    const files = {
      'bare.etl.ts': jobOf(rows, '', '{}'),
      'full.etl.ts': jobOf(rows, auditsOf(third), '{ versioned: true }'),
    };
    await inProject(files, async (folder) => {
      const [{ plan }] = await check('bare.etl.ts', { cwd: folder });
      const bare = async () => {
        const instance = await DuckDBInstance.create();
        await (await instance.connect()).run(`copy (${plan.steps.at(-1).sql}) to '${join(folder, 'bare.parquet')}'`);
        instance.closeSync();
      };
      const best = await bestSeconds({ full: () => runSeconds(folder, 'full.etl.ts'), bare }, 15);
      report(
        `A versioned, audited load of ${name}, against a bare COPY`,
        best.full / best.bare,
        1.25,
        `${seconds(best.full)} against ${seconds(best.bare)}`,
      );
    });
  }
}
