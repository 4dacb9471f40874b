// Folders that were there before etlc: where they lie, who may read them, and what else is in them.
import fs, {
  chmodSync,
  chownSync,
  existsSync,
  mkdirSync,
  readdirSync,
  renameSync,
  rmSync,
  statSync,
  writeFileSync,
} from 'node:fs';
import { syncBuiltinESMExports } from 'node:module';
import { join } from 'node:path';
import { fromCsv, fromJson, fromParquet, fromRows, record, t, toCsv, toJson, toParquet } from 'etlc';
import { globSync } from 'tinyglobby';

import { describe, expect, onTestFinished, test, vi } from 'vitest';
import { newRunId } from '../../dist/runtime/ground/run-id.js';
import { FilePlace } from '../../dist/runtime/stores/local/place.js';
import { FileReceipts } from '../../dist/runtime/stores/local/receipts.js';
import { workspace } from '../support/engine.ts';

const R = record({ k: t.int(), v: t.int(), p: t.string().nullable() });
const given = (...rows) =>
  fromRows(
    R,
    rows.map(([k, v, p]) => ({ k, v, p })),
  );
const FORMATS = [
  ['Parquet', toParquet, fromParquet],
  ['CSV', toCsv, fromCsv],
  ['JSON', toJson, fromJson],
];

test.each(FORMATS)('a folder named v=2 above %s files is no partition of theirs', async (_, to, from) => {
  const { run, read } = workspace();
  const load = to('v=2/p=x/out', { mode: 'merge', key: ['k'], partitionBy: ['p'] });
  await run(given([1, 10, 'a/b=c'], [2, 20, null], [3, 30, 'a/b=c']).into(load));
  await run(given([3, 31, 'é %']).into(load));
  expect(await read(from('v=2/p=x/out', R).sort({ k: 'asc' }))).toEqual([
    { k: 1, v: 10, p: 'a/b=c' },
    { k: 2, v: 20, p: null },
    { k: 3, v: 31, p: 'é %' },
  ]);
});

test.each(FORMATS.flatMap((format) => [false, true].map((versioned) => [format[0], versioned, ...format.slice(1)])))(
  'a merge into %s files (versioned: %s) rewrites only the partitions that hold its keys',
  async (_, versioned, to, from) => {
    const { run, read, folder } = workspace();
    const load = to('out', { mode: 'merge', key: ['k'], partitionBy: ['p'], versioned });
    const inodes = (p) =>
      globSync(`p=${p}/*`, { cwd: join(folder, 'out'), absolute: true }).map((file) => statSync(file).ino);
    await run(given([1, 10, 'a'], [2, 20, 'a'], [3, 30, 'b'], [4, 40, 'c'], [5, 50, 'd']).into(load));
    const [a, b, c] = ['a', 'b', 'c'].map(inodes);

    // One key moves to another partition, and one leaves its own empty.
    await run(given([1, 11, 'c'], [5, 51, 'e'], [6, 60, 'a']).into(load));
    await run(given().into(load));
    expect([inodes('b'), inodes('d'), inodes('a').includes(a[0]), inodes('c').includes(c[0])]).toEqual([
      b,
      [],
      false,
      true,
    ]);
    expect((await read(from('out', R).sort({ k: 'asc' }))).map(({ v, p }) => v + p)).toEqual([
      '11c',
      '20a',
      '30b',
      '40c',
      '51e',
      '60a',
    ]);
  },
);

describe.each([false, true])('a folder that was there (versioned: %s)', (versioned) => {
  const access = (path) => `${(statSync(path).mode & 0o7777).toString(8)} ${statSync(path).gid}`;

  test.each(['replace', 'append', 'merge'])('keeps its permissions and its markers through %s', async (mode) => {
    const { run, read, folder } = workspace({ 'out/.gitkeep': '', 'out/_SUCCESS': '' });
    const out = join(folder, 'out');
    const group = process.getuid() === 0 ? 12 : process.getgid();
    const load = toParquet('out', { mode, partitionBy: ['p'], versioned, key: mode === 'merge' ? ['k'] : undefined });
    const dataFiles = () => globSync('*/data_*', { cwd: out, absolute: true });
    chownSync(out, -1, group);
    chmodSync(out, 0o2750);
    await run(given([1, 10, 'a']).into(load));
    chownSync(dataFiles()[0], -1, group);
    chmodSync(dataFiles()[0], 0o640);
    const checksum = dataFiles()[0].replace(/[^/]*$/, '.$&.crc');
    writeFileSync(checksum, '');

    await run(given([1, 11, 'a'], [2, 20, 'b']).into(load));
    expect(['', 'p=a', 'p=b'].map((name) => access(join(out, name)))).toEqual(Array(3).fill(`2750 ${group}`));
    expect(new Set(dataFiles().map(access))).toEqual(new Set([`640 ${group}`]));
    expect(readdirSync(out).sort()).toEqual(['.gitkeep', '_SUCCESS', 'p=a', 'p=b']);
    expect(existsSync(checksum)).toBe(mode === 'append');
    expect(await read(fromParquet('out', R))).toHaveLength(mode === 'append' ? 3 : 2);
  });

  test('a single file keeps its permissions', async () => {
    const { run, folder } = workspace();
    const load = given([1, 10, 'a']).into(toCsv('out.csv', { versioned }));
    await run(load);
    chmodSync(join(folder, 'out.csv'), 0o600);
    await run(load);
    expect(access(join(folder, 'out.csv'))).toMatch(/^600 /);
  });
});

test('each new file is on the disk before it is shown', async () => {
  const { run, folder } = workspace();
  const { fsyncSync } = fs;
  const synced = [];
  vi.spyOn(fs, 'fsyncSync').mockImplementation((handle) => {
    if (!existsSync(join(folder, 'out'))) synced.push(fs.fstatSync(handle).ino);
    fsyncSync(handle);
  });
  syncBuiltinESMExports();
  onTestFinished(() => {
    vi.restoreAllMocks();
    syncBuiltinESMExports();
  });
  await run(given([1, 10, 'a'], [2, 20, 'b']).into(toParquet('out', { partitionBy: ['p'] })));
  const shown = globSync('out/**', { cwd: folder, absolute: true, onlyFiles: false });
  expect(shown.length).toBeGreaterThan(3);
  expect(shown.filter((path) => !synced.includes(statSync(path).ino))).toEqual([]);
});

test.each(FORMATS)(
  'appends to %s files link no more files as they go on, and each version keeps its rows',
  async (format, to, from) => {
    const { run, read, folder } = workspace();
    const keys = Array.from({ length: 20 }, (_, k) => k);
    for (const k of keys) {
      const rows = given([k, k, 'a,"b"\n']);
      const audited = format === 'Parquet' ? rows.expectUnique('k') : rows;
      await run(audited.into(to('out', { mode: 'append', versioned: true, version: `v${k}` })));
      expect(readdirSync(join(folder, 'out')).length).toBeLessThanOrEqual(8);
    }
    const at = (version) => read(from('out', R, { version }).sort({ k: 'asc' }));
    expect(await at('v19')).toEqual(keys.map((k) => ({ k, v: k, p: 'a,"b"\n' })));
    expect(await at('v9')).toHaveLength(10);
  },
);

test('an output that has the inode of a removed one does not pass for it', () => {
  const place = new FilePlace('rows', join(workspace().folder, 'rows'));
  const [receipts, runId] = [new FileReceipts(place), newRunId()];
  const staged = place.helper(`${runId}.new`);
  const { writeFileSync: write } = fs;
  for (const pausedAt of [1, 2]) {
    rmSync(place.path, { recursive: true, force: true });
    mkdirSync(staged);
    let writes = 0;
    fs.writeFileSync = (...args) => {
      // Another run removes this output, and publishes its own under the same inode.
      if (++writes === pausedAt) {
        renameSync(staged, `${place.path}.other`);
        receipts.settle(place.helpers());
        renameSync(`${place.path}.other`, place.path);
      }
      write(...args);
    };
    syncBuiltinESMExports();
    try {
      expect(() => receipts.issue(runId, staged)).toThrow('ENOENT');
    } finally {
      fs.writeFileSync = write;
      syncBuiltinESMExports();
    }
    receipts.settle(place.helpers());
    expect(receipts.hasLanded(runId)).toBe(false);
  }
});
