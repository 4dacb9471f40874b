import { fromText, job, mapPattern, record, t, toParquet, transform } from 'etlc';

const Line = record({ line: t.string() });

export const keepLetters = mapPattern(
  (gap: string) => (text: string) =>
    text
      .toLowerCase()
      .replace(/[^a-z']+/g, ' ')
      .replaceAll(' ', gap),
);

const clean = keepLetters(' ').fit(
  Line,
  Line,
  (row) => row.line,
  (line) => ({ line }),
);

const split = transform(Line)
  .flatMap(({ line }) => line.split(' ').map((word) => ({ word })))
  .filter(({ word }) => word !== '');

const count = transform(record({ word: t.string() }))
  .groupBy(['word'], (g) => ({ count: g.count() }))
  .sort({ count: 'desc', word: 'asc' });

export const countWords = clean.andThen(split).andThen(count);

export default job('word-count', {
  plan: () => fromText('data/text.txt').pipe(countWords).into(toParquet('out/words')),
});
