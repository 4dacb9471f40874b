import { setTimeout as sleep } from 'node:timers/promises';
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

test.each([3600, -3600])('a silent run is waited out, on a machine whose clock is %i s behind', async (skew) => {
  vi.useFakeTimers({ toFake: ['Date'] });
  onTestFinished(() => vi.useRealTimers());
  const [place, began] = [placeWith(elsewhere(skew)), Date.now()];
  const list = () => place.list().finally(() => vi.setSystemTime(Date.now() + 31_000));
  const lock = await Lock.take({ ...place, list }, request);
  expect([lock.dead, Date.now() - began > 90_000]).toEqual([['etlc_1_bbbbbb'], true]);
  await lock.release();
});

test('one that renews its lock refuses the second run, whatever its clock says', async () => {
  const place = placeWith(elsewhere(3610));
  setTimeout(() => place.markers.add(elsewhere(3600)), 50);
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

test('a slow server is not taken for another run, even while a renewal is on its way', async () => {
  vi.useFakeTimers({ toFake: ['Date', 'setInterval', 'clearInterval'] });
  onTestFinished(() => vi.useRealTimers());
  const lock = await Lock.take(slowPlaceWith(), request);
  vi.setSystemTime(Date.now() + 50_000);
  vi.advanceTimersByTime(15_000);
  await sleep(1);
  await expect(lock.verify()).resolves.toBeUndefined();
  await lock.release();
});

/** As a metastore does, it answers late, and fails a removal that another has overtaken. */
function slowPlaceWith(...names) {
  const place = placeWith(...names);
  return {
    ...place,
    list: () => sleep(5, [...place.markers]),
    async remove(name) {
      if (!place.markers.has(name)) return;
      await sleep(20);
      if (!place.markers.delete(name)) throw new Error(`${name} is gone`);
    },
  };
}

async function takeTurns(place, runs) {
  let holders = 0;
  const dead = await Promise.all(
    runs.map(async (run) => {
      const lock = await Lock.take(place, { ...request, runId: `etlc_1_${run}`, seconds: 50 });
      expect(++holders).toBe(1);
      await sleep(10);
      holders--;
      await lock.release();
      return lock.dead;
    }),
  );
  expect([...place.markers]).toEqual([]);
  return [...new Set(dead.flat())];
}

test('a run that steps back or leaves is not taken for dead', async () => {
  expect(await takeTurns(slowPlaceWith(), ['111111', '222222', '333333', '444444'])).toEqual([]);
});

test('two runs may break one dead run’s lock at once', async () => {
  expect(await takeTurns(slowPlaceWith(elsewhere(100_000)), ['111111', '222222'])).toEqual(['etlc_1_bbbbbb']);
});

test('a dead run’s marker that cannot be removed is an error', async () => {
  const place = { ...placeWith(elsewhere(100_000)), remove: () => Promise.reject(new Error('Access denied')) };
  await expect(Lock.take(place, request)).rejects.toThrow('Access denied');
});
