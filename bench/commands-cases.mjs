// The cases of the benchmark of commands. `$name` stands for the path of that file of DATA.
//
// A case has `rows` (about what takes the bare script a second), the project's `files`, the `command`, and the
// statements of the `bare` script. `before` has commands and statements that make each side's earlier state.
// `result` is what both sides must have the same rows in. What a side prints is in the file `printed`.
import { EVENT, RECORDS, SALE } from './commands-data.mjs';

const MILLION = 1_000_000;
const PRELUDE = `import { fromCsv, fromExcel, fromJson, fromParquet, fromTable, fromText, job, record, t, toCsv, toJson, toParquet, toTable } from 'etlc';${RECORDS}`;
const jobOf = (plan, more = '') => ({
  'job.etl.ts': `${PRELUDE}\nexport default job('job', { ${more} plan: (params, context) => ${plan} });`,
});
const RUN = 'run job.etl.ts';
const IN_DATABASE = '--engine duckdb:out.duckdb';

const csv = (file, options = '', columns = SALE) => `read_csv('$${file}', columns = ${columns}${options})`;
const json = (file, columns = SALE) => `read_json('$${file}', columns = ${columns})`;
const GERMAN = ", delim = ';', decimal_separator = ',', dateformat = '%d.%m.%Y'";
const SALES = "fromParquet('$sales.parquet', Sale)";

const writing = (name, millions, plan, bare, result) => ({
  name,
  rows: millions * MILLION,
  files: jobOf(plan),
  command: RUN,
  bare,
  result,
});
const reading = (name, millions, source, from, more) => ({
  ...writing(
    name,
    millions,
    `${source}.into(toParquet('out.parquet'))`,
    `copy (from ${from}) to 'out.parquet'`,
    "'out.parquet'",
  ),
  ...more,
});
const TOTALS = `.aggregate((g) => ({ id: g.max((s) => s.id), day: g.max((s) => s.day), customer: g.max((s) => s.customer),
  amount: g.sum((s) => s.amount), quantity: g.sum((s) => s.quantity) }))`;
const totals = (from) => `(select max(id), max(day), max(customer), sum(amount), sum(quantity)::bigint from ${from})`;
const REJECTS = "{ rejects: { into: toCsv('rejects.csv'), max: 1000000 } }";

const CALAMINE = `
import csv, sys
from python_calamine import CalamineWorkbook
rows = CalamineWorkbook.from_path('$sales.xlsx').get_sheet_by_index(0).to_python()
if len(sys.argv) > 1:
    with open('out.csv', 'w', newline='', encoding='utf-8') as file:
        csv.writer(file).writerows(rows)`;

const SOURCES = [
  reading('CSV', 2, "fromCsv('$sales.csv', Sale)", csv('sales.csv'), { isGrown: true }),
  reading('CSV, summed', 4, `fromCsv('$sales.csv', Sale)${TOTALS}`, totals(csv('sales.csv'))),
  reading('CSV with tabs', 2, "fromCsv('$sales.tsv', Sale)", csv('sales.tsv')),
  reading('CSV, all quoted', 2, "fromCsv('$quoted.csv', Sale)", csv('quoted.csv')),
  reading('CSV with no header', 2, "fromCsv('$headless.csv', Sale, { header: false })", csv('headless.csv')),
  reading('CSV with a space after each comma', 2, "fromCsv('$spaced.csv', Sale)", csv('spaced.csv', ", delim = ', '")),
  reading('CSV in gzip', 1.5, "fromCsv('$sales.csv.gz', Sale)", csv('sales.csv.gz')),
  reading('CSV in zstd', 2, "fromCsv('$sales.csv.zst', Sale)", csv('sales.csv.zst')),
  reading(
    'CSV in UTF-16',
    1.5,
    "fromCsv('$utf-16.csv', Sale, { encoding: 'utf-16le' })",
    csv('utf-16.csv', ", encoding = 'utf-16'"),
    { isGrown: true },
  ),
  reading('German CSV', 2, "fromCsv('$german.csv', Sale)", csv('german.csv', GERMAN), { isGrown: true }),
  reading(
    'German CSV with its options stated',
    2,
    "fromCsv('$german.csv', Sale, { delimiter: ';', decimalMark: ',', dateFormat: 'dd.MM.yyyy' })",
    csv('german.csv', GERMAN),
  ),
  reading(
    'A German report: Windows-1252, a title, thousands and totals',
    1.5,
    "fromCsv('$report.csv', Sale, { encoding: 'windows-1252', skipFooter: 1 })",
    csv(
      'report.csv',
      `${GERMAN}, thousands = '.', encoding = 'latin-1', skip = 2, header = true, ignore_errors = true`,
    ),
  ),
  reading(
    'CSV with yes, N/A and American times',
    2,
    "fromCsv('$words.csv', Event)",
    csv('words.csv', ", nullstr = 'N/A', timestampformat = '%m/%d/%Y %I:%M:%S %p'", EVENT),
  ),
  reading('CSV with times in UTC', 2, "fromCsv('$utc.csv', Event, { timeZone: 'UTC' })", csv('utc.csv', '', EVENT)),
  reading(
    'CSV with short rows',
    2,
    "fromCsv('$short.csv', Event, { padRows: true })",
    csv('short.csv', ', auto_detect = false, header = true, null_padding = true', EVENT),
  ),
  reading('CSV with rejects, and no bad row', 2, `fromCsv('$sales.csv', Sale, ${REJECTS})`, csv('sales.csv')),
  reading(
    'CSV with rejects, and a bad row in 1,000',
    2,
    `fromCsv('$bad.csv', Sale, ${REJECTS})`,
    csv('bad.csv', ', header = true, store_rejects = true'),
  ),
  reading('CSV files of 20 rows', 0.2, "fromCsv('$small', Sale)", csv('small/*.csv', ', header = true')),
  reading('JSON lines', 1.5, "fromJson('$sales.jsonl', Sale)", json('sales.jsonl'), { isGrown: true }),
  reading('A JSON array', 1, "fromJson('$sales.json', Sale)", json('sales.json')),
  reading('JSON with times in UTC', 1.5, "fromJson('$utc.jsonl', Event)", json('utc.jsonl', EVENT)),
  reading('JSON with rejects', 1.5, `fromJson('$sales.jsonl', Sale, ${REJECTS})`, json('sales.jsonl')),
  reading(
    'JSON with its rows inside an object',
    0.5,
    "fromJson('$inner.json', Sale, { rowsAt: 'items' })",
    `(select unnest(items, recursive := true) from read_json('$inner.json', maximum_object_size = 1000000000,
      columns = {items: 'struct(id bigint, day date, customer varchar, amount decimal(12, 2), quantity integer)[]'}))`,
  ),
  reading(
    'Text',
    3,
    "fromText('$sales.csv')",
    "read_csv('$sales.csv', columns = {line: 'varchar'}, delim = '', quote = '', header = false)",
  ),
  reading('Parquet', 4, SALES, "'$sales.parquet'"),
  reading(
    'Parquet in 366 partitions',
    3,
    "fromParquet('$by-day', Sale)",
    "(select id, day, customer, amount, quantity from '$by-day/*/*.parquet')",
  ),
  reading('A table', 4, "fromTable('sales', Sale)", 'shop.sales', {
    command: `${RUN} --engine duckdb:$sales.duckdb`,
    bare: "attach '$sales.duckdb' as shop (read_only); copy shop.sales to 'out.parquet'",
  }),
  reading('A workbook, against calamine', 0.2, "fromExcel('$sales.xlsx', Sale)", '', {
    python: CALAMINE,
    bareResult: `read_csv('out.csv', header = true, columns = ${SALE})`,
    isApart: true,
    isGrown: true,
  }),
];

const copying = (name, millions, load, to, result) =>
  writing(name, millions, `${SALES}.into(${load})`, `copy (from '$sales.parquet') to ${to}`, result);
const AUDITS = `.expect('has a price', (s) => s.amount >= 0).expectAggregate('not empty', (g) => g.count() > 0)
  .metrics((g) => ({ revenue: g.sum((s) => s.amount), usual: g.avg((s) => s.quantity) }))`;

const LOADS = [
  copying('To CSV', 4, "toCsv('out.csv')", "'out.csv'", "'out.csv'"),
  copying('To CSV for a spreadsheet', 4, "toCsv('out.csv', { spreadsheet: true })", "'out.csv'", "'out.csv'"),
  copying('To JSON', 2, "toJson('out.jsonl')", "'out.jsonl'", "'out.jsonl'"),
  copying(
    'To 366 partitions',
    2,
    "toParquet('out', { partitionBy: ['day'] })",
    "'out' (format parquet, partition_by (day))",
    "'out/*/*.parquet'",
  ),
  writing(
    'Versioned, with audits and metrics',
    4,
    `${SALES}${AUDITS}.into(toParquet('out', { versioned: true }))`,
    "copy (from '$sales.parquet') to 'out' (format parquet, per_thread_output)",
    "'out/*.parquet'",
  ),
  writing(
    'Audited as unique',
    4,
    `${SALES}.expectUnique('id').into(toParquet('out.parquet'))`,
    "copy (from '$sales.parquet') to 'out.parquet'; select id from 'out.parquet' group by id having count(*) > 1",
    "'out.parquet'",
  ),
];

const [FIRST, SECOND] = ['2025-01-01', '2025-01-02'];
const DIFFERS =
  '(kept.day, kept.customer, kept.amount, kept.quantity) is distinct from (given.day, given.customer, given.amount, given.quantity)';
const SETS = 'update set day = given.day, customer = given.customer, amount = given.amount, quantity = given.quantity';
const MERGE = `merge into sales as kept using '$changed.parquet' as given on kept.id = given.id when matched and ${DIFFERS} then ${SETS}`;
const STATES = (file, time) => `select *, timestamp '${time}' as validFrom, null::timestamp as validTo from ${file}`;
const CHANGES = (stored) =>
  `create temporary table changes as select given.* from '$changed.parquet' as given
    left join (from ${stored} where validTo is null) as kept on kept.id = given.id where ${DIFFERS}`;

/** The target holds the sales, and the job brings them again with one in a hundred changed. */
const changing = (name, millions, [first, second = first], before, bare, result, engine = '') => ({
  name,
  rows: millions * MILLION,
  files: {
    ...jobOf(
      `params.isFirst ? ${SALES}.into(${first}) : fromParquet('$changed.parquet', Sale).into(${second})`,
      'params: record({ isFirst: t.boolean().default(false) }),',
    ),
  },
  before: { command: `${RUN} isFirst=true --now ${FIRST} ${engine}`, bare: before },
  command: `${RUN} --now ${SECOND} ${engine}`,
  database: engine !== '',
  bare,
  result,
});
const inTable = (mode, millions, options, bare, first = "from '$sales.parquet'") =>
  changing(
    `${mode}, in a table`,
    millions,
    [...(mode === 'update' ? ["toTable('sales')"] : []), `toTable('sales', { mode: '${mode}', ${options} })`],
    `create table sales as ${first}`,
    bare,
    'sales',
    IN_DATABASE,
  );
const inFile = (mode, millions, first, bare) =>
  changing(
    `${mode}, in a Parquet file`,
    millions,
    [`toParquet('out.parquet', { mode: '${mode}', key: ['id'] })`],
    `copy (${first}) to 'out.parquet'`,
    bare,
    "'out.parquet'",
  );
const inFolder = (mode, how) =>
  changing(
    `${mode}, in a folder`,
    2,
    [`toParquet('out', { mode: '${mode}', partitionBy: ['day'] })`],
    "copy (from '$sales.parquet') to 'out' (format parquet, partition_by (day))",
    `copy (from '$changed.parquet') to 'out' (format parquet, partition_by (day), ${how})`,
    "'out/*/*.parquet'",
  );

const MODES = [
  inTable('replace', 2, '', "create or replace table sales as from '$changed.parquet'"),
  inTable('append', 2, '', "insert into sales from '$changed.parquet'"),
  inTable('merge', 3, "key: ['id']", `${MERGE} when not matched then insert`),
  inTable('update', 3, "key: ['id']", MERGE),
  inTable(
    'history',
    3,
    "key: ['id']",
    `begin; ${CHANGES('sales')}; update sales set validTo = timestamp '${SECOND}' where validTo is null and id in (select id from changes);
      insert into sales ${STATES('changes', SECOND)}; commit`,
    STATES("'$sales.parquet'", FIRST),
  ),
  inFile(
    'merge',
    2,
    "from '$sales.parquet'",
    "copy (from '$changed.parquet' union all from 'out.parquet' anti join '$changed.parquet' using (id)) to 'out.parquet'",
  ),
  inFile(
    'history',
    2,
    STATES("'$sales.parquet'", FIRST),
    `${CHANGES("'out.parquet'")};
      copy (select * replace (coalesce(validTo, case when id in (select id from changes) then timestamp '${SECOND}' end) as validTo) from 'out.parquet'
        union all ${STATES('changes', SECOND)}) to 'out.parquet'`,
  ),
  inFolder('append', 'append'),
  inFolder('replacePartitions', 'overwrite'),
  {
    name: 'A backfill of 366 days',
    rows: 2 * MILLION,
    files: jobOf(
      `${SALES}.filter(({ day }) => day >= context.interval.start && day < context.interval.end).into(toTable('sales', { mode: 'replaceInterval', time: 'day' }))`,
      "every: 'day', start: '2024-01-01',",
    ),
    command: `${RUN} --now ${FIRST} ${IN_DATABASE}`,
    database: true,
    bare: "create table sales as from '$sales.parquet'",
    result: 'sales',
  },
];

const pulling = (name, millions, file) => ({
  name: `pull of ${name}, against summarize`,
  rows: millions * MILLION,
  command: `pull $${file}`,
  bare: `summarize from '$${file}'`,
  // A record is no rows, so it is compared with the one that the file was made from.
  prints:
    /id: t.int\(\),\s+day: t.date\(\),\s+customer: t.string\(\),\s+amount: t.decimal\(18, 2\),\s+quantity: t.int\(\)/,
});
const loading = (name, millions, file, from) => ({
  name: `load of ${name}`,
  rows: millions * MILLION,
  command: `load $${file} sales ${IN_DATABASE}`,
  database: true,
  bare: `create table sales as from ${from}`,
  result: 'sales',
});

const COMMANDS = [
  { ...pulling('CSV', 1, 'sales.csv'), isGrown: true },
  pulling('German CSV', 1, 'german.csv'),
  pulling('JSON', 1, 'sales.jsonl'),
  { ...pulling('Parquet', 2, 'sales.parquet'), prints: /amount: t.decimal\(12, 2\),/ },
  loading('CSV', 1.5, 'sales.csv', "'$sales.csv'"),
  loading('Parquet', 2, 'sales.parquet', "'$sales.parquet'"),
  {
    name: 'preview --limit 0 --json',
    rows: 2 * MILLION,
    files: jobOf(`${SALES}.into(toParquet('out.parquet'))`),
    command: 'preview job.etl.ts --limit 0 --json',
    bare: "copy (from '$sales.parquet') to '/dev/stdout' (format json, use_tmp_file false)",
    result: `read_json('printed', columns = ${SALE})`,
    isGrown: true,
  },
  {
    ...reading('run --sandbox', 4, SALES, "'$sales.parquet'"),
    command: `${RUN} --sandbox mine`,
    result: "'**/out.parquet'",
  },
];

const CHAIN = 10;
const link = (at) => (at % CHAIN === 0 ? undefined : `step_${at - 1}`);
const STEPS = Array.from({ length: 200 }, (_, at) => at);
const SMALL = {
  ...reading('A job of 100 rows', 0, "fromCsv('$sales.csv', Sale)", csv('sales.csv')),
  rows: 100,
  isFixed: true,
  isApart: true,
  target: 2,
};
const VERSIONED = jobOf("fromCsv('$sales.csv', Sale).into(toParquet('out', { versioned: true }))");

/** These move no rows, so the least that a script with DuckDB can do stands beside them. */
const beside = (command, prints, before) => ({
  ...SMALL,
  name: `${command}, against the job of 100 rows`,
  files: { ...VERSIONED, 'etlc.registry.yaml': 'transformations: []', 'sql/verify.sql': 'select 1 where false' },
  before: before && { command: before },
  command,
  prints,
  result: undefined,
});
const TWICE = [RUN, `${RUN} --full-refresh`];

const SMALL_WORK = [
  SMALL,
  {
    name: '200 jobs of 100 rows, in chains',
    rows: 100,
    isFixed: true,
    isApart: true,
    target: 3,
    files: Object.fromEntries(
      STEPS.map((at) => [
        `step_${at}.etl.ts`,
        `${PRELUDE}\nexport default job('step_${at}', { plan: () => ${link(at) ? `fromTable('${link(at)}', Sale)` : SALES}
          .filter((s) => s.id !== ${at % CHAIN}).into(toTable('step_${at}')) });`,
      ]),
    ),
    command: `run . ${IN_DATABASE}`,
    database: true,
    bare: STEPS.map(
      (at) => `create or replace table step_${at} as from ${link(at) ?? "'$sales.parquet'"} where id <> ${at % CHAIN}`,
    ).join('; '),
    result: `(${STEPS.map((at) => `from step_${at}`).join(' union all ')})`,
  },
  beside('check --live'),
  beside('build'),
  beside('explain job.etl.ts', /select/),
  beside('preview job.etl.ts', /Müller/),
  beside('run job.etl.ts --dry-run'),
  beside('diff build', undefined, 'build'),
  beside('report'),
  beside('list'),
  beside('init made --no-install'),
  beside('runs', /job/, RUN),
  beside('versions job.etl.ts', /100/, TWICE),
  beside('rollback job.etl.ts', undefined, TWICE),
  beside('prune job.etl.ts --keep 1', undefined, TWICE),
  beside('sandboxes', /mine/, `${RUN} --sandbox mine`),
  ...['airflow generate .', 'setup . --dags installed', 'verify .'].map((command) => {
    const usual = beside(command);
    return { ...usual, files: { ...usual.files, 'pipeline.yaml': 'name: bench' } };
  }),
];

export const CASES = [...SOURCES, ...LOADS, ...MODES, ...COMMANDS, ...SMALL_WORK];
