import { inspect } from 'node:util';
import { fromRows, t } from 'etlc';
import fc from 'fast-check';
import { expect, test } from 'vitest';
import { onEngine } from '../support/agree.ts';
import { kind, rowsOf } from '../support/engine.ts';
import { anyExpression, condition, Sample, sampleRow } from '../support/generate-functions.ts';
import { loadSource } from '../support/load-source.ts';
import { PRELUDE } from '../support/programs/plain-forms.ts';
import { asStored } from '../support/stored.ts';

const SEED = Number(process.env.ETLC_TEST_SEED ?? 20240131);
const BATCHES = Number(process.env.ETLC_TEST_BATCHES ?? (kind === 'duckdb' ? 40 : 20));

/** A query costs more than an expression, above all on a server, so each holds many. */
const PER_BATCH = 25;

const batches = Array.from({ length: BATCHES }, (_, at) => SEED + at);

test.each(batches)('generated functions give what JavaScript gives (seed %i)', async (seed) => {
  const sources = fc.sample(anyExpression, { seed, numRuns: PER_BATCH });
  const rows = fc.sample(sampleRow, { seed, numRuns: 25 });
  const { all, each } = await loadSource(`${PRELUDE}
    export const each = [\n${sources.map((source) => `(r) => ${source}`).join(',\n')}];
    export const all = (r) => Object.fromEntries(each.map((fn, at) => ['c' + at, fn(r)]));`);

  const actual = await onEngine(Sample, rows, all);
  const differences = sources.flatMap((source, at) => {
    const results = rows.map((row, index) => ({
      source,
      row,
      expected: asStored(each[at](row)),
      actual: actual[index][`c${at}`],
    }));
    return results.filter((result) => !isSame(result.expected, result.actual)).slice(0, 1);
  });
  expect(differences, inspect(differences, { depth: 4, breakLength: Infinity })).toEqual([]);
});

test.each(batches.slice(0, BATCHES / 4))(
  'generated filters keep the rows that JavaScript keeps (seed %i)',
  async (seed) => {
    const sources = fc.sample(condition, { seed, numRuns: kind === 'duckdb' ? 10 : 3 });
    const rows = fc.sample(sampleRow, { seed, numRuns: 25 }).map((row, id) => ({ ...row, id }));
    const { each } = await loadSource(
      `${PRELUDE}export const each = [\n${sources.map((source) => `(r) => ${source}`).join(',\n')}];`,
    );
    for (const [at, keep] of each.entries()) {
      const kept = await rowsOf(
        fromRows(Sample.extend({ id: t.int() }), rows)
          .filter(keep)
          .select('id')
          .sort({ id: 'asc' }),
      );
      expect(kept, sources[at]).toEqual(rows.filter(keep).map(({ id }) => ({ id })));
    }
  },
);

function isSame(a, b) {
  return Array.isArray(a) ? JSON.stringify(a) === JSON.stringify(b) : Object.is(a, b);
}
