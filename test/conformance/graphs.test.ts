import { connectedComponents, fromRows, pageRank, record, t } from 'etlc';
import { dryRun } from 'etlc/testing';
import { expect, test } from 'vitest';
import { engine, failureOf, kind, rowsOf } from '../support/engine.ts';

const Edge = record({ a: t.int(), b: t.int().nullable(), w: t.double().default(1) });
const edgesOf = (...pairs) =>
  fromRows(
    Edge,
    pairs.map(([a, b, w]) => ({ a, b, w })),
  );
const one = () => fromRows(record({ n: t.int() }), [{ n: 1 }]);

test.each([2, 3])(
  'an iteration stops at its fixed point, after an odd or an even number of rounds (%i)',
  async (last) => {
    const edges = edgesOf([1, 2], [2, last], [last, 1], [8, 9]).dropNulls('b');
    const reached = one().iterate((seen) =>
      seen.union(seen.join(edges, { type: 'inner', on: { n: 'a' }, select: (_, edge) => ({ n: edge.b }) })).distinct(),
    );
    expect((await rowsOf(reached.sort({ n: 'asc' }))).map(({ n }) => n)).toEqual([1, 2, 3].slice(0, last));
  },
);

test('its types widen, a round can use its own aggregates, and its limit is an error', async () => {
  const halving = (maxRounds) =>
    one().iterate(
      (rows) => {
        const all = rows.aggregate((g) => ({ n: g.sum((r) => r.n) }));
        return rows.map((r) => ({ n: r.n - all.row.n / 2 }));
      },
      { maxRounds, changes: (_, after) => after.filter((r) => r.n > 0.2) },
    );
  expect(await rowsOf(halving(3))).toEqual([{ n: 0.125 }]);
  expect(await failureOf(rowsOf(halving(2)))).toMatchObject({
    code: 'ETL416',
    message: expect.stringContaining('after 2 rounds'),
  });
});

test('pageRank weighs edges, and shares out the rank of a dead end', async () => {
  const ranks = await rowsOf(
    pageRank(edgesOf([1, 2, 3], [1, 3, 1], [2, 3, 0], [4, null]), { from: 'a', to: 'b', weight: 'w' }).sort({
      id: 'asc',
    }),
  );
  const scores = [1, 1 + 0.85 * 0.75, 1 + 0.85 * 0.25, 1];
  expect(ranks).toEqual(scores.map((score, at) => ({ id: at + 1, rank: expect.closeTo(score / 4.85, 12) })));
});

test.runIf(kind === 'duckdb').each([
  ['in order', (at) => at],
  ['shuffled', (at) => (at * 7919 + 13) % 10_007],
])('a path of 10,000 nodes %s needs tens of rounds', async (_, id) => {
  const path = edgesOf(...Array.from({ length: 9999 }, (_, at) => [id(at), id(at + 1)]));
  const sizes = connectedComponents(path, { from: 'a', to: 'b', maxRounds: 30 }).groupBy(['component'], (g) => ({
    nodes: g.count(),
  }));
  expect(await rowsOf(sizes)).toEqual([{ component: 0, nodes: 10_000 }]);
});

test.runIf(kind === 'duckdb').each([
  [() => one().iterate((rows) => rows.add(() => ({ more: 1 }))), 'adds "more"'],
  [() => one().iterate((rows) => rows.map((r) => ({ n: `${r.n}` }))), 'int before a round, and string after'],
  [() => one().iterate((rows) => rows.expectUnique('n')), 'cannot have an audit'],
  [() => one().iterate((rows) => rows.iterate((inner) => inner)), 'inside another'],
  [() => pageRank(edgesOf([1, 2]), { from: 'a', to: 'bb' }), 'no column "bb"'],
  [() => pageRank(edgesOf([1, 2, -1]), { from: 'a', to: 'b', weight: 'w' }), 'below 0'],
])('%#: a mistake is named', async (make, message) =>
  expect((await failureOf(dryRun(make(), { engine }))).message).toContain(message),
);
