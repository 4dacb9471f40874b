import { fromRows, joiner, record, t } from 'etlc';
import { expect, test } from 'vitest';
import { compile } from '../../dist/compiler/compile/compile.js';
import { isLocal, rowsOf } from '../support/engine.ts';

const Trade = record({ id: t.int(), symbol: t.string().nullable(), at: t.timestamp().nullable() });
const Quote = record({
  symbol: t.string().nullable(),
  since: t.timestamp().nullable(),
  price: t.double().nullable(),
  venue: t.string().nullable(),
  tags: t.array(t.string()),
});
const at = (hour) => (hour === null ? null : `2024-03-10 0${hour}:00:00`);
const TRADES = [
  ['a', 0],
  ['a', 1],
  ['a', 2],
  ['a', 3],
  ['a', 5],
  ['a', null],
  [null, 5],
  ['b', 5],
  ['c', 5],
  ['a', 3],
].map(([symbol, hour], id) => ({ id, symbol, at: at(hour) }));
const QUOTES = [
  ['a', 1, 10, 'x'],
  ['a', 3, 30, 'x'],
  ['a', 3, 31, null],
  ['a', 3, 31, 'y'],
  ['a', 3, null, 'z'],
  ['a', 4, null, null],
  ['a', null, 99, 'x'],
  [null, 1, 98, 'x'],
  ['b', 2, 5, 'x'],
  ['b', 2, Number.NaN, 'w'],
].map(([symbol, hour, price, venue]) => ({ symbol, since: at(hour), price, venue, tags: [`${venue}`] }));
const [trades, quotes] = [fromRows(Trade, TRADES), fromRows(Quote, QUOTES)];
const SPEC = { on: { symbol: 'symbol' }, asOf: { at: 'since' } };
const valuesOf = async (dataset) => (await rowsOf(dataset.sort({ id: 'asc' }))).map(Object.values);

const select = (trade, quote) => ({
  id: trade.id,
  found: quote === null ? 'none' : `${quote.price} ${quote.venue} ${quote.tags[0]}`,
});
const FOUND = ['none', '10 x x', '10 x x', '31 y y', 'null null null', 'none', 'none', 'NaN w w', 'none', '31 y y'];

test('the latest right row is taken whole, the greatest wins a tie, and null matches nothing', async () => {
  expect(await valuesOf(trades.join(quotes, { type: 'left', ...SPEC, select }))).toEqual([...FOUND.entries()]);
});

// DuckDB joins a few rows in another way than many.
test.runIf(isLocal)('so it is for many left rows', async () => {
  const many = Array.from({ length: 300 }, (_, id) => ({ ...TRADES[id % 10], id }));
  const found = await valuesOf(fromRows(Trade, many).join(quotes, { type: 'left', ...SPEC, select }));
  expect(found).toEqual(many.map(({ id }) => [id, FOUND[id % 10]]));
  for (const type of ['inner', 'left']) {
    const keyless = fromRows(Trade, many).join(quotes, { type, asOf: SPEC.asOf, select });
    const ids = (await valuesOf(keyless)).flatMap(([id, found]) => (found === 'none' ? [] : id));
    expect(ids).toEqual(many.flatMap(({ id }) => (id % 5 === 0 ? [] : id)));
  }
});

test('a filter after an inner join does not bring back an earlier row', async () => {
  const priced = trades.join(quotes, { on: ['symbol'], asOf: { at: 'since' } }).select('id', 'price');
  expect(await valuesOf(priced.filter(({ price }) => price !== null && price < 31))).toEqual([
    [1, 10],
    [2, 10],
  ]);
});

test('with no keys, a date is its midnight, and joins can follow each other', async () => {
  const rates = fromRows(record({ day: t.date(), rate: t.decimal(4, 2) }), [
    { day: '2024-03-09', rate: 1.5 },
    { day: '2024-03-10', rate: 1.25 },
    { day: '2024-03-11', rate: 2 },
  ]);
  const steps = fromRows(record({ from: t.decimal(3, 1), name: t.string() }), [
    { from: 0.5, name: 'low' },
    { from: 5, name: 'high' },
  ]);
  const joined = trades
    .filter(({ id }) => id === 0 || id === 5)
    .join(rates, { type: 'left', asOf: { at: 'day' }, flat: true })
    .join(steps, { type: 'left', asOf: { id: 'from' }, flat: true });
  expect(await valuesOf(joined.select('id', 'day', 'rate', 'name'))).toEqual([
    [0, '2024-03-10', 1.25, null],
    [5, null, null, 'high'],
  ]);
});

test.runIf(isLocal)('what cannot be joined so is refused, and a joiner tests the times', () => {
  expect(() => trades.join(quotes, { ...SPEC, type: 'full' })).toThrow(/cannot have the type "full"/);
  expect(() => trades.join(quotes, { ...SPEC, on: () => true })).toThrow(/not by a function/);
  expect(() => trades.join(quotes, { asOf: { at: 'since', id: 'price' } })).toThrow(/one time of each side/);
  const build = (asOf) => () => compile('job', [trades.join(quotes, { asOf })], { engine: 'duckdb', root: '/' });
  expect(build({ at: 'price' })).toThrow(/These times cannot be compared/);
  expect(build({ symbol: 'venue' })).toThrow(/These times cannot be compared/);
  expect(build({ at: 'sinse' })).toThrow(/Did you mean "since"/);
  const { test: isCandidate } = joiner(Trade, Quote, { ...SPEC, select });
  expect([0, 1, 5].map((id) => isCandidate(TRADES[id], QUOTES[0]))).toEqual([false, true, false]);
});
