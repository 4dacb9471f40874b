// Holds each store to the version that it tells: it is equal only while the rows and the columns are.
import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { fromRows, t } from 'etlc';
import { describe, expect, test } from 'vitest';
import { asking, expectEachSeen, file, table, versionMade, versionsOf } from '../support/data-versions.ts';
import { isSpark3, kind, runSql, store, workspace } from '../support/engine.ts';
import { asRows, given, R } from '../support/mode-rows.ts';
import { sliceOnServer } from '../support/slice.ts';
import { putObject, restCatalog } from '../support/stores.ts';
import { openTarget, TARGETS } from '../support/targets.ts';

const tellsNone = ({ label, path }) => /PostgreSQL|Hive|Parquet table/.test(label) || (path && kind !== 'duckdb');
const formatOf = ({ to }) => to.name.slice('to'.length).toLowerCase();
const sourceOf = (how, { name }, version) => (how.path ? file(name, formatOf(how), version) : table(name, version));

const Described = R.extend({ v: t.int().describe('A value.') });

/** Whether a test has its turn. On a server CI takes one in four. */
const isDue = (turn) => sliceOnServer([true, false, false, false], 4, turn).includes(true);

describe.each(TARGETS)('$label', (how) => {
  const turn = TARGETS.indexOf(how);

  test.runIf(tellsNone(how) && !how.versioned && isDue(turn))('says why it has no version', async () => {
    const target = openTarget(how);
    const none = { reason: expect.stringContaining('no version') };
    expect(await versionMade(target, given(['a', 'x', 1]).into(target.load()))).toEqual(none);
    expect(await versionsOf(target, sourceOf(how, target))).toEqual([none]);
  });

  test.runIf(!tellsNone(how) && isDue(turn))('tells the version that each commit has made', async () => {
    const target = openTarget(how);
    const merge = target.load({ mode: 'merge', key: ['k'] });
    const loads = [
      fromRows(Described, asRows(['a', 'x', 1])).into(target.load()),
      given(['a', 'x', 2]).into(target.load()),
      ...(how.isSpare ? [] : [given(['b', 'x', 3]).into(merge)]),
    ];
    // These may make no commit at all.
    const idle = how.isSpare ? [] : [given().into(merge), given().into(target.load()), given().into(target.load())];
    // One connection asks all along, and must never answer from what it has seen.
    await asking(target, async (ask) => {
      const look = async () => (await ask(sourceOf(how, target)))[0];
      expect(await look()).toMatchObject({ isMissing: true });
      const ids = [];
      for (const load of [...loads, ...idle]) {
        const { id, reason } = await versionMade(target, load);
        expect([id, reason], `load ${ids.length}`).toEqual([(await look()).id, undefined]);
        ids.push(id);
      }
      expect(new Set(ids.slice(0, loads.length)).size).toBe(loads.length);
    });
  });

  test.runIf(!tellsNone(how) && how.versioned && isDue(2))('tells the version of one that it keeps', async () => {
    const target = openTarget(how);
    const ofKept = (...names) => versionsOf(target, ...names.map((name) => sourceOf(how, target, name)));
    await target.run(given(['a', 'x', 1]).into(target.load({ version: 'one' })));
    const [first] = await ofKept('one');
    await target.run(given(['a', 'x', 2]).into(target.load({ version: 'two' })));
    const [one, two, none] = await ofKept('one', 'two', 'three');
    expect([one.id, two.id, none.reason]).toEqual([
      first.id,
      expect.any(String),
      expect.stringContaining('no version'),
    ]);
    expect(two.id).not.toBe(one.id);
  });
});

const lake = TARGETS.find(({ label }) => /^an? (Iceberg|Delta) table/.test(label));

describe.runIf(lake)('a table of a server', () => {
  test.runIf(isDue(3))('changes with its rows, its columns and its identity', async () => {
    const target = openTarget(lake);
    const { name, url } = target;
    const make = () => target.run(given(['a', 'x', 1]).into(target.load()));
    await make();
    const [, schema, last] = name.split('.');
    const rollBack = async () => {
      const snapshots = kind === 'trino' ? `iceberg.${schema}."${last}$snapshots"` : `${name}.snapshots`;
      const [[id]] = await runSql(url, [
        `select cast(snapshot_id as varchar(20)) from ${snapshots} where parent_id is null`,
      ]);
      const which = kind === 'trino' ? `'${schema}', '${last}'` : `'${schema}.${last}'`;
      await runSql(url, [`call iceberg.system.rollback_to_snapshot(${which}, ${id})`]);
    };
    const again = [`alter table ${name} drop column v`, `alter table ${name} add column v int`];
    await asking(target, (ask) =>
      expectEachSeen(async () => (await ask(table(name)))[0], {
        'another of the same name': () => runSql(url, [`drop table ${name}`]).then(make),
        'an update': () => runSql(url, [`update ${name} set v = 2`]),
        ...(isSpark3 ? {} : { 'a column that is dropped and added': () => runSql(url, again), 'a rollback': rollBack }),
      }),
    );
  });

  test.runIf(isDue(1)).each([
    ['a write', (name) => [`insert into ${name} values ('z', 'z', 9)`]],
    ['a change of columns', (name) => [`alter table ${name} add column w int`, `alter table ${name} add column x int`]],
  ])('does not take %s just after a commit for its own', async (_, statements) => {
    const target = openTarget(lake);
    const meddle = () => runSql(target.url, statements(target.name));
    expect(await versionMade(target, given(['a', 'x', 1]).into(target.load()), meddle)).toEqual({
      reason: expect.stringMatching(/someone else|which run/),
    });
  });

  test.runIf(kind === 'trino' && isDue(2))('is asked for with many others in one statement', async () => {
    const [target, view] = [openTarget(lake), openTarget({ ...lake, versioned: true })];
    await target.run(given(['a', 'x', 1]).into(target.load()));
    const stored = `${view.name}_stored`;
    await target.sql(
      `create view ${view.name} as select now() as t`,
      `create materialized view ${stored} as select * from ${target.name}`,
    );
    const sent = [];
    const many = Array.from({ length: 40 }, () => table(target.name));
    const all = await asking(target, (ask) => ask(...many), { onStatement: (text) => sent.push(text) });
    // The first is the connection's own.
    expect(sent).toHaveLength(2);
    // One that is stale gives the rows of its query.
    const [ofStored] = await versionsOf(target, table(stored)).finally(() =>
      target.sql(`drop materialized view ${stored}`),
    );
    expect(ofStored).toEqual({ reason: expect.any(String) });
    expect(await versionsOf(target, table(view.name), table(`${target.name}_no`), table(target.id))).toMatchObject([
      { reason: 'is a view on a server' },
      { isMissing: true },
      { id: all[39].id },
    ]);
  });
});

test.runIf(store === 'iceberg')('a REST catalog’s table changes with the ids of its fields', async () => {
  const target = openTarget(TARGETS[0]);
  const { name } = target;
  const meddle = () => target.sql(`insert into ${name} values ('z', 'z', 9)`);
  const made = await versionMade(target, given(['a', 'x', 1]).into(target.load()), meddle);
  const look = async () => (await versionsOf(target, table(name)))[0];
  expect((await look()).id).not.toBe(made.id);
  const path = `namespaces/default/tables/${target.id}`;
  const renumber = async () => {
    const [{ fields }] = (await restCatalog(path)).metadata.schemas;
    const schema = { type: 'struct', fields: fields.map((each) => (each.name === 'p' ? { ...each, id: 9 } : each)) };
    const updates = [
      { action: 'add-schema', schema, 'last-column-id': 9 },
      { action: 'set-current-schema', 'schema-id': -1 },
    ];
    await restCatalog(path, { requirements: [], updates });
  };
  await expectEachSeen(look, { 'a column that is dropped and added': renumber });
});

describe.runIf(kind === 'duckdb' && (!store || store === 's3'))('files', () => {
  const put = (space, path, content) =>
    store ? putObject(`${space.id}/${path}`, content) : space.write(path, content);

  test('change with their bytes, their names and their number', async () => {
    const space = workspace();
    await put(space, 'in/p=1/a.csv', 'v\n1');
    const sources = [file('in'), file('in/*/*.csv'), file('in/p=1/a.csv')];
    const changed = async (path, content) => {
      const before = await versionsOf(space, ...sources);
      await put(space, path, content);
      return (await versionsOf(space, ...sources)).map(({ id }, at) => id && id !== before[at].id);
    };
    expect(await changed('in/p=1/a.csv', 'v\n2')).toEqual([true, true, true]);
    expect(await changed('in/p=2/a.csv', 'v\n2')).toEqual([true, true, false]);
    expect(await changed('in/_SUCCESS', '')).toEqual([false, false, false]);
    expect(await changed('in/p=1/a.csv', 'v\n2')).toEqual([!store, !store, !store]);
    const [{ pieces }] = await versionsOf(space, file('in'));
    expect([...pieces.keys()]).toEqual(['p=1/a.csv', 'p=2/a.csv']);
  });

  test.each(['one file', 'a CSV folder'])(
    'do not take a write just after a commit to %s for its own',
    async (label) => {
      const how = TARGETS.find((each) => each.label === label);
      const target = openTarget(how);
      const path = join(target.folder, target.name);
      const meddle = async () =>
        !target.isOneFile
          ? put(target, `${target.name}/data_9.csv`, 'k,p,v\nz,z,9')
          : store
            ? put(target, target.name, 'other')
            : writeFileSync(path, readFileSync(path));
      expect(await versionMade(target, given(['a', 'x', 1]).into(target.load()), meddle)).toEqual({
        reason: expect.stringContaining('someone else'),
      });
    },
  );
});
