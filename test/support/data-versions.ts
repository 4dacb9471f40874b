// The versions that the stores tell.
import { expect, vi } from 'vitest';
import { withEngine } from '../../dist/runtime/connect/connect.js';
import { CommitTracker } from '../../dist/runtime/execute/commit-tracker.js';
import { pathResolver } from '../../dist/runtime/ground/engine-address.js';
import { addressOf } from './engine.ts';

export const table = (name, version) => ({ kind: 'table', name, version });
export const file = (name, format = 'csv', version) => ({ kind: 'file', format, name, version });

/** Gives `work` a function that asks for versions, and its engine. */
export function asking({ url, folder }, work, options = {}) {
  const address = addressOf(url, folder);
  const locate = (source) => ({
    source,
    location: source.kind === 'table' ? source.name : pathResolver(address, folder)(source.name),
  });
  return withEngine(address, { readOnly: false, ...options }, (engine) =>
    work((...sources) => engine.stores.versionsOf(sources.map(locate)), engine),
  );
}

export const versionsOf = (space, ...sources) => asking(space, (ask) => ask(...sources));

/** Runs one load, and gives the version that it says it has made. `meanwhile` comes between its commit and that. */
export async function versionMade(space, output, meanwhile = async () => {}) {
  const { publish } = CommitTracker.prototype;
  let made;
  const spy = vi.spyOn(CommitTracker.prototype, 'publish').mockImplementation(function (step, staged) {
    spy.mockRestore();
    const { cleanUp } = staged;
    staged.cleanUp = async () => {
      await cleanUp();
      await meanwhile();
      made = await staged.versionMade();
    };
    return publish.call(this, step, staged);
  });
  await space.run(output);
  return made;
}

/** Each change must give a version that has not been before. */
export async function expectEachSeen(look, changes) {
  const seen = [(await look()).id];
  for (const [what, change] of Object.entries(changes)) {
    await change();
    const now = await look();
    expect(now, what).toMatchObject({ id: expect.any(String) });
    expect(seen, what).not.toContain(now.id);
    seen.push(now.id);
  }
  expect((await look()).id, 'no change').toBe(seen.at(-1));
}
