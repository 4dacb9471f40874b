// Which rule fires where. That the rows stay the same is for the property test of plans.
import { fromCsv, fromParquet, fromTable, record, t } from 'etlc';
import { expect, test } from 'vitest';
import { compile } from '../../dist/compiler/compile/compile.js';
import { project } from '../support/project.ts';
import { REVENUE } from '../support/revenue.ts';

const Row = record({ id: t.int(), n: t.int(), price: t.decimal(12, 2) });
const [a, b] = [fromTable('a', Row), fromTable('b', Row)];

function compiled(dataset, options = {}) {
  const explanations = [];
  const { steps } = compile('test', [{ step: dataset.step }], {
    engine: 'duckdb',
    root: '.',
    explain: (found) => explanations.push(found),
    ...options,
  });
  return { ...explanations[0], sql: steps.at(-1).sql };
}

const leftJoin = (left) =>
  left.join(b, { type: 'left', on: ['id'], select: (l, r) => ({ id: l.id, other: r?.n, none: r === null }) });

test('a test of existence becomes a semi or an anti join, unless the other side is used', () => {
  const keys = b.select('id').distinct();
  expect(compiled(a.join(keys, { type: 'inner', on: { n: 'id' }, select: (l) => l })).after).toMatch(
    /semi join(?![\s\S]*distinct)/,
  );
  expect(
    compiled(
      leftJoin(a)
        .filter((r) => r.none)
        .select('id'),
    ).after,
  ).toContain('anti join');
  expect(
    compiled(a.join(b.select('id', 'n').distinct(), { type: 'inner', on: ['id'], select: (l) => l })).rules,
  ).not.toContain('existence-joins');
});

test('a side is aggregated before a join, unless the other is filtered', () => {
  const total = (left) => leftJoin(left).groupBy(['id'], (g) => ({ total: g.sum((r) => r.other) }));
  expect(compiled(total(a)).after).toMatch(/left join[\s\S]*group by \[id\]/);
  expect(compiled(total(a.filter((r) => r.n > 0))).rules).not.toContain('aggregate-before-join');
});

test('an or across a join filters each side first', () => {
  const pairs = a
    .join(b, { type: 'inner', on: { id: 'id' } })
    .filter(({ left, right }) => (left.n === 1 && right.n === 2) || (left.n === 3 && right.n === 4));
  expect(compiled(pairs.map(({ left }) => left)).after).toMatch(
    /filter \(n = 1\) or \(n = 3\)\n +read a[\s\S]*filter \(n = 2\) or \(n = 4\)\n +read b/,
  );
});

test('what is costly is computed once, and a Parquet file is read by each use', () => {
  const twice = (rows) => compiled(rows.filter((r) => r.id > 0).union(rows)).sql;
  expect(twice(a.distinct()).match(/distinct/g)).toHaveLength(1);
  expect(twice(fromCsv('x.csv', Row)).match(/read_csv/g)).toHaveLength(1);
  expect(twice(fromParquet('x.parquet', Row)).match(/read_parquet/g)).toHaveLength(2);
});

test('a dataset that is joined to itself again and again gives SQL of linear size', () => {
  const size = (times) =>
    compiled(
      Array.from({ length: times }).reduce(
        (rows) => rows.join(rows, { type: 'inner', on: ['id'], select: (l, r) => ({ ...l, n: r.n }) }),
        a,
      ),
    ).sql.length;
  expect(size(30)).toBeLessThan(size(10) * 4);
});

test('with the optimizer off, only the rules that the SQL needs run', () => {
  const chain = a
    .add((r) => ({ n: r.n + 1 }))
    .filter((r) => r.id > 0)
    .select('n');
  expect([compiled(chain).rules, compiled(chain, { optimize: false }).rules]).toEqual([
    ['fuse-steps', 'prune-columns'],
    ['prune-columns'],
  ]);
});

test('etlc explain shows the plan before and after, and the rules', async () => {
  const { etlc } = project(REVENUE);
  const { code, stdout } = await etlc('explain', 'revenue.etl.ts');
  expect(code).toBe(0);
  expect(stdout).toMatch(
    /Before:[\s\S]*\[id, agentId, amount, soldAt\][\s\S]*Rules that fired: fuse-steps, prune-columns[\s\S]*After:[\s\S]*\[agentId, amount, soldAt\]/,
  );
  expect((await etlc('explain', 'revenue.etl.ts', '--no-optimize')).stdout).not.toContain('fuse-steps');
});
