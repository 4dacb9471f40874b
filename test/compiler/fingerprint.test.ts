// Jobs that may give other rows have other fingerprints, and how a job is written changes none.
import * as etlc from 'etlc';
import { describe, expect, test } from 'vitest';
import { compareDigests, fingerprintOf, planJob } from '../../dist/compiler/entry/compiling.js';
import { capture } from '../../dist/compiler/load/capture.js';
import { OPTION_NAMES } from '../../dist/dsl/read-options.js';
import { generatePlan, mutantsOf } from '../support/plans/generate.ts';
import { show } from '../support/plans/judge.ts';
import { Random } from '../support/plans/random.ts';
import { recordOf } from '../support/plans/storage.ts';
import { generateTables } from '../support/plans/tables.ts';
import { datasetsOf } from '../support/plans/vocabulary.ts';
import { IS_SOAK } from '../support/slice.ts';

const of = (sinks, options) =>
  fingerprintOf(planJob('job', [sinks].flat(), { engine: 'duckdb', root: '/', ...options }));

const PRELUDE = `const { ${Object.keys(etlc).join(', ')} } = etlc;
  const R = record({ id: t.int(), n: t.int(), s: t.string().nullable(), day: t.date(), xs: t.array(t.int()) });
  const Flat = R.omit('xs');
  const rows = fromParquet('in', R);
  const out = toTable('out');
  const inNode = (body) => { const f = nodeFunction({ params: [t.int()], returns: t.double(), body }); return rows.add((r) => ({ n: f(r.n) })); };`;

/** Each is an expression that gives a dataset or loads, or else statements that return them. */
function fingerprints(codes, options) {
  const plans = codes.map((code) => (/^(const|let|class|function)/.test(code) ? `() => { ${code} }` : `() => ${code}`));
  const { edits, footer } = capture('/jobs.js', `${PRELUDE} plans = [\n${plans.join(',\n')}];`);
  return new Function('etlc', `'use strict'; let plans; ${edits}\n${footer}\nreturn plans;`)(etlc)
    .map((plan) => plan())
    .map((made) => of(made.kind === 'dataset' ? made.into(etlc.toTable('out')) : made, options));
}

/** `a «x|y» b` stands for `a x b` and `a y b`. */
const variantsOf = (code) => {
  const [choice, inside] = /«(.*?)»/s.exec(code);
  return inside.split('|').map((each) => code.replace(choice, () => each));
};

/** The codes for which `part` has another number of values than `expected` gives. */
const exceptions = (codes, part, expected, options) =>
  codes.filter((code) => {
    const all = fingerprints(variantsOf(code), options).map((each) => JSON.stringify(part(each)));
    return new Set(all).size !== expected(all);
  });
const notAllDifferent = (codes, part, options) => exceptions(codes, part, ({ length }) => length, options);
const notAllAlike = (codes, part) => exceptions(codes, part, () => 1);
const formula = ({ loads }) => loads[0].formula;

test('whatever may change a row changes the formula', () => {
  const pair = (type, pick) =>
    `rows.join(rows, { type: '${type}', on: { id: 'n' }, select: (l, r) => ({ x: ${pick} }) })`;
  const codes = [
    "rows.sort({ «n: 'asc'|n: 'desc'|s: 'asc'|s: 'asc nulls first'|n: 'asc', id: 'asc'|id: 'asc', n: 'asc'» }).limit(1)",
    "rows.top(«1|2», { orderBy: { n: 'asc' } })",
    "rows.top(1, { orderBy: { n: '«asc|desc»' } })",
    "rows.add((r) => ({ s: r.n > 0 ? r.s : «null|''|'null'|' '» }))",
    "rows.add((r) => ({ x: «1|'1'|1n|true|0|-0|NaN|1.5» }))",
    'rows.add((r) => ({ x: r.xs.map((a) => r.xs.map((b) => «a - b|b - a|a - a»)) }))',
    'rows.cast({ n: t.«long()|double()|decimal(9, 2)|decimal(9, 3)|string()» })',
    'rows.add((r) => ({ x: parseJson(r.s, t.«int()|array(t.int())|array(t.int().nullable())|struct({ a: t.int() })|struct({ b: t.int() })») }))',
    pair('inner', '«l.n|r.n|l.n - r.n|r.n - l.n»'),
    pair('«inner|left|right|full»', 'l?.n'),
    pair('full', '«l === null|r === null»'),
    "const one = (x) => x.add(() => ({ one: 1 })); return one(one(rows).select('id', 'one').join(rows.select('n'), { type: 'right', on: { id: 'n' }, flat: true }).rename({ one: 'early' })).map((r) => ({ x: r.«one|early» ?? 0 }))",
    "const pick = (x, name) => x.join(rows, { type: 'inner', on: { id: 'n' }, select: (l, r) => ({ ...l, [name]: r.s }) }); return pick(pick(rows, 'a'), 'b').map((r) => ({ x: r.«a|b|s» }))",
    'const [rank, some] = [(x) => x.window({}, (_, g) => ({ c: g.count() })), (x) => x.filter((r) => r.n > 0)]; return rows.pipe(«rank, some|some, rank»)',
    "rows.window({ orderBy: { n: 'asc' } }, (_, g) => ({ c: g.«rows(-1, 0)|rows(-2, 0)|range(-1, 0)|rows(-Infinity, 0)|rows(0, Infinity)».count() }))",
    "rows.groupBy(['n'], (g) => ({ c: g.count() })).groupBy(['c'], (g) => ({ d: g.count() })).map((r) => ({ x: r.«c|d» }))",
    "rows.«groupBy|rollup»(['n', 'id'], (g) => ({ c: g.count() }))",
    "rows.rollup([«'n', 'id'|'id', 'n'»], (g) => ({ c: g.count() }))",
    'rows.flatMap((r) => r.xs.map((a) => ({ ...r, a }))).flatMap((r) => r.xs.map((b) => ({ x: «r.a|b» })))',
    "rows.select('n').«union|subtract|intersect»(rows.map((r) => ({ n: r.id })))",
    "const [a, b] = [rows.select('n'), rows.map((r) => ({ n: r.id }))]; return «a.subtract(b)|b.subtract(a)»",
    'const all = rows«|.filter((r) => r.n > 0)».aggregate((g) => ({ c: g.count() })); return rows.add(() => ({ c: all.row.c }))',
    'rows.add((r) => ({ x: rows.has({ «id: r.id|id: r.n|n: r.id|n: r.n» }) }))',
    "rows.select('n').iterate((x) => x.add((r) => ({ n: r.n % «2|3» })))",
    'fromRows(record({ n: t.double().nullable() }), [«{ n: 0 }|{ n: -0 }|{ n: NaN }|{ n: Infinity }|{ n: null }|{ n: 0 }, { n: 0 }|»])',
    'fromRows(record({ m: t.map(t.int()) }), [{ m: { «a: 1, b: 2|b: 2, a: 1» } }])',
    "fromParquet('in', record({ n: t.int()«|.default(1)|.default(2)|.column('m')|.nullable()» }))",
    "fromCsv('in', record({ «a: t.int(), b: t.int()|b: t.int(), a: t.int()» }), { header: false }).select('a')",
    "from«Csv|Json|Parquet|Table|Excel»('in', Flat)",
    'fromSql(Flat, sql`select «1|2|${1}|${2}|${"1"}» from ${rows}`)',
    "const f = engineFunction({ params: [t.int()], returns: t.int(), body: (n) => n, duckdb: '«abs|sign»' }); return rows.add((r) => ({ n: f(r.n) }))",
    "rows.expect('positive', (r) => r.n > «0|1», { onFailure: 'drop' })",
    'inNode((n) => n «+ 1|- 1|+ 2|+ Number("1")|+ parseInt("1")|+ parseFloat("1")|+ Math.PI|+ Math.E»)',
    'inNode((a) => { const b = 2; return «a / b|b / a»; })',
    'const rate = «1|2|1n|"1"|null|undefined»; return inNode((n) => n * Number(rate))',
    'const [a, b] = [1, 2]; return inNode((n) => n * «a / b|b / a»)',
    'const rates = «{ a: [1] }|{ a: [2] }|{ b: [1] }|new Map([[1, 2]])|new Map([[1, 3]])|new Set([1])|/a/|/a/i|new Date(1)|new Date(2)|Math.min|Math.max|Buffer.from("a")|Buffer.from("b")|new Intl.NumberFormat("de")|new Intl.NumberFormat("en")»; return inNode(() => use(rates))',
    'const rate = «1|2»; const down = (n) => (n > 0 ? down(n - 1) : rate); return inNode((n) => down(n))',
    'const rate = «1|2»; function* rates() { yield rate; } return inNode(() => rates().next().value)',
    'const rate = «1|2»; return inNode(() => { class Own { n = rate; } return new Own().n; })',
    'const rate = «1|2»; return inNode(() => Number(String.raw`${rate}`))',
    'class Rate { #n; constructor(n) { this.#n = n; } of() { return this.#n; } } const rate = new Rate(«1|2»); return inNode(() => rate.of())',
    'const rate = «1|2»; class Rate { of() { return rate; } } return inNode(() => new Rate().of())',
  ];
  expect(notAllDifferent(codes, formula)).toEqual([]);
});

const READ_OPTIONS = {
  version: "'a'|'b'",
  encoding: "'latin1'|'utf-16le'",
  decimalMark: "'.'|','",
  dateFormat: "'dd/MM/yyyy'|'MM/dd/yyyy'|{ day: 'dd/MM/yyyy' }|{ day: 'MM/dd/yyyy' }",
  timeZone: "'UTC'",
  nullValues: "['a', 'b']|['a,b']|[]",
  trueValues: "['y']|['j']",
  falseValues: "['n']|['x']",
  ignoreUnknown: 'true',
  rejects: "{ into: toCsv('bad.csv'), max: 1 }|{ into: toCsv('bad.csv'), max: 2 }",
  delimiter: "';'|'\\t'",
  header: 'false',
  skipRows: '1|2',
  skipFooter: '1|2',
  strayRows: "'skip'|'keep'",
  padRows: 'true',
  rowsAt: "'a'|'b'",
  sheet: "'a'|'b'",
  mergedNumbers: "'each'|'first'",
};

test('each option of a source changes the formula', () => {
  const codes = ['Csv', 'Json', 'Excel', 'Parquet', 'Table'].flatMap((format) =>
    OPTION_NAMES[format.toLowerCase()].map(
      (name) => `from${format}('in', Flat, { ${name}: «undefined|${READ_OPTIONS[name]}» })`,
    ),
  );
  expect(notAllDifferent([...codes, "fromText('«a|b»')"], formula)).toEqual([]);
});

test('each option of a load changes the load, and not its formula', () => {
  const keyed = (mode, more) => `toTable('out', { mode: '${mode}', key: ['id'], ${more} })`;
  const codes = [
    "to«Table|Csv|Json|Parquet|View»('out')",
    "toTable('«a|b»')",
    "toTable('out', { mode: '«replace|append|replacePartitions»', partitionBy: ['n'] })",
    "toTable('out', { «|partitionBy: ['n']|partitionBy: ['id']|sortBy: ['n']|sortBy: ['id']|location: 'a'|location: 'b'|properties: { a: 1 }|properties: { a: '1' }|allow: ['nonAtomic']» })",
    "toTable('out', { versioned: «false|true|true, version: 'a'|true, version: 'b'» })",
    "toTable('out', { mode: 'replaceInterval', time: '«day|other»' })",
    "toTable('out', { mode: 'merge', key: ['«id|n»'] })",
    "toCsv('out', { spreadsheet: «false|true» })",
    keyed('«merge|update|history»', ''),
    keyed('history', "«|missing: 'close'|missing: 'delete'|changedAt: 'day'|compare: ['n']|compare: ['s']»"),
  ].map((load) => `rows.drop('xs').add((r) => ({ other: r.day })).into(${load})`);
  const interval = { start: '2024-01-01', end: '2024-01-02', every: 'day' };
  codes.push(
    "rows«|.sort({ n: 'asc' })|.sort({ n: 'desc' })».into(out)",
    "rows.select(«'id', 'n'|'n', 'id'»).into(out)",
    "fromParquet('in', record({ n: t.int().describe('«a|b»') })).into(out)",
  );
  const hasTime = (code) => code.includes('replaceInterval');
  for (const [some, options] of [[codes.filter(hasTime), { interval }], [codes.filter((code) => !hasTime(code))]]) {
    expect(notAllDifferent(some, ({ loads }) => loads[0].whole, options)).toEqual([]);
    expect(exceptions(some, formula, () => 1, options)).toEqual([]);
  }
});

test('audits, metrics, throws and hints change the job, and not its load', () => {
  const codes = [
    "rows«|.expectUnique('id')|.expectUnique('n')|.expect('a', (r) => r.n > 0)|.expect('b', (r) => r.n > 0)|.expect('a', (r) => r.n > 1)|.expect('a', (r) => r.n > 0, { onFailure: 'warn' })|.broadcast()|.repartition(2)»",
    'rows.metrics((g) => ({ «a: g.count()|b: g.count()|a: g.sum((r) => r.n)» }))',
    "rows.add((r) => { if (r.n > «0|1») throw new Error('no'); return { one: 1 }; })",
    "fromCsv('in', «Flat|Flat.omit('s')»).select('id')",
  ];
  expect(notAllDifferent(codes, ({ job }) => job, { engine: 'spark' })).toEqual([]);
  expect(notAllAlike(codes, ({ loads }) => loads)).toEqual([]);
});

test('how a job is written is no change', () => {
  const codes = [
    '«|\n\n/* moved */ »rows.filter((r) => r.n > 0).add((r) => { if (r.id < 0) throw new Error("no"); return { x: r.s.length }; })',
    'rows.map(«(r) => ({ x: r.n * 2 + 1 })|({ n }) => { const twice = n * 2; return { x: twice + 1 }; }|(r) => ({ y: r.n * 2 })).map((r) => ({ x: r.y + 1 })»)',
    'rows.add((r) => ({ x: r.xs.map(«(a) => a + 1|(item) => item + 1») }))',
    "rows.add((r) => { if (r.n > 0) throw new Error('«a|b»'); return { one: 1 }; })",
    'rows«|.cache()».filter((r) => r.n > 0)',
    'const some = () => rows.distinct(); const one = some(); return «one.union(one)|some().union(some())»',
    "fromCsv('in', Flat, { «skipRows: 1, skipFooter: 2|skipFooter: 2, skipRows: 1|skipFooter: 2, skipRows: 1, header: undefined» })",
    "fromParquet('in', «R|Flat»).select('id')",
    "rows.into(toTable('out'«|, { mode: 'replace' }|, { partitionBy: [], versioned: false }»))",
    'const «rate = 2; return inNode((n) => n * rate)|factor = 2; return inNode((/* it */ value) =>\n (value * factor))»',
    'const «up = (n) => n + 1; return inNode((n) => up(n))|other = () => 0, next = (x) => x + 1; return inNode((n) => next(n))»',
  ].map((code) => code.replace('r.s.length', 'r.s?.length'));
  expect(notAllAlike(codes, (whole) => whole)).toEqual([]);
});

test('a column and the rows are parts of their own', () => {
  const [first, filtered, recomputed] = fingerprints(
    variantsOf(
      'rows«.add((r) => ({ n: r.n + 1 }))|.filter((r) => r.id > 0).add((r) => ({ n: r.n + 1 }))|.add((r) => ({ n: r.n + 2 }))»',
    ),
  ).map(({ loads }) => loads[0]);
  expect([filtered.columns, recomputed.rows]).toEqual([first.columns, first.rows]);
  expect(filtered.rows).not.toBe(first.rows);
  expect(Object.keys(first.columns).filter((name) => recomputed.columns[name] !== first.columns[name])).toEqual(['n']);
});

test('what the plan does not hold is named', () => {
  const found = fingerprints([
    'rows',
    'rows.add(() => ({ at: now() }))',
    'inNode((n) => n)',
    'fromSql(Flat, sql`select 1`)',
    "const f = engineFunction({ params: [], returns: t.int(), body: () => 1, duckdb: 'f' }); return rows.expect('a', () => f() > 0)",
  ]);
  expect(found.map(({ unpinned }) => unpinned.map(({ kind }) => kind).join())).toEqual([
    '',
    'now',
    'nodeFunction',
    'fromSql',
    'engineFunction',
  ]);
});

test('a digest of another form is unknown, and not changed', () => {
  const [now, other] = fingerprints(variantsOf('rows.limit(«1|2»)')).map(({ job }) => job);
  const stored = [now, other, now.replace(/^\d+/, '$&0'), '0123456789ab', undefined];
  expect(stored.map((each) => compareDigests(each, now))).toEqual(['same', 'changed', ...Array(3).fill('unknown')]);
});

test('an unchanged job keeps its digest: once a release has stored these, other ones need another FORM', () => {
  const codes = [
    "fromCsv('in.csv', Flat, { skipRows: 1 }).filter((r) => r.n > 0 && r.s !== null).add((r) => ({ twice: r.n * 2 }))",
    "rows.join(rows, { type: 'left', on: { id: 'n' }, select: (l, r) => ({ id: l.id, s: r?.s ?? '' }) }).distinct()",
    "rows.groupBy(['day'], (g) => ({ total: g.sum((r) => r.n), all: g.count() })).sort({ total: 'desc' }).limit(3)",
    "rows.window({ partitionBy: ['id'], orderBy: { day: 'asc' } }, (_, g) => ({ at: g.rowNumber() }))",
    'const rate = { of: 2 }; return inNode((n) => Math.abs(n) * rate.of)',
  ];
  expect(fingerprints(codes).map(formula)).toMatchInlineSnapshot(`
    [
      "1:e5ad44bdd458022d6b1f4535",
      "1:b498b77aa4b92331d356fc52",
      "1:3ef2914a514d2950751dd8cf",
      "1:af378740553835d2c067207b",
      "1:93a136fada5a8e44f9f53a52",
    ]
  `);
});

test('what is shared is digested once', () => {
  const doubled = (step) => `Array.from({ length: 60 }).reduce((x) => ${step}, rows.map((r) => ({ n: r.n / 2 })))`;
  const codes = [
    doubled('x.union(x).distinct()'),
    doubled("x.join(x, { type: 'inner', on: ['n'] }).distinct()"),
    'rows.add((r) => { let x = r.n / 2; for (let at = 0; at < 60; at++) x = x * x + x; return { x }; })',
  ];
  expect(new Set(fingerprints(codes).map(formula)).size).toBe(3);
});

describe('generated plans', () => {
  const tables = generateTables(0).filter(({ size }) => size !== 'large');
  const from = (name) => etlc.fromTable(name, recordOf(tables.find((table) => table.name === name)));
  const digestsOf = (sources) => datasetsOf(sources, from).map(({ step }) => of({ step }));
  const seeds = Array.from(
    { length: IS_SOAK ? 400 : 40 },
    (_, at) => at + Number(process.env.ETLC_TEST_SEED ?? 0) * 400,
  );

  test('two that give other rows never share a digest', { timeout: 600_000 }, () => {
    const seen = new Map();
    let differing = 0;
    for (const seed of seeds) {
      const first = generatePlan(seed, tables);
      const plans = [first, ...mutantsOf(first, new Random(`mutants ${seed}`), tables, 6)];
      const digests = digestsOf(plans.map(({ source }) => source));
      const linesOf = ({ expected, isSorted }) => {
        const lines = expected.rows.map((row) => show(Object.entries(row).sort(), expected.zerosAreSigned));
        return { rows: lines.toSorted().join('\n'), order: isSorted && lines.join('\n') };
      };
      for (const [at, plan] of plans.entries()) {
        const [{ formula, whole }] = digests[at].loads;
        const { rows, order } = linesOf(plan);
        differing += Number(rows !== linesOf(first).rows);
        for (const [digest, result] of [[formula, rows], ...(order ? [[whole, order]] : [])]) {
          const earlier = seen.get(digest) ?? { result, source: plan.source };
          expect(result, `${earlier.source}\n\n${plan.source}`).toBe(earlier.result);
          seen.set(digest, earlier);
        }
      }
    }
    expect(differing).toBeGreaterThan(seeds.length);
  });

  test('moving and renaming their code changes none', { timeout: 600_000 }, () => {
    const sources = seeds.map((seed) => generatePlan(seed, tables).source);
    const renamed = (source) =>
      `\n// moved\n${source.replace(/(?<![\w']|[^.]\.)(r|l|g|row|other|byKey|totals|make)\b(?!:|')/g, '$1Renamed')}`;
    expect(digestsOf(sources.map(renamed).reverse()).reverse()).toEqual(digestsOf(sources));
  });
});
