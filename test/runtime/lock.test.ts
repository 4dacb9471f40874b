import { expect, onTestFinished, test, vi } from 'vitest';
import { Lock } from '../../dist/runtime/publish/lock.js';

function placeWith(...names) {
  const markers = new Set(names);
  return {
    markers,
    list: async () => [...markers],
    create: async (name) => void markers.add(name),
    remove: async (name) => void markers.delete(name),
  };
}
const request = { target: 'out', runId: 'etlc_1_aaaaaa', seconds: 0 };
const elsewhere = (age) => `etlc_1_bbbbbb_lock_ffffff_1_0_${Math.floor(Date.now() / 1000 - age).toString(36)}`;

test('the lock of a run on another machine is waited out once it is no longer renewed', async () => {
  const lock = await Lock.take(placeWith(elsewhere(60)), request);
  expect(lock.dead).toEqual(['etlc_1_bbbbbb']);
  await lock.release();
});

test('one that is renewed refuses the second run', async () => {
  const place = placeWith(elsewhere(10));
  setTimeout(() => place.markers.add(elsewhere(0)), 50);
  await expect(Lock.take(place, request)).rejects.toThrow('on another machine');
});

test.each([true, false])('a run that was suspended goes on only if nobody took its lock: %s', async (wasTaken) => {
  const place = placeWith();
  const lock = await Lock.take(place, request);
  vi.useFakeTimers({ toFake: ['Date'], now: Date.now() + 300_000 });
  onTestFinished(() => vi.useRealTimers());
  if (wasTaken) place.markers.clear();
  expect(
    await lock.verify().then(
      () => 'held',
      (error) => error.kind,
    ),
  ).toBe(wasTaken ? 'conflict' : 'held');
  await lock.release();
  expect([...place.markers]).toEqual([]);
});
