import { engineFunction, fromParquet, fromTable, jsonString, parseJson, record, t, toView } from 'etlc';
import { expect, test } from 'vitest';
import { compile } from '../../dist/compiler/compile/compile.js';
import { runSql, workspace } from '../support/engine.ts';

const R = record({ a: t.string(), b: t.string().nullable(), c: t.string().nullable(), unused: t.string() });
const rows = fromTable('r', R);

const stepsOf = (dataset, engine = 'duckdb') => compile('test', [{ step: dataset.step }], { engine, root: '.' }).steps;
const sqlOf = (dataset) => stepsOf(dataset).at(-1).sql.replace(/\s+/g, ' ').replaceAll('"', '');
const conditionOf = (test) => sqlOf(rows.filter(test).select('a')).split(' where ')[1];

test('null is handled only where it can occur and where it matters', () => {
  expect(conditionOf((r) => r.a !== 'x')).toBe("a <> 'x'");
  expect(conditionOf((r) => r.b === 'x')).toBe("b = 'x'");
  expect(conditionOf((r) => r.b !== 'x')).toBe("(b <> 'x' or b is null)");
  expect(conditionOf((r) => r.b === r.c)).toBe('b is not distinct from c');
  expect(conditionOf((r) => r.b !== null && r.b > 'x')).toBe("b > 'x'");
  expect(conditionOf((r) => ['x', 'y'].includes(r.b))).toBe("b in ('x', 'y')");
  expect(
    sqlOf(
      rows
        .dropNulls('b')
        .filter((r) => r.b !== 'x')
        .select('a'),
    ),
  ).toBe("select a from r where b <> 'x'");
});

test('a chain of steps is one select of the columns it needs', () => {
  const chain = rows
    .add((r) => ({ loud: r.a.repeat(2) }))
    .rename({ b: 'note' })
    .filter((r) => r.a !== '')
    .map((r) => ({ text: `${r.loud}!`, note: r.note?.slice(1) ?? 'none' }));
  expect(sqlOf(chain)).toBe(
    "select repeat(a, 2) || '!' as text, coalesce(substr(b, 2), 'none') as note from r where a <> ''",
  );
});

test('a change of case that only ASCII depends on is the engine’s own', () => {
  const tests = rows.map((r) => ({
    yes: r.a.toLowerCase() === 'yes' || r.a.toLowerCase().includes('true'),
    pass: r.a.toUpperCase() === 'PASS',
    hex: r.a.length.toString(16).toUpperCase().length,
  }));
  expect(sqlOf(tests)).toContain(
    "lower(a) = 'yes' or contains(lower(a), 'true') as yes, upper(replace(a, 'ß', 'SS')) = 'PASS'",
  );
  expect(sqlOf(tests)).not.toContain('lambda');
});

test('early returns and a switch are one flat case', () => {
  const grade = (r) => {
    if (r.a === 'x') return { grade: 'first' };
    switch (r.a) {
      case 'y':
        return { grade: 'second' };
      default:
        return { grade: 'other' };
    }
  };
  expect(sqlOf(rows.map(grade))).toBe(
    "select case a when 'x' then 'first' when 'y' then 'second' else 'other' end as grade from r",
  );
});

test('a repeated expression is named as the code named it', () => {
  const sql = sqlOf(
    rows.map((r) => {
      const cleaned = r.a.trim().slice(1);
      return { twice: cleaned + cleaned };
    }),
  );
  expect(sql.match(/js_trim/g)).toHaveLength(1);
  expect(sql).toContain('cleaned || cleaned');
});

const routinesOf = (dataset, engine?) => stepsOf(dataset, engine).flatMap(({ routine }) => routine ?? []);

test('long SQL is defined once, before what calls it, and a costly argument is computed once', () => {
  const loud = rows.map((r) => ({
    a: r.a.toUpperCase(),
    b: r.b?.toUpperCase() ?? 'NONE',
    c: r.a.replaceAll('x', 'y').toLowerCase(),
    n: Number(r.a),
  }));
  expect(routinesOf(loud)).toEqual(['js_upper', 'js_lower', 'js_trim', 'js_parse_hex', 'js_parse_base', 'js_number']);
  expect(sqlOf(loud)).toMatch(
    /select js_upper\(a\) as a, coalesce\(js_upper\(b\), 'NONE'\) as b, js_lower\(\w+\) as c, js_number\(\w+\) as n from/,
  );
  expect(sqlOf(loud).match(/replace\(/g)).toHaveLength(1);
});

test('no line of a query holds a long form', () => {
  const values = fromTable('v', record({ s: t.string(), x: t.double() })).map(({ s, x }) => ({
    time: Date.parse(`${s}Z`),
    numbers: Number(s) + Number.parseInt(s, 10) + Number.parseFloat(s),
    fixed: x.toFixed(2),
    text: String(x),
  }));
  const lines = stepsOf(values).flatMap(({ routine, sql }) => (routine ? [] : sql.split('\n')));
  expect(lines.filter((line) => line.length > 300)).toEqual([]);
});

test('DuckDB’s exact form of a function is computed only where its quick form does not do', () => {
  expect(sqlOf(rows.map((r) => ({ time: Date.parse(r.a) })))).toBe(
    'select case when js_date_is_iso(a) then js_date_parse_iso(a) else js_date_parse_other(a) end as time from r',
  );
  expect(sqlOf(rows.map((r) => ({ json: JSON.stringify({ a: r.a }) })))).toBe(
    "select '{a:' || js_quote(a) || '}' as json from r",
  );
});

test('on DuckDB a JSON text is parsed once, and a large table is searched', () => {
  const Pair = t.struct({ x: t.double(), inner: t.struct({ y: t.string() }) });
  const read = rows.map((r) => ({ x: jsonString(r.a, '$.z'), y: parseJson(r.a, Pair)?.inner.y }));
  expect(sqlOf(read).match(/js_(?:json|members)\w*/g)).toEqual(['js_json_parts']);
  const places = Object.fromEntries([...'abcdefghijklm'].map((key, at) => [key, { at }]));
  expect(sqlOf(rows.map((r) => ({ at: places[r.a]?.at })))).toMatch(/ a in \('a', 'b', .*list_position\(\['a', 'b', /);
});

test('a routine has a name for each of its forms, and none that the user’s SQL has', () => {
  const prices = fromTable('p', record({ k: t.string(), a: t.decimal(9, 2), b: t.decimal(9, 3), c: t.decimal(9, 2) }));
  const means = prices.groupBy(['k'], (g) => ({ a: g.avg((r) => r.a), b: g.avg((r) => r.b), c: g.avg((r) => r.c) }));
  expect(sqlOf(means).match(/exact_mean\w*/g)).toEqual(['exact_mean', 'exact_mean_2', 'exact_mean']);
  const own = engineFunction({ params: [t.string()], returns: t.string(), body: (text) => text, duckdb: 'js_upper' });
  expect(routinesOf(rows.map((r) => ({ a: r.a.toUpperCase(), b: own(r.a) })))).toEqual(['js_upper_2']);
});

test('a view and a server have the SQL written out, after its name', () => {
  const loud = rows.map((r) => ({ a: r.a.toUpperCase() }));
  const view = compile('test', [{ step: loud.step, load: toView('v') }], { engine: 'duckdb', root: '.' }).steps;
  for (const steps of [view, stepsOf(loud, 'trino'), stepsOf(loud, 'spark')]) {
    expect(steps.filter(({ routine }) => routine)).toEqual([]);
    expect(steps.at(-1).sql).toContain('/* js_upper */ upper(case\n');
  }
});

test('a filter reaches the Parquet reader, and partitions that it skips are not read or checked', async () => {
  const { folder, read } = workspace();
  await runSql('duckdb', [
    `copy (from (values (1, 1), (0, 1), (null, 2)) t(x, part)) to '${folder}/in' (format parquet, partition_by (part))`,
  ]);
  const wanted = fromParquet(`${folder}/in`, record({ x: t.int(), part: t.int() })).filter(
    (r) => r.part === 1 && r.x > 0,
  );
  expect(await read(wanted)).toEqual([{ x: 1, part: 1 }]);
  const [[, plan]] = await runSql('duckdb', [`explain ${stepsOf(wanted).at(-1).sql}`]);
  expect(plan).toMatch(/Scanning Files: 1\/2/);
  expect(plan).toMatch(/Filters: x>0/);
});
