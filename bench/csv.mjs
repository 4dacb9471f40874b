import { appendFileSync, mkdirSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { DuckDBInstance } from '@duckdb/node-api';
import { bestSeconds, report, seconds } from './measure.mjs';
import { FLIGHTS, inProject, runApart, runSeconds } from './scratch.mjs';

const FILES = {
  'read.etl.ts': `
    import { fromCsv, job, record, t, toParquet } from 'etlc';
    const Flight = record({ date: t.timestamp(), delay: t.int(), distance: t.int(), origin: t.string(), destination: t.string() });
    export default job('read', {
      params: record({ file: t.string(), sum: t.boolean().default(false), encoding: t.string().default('utf-8') }),
      plan: ({ file, sum, encoding }) => {
        const flights = fromCsv(file, Flight, { encoding });
        const totals = flights.aggregate((g) => ({
          last: g.max((f) => f.date), delay: g.sum((f) => f.delay), miles: g.sum((f) => f.distance),
          origin: g.max((f) => f.origin), destination: g.max((f) => f.destination),
        }));
        return sum ? totals.into(toParquet('out.parquet')) : flights.into(toParquet('out.parquet'));
      },
    });`,
};
const COLUMNS = "{date: 'timestamp', delay: 'integer', distance: 'integer', origin: 'varchar', destination: 'varchar'}";

async function inDuckdb(statement) {
  const instance = await DuckDBInstance.create();
  await (await instance.connect()).run(statement);
  instance.closeSync();
}

async function manySmallFiles(folder, selected) {
  const [header, ...rows] = readFileSync(join(folder, 'in.csv'), 'utf8').split('\n', 100_001);
  mkdirSync(join(folder, 'small'));
  for (let at = 0; at < 5000; at++)
    writeFileSync(join(folder, 'small', `${at}.csv`), `${[header, ...rows.slice(20 * at, 20 * at + 20)].join('\n')}\n`);
  const from = `read_csv('${folder}/small/*.csv', header = true, columns = ${COLUMNS})`;
  const best = await bestSeconds(
    {
      etlc: () => runSeconds(folder, 'read.etl.ts', { file: 'small', sum: true }),
      own: () => inDuckdb(`copy (select ${selected} from ${from}) to '${folder}/own.parquet'`),
    },
    7,
  );
  report(
    '5,000 CSV files of 20 rows, summed, against typed read_csv',
    best.etlc / best.own,
    2,
    `${seconds(best.etlc)} against ${seconds(best.own)}`,
  );
}

/** Three million flights as CSV, against DuckDB's own typed reader; and then ten times as many. */
export function csv() {
  return inProject(FILES, async (folder) => {
    const at = (name) => join(folder, name);
    await inDuckdb(`copy (from '${FLIGHTS}') to '${at('in.csv')}'`);
    const selections = {
      'to Parquet': '*',
      summed: 'max(date), sum(delay), sum(distance), max(origin), max(destination)',
    };
    for (const [name, selected] of Object.entries(selections)) {
      const best = await bestSeconds(
        {
          etlc: () => runSeconds(folder, 'read.etl.ts', { file: 'in.csv', sum: selected !== '*' }),
          own: () =>
            inDuckdb(
              `copy (select ${selected} from read_csv('${at('in.csv')}', header = true, columns = ${COLUMNS})) to '${at('own.parquet')}'`,
            ),
        },
        15,
      );
      report(
        `A clean CSV of 3 million rows, ${name}, against typed read_csv`,
        best.etlc / best.own,
        1.3,
        `${seconds(best.etlc)} against ${seconds(best.own)}`,
      );
    }
    await manySmallFiles(folder, selections.summed);

    const text = readFileSync(at('in.csv'), 'utf8');
    for (const encoding of ['utf-8', 'utf-16le']) {
      const rows = Buffer.from(text.slice(text.indexOf('\n') + 1), encoding);
      const [small, large] = [1, 10].map((times) => {
        writeFileSync(at('sized.csv'), `\uFEFF${text}`, encoding);
        for (let more = 1; more < times; more++) appendFileSync(at('sized.csv'), rows);
        return runApart(folder, 'read.etl.ts', { file: 'sized.csv', sum: true, encoding });
      });
      rmSync(at('sized.csv'));
      report(
        `Ten times the CSV in ${encoding}: time`,
        large.seconds / small.seconds,
        12,
        `${seconds(large.seconds)} against ${seconds(small.seconds)}`,
      );
      report(
        'The same: Node’s peak memory',
        large.megabytes / small.megabytes,
        1.5,
        `${large.megabytes} MB against ${small.megabytes} MB`,
      );
    }
  });
}
