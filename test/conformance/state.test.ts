// What every store keeps beside a target.
import { expect, test } from 'vitest';
import { placeOfTarget, withDestinations } from '../../dist/runtime/execute/with-destinations.js';
import { Document } from '../../dist/runtime/state/document.js';
import { runKeyLedger } from '../../dist/runtime/state/ledgers.js';
import { addressOf, failureOf } from '../support/engine.ts';
import { sliceOnServer } from '../support/slice.ts';
import { openTarget, TARGETS } from '../support/targets.ts';

const KINDS = TARGETS.filter(({ label }) => !/CSV|JSON|versioned|one file/.test(label));
const NOTES = { name: 'notes', title: 'the notes on', formatVersion: 1 };

test.each(sliceOnServer(KINDS, KINDS.length))('$label keeps documents and ledgers', async (how) => {
  const { name, url, folder } = openTarget(how);
  const task = { job: 'test', title: 'test', address: addressOf(url, folder), root: folder, readOnly: false };
  const place = placeOfTarget(task, { name, layout: how.path ? 'folder' : 'table' });
  const text = `it's a "quoted" text \\ é 😀\n`;
  await withDestinations(task, async (destinations) => {
    await destinations.lockAll([place]);
    const { state } = await destinations.of(place);
    const open = (kind = NOTES) => Document.open(destinations, place, kind);

    const [late, document] = [await open(), await open()];
    expect(document.body).toBeUndefined();
    late.stamp -= 1000;
    await document.save({ text: 'first' });
    await document.save({ text });
    expect((await state.list()).filter((other) => other.startsWith('notes_'))).toHaveLength(1);
    await late.save({ text: 'of a run that woke late' });
    expect((await open()).body.text).toBe(text);
    expect((await failureOf(open({ ...NOTES, formatVersion: 2 }))).message).toContain('is kept in format 1');

    const ledger = (runKey, job) => runKeyLedger(state, name, runKey, job);
    await ledger(text, 'a').add({ receipt: 'r1', state: 'sent' }, { receipt: 'r1', state: 'landed' });
    await ledger(text, 'b').add({ receipt: 'r2', state: 'sent' });
    const read = async (...key) => (await ledger(...key).read()).map((each) => `${each.receipt} ${each.state}`).sort();
    expect([await read(text, 'a'), await read('other', 'a')]).toEqual([['r1 landed', 'r1 sent'], []]);
  });
});
