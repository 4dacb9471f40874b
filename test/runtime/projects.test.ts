import fs from 'node:fs';
import { syncBuiltinESMExports } from 'node:module';
import { build, check, run } from 'etlc/api';
import { describe, expect, onTestFinished, test, vi } from 'vitest';
import { failureOf } from '../support/engine.ts';
import { project } from '../support/project.ts';

const IMPORTS =
  "import { fromCsv, fromParquet, fromRows, fromTable, job, now, record, t, toCsv, toParquet, toTable } from 'etlc';\nconst X = record({ x: t.int() });\n";
const jobOf = (name, plan, more = '') => ({
  [`${name}.etl.ts`]: `${IMPORTS}export default job('${name}', { ${more} plan: (params) => ${plan} });`,
});
const copy = (name, from, more) => jobOf(name, `fromCsv('${from}.csv', X).into(toCsv('${name}.csv'))`, more);

describe('many jobs', () => {
  const FILES = {
    ...copy('a', 'z'),
    ...copy('b', 'a'),
    ...copy('m', 'other'),
    ...copy('z', 'in'),
    'in.csv': 'x\n1\n',
    'other.csv': 'x\n2\n',
  };
  const namesOf = (summaries) => summaries.map(({ job }) => job);

  test('run in order, and can be picked with what is before or after them', async () => {
    const { folder: cwd, read } = project(FILES);
    expect(namesOf(await run('.', { cwd, dryRun: true }))).toEqual(['m', 'z', 'a', 'b']);
    expect(namesOf(await run('.', { cwd, job: 'a', upstream: true }))).toEqual(['z', 'a']);
    expect(namesOf(await run('.', { cwd, job: 'a', downstream: true }))).toEqual(['a', 'b']);
    expect(read('b.csv')).toBe('x\n1\n');
  });

  test('are picked by a glob, and left out by name or glob', async () => {
    const { folder: cwd } = project({
      ...FILES,
      ...jobOf('broken', "fromCsv(JSON.parse('{'), X).into(toCsv('never.csv'))"),
    });
    const picked = async (options) => namesOf(await run('.', { cwd, dryRun: true, ...options }));
    expect(await picked({ job: '?', exclude: ['a', 'b'] })).toEqual(['m', 'z']);
    expect(await picked({ exclude: ['b*', 'a'] })).toEqual(['m', 'z']);
    await expect(picked({ job: 'm', exclude: 'm' })).rejects.toThrow('No job is left');
    const whole = project(FILES).folder;
    expect(await picked({ cwd: whole, job: 'a', exclude: 'a', upstream: true })).toEqual(['z']);
    await expect(picked({ cwd: whole, exclude: 'x*' })).rejects.toThrow('There is no job "x*"');
  });

  test('a failure skips only what depends on it, and the run resumes from there', async () => {
    const { folder: cwd, write, list, read } = project({ ...FILES, 'in.csv': 'x\nbad\n' });
    const options = { cwd, logLevel: 'error' };
    expect((await failureOf(run('.', options))).code).toBe('ETL402');
    expect(list().filter((name) => /^.\.csv$/.test(name))).toEqual(['m.csv']);
    write('in.csv', 'x\n3\n');
    expect(namesOf(await run('.', { ...options, resume: true }))).toEqual(['z', 'a', 'b']);
    expect(read('b.csv')).toBe('x\n3\n');
  });

  test('a job that has changed since the failure is run again, with those after it', async () => {
    const broken = jobOf('broken', "fromCsv('none.csv', X).into(toCsv('never.csv'))");
    const { folder: cwd, write } = project({ ...FILES, ...broken });
    await failureOf(run('.', { cwd, logLevel: 'error' }));
    write('none.csv', 'x\n1\n');
    await run('.', { cwd, job: 'm' });
    write('a.etl.ts', FILES['a.etl.ts'].replace('.into', '.limit(0).into'));
    expect(namesOf(await run('.', { cwd, logLevel: 'error', resume: true })).sort()).toEqual(['a', 'b', 'broken']);
  });

  test('resuming after an upgrade that changed every job’s SQL repeats no append', async () => {
    const {
      folder: cwd,
      write,
      read,
    } = project({
      ...jobOf('first', "fromRows(X, [{ x: 1 }]).into(toCsv('first.csv'))"),
      ...jobOf('log', "fromCsv('first.csv', X).into(toCsv('log.csv', { mode: 'append' }))"),
      ...jobOf('broken', "fromCsv('none.csv', X).into(toCsv('never.csv'))"),
    });
    const options = { cwd, logLevel: 'error' };
    await failureOf(run('.', options));
    const file = `.etlc/${fs.readdirSync(`${cwd}/.etlc`).find((name) => name.startsWith('checkpoint'))}`;
    write(file, read(file).replace(/"done":"/g, '$&other'));
    write('none.csv', 'x\n1\n');
    expect(namesOf(await run('.', { ...options, resume: true })).sort()).toEqual(['broken', 'first', 'log']);
    expect(read('log.csv')).toBe('x\n1\n');
  });

  test('after a run that ended well, resuming runs everything: the next may have died before it left a trace', async () => {
    const { folder: cwd } = project(FILES);
    const all = namesOf(await run('.', { cwd }));
    expect(namesOf(await run('.', { cwd, resume: true }))).toEqual(all);
  });

  test('a load that landed before its job failed is not repeated by resuming, however often', async () => {
    // The time of the run is in the SQL, and must not make another load of it.
    const append = (name) =>
      `fromRows(X, [{ x: 1 }]).filter(((time) => (row) => time > String(row.x))(now())).into(toCsv('${name}.csv', { mode: 'append' }))`;
    const { folder: cwd, read } = project(jobOf('two', `[${append('first')}, ${append('second')}]`));
    const { renameSync } = fs;
    const failing = vi.spyOn(fs, 'renameSync').mockImplementation((from, to) => {
      if (to.endsWith('second.csv')) throw new Error('the disk is gone');
      renameSync(from, to);
    });
    syncBuiltinESMExports();
    onTestFinished(() => {
      failing.mockRestore();
      syncBuiltinESMExports();
    });
    const options = { cwd, logLevel: 'error' };
    expect((await failureOf(run('.', options))).message).toContain('Already published: first.csv');
    await failureOf(run('.', { ...options, resume: true }));
    failing.mockImplementation(renameSync);
    expect((await run('.', { ...options, resume: true }))[0].loads).toMatchObject([{ target: 'second.csv' }]);
    expect([read('first.csv'), read('second.csv')]).toEqual(['x\n1\n', 'x\n1\n']);
  });

  test('independent ones run side by side, in one database', async () => {
    // Each waits for the other to have begun.
    const meet = `hooks: { async beforeJob() { const all = globalThis as { begun?: number }; all.begun = (all.begun ?? 0) + 1; while (all.begun < 2) await new Promise((next) => setTimeout(next, 5)); } },`;
    const [one, two] = ['one', 'two'].map((name) =>
      jobOf(name, `fromRows(X, [{ x: 1 }]).into(toTable('${name}'))`, meet),
    );
    const { folder: cwd, read } = project({
      ...one,
      ...two,
      ...jobOf('both', "fromTable('main.ONE', X).union(fromTable('two', X)).into(toCsv('both.csv'))"),
    });
    expect(namesOf(await run('.', { cwd, engine: 'duckdb:all.db' }))).toEqual(['one', 'two', 'both']);
    expect(read('both.csv')).toBe('x\n1\n1\n');
  });

  test('a dropped column, a second writer and a cycle are errors that show both places', async () => {
    const { folder: cwd } = project({
      ...jobOf('writer', "fromRows(X, []).add(() => ({ y: 1 })).drop('x').into(toParquet('out/rows'))"),
      ...jobOf('reader', "fromParquet('./out/rows/*.parquet', X).into(toCsv('same.csv'))"),
      ...jobOf('rival', "fromRows(X, []).into(toCsv('./same.csv'))"),
      ...copy('hen', 'egg'),
      ...copy('egg', 'hen'),
    });
    const { diagnostics, framed } = await failureOf(build('.', { cwd }));
    const fileOf = ({ place }) => place.file.replace(/.*\/|\..*/g, '');
    expect(diagnostics.map((found) => [found.code, fileOf(found), ...found.related.map(fileOf)])).toEqual([
      ['ETL107', 'egg', 'hen'],
      ['ETL107', 'reader', 'writer'],
      ['ETL107', 'rival', 'reader'],
    ]);
    expect(framed).toMatch(
      /form a cycle[\s\S]*reads "x"[\s\S]*writer\.etl\.ts:3:\d+ - "writer" writes it here[\s\S]*both write/,
    );
  });
});

describe('parameters', () => {
  const PARAMS = `params: record({
    a: t.string().default('default'), b: t.string().default('default'), c: t.string().default('default'), d: t.string().default('default'), sourceTable: t.string().default('default'),
    limits: t.struct({ low: t.int().default(1), high: t.int().default(2), note: t.string().nullable() }),
    columns: t.array(t.columnOf(X)).default([]),
    from: t.union('type', { file: { path: t.string(), header: t.boolean().default(true) }, table: { name: t.string().default('t') } }).default({ type: 'file', path: 'p', header: false }),
  }),`;
  const FILES = {
    ...jobOf(
      'p',
      "fromRows(record({ all: t.string() }), [{ all: JSON.stringify(params) }]).into(toCsv('out.csv'))",
      PARAMS,
    ),
    'other/q.etl.ts': 'export const params = { elsewhere: t.int() };',
    'etlc.config.ts':
      "export default { defaultEnvironment: 'dev', environments: { dev: { params: { b: 'config', c: 'config', limits: { low: 5 }, elsewhere: 1 } } } };",
  };
  const bound = async (files, options) => {
    const [{ sql }] = await check('p.etl.ts', { cwd: project({ ...FILES, ...files }).folder, ...options });
    return JSON.parse(/'(\{.*\})'/.exec(sql)[1]);
  };

  test.each([
    ['p.yaml', 'c: 1.10\nd: file\nlimits:\n  high: 9\nfrom: { path: q }'],
    ['p.json', '{\t"c": "1.10", "d": "file", "limits": {"high": 9}, "from": {"path": "q"}}'],
    ['p.conf', 'c = 1.10 // a comment\nd: file, limits.high = 9\nfrom { path = q }'],
  ])('come from the default, the config, %s, variables and pairs, in that order', async (name, text) => {
    vi.stubEnv('ETLC_PARAM_D', 'variable')
      .stubEnv('ETLC_PARAM_SOURCE_TABLE', 'variable')
      .stubEnv('ETLC_PARAM_LIMITS__NOTE', 'n');
    onTestFinished(() => vi.unstubAllEnvs());
    expect(
      await bound({ [name]: text }, { paramFiles: [name], params: { 'source-table': 'pair', columns: 'x,x' } }),
    ).toEqual({
      a: 'default',
      b: 'config',
      c: '1.10',
      d: 'variable',
      sourceTable: 'pair',
      limits: { low: 5, high: 9, note: 'n' },
      columns: ['x', 'x'],
      from: { type: 'file', path: 'q', header: false },
    });
  });

  test('another case of a union begins from its own defaults', async () => {
    expect((await bound({}, { params: { from: 'table' } })).from).toEqual({ type: 'table', name: 't' });
  });

  test('each wrong key is an error at its place', async () => {
    const files = {
      'p.yaml': 'sorce-table: x\nlimits:\n  low: many\n  mid: 1\ncolumns: [y]\nfrom: { type: table, path: p }\n',
      'etlc.config.ts': FILES['etlc.config.ts'].replace('elsewhere', 'nowhere'),
    };
    const { diagnostics } = await failureOf(bound(files, { paramFiles: ['p.yaml'] }));
    expect(
      diagnostics.map(
        ({ place, message }) => `${place.file.replace(/.*\//, '')}:${place.line}:${place.column} ${message}`,
      ),
    ).toEqual([
      'etlc.config.ts:1:124 Job "p" has no parameter "nowhere".',
      'p.yaml:1:1 Job "p" has no parameter "sorce-table".',
      'p.yaml:3:8 The parameter "limits.low" must be an int.',
      'p.yaml:4:3 "limits" has no parameter "mid".',
      'p.yaml:5:11 The parameter "columns" must be one of "x".',
      'p.yaml:6:22 "from" has no parameter "path".',
    ]);
  });
});
