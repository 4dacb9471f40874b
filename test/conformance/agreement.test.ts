import { engineFunction, filter, mapping, record, t } from 'etlc';
import { checkAgreement } from 'etlc/testing';
import { expect, test } from 'vitest';
import { engine, failureOf } from '../support/engine.ts';

const Sale = record({
  code: t.string().nullable(),
  count: t.int(),
  amount: t.decimal(12, 2),
  kind: t.enum(['shop', 'web']),
  day: t.date().nullable(),
  at: t.timestamp(),
  tags: t.array(t.string()),
  buyer: t.struct({ isNew: t.boolean(), score: t.double().nullable() }).nullable(),
});

test('a filter and a mapping agree with the engine on generated rows', async () => {
  const isWanted = filter(
    Sale,
    (s) => s.code !== 'test' && (s.buyer?.isNew || s.tags.includes('vip') || s.amount > 9.99),
  );
  const Out = record({ code: t.string(), half: t.double(), day: t.date().nullable() });
  const toOut = mapping(Sale, Out, (s) => {
    if (s.count === 0) throw new Error('no count');
    return { code: s.code?.trim() ?? s.kind, half: s.count / 2, day: s.day };
  });
  expect(await checkAgreement(isWanted, { engine, count: 60 })).toBe(60);
  expect(await checkAgreement(toOut, { engine, count: 60 })).toSatisfy((compared) => compared > 30 && compared < 60);
});

test('a disagreement on one value that only the code names is found, with its row', async () => {
  const absolute = engineFunction({
    params: [t.int()],
    returns: t.int(),
    body: (n) => (n === 4711 ? 0 : Math.abs(n)),
    duckdb: 'abs',
    trino: 'abs',
    spark: 'abs',
  });
  const isLarge = filter(record({ n: t.int() }), ({ n }) => n >= 4711 && absolute(n) > 0);
  const { code, message } = await failureOf(checkAgreement(isLarge, { engine }));
  expect(code).toBe('ETL417');
  expect(message).toContain('disagree on { n: 4711 }');
});
