// Needs Python, for the data and the answers, so it runs with the servers; but on all three engines.
import { cpSync } from 'node:fs';
import { expect, test } from 'vitest';
import { fetchRows } from '../../dist/runtime/execute/read-rows.js';
import { withSession } from '../../dist/runtime/execute/with-session.js';
import * as jobs from '../../examples/tpch/tpch.etl.ts';
import { answerableData, tpchReference } from '../../scripts/tpch.mjs';
import { addressOf, workspace } from '../support/engine.ts';
import { sliceOnServer } from '../support/slice.ts';

const SCALE = 0.1;
const JOBS = { ...jobs };

test.each(sliceOnServer(tpchReference(SCALE), 6))('$name gives the reference answer', async ({ name, rows }) => {
  const { folder, url } = workspace();
  cpSync(answerableData(SCALE), `${folder}/data`, { recursive: true });
  // Some sums have more digits than a number holds, so the rows are read exactly.
  const request = {
    job: name,
    sinks: [JOBS[name].plan({ data: 'data' })],
    address: addressOf(url),
    root: folder,
    use: 'fetch',
  };
  const actual = [];
  const load = await withSession(request, async (session) => {
    await session.runChecks();
    for await (const batch of fetchRows(session, session.loads[0]))
      actual.push(...batch.map((row) => row.map((value) => (typeof value === 'number' ? value : String(value)))));
    return session.loads[0];
  });

  const expected = (text, { type }) => {
    if (type.kind === 'double' || type.kind === 'int')
      return expect.closeTo(Number(text), 12 - Math.log10(Math.abs(Number(text)) + 1));
    return type.kind === 'decimal' && text.includes('.') ? text.replace(/\.?0*$/, '') : text;
  };
  expect(actual.length).toBeGreaterThan(0);
  expect(actual).toEqual(rows.map((row) => row.map((text, at) => expected(text, load.schema[at]))));
});
