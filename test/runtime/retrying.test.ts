import { setImmediate as turn } from 'node:timers/promises';
import { expect, test } from 'vitest';
import { Again, retrying } from '../../dist/runtime/ground/retrying.js';
import { inParallel } from '../../dist/runtime/stores/s3/in-parallel.js';

test('only Again is tried again, and the last try fails with its cause', async () => {
  const failing = (error) => (count) => Promise.reject(error(new Error(`try ${count}`)));
  const backoff = { tries: 3, firstPauseMs: 0 };
  const passing = failing((cause) => new Again(cause));
  const lasting = failing((error) => error);
  await expect(retrying(passing, backoff)).rejects.toThrow('try 3');
  await expect(retrying(lasting, backoff)).rejects.toThrow('try 1');
});

test('cancelling ends the wait that a server asks for, and drops no result', async () => {
  const cancelling = (attempt) => {
    const controller = new AbortController();
    return retrying(() => controller.abort() ?? attempt(), { signal: controller.signal });
  };
  expect(await cancelling(() => 'an upload’s id')).toBe('an upload’s id');
  await expect(cancelling(() => Promise.reject(new Again(new Error('busy'), '30')))).rejects.toThrow('cancelled');
}, 20_000);

test('after a failure a pool leaves the rest, and waits for what it has begun', async () => {
  const [begun, ended] = [[], []];
  const work = async (item) => {
    begun.push(item);
    if (item === 0) throw new Error('the first');
    await turn();
    ended.push(item);
  };
  await expect(inParallel([...Array(50).keys()], work, 4)).rejects.toThrow('the first');
  expect(ended).toEqual(begun.slice(1));
  expect(begun.length).toBeLessThan(10);
});
