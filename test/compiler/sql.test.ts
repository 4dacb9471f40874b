import { fromParquet, fromTable, record, t } from 'etlc';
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
  expect(sql.match(/regexp_replace/g)).toHaveLength(1);
  expect(sql).toContain('cleaned || cleaned');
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
