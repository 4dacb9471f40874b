// Holds each store to what it declares: it runs every mode that is declared, and finds the rest refused.
import { existsSync } from 'node:fs';
import { join } from 'node:path';
import { fromRows, record, t, toView } from 'etlc';
import { describe, expect, test } from 'vitest';
import { ALL_MODES } from '../../dist/runtime/stores/capabilities.js';
import { failureOf, isSpark3, kind, recording, store } from '../support/engine.ts';
import { AFTER_TWO, expectRows, first, given, ONE, R, second, THREE, TWO } from '../support/mode-rows.ts';
import { sliceOnServer } from '../support/slice.ts';
import { openTarget, TARGETS } from '../support/targets.ts';

const Wider = R.extend({ extraNote: t.string().nullable() });
const Kept = R.extend({ validFrom: t.timestamp(), validTo: t.timestamp().nullable() });
const Day = record({ day: t.date(), v: t.int() });

const dayOf = (day) => `2024-01-0${day}`;
const onDay = (day, ...values) =>
  fromRows(
    Day,
    values.map((v) => ({ day: dayOf(day), v })),
  );
const during = (day) => ({ interval: { start: dayOf(day), end: dayOf(day + 1), every: 'day' } });

/** What each mode must do to a fresh target. */
const MODE_CASES = {
  async replace(target) {
    await target.run(given(['a', null, 1], ['b', 'x', 2]).into(target.load()));
    const rows = [{ k: 'c', p: 'x', v: 3, extraNote: 'new' }];
    expect((await target.run(fromRows(Wider, rows).into(target.load()))).loads).toMatchObject([{ rows: 1 }]);
    expect(await target.read(target.source(Wider))).toEqual(rows);
  },

  /** It adds rows by name, reads its own target, and takes only a new nullable column. */
  async append(target) {
    const load = target.load({ mode: 'append' });
    const onlyNew = (rows) => rows.join(target.source(Wider), { type: 'anti', on: ['k'] }).into(load);
    await target.run(onlyNew(given(['a', '', 1])));
    const { loads } = await target.run(onlyNew(given(['a', '', 1], ['b', null, 2]).select('v', 'k', 'p')));
    expect(loads).toMatchObject([{ rows: 1 }]);
    await target.run(fromRows(Wider, [{ k: 'c', p: 'x', v: 3, extraNote: 'new' }]).into(load));

    const error = await failureOf(
      target.run(
        given(['d', 'x', 4])
          .add(() => ({ must: 1 }))
          .into(load),
      ),
    );
    expect(error.code).toBe('ETL412');
    expect(error.message).toMatch(/"extraNote" is stored, but the rows lack it; "must" is new, and not nullable/i);
    expect(await target.read(target.source(Wider).sort({ v: 'asc' }))).toEqual([
      { k: 'a', p: '', v: 1, extraNote: null },
      { k: 'b', p: null, v: 2, extraNote: null },
      { k: 'c', p: 'x', v: 3, extraNote: 'new' },
    ]);
    expect(await target.leftovers()).toEqual([]);
  },

  /** It leaves the other partitions, null among them. */
  async replacePartitions(target) {
    const load = target.load({ mode: 'replacePartitions', partitionBy: ['p'] });
    await target.run(given(['1', 'a/x', 1], ['2', "b'", 2], ['4', null, 4]).into(load));
    const { loads } = await target.run(given(['3', "b'", 3]).into(load));
    expect(loads).toMatchObject([{ rows: 1, partitions: ["p=b'"] }]);
    await target.run(given().into(load));
    await expectRows(target, ['1', 'a/x', 1], ['3', "b'", 3], ['4', null, 4]);
    await target.run(given(['3', "b'", 3], ['5', null, 5]).into(load));
    await expectRows(target, ['1', 'a/x', 1], ['3', "b'", 3], ['5', null, 5]);
  },

  /** It matches null keys, and refuses repeated ones. */
  async merge(target) {
    const load = target.load({ mode: 'merge', key: ['k', 'p'] });
    await target.run(given(['a', null, 1], ['a', '', 7]).into(load));
    for (const _ of [1, 2])
      expect((await target.run(given(['a', null, 2], ['b', 'x', 3]).into(load))).loads).toMatchObject([{ rows: 2 }]);
    const error = await failureOf(target.run(given(['n', null, 1], ['n', null, 2], ['b', 'x', 9]).into(load)));
    expect(error.code, error.message).toBe('ETL411');
    expect(error.message).toContain('duplicate key k, p:\n  {"k":"n","p":null,"rows":2}');
    await expectRows(target, ['a', null, 2], ['a', '', 7], ['b', 'x', 3]);
  },

  /** It sets its own columns, in the stored partitions, and adds no row. */
  async update(target) {
    const load = target.load({ mode: 'update', key: ['k'] });
    const values = (...rows) => given(...rows.map(([k, v]) => [k, null, v])).select('v', 'k');
    expect((await failureOf(target.run(values(['a', 1]).into(load)))).message).toContain('nothing to update');
    const partitionBy = target.isOneFile ? [] : ['p'];
    const merge = target.load({ mode: 'merge', key: ['k'], partitionBy });
    await target.run(given(['a', null, 1], ['b', '007', 2], ['c', '007', 3], ['d', 'x', 4]).into(merge));
    expect((await target.run(values(['a', 5], ['b', 6], ['d', 4]).into(load))).loads).toMatchObject([{ rows: 3 }]);
    const error = await failureOf(target.run(values(['c', 9], ['new', 9]).into(load)));
    expect([error.code, error.message]).toEqual(['ETL411', expect.stringContaining('{"k":"new"}')]);
    await target.run(values(['c', 7]).into(load), { fromNothing: true, fullRefresh: true });
    await expectRows(target, ['a', null, 5], ['b', '007', 6], ['c', '007', 7], ['d', 'x', 4]);
  },

  /** It adds a row only on a change, and in order. */
  async history(target) {
    const load = target.load({ mode: 'history', key: ['k'] });
    await target.run(first().into(load), { runTime: ONE });
    for (const runTime of [TWO, THREE]) await target.run(second().into(load), { runTime });
    const stored = () => target.read(target.source(Kept).sort({ k: 'asc', validFrom: 'asc' }));
    expect(await stored()).toEqual(AFTER_TWO);

    // A run that began before the last one, and got its turn after it.
    await target.run(given(['c', 'x', 2]).into(load), { runTime: ONE });
    expect((await stored()).filter(({ k }) => k === 'c')).toMatchObject([
      { v: 1, validFrom: TWO, validTo: `${TWO}.000001` },
      { v: 2, validFrom: `${TWO}.000001`, validTo: null },
    ]);
  },

  async replaceInterval(target) {
    const load = target.load({ mode: 'replaceInterval', time: 'day' });
    for (const [day, ...values] of [
      [1, 1, 2],
      [2, 3],
      [1, 4],
    ])
      await target.run(onDay(day, ...values).into(load), during(day));
    expect((await target.read(target.source(Day).sort({ v: 'asc' }))).map(({ v }) => v)).toEqual([3, 4]);
  },
};

const OPTIONS = {
  replacePartitions: { partitionBy: ['v'] },
  merge: { key: ['v'] },
  update: { key: ['v'] },
  history: { key: ['v'] },
  replaceInterval: { time: 'day' },
};
const loadIn = (target, mode, more, options) =>
  target.run(onDay(1, 1).into(target.load({ mode, ...OPTIONS[mode], ...more })), {
    ...(mode === 'replaceInterval' && during(1)),
    ...options,
  });

describe.each(TARGETS)('$label', (how) => {
  const { declared, can, versioned, isSpare } = how;
  const turn = TARGETS.indexOf(how);

  // Delta takes seconds for each statement.
  test.each(sliceOnServer(declared, isSpare ? declared.length : isSpark3 ? 3 : 1))('does %s', (mode) =>
    MODE_CASES[mode](openTarget(how)),
  );

  test.runIf(how.modes.includes('merge') && !/CSV|JSON|versioned file/.test(how.label))(
    'keeps every type through a merge, and refuses a change of type',
    async () => {
      const target = openTarget(how);
      const Flat = record({
        id: t.long(),
        day: t.date().nullable(),
        price: t.decimal(10, 2),
        at: t.timestamp().nullable(),
        ratio: t.double(),
        tags: t.array(t.string()),
      });
      const hasStructs = store !== 'postgres';
      const All = hasStructs ? Flat.extend({ place: t.struct({ cityName: t.string() }).nullable() }) : Flat;
      const placed = (place) => (hasStructs ? { place } : {});
      const row = { id: 1, day: null, price: 1.5, at: ONE, ratio: 0.1, tags: ['a'], ...placed({ cityName: 'Lyon' }) };
      const rows = [row, { ...row, id: 2, day: '2024-02-29', ...placed(null) }];
      const load = target.load({
        mode: 'merge',
        key: ['id', 'day', 'price', 'at'],
        partitionBy: target.isOneFile ? [] : ['day'],
      });
      await target.run(fromRows(All, [{ ...row, tags: [] }]).into(load));
      await target.run(fromRows(All, rows).into(load));
      const error = await failureOf(
        target.run(
          fromRows(All, rows)
            .add(() => ({ ratio: 'text' }))
            .into(load),
        ),
      );
      expect(error.message).toMatch(/"ratio" is stored as double( precision)?, but the rows have string/);
      expect(await target.read(target.source(All).sort({ id: 'asc' }))).toEqual(rows);
    },
  );

  // A store may commit on a connection of its own, which knows no temporary macro.
  test.runIf(kind === 'duckdb' && can && !versioned)('takes rows whose query calls a routine', async () => {
    const target = openTarget(how);
    const loud = (k) => given([k, 'x', 1]).map((row) => ({ ...row, k: row.k.toUpperCase() }));
    await target.run(loud('ß').into(target.load()));
    await target.run(loud('ﬁ').into(target.load({ mode: 'append' })));
    expect((await target.read(target.source(R).sort({ k: 'asc' }))).map(({ k }) => k)).toEqual(['FI', 'SS']);
  });

  const refused = [
    ...sliceOnServer(
      ALL_MODES.filter((mode) => !declared.includes(mode) && !/\.\w+$/.test(how.path ?? '')),
      5,
      turn,
    ).map((mode) => [mode, {}]),
    ...(TARGETS.some((other) => other.versioned && other.prefix === how.prefix)
      ? []
      : [['replace', { versioned: true }]]),
  ];
  test.runIf(refused.length > 0)('refuses what it does not declare, and writes nothing', async () => {
    const target = openTarget(how);
    for (const [mode, more] of refused) expect((await failureOf(loadIn(target, mode, more))).code, mode).toBe('ETL306');
    if (can?.hasViews === false)
      expect((await failureOf(target.run(given().into(toView(target.name))))).code).toBe('ETL306');
    if (how.path) expect(existsSync(join(target.folder, 'out'))).toBe(false);
    else expect(await target.tables()).toEqual([]);
  });

  // A server has these in overlaps.test.ts and interrupted.test.ts.
  describe.runIf(kind === 'duckdb' && can && !versioned)('among other runs', () => {
    test('takes no lock where it settles overlaps, and has one row for a key that several bring', async () => {
      const target = openTarget(how);
      const { log, sent } = recording();
      const mode = declared.includes('merge') ? 'merge' : 'replace';
      for (const _ of [1, 2]) await Promise.all([1, 2].map(() => loadIn(target, mode, {}, { log })));
      expect(await target.read(target.source(Day))).toHaveLength(1);
      if (can.settlesOverlaps.includes(mode)) expect(sent.join()).not.toContain('_lock_');
    });

    test.runIf(declared.includes('append'))('tells a retry whether a commit has landed', async () => {
      const target = openTarget(how);
      const notes = [];
      /** A checkpoint whose disk fills up as it takes this note. */
      const failingAfter = (last) => () => ({
        stale: [],
        read: async () => notes,
        async add(note) {
          if (note.state !== 'landed') notes.push(note);
          if (note.state === last) throw new Error('The disk is full.');
        },
      });
      await failureOf(loadIn(target, 'append', {}, { checkpoint: failingAfter('sent') }));
      expect((await loadIn(target, 'append', {}, { checkpoint: failingAfter('landed') })).loads).toHaveLength(1);
      expect((await loadIn(target, 'append', {}, { checkpoint: failingAfter() })).loads).toEqual([]);
      expect(await target.read(target.source(Day))).toHaveLength(1);
    });
  });
});
