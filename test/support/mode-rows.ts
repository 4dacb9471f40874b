// The rows with which the modes are tested.
import { fromRows, record, t } from 'etlc';
import { expect } from 'vitest';
import { unordered } from './engine.ts';

export const R = record({ k: t.string(), p: t.string().nullable(), v: t.int() });
export const asRows = (...rows) => rows.map(([k, p, v]) => ({ k, p, v }));
export const given = (...rows) => fromRows(R, asRows(...rows));
export const expectRows = async (target, ...rows) =>
  expect(unordered(await target.read(target.source(R)))).toEqual(unordered(asRows(...rows)));
export const [ONE, TWO, THREE] = ['2024-01-01 00:00:00.123456', '2024-02-01 00:00:00', '2024-03-01 00:00:00'];
export const AFTER_TWO = [
  { k: 'a', p: null, v: 1, validFrom: ONE, validTo: null },
  { k: 'b', p: null, v: 1, validFrom: ONE, validTo: TWO },
  { k: 'b', p: 'x', v: 1, validFrom: TWO, validTo: null },
  { k: 'c', p: 'x', v: 1, validFrom: TWO, validTo: null },
  { k: 'gone', p: 'x', v: 1, validFrom: ONE, validTo: null },
];
export const first = () => given(['a', null, 1], ['b', null, 1], ['gone', 'x', 1]);
export const second = () => given(['a', null, 1], ['b', 'x', 1], ['c', 'x', 1]);
