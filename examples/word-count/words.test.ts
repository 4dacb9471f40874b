import { dryRun } from 'etlc/testing';
import { expect, test } from 'vitest';
import words, { keepLetters } from './words.etl.ts';

test('the pattern runs on plain text', () => {
  expect(keepLetters('_').apply("It's, OK")).toBe("it's_ok");
});

test('words are counted whatever their case', async () => {
  const { rows } = await dryRun(words, { inputs: { 'data/text.txt': [{ line: 'B a, b.' }] } });
  expect(rows).toEqual([
    { word: 'b', count: 2 },
    { word: 'a', count: 1 },
  ]);
});
