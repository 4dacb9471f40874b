// The files that the benchmark of commands reads. Each is made from its number of rows alone.
import { mkdirSync, readFileSync, writeFileSync } from 'node:fs';
import { strToU8, zipSync } from 'fflate';

export const RECORDS = `
  const Sale = record({ id: t.long(), day: t.date(), customer: t.string(), amount: t.decimal(12, 2), quantity: t.int() });
  const Event = record({ id: t.long(), seen: t.timestamp(), kind: t.string(), isPaid: t.boolean(), score: t.double().nullable() });`;
export const SALE = "{id: 'bigint', day: 'date', customer: 'varchar', amount: 'decimal(12, 2)', quantity: 'integer'}";
export const EVENT = "{id: 'bigint', seen: 'timestamp', kind: 'varchar', isPaid: 'boolean', score: 'double'}";

/** The days of 2024 in order, as an export has them. */
const sales = (rows) => `(select range as id, date '2024-01-01' + (range * 366 // ${rows})::int as day,
  ['Müller', 'Okafor', 'Lindqvist', 'García', 'Tanaka'][range % 5 + 1] || ' ' || hash(range) % 50000 as customer,
  (hash(range, 1) % 500000 / 100)::decimal(12, 2) as amount, (hash(range, 2) % 40 + 1)::int as quantity from range(${rows}))`;
const events = (
  rows,
) => `(select range as id, timestamp '2024-01-01' + to_seconds((hash(range) % 31000000)::bigint) as seen,
  ['view', 'click', 'order'][range % 3 + 1] as kind, range % 4 = 0 as isPaid,
  case when range % 9 > 0 then hash(range, 1) % 1000000 / 64 end as score from range(${rows}))`;
const german = (rows, amount = 'amount::varchar') =>
  `(select * replace (strftime(day, '%d.%m.%Y') as day, translate(${amount}, '.,', ',.') as amount) from ${sales(rows)})`;
const utc = (rows) => `(select * replace (strftime(seen, '%Y-%m-%dT%H:%M:%SZ') as seen) from ${events(rows)})`;

const copy =
  (query, options = 'header') =>
  (path, rows, run) =>
    run(`copy ${query(rows)} to '${path}' (${options})`);
const edited = (make, edit) => async (path, rows, run) => {
  await make(path, rows, run);
  await edit(readFileSync(path, 'utf8'), path);
};
const rewritten = (make, change, encoding) => edited(make, (text, path) => writeFileSync(path, change(text), encoding));

const RELATIONS = 'http://schemas.openxmlformats.org/officeDocument/2006/relationships';
const MAIN = 'xmlns="http://schemas.openxmlformats.org/spreadsheetml/2006/main"';

/** As Excel writes one: with shared texts, and dates as numbers with a format. */
function workbook(text, path) {
  const strings = new Map();
  const shared = (value) => strings.get(value) ?? strings.set(value, strings.size).get(value);
  const cell = (value, at, line) => {
    const address = `r="${'ABCDE'[at]}${line}"`;
    if (line === 1 || at === 2) return `<c ${address} t="s"><v>${shared(value)}</v></c>`;
    return at === 1
      ? `<c ${address} s="1"><v>${Date.parse(value) / 86_400_000 + 25_569}</v></c>`
      : `<c ${address}><v>${Number(value)}</v></c>`;
  };
  const row = (line, at) => {
    const cells = line.split(',').map((value, column) => cell(value, column, at + 1));
    return `<row r="${at + 1}" spans="1:5">${cells.join('')}</row>`;
  };
  const links = (...targets) =>
    `<Relationships xmlns="http://schemas.openxmlformats.org/package/2006/relationships">${targets.map(([type, target], at) => `<Relationship Id="rId${at}" Type="${RELATIONS}/${type}" Target="${target}"/>`).join('')}</Relationships>`;
  const parts = {
    '_rels/.rels': links(['officeDocument', 'xl/workbook.xml']),
    'xl/_rels/workbook.xml.rels': links(
      ['worksheet', 'worksheets/sheet1.xml'],
      ['sharedStrings', 'sharedStrings.xml'],
      ['styles', 'styles.xml'],
    ),
    'xl/workbook.xml': `<workbook ${MAIN} xmlns:r="${RELATIONS}"><sheets><sheet name="Sales" sheetId="1" r:id="rId0"/></sheets></workbook>`,
    'xl/styles.xml': `<styleSheet ${MAIN}><cellXfs><xf numFmtId="0"/><xf numFmtId="14"/></cellXfs></styleSheet>`,
    'xl/worksheets/sheet1.xml': `<worksheet ${MAIN}><sheetData>${text.trimEnd().split('\n').map(row).join('')}</sheetData></worksheet>`,
    'xl/sharedStrings.xml': `<sst ${MAIN}>${[...strings.keys()].map((each) => `<si><t>${each}</t></si>`).join('')}</sst>`,
  };
  writeFileSync(path, zipSync(Object.fromEntries(Object.entries(parts).map(([name, xml]) => [name, strToU8(xml)]))));
}

async function smallFiles(path, rows, run) {
  await copy(sales)(`${path}.csv`, rows, run);
  const [header, ...lines] = readFileSync(`${path}.csv`, 'utf8').trimEnd().split('\n');
  mkdirSync(path);
  for (let at = 0; at < lines.length; at += 20)
    writeFileSync(`${path}/${at}.csv`, `${[header, ...lines.slice(at, at + 20)].join('\n')}\n`);
}

/** By its name: what writes a file of some rows at a path, given a function that runs SQL. */
export const DATA = {
  'sales.parquet': copy(sales, 'format parquet'),
  'changed.parquet': copy(
    (rows) => `(select * replace (quantity + (id % 100 = 7)::int as quantity) from ${sales(rows)})`,
    'format parquet',
  ),
  'by-day': copy(sales, 'format parquet, partition_by (day)'),
  'sales.duckdb': (path, rows, run) =>
    run(`attach '${path}' as made; create table made.sales as from ${sales(rows)}; detach made`),
  'sales.csv': copy(sales),
  'sales.csv.gz': copy(sales),
  'sales.csv.zst': copy(sales),
  'sales.tsv': copy(sales, "delimiter '\t'"),
  'quoted.csv': copy(sales, 'force_quote *'),
  'headless.csv': copy(sales, 'header false'),
  'spaced.csv': rewritten(copy(sales), (text) => text.replaceAll(',', ', ')),
  'utf-16.csv': rewritten(copy(sales), (text) => `\uFEFF${text}`, 'utf16le'),
  'german.csv': copy(german, "delimiter ';'"),
  'report.csv': rewritten(
    copy((rows) => german(rows, "format('{:,.2f}', amount)"), "delimiter ';'"),
    (text) => `Umsätze 2024\n\n${text}Gesamt;;;;\n`.replaceAll('\n', '\r\n'),
    'latin1',
  ),
  'bad.csv': copy(
    (rows) => `(select * replace (if(id % 1000 = 500, 'lots', quantity::varchar) as quantity) from ${sales(rows)})`,
  ),
  small: smallFiles,
  'words.csv': copy(
    (rows) =>
      `(select * replace (strftime(seen, '%m/%d/%Y %I:%M:%S %p') as seen, if(isPaid, 'yes', 'no') as isPaid) from ${events(rows)})`,
    "nullstr 'N/A'",
  ),
  'utc.csv': copy(utc),
  'short.csv': rewritten(copy(events), (text) => text.replaceAll(',\n', '\n')),
  'sales.jsonl': copy(sales, 'format json'),
  'sales.json': copy(sales, 'format json, array'),
  'utc.jsonl': copy(utc, 'format json'),
  'inner.json': rewritten(copy(sales, 'format json, array'), (text) => `{"items": ${text}}`),
  'sales.xlsx': edited(copy(sales, 'format csv'), workbook),
};
