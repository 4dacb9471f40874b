// A slice of what `npm run soak` does: programs of the whole grammar, most of which etlc has never seen.
import { expect, test } from 'vitest';
import { engine, kind } from '../support/engine.ts';
import { generatePrograms, smallerThan, sourceOf } from '../support/programs/generate.ts';
import { generateRows, judge, shrink } from '../support/programs/judge.ts';

const SEED = Number(process.env.ETLC_TEST_SEED ?? 1);
const BATCHES = Number(process.env.ETLC_TEST_BATCHES ?? (kind === 'duckdb' ? 8 : 2));

test.each(Array.from({ length: BATCHES }, (_, at) => SEED + at))(
  'generated programs agree with JavaScript, or are refused at a place (seed %i)',
  async (seed) => {
    const [programs, rows] = [generatePrograms(seed, 40), generateRows(seed)];
    const verdicts = await judge(programs.map(sourceOf), rows, engine);
    const at = verdicts.findIndex(({ is }) => is === 'fault');
    expect(at === -1 ? '' : await shrink(programs[at], verdicts[at].detail, rows, engine)).toBe('');
    // Refusing everything would pass too.
    expect(verdicts.filter(({ is }) => is === 'agrees').length).toBeGreaterThan(20);
  },
);

test.runIf(kind === 'duckdb')('the judge sees a difference, and makes its program smaller', async () => {
  // A listed difference, which the generator stays clear of.
  const node = (type, form, ...parts) => ({ type, form, parts });
  const differs = node('int', '(r.s + "😀").length');
  const program = node(
    'body',
    '<statement> return <int>;',
    node('statement', 'a++;'),
    node('int', '(<int> + <int>)', node('int', 'r.i'), differs),
  );
  const rows = generateRows(SEED);
  const [verdict] = await judge([sourceOf(program)], rows, engine);
  expect(verdict.is).toBe('fault');
  expect([...smallerThan(program)].length).toBeGreaterThan(2);
  expect(await shrink(program, verdict.detail, rows, engine)).toContain('{ ; return (r.s + "😀").length; }');
});
