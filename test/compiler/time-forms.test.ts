// Times that are written in two forms never compare as was meant.
import { fromRows, record, t } from 'etlc';
import { expect, test } from 'vitest';
import { failureOf, rowsOf } from '../support/engine.ts';

const rows = fromRows(record({ at: t.timestamp(), day: t.date(), note: t.string() }), [
  { at: '2024-01-31 10:30:00', day: '2024-01-31', note: '2024-01-31T12:00:00.000Z' },
]);
const SINCE = new Date(Date.UTC(2024, 0, 31, 9)).toISOString();
const withIso = rows.add(({ at }) => ({ iso: new Date(`${at}Z`).toISOString() }));
const isSame = (a, b) => a === b;

test.each([
  ['a timestamp', rows.filter(({ at }) => at >= SINCE), "Write it as '2024-01-31 09:00:00'"],
  ['on the other side', rows.filter(({ at }) => '2024-01-31T09:00:00.250Z' < at), "'2024-01-31 09:00:00.25'"],
  ['a date', rows.filter(({ day }) => day >= SINCE), "Write it as '2024-01-31'"],
  ['in a helper', rows.filter(({ at }) => isSame(at, SINCE)), "'2024-01-31 09:00:00'"],
  ['in a list', rows.filter(({ at }) => [SINCE].includes(at)), "'2024-01-31 09:00:00'"],
  ['one of two', rows.filter(({ at, note }) => at < (note ? SINCE : '2025')), "'2024-01-31 09:00:00'"],
  ['made of the row', rows.filter(({ at, day }) => at > new Date(day).toISOString()), 'a text from toISOString()'],
  ['cut short', rows.filter(({ at, note }) => at > new Date(note).toISOString().slice(0, 19)), "replace('T', ' ')"],
  ['a column', withIso.filter(({ day, iso }) => day === iso), 'toISOString().slice(0, 10)'],
  ['a column and a space', withIso.filter(({ iso }) => iso < '2024-01-31 11:00:00'), "'2024-01-31T11:00:00'"],
  ['the day first', rows.filter(({ day }) => day > '31/01/2024'), 'written as 2024-01-31, with "31/01/2024"'],
  ['no dashes', rows.filter(({ at }) => at > '20240131'), '"20240131"'],
])('it is a build error: %s', async (_, dataset, text) => {
  expect((await failureOf(rowsOf(dataset))).message).toContain(text);
});

test('times in one form are compared', async () => {
  const compared = withIso.map(({ at, day, note, iso }) => ({
    all: [
      at >= SINCE.slice(0, 19).replace('T', ' '),
      at >= iso.slice(0, 19).replace('T', ' '),
      day === iso.slice(0, 10),
      day > '2024-01',
      iso > SINCE,
      iso < note,
      iso > '2024-01-31',
    ].every(Boolean),
  }));
  expect(await rowsOf(compared)).toEqual([{ all: true }]);
});
