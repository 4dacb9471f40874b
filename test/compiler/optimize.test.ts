// Which rule fires where. That the rows stay the same is for the property test of plans.
import { fromCsv, fromParquet, fromRows, fromTable, record, t } from 'etlc';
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

/** As a run knows them: `a` has a million rows about the hundred of `b`. */
const sizes = ({ name }) => {
  const most = Object.entries({ id: 100, n: name === 'a' ? 50 : 10, price: 1000 });
  return {
    schema: { columns: Row.fields.map(({ name, type }) => ({ name, type, typeName: type.kind })) },
    statistics: {
      rows: name === 'a' ? 1e6 : 100,
      columns: new Map(most.map(([column, bound]) => [column, { bound, spread: { range: [1, bound] } }])),
    },
  };
};

test('a filter on a key reaches the optional, grouped side', () => {
  const totals = b.groupBy(['n'], (g) => ({ total: g.count() }));
  const { after } = compiled(a.join(totals, { type: 'left', on: ['n'] }).filter((r) => r.n === 7));
  expect(after).toMatch(/filter n = 7\n +read a[\s\S]*filter n = 7\n +read b/);
});

test('a guard around a sum is folded, and only if it asks about the same values', () => {
  const some = a.add((r) => ({ x: r.n > 0 ? r.n : null, y: r.id > 0 ? r.id : null }));
  const guarded = (column) =>
    compiled(some.groupBy(['id'], (g) => ({ total: g.count((r) => r[column]) > 0 ? g.sum((r) => r.x) : null }))).sql;
  expect(guarded('x')).not.toMatch(/count|coalesce/);
  expect(guarded('y')).toContain('count(');
});

test('sizes decide whether the facts are grouped first, and which join comes first', () => {
  const described = b.map((r) => ({ id: r.id, label: String(r.n), kind: r.n }));
  const report = a
    .join(described, { type: 'inner', on: ['id'] })
    .groupBy(['label'], (g) => ({ mean: g.avg((r) => r.price) }));
  expect(compiled(report, { facts: sizes }).after).toMatch(/inner join[\s\S]*group by \[id\]/);
  expect(compiled(report).rules).not.toContain('aggregate-facts-first');
  const few = b.filter((r) => r.n === 1).map((r) => ({ n: r.id }));
  const star = a.join(described, { type: 'inner', on: ['id'] }).join(few, { type: 'inner', on: ['n'] });
  expect(compiled(star, { facts: sizes }).after).toMatch(/inner join on id = id\n +inner join on n = id/);
});

test('a sum of products needs no fallback where the bounds of its columns fit', () => {
  const squares = a.aggregate((g) => ({ total: g.sum((r) => r.price * r.price) }));
  expect(compiled(squares).sql).toContain('try(');
  expect(compiled(squares, { facts: sizes }).sql).toMatch(/sum\("price" \* "price"\)/);
});

test('maxBy reads only what decides the field', () => {
  expect(compiled(a.aggregate((g) => ({ id: g.maxBy((r) => r.n)?.id }))).after).toContain('read a [id, n]');
});

test('a key that may be null is warned of, and gives Trino something to hash', () => {
  const Keyed = record({ k: t.int().nullable(), id: t.int() });
  const [x, y] = [fromTable('x', Keyed), fromTable('y', Keyed)];
  const planOf = (on) =>
    compile('test', [{ step: x.join(y, { type: 'semi', on }).step }], { engine: 'trino', root: '.' });
  const matching = planOf((l, r) => l.k === r.k && l.id < r.id);
  expect(matching.warnings).toMatchObject([{ message: expect.stringContaining('matches a null "k"') }]);
  expect(matching.steps.at(-1).sql).toMatch(/coalesce\(\S+"k", 0\) = coalesce\(/);
  expect(planOf((l, r) => l.k !== null && l.k === r.k).warnings).toBeUndefined();
});

test('a repeated expression is named after the user’s own variables and fields', () => {
  const long = (r) => (r.n * 3 + r.id * 5 > 7 || r.n * 11 - r.id * 13 < 17) && r.price > 19;
  const { sql } = compiled(a.map((r) => ({ x: long(r) ? 1 : 2, y: long(r) ? r.n : r.id, z: long(r) ? 'a' : 'b' })));
  expect(sql).toContain('as "n_test"');
});

test('rows are not grouped early by a double, whose two zeros would become one', () => {
  const rowsOf = (field) =>
    fromRows(
      record({ x: field }),
      Array.from({ length: 40 }, (_, at) => ({ x: at % 2 })),
    );
  const counts = (g) => ({
    a: g.where((r) => 1 / r.x > 0).count(),
    b: g.where((r) => r.x > 1).count(),
    c: g.where((r) => r.x > 2).count(),
  });
  expect(compiled(rowsOf(t.int()).aggregate(counts)).rules).toContain('aggregate-facts-first');
  expect(compiled(rowsOf(t.double()).aggregate(counts)).rules).not.toContain('aggregate-facts-first');
});

test('windows on the same partitions are one step, unless one reads the other', () => {
  const chained = (make) =>
    Array.from({ length: 24 }, (_, at) => at).reduce((rows, at) => rows.window({ partitionBy: ['id'] }, make(at)), a);
  const steps = (rows) => compiled(rows).sql.match(/select/g).length;
  expect(steps(chained((at) => (_, w) => ({ [`most${at}`]: w.max((r) => r.n + at) })))).toBe(3);
  expect(steps(chained(() => (_, w) => ({ n: w.max((r) => r.n) })))).toBeGreaterThanOrEqual(24);
});

test('a filter is carried from join to join until the plan stands still', () => {
  const keys = (name) => fromTable(name, Row).select('id');
  const inner = keys('c')
    .join(keys('d'), { type: 'left', on: ['id'], select: (l) => l })
    .distinct();
  const all = keys('a')
    .join(inner, { type: 'left', on: ['id'], select: (l, r) => ({ ...l, other: r?.id }) })
    .filter((r) => r.id > 7);
  expect(compiled(all).after).toMatch(/filter id > 7\n +read d/);
});

test('top and picks rank only the rows that reach the winning key', () => {
  const best = (rows, count = 1) => rows.top(count, { partitionBy: ['id'], orderBy: { price: 'desc' } });
  expect(compiled(best(a)).sql).toMatch(/max\("price"\) as "best_price"[\s\S]*row_number/);
  expect(compiled(best(a, 3)).sql).toContain('list_min(max("price", 3))');
  expect(compiled(best(fromCsv('x.csv', Row))).sql.match(/read_csv|materialized/g)).toHaveLength(2);
  expect(compiled(best(a), { engine: 'trino' }).rules).not.toContain('winners-first');

  const withIds = (distinct) => ({
    facts: () => ({ statistics: { rows: 1e6, columns: new Map([['id', { spread: { distinct } }]]) } }),
  });
  const picked = a.groupBy(['id'], (g) => ({ n: g.maxBy((r) => r.price).n, rows: g.count() }));
  for (const dataset of [best(a), picked]) {
    expect(compiled(dataset, withIds(100)).rules).toContain('winners-first');
    expect(compiled(dataset, withIds(900_000)).rules).not.toContain('winners-first');
  }
});

test('a key spares work only where it is proved', () => {
  const isSpared = (rows, options) => {
    const found = [];
    compiled(rows.select('id', 'n').distinct(), { ...options, explain: (each) => found.push(each) });
    return found[0].rules.includes('single-row-groups');
  };
  const latest = (count) => a.top(count, { partitionBy: ['id'], orderBy: { n: 'desc' } });
  const totals = b.groupBy(['id'], (g) => ({ total: g.count() }));
  const proved = [
    latest(1),
    a.expectUnique('id'),
    a.expectUnique('id', { onFailure: 'drop' }),
    latest(1).join(totals, { type: 'left', on: { n: 'id' }, select: (l) => l }),
  ];
  const open = [
    a,
    latest(2),
    a.expectUnique('id', { onFailure: 'warn' }),
    latest(1).join(b, { type: 'left', on: ['id'], select: (l) => l }),
    latest(1).union(latest(1)),
  ];
  expect([...proved, ...open].map((rows) => isSpared(rows))).toEqual([
    ...proved.map(() => true),
    ...open.map(() => false),
  ]);
  expect(isSpared(a.expectUnique('id'), { use: 'preview' })).toBe(false);

  const stored = (id, keys = [['id']]) => {
    const columns = [
      { name: 'id', typeName: '', type: t.int().spec.type, ...id },
      { name: 'n', typeName: '', type: t.int().spec.type },
    ];
    const statistics = { rows: 9, columns: new Map([['id', { spread: { distinct: 9, range: [1, 9] } }]]) };
    return { facts: () => ({ schema: { columns, keys }, statistics }) };
  };
  expect(isSpared(a, stored({ isRequired: true }))).toBe(true);
  expect(isSpared(a, stored({}))).toBe(false);
  expect(isSpared(a, stored({ isRequired: true }, []))).toBe(false);
  expect(isSpared(a, stored({ isRequired: true, type: t.string().spec.type }))).toBe(false);
});

test('an audit does not count on its own key', () => {
  const { steps } = compile('test', [{ step: a.expectUnique('id').step }], { engine: 'duckdb', root: '.' });
  expect(steps.find(({ kind }) => kind === 'audit').sql).toContain('group by');
});

test('a left join that nothing reads is dropped, if it is to a key', () => {
  const own = (right) => compiled(a.join(right, { type: 'left', on: ['id'], select: (l) => l })).after;
  expect(own(b.groupBy(['id'], (g) => ({ total: g.count() })))).not.toContain('join');
  expect(own(b.groupBy(['id', 'n'], (g) => ({ total: g.count() })))).toContain('left join');
});

test('a source of unknown size leaves the others theirs', () => {
  const facts = ({ name }) =>
    name === 'a'
      ? undefined
      : { statistics: { rows: 100, columns: new Map([['id', { spread: { range: [1, 100] } }]]) } };
  const joined = a.join(b, { type: 'inner', on: { n: 'id' }, select: (l, r) => ({ ...l, price: r.price }) }).join(
    fromTable('c', Row).filter((r) => r.n === 1),
    { type: 'inner', on: ['id'], select: (l) => l },
  );
  expect(compiled(joined, { facts }).rules).toContain('filtering-joins-first');
  expect(compiled(joined).rules).not.toContain('filtering-joins-first');
});
