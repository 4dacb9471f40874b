import { dryRun } from 'etlc/testing';
import { expect, test } from 'vitest';
import logs from './logs.etl.ts';

const inputs = {
  'data/app.log': [
    'd t ERROR [db] lost',
    'd t WARN [db] slow',
    'd t WARN [db] slow',
    'd t ERROR [ui] blank',
    'noise',
  ].map((line) => ({ line })),
};

test('the filters compose', async () => {
  const { rows } = await dryRun(logs, { inputs, params: { subsystems: { type: 'only', names: ['db'] } } });
  expect(rows).toEqual([{ subsystem: 'db', critical: 1, warnings: 2, topMessage: 'slow' }]);
});
