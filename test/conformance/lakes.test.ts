// What the formats with snapshots, Iceberg and Delta, promise on every engine.
import { fromRows, fromTable, record, t, toTable } from 'etlc';
import { describe, expect, test, vi } from 'vitest';
import { Client as Spark } from '../../dist/runtime/engines/spark/client.js';
import { Client as Trino } from '../../dist/runtime/engines/trino/client.js';
import { RestCatalog } from '../../dist/runtime/stores/iceberg/rest.js';
import { failureOf, isSpark3, kind } from '../support/engine.ts';
import { openTarget, TARGETS } from '../support/targets.ts';

const R = record({ k: t.int(), v: t.string() });
const MERGE = { mode: 'merge', key: ['k'] };

/** Has `other` run just before the next commit. */
function pause(other) {
  const [{ prototype }, method] = {
    trino: [Trino, 'execute'],
    spark: [Spark, 'execute'],
    duckdb: [RestCatalog, 'update'],
  }[kind];
  const send = prototype[method];
  let isDue = true;
  vi.spyOn(prototype, method).mockImplementation(async function (...request) {
    if (isDue && (kind === 'duckdb' || /^merge into/.test(request[0]))) {
      isDue = false;
      await other();
    }
    return send.apply(this, request);
  });
}

const DELTA = {
  label: 'a Delta table',
  prefix: '',
  to: toTable,
  from: fromTable,
  options: { properties: { provider: 'delta' } },
};
const LAKES = [
  ...TARGETS.filter(({ can, versioned }) => can?.widens && !versioned),
  ...(kind === 'spark' && !isSpark3 ? [DELTA] : []),
];

describe.each(LAKES)('$label', (how) => {
  test('whose merge is paused ends with the newer row, and begins again only if its own keys were written', async () => {
    const [source, target] = [openTarget(how), openTarget(how)];
    const put = (table, k, v, options) => table.run(fromRows(R, [{ k, v }]).into(table.load(options)));
    const said = [];
    const log = { trace() {}, debug: (line) => said.push(line), info() {}, warn() {} };
    const copy = (options) => target.run(source.source(R).into(target.load(MERGE)), options);
    const restarts = () => said.filter((line) => line.includes('Beginning again')).length;
    const values = async () => (await target.read(target.source(R).sort({ k: 'asc' }))).map(({ v }) => v);
    await put(target, 1, 'first');
    await put(source, 1, 'older');

    pause(() => put(target, 2, 'other', { mode: 'append' }));
    await copy({ log });
    expect([await values(), restarts()]).toEqual([['older', 'other'], 0]);

    vi.restoreAllMocks();
    await put(source, 1, 'old');
    pause(() => put(source, 1, 'new').then(() => copy()));
    await copy({ log });
    expect([await values(), restarts()]).toEqual([['new', 'other'], 1]);
  });

  // Delta 4.1.0 fails every `alter table` on Spark 4.1.2 and later.
  test.skipIf(how === DELTA)('takes wider numbers in place, where the engine can widen', async () => {
    const target = openTarget(how);
    const Narrow = record({ k: t.int(), price: t.decimal(5, 2) });
    const Wide = record({ k: t.long(), price: t.decimal(15, 2) });
    await target.run(
      fromRows(
        Narrow,
        [1, 2].map((k) => ({ k, price: 1.25 })),
      ).into(target.load({ partitionBy: ['k'] })),
    );
    const rows = [2, 2 ** 40].map((k) => ({ k, price: 1e12 }));
    const merged = target.run(fromRows(Wide, rows).into(target.load(MERGE)));
    if (isSpark3) return expect((await failureOf(merged)).message).toContain('"k" is stored as int');
    await merged;
    expect(await target.read(target.source(Wide).sort({ k: 'asc' }))).toEqual([{ k: 1, price: 1.25 }, ...rows]);
  });
});
