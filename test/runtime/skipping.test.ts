import { execFileSync } from 'node:child_process';
import { mkdirSync, readdirSync, readFileSync, rmSync } from 'node:fs';
import { join } from 'node:path';
import { fromCsv, record, t, toParquet } from 'etlc';
import { rollback, run as runFile, runs, versions } from 'etlc/api';
import { expect, onTestFinished, test } from 'vitest';
import { failureOf, runSql, workspace } from '../support/engine.ts';
import { jobsIn } from '../support/jobs.ts';
import { project, ROOT } from '../support/project.ts';

function opened(code, files = { 'in.csv': 'x\n1\n' }) {
  const space = workspace(files);
  const jobs = jobsIn(space);
  const define = (text) =>
    jobs.define(
      `import { engineFunction, nodeFunction, now } from 'etlc';\nconst X = record({ x: t.int() });\n${text}`,
    );
  define(code);
  const told = ({ job, work, reason }) => [job, work === 'none' ? 'none' : reason];
  return {
    ...space,
    ...jobs,
    define,
    path: (name) => join(space.folder, name),
    text: (name) => readFileSync(join(space.folder, name), 'utf8'),
    /** By job: `none`, or why it ran. */
    why: async (options) => Object.fromEntries((await jobs.run(options)).map(told)),
  };
}

const copy = (name, from, steps = '', more = '') =>
  `export const ${name} = job('${name}', { ${more} plan: (params) => fromCsv('${from}.csv', X)${steps}.into(toCsv('${name}.csv')) });\n`;

const NONE = { a: 'none', b: 'none' };

test('a job runs for each kind of change, says which, and is skipped without one', async () => {
  const chain = (steps = '') =>
    copy('a', 'in', `.filter((r) => r.x < params.most)${steps}`, 'params: record({ most: t.int().default(987654) }),') +
    copy('b', 'a');
  const { why, define, write, path, text, folder } = opened(chain());
  expect(await why()).toEqual({ a: 'a.csv is not there', b: 'b.csv is not there' });
  expect(await why({ dryRun: true })).toEqual(NONE);
  expect(await why()).toEqual(NONE);
  expect(await runs({ cwd: folder, limit: 1 })).toMatchObject([
    { status: 'success', work: 'none', reason: 'its plan, sources and targets are unchanged', loads: [] },
  ]);
  expect(text('.a.csv.etlc-manifest')).not.toMatch(/987654|in\.csv/);

  write('in.csv', 'x\n2\n');
  expect(await why({ dryRun: true })).toEqual({ a: 'in.csv has changed', b: '"a" would run before it' });
  expect(await why()).toEqual({ a: 'in.csv has changed', b: 'a.csv has changed' });
  write('b.csv', 'x\n9\n');
  expect(await why()).toEqual({ a: 'none', b: 'b.csv is no longer as this job left it' });
  rmSync(path('b.csv'));
  expect(await why()).toEqual({ a: 'none', b: 'b.csv is not there' });
  expect(text('b.csv')).toBe('x\n2\n');

  expect((await why({ params: { most: 2 } })).a).toBe('its code or its parameters have changed');
  expect(text('b.csv')).toBe('x\n');
  define(chain('.map((r) => ({ x: r.x + 1 }))'));
  await why();
  expect(text('b.csv')).toBe('x\n3\n');
  expect(await why({ force: true })).toEqual({ a: 'it was forced', b: 'it was forced' });
  expect((await why({ fullRefresh: true })).a).toBe('a full refresh was asked for');
  rmSync(path('.etlc'), { recursive: true });
  expect(await why()).toEqual(NONE);

  const whole = JSON.parse(text('.b.csv.etlc-manifest'));
  for (const damage of ['{"formatV', 'null', { ...whole, audits: [null] }, { ...whole, formatVersion: 2 }]) {
    write('.b.csv.etlc-manifest', typeof damage === 'string' ? damage : JSON.stringify(damage));
    expect(await why({ job: 'b' })).toEqual({ b: 'b.csv has no manifest' });
  }
});

test('what cannot be proved unchanged always runs', async () => {
  const form = '{ params: [t.int()], returns: t.int(), body: (x) => x';
  const { why } = opened(`
    const [inNode, inEngine] = [nodeFunction(${form} }), engineFunction(${form}, duckdb: 'abs' })];
    ${copy('node', 'in', '.map((r) => ({ x: inNode(r.x) }))')}
    ${copy('macro', 'in', '.map((r) => ({ x: inEngine(r.x) }))')}
    ${copy('clock', 'in', '.add(() => ({ at: now() }))')}
    ${copy('own', 'own')}
    export const query = job('query', { plan: () => fromSql(X, sql\`select random()::int as x\`).into(toCsv('query.csv')) });
    export const adds = job('adds', { plan: () => fromCsv('in.csv', X).into(toCsv('adds', { mode: 'append' })) });
    export const looks = job('looks', { plan: () => fromCsv('in.csv', X).expect('some', (r) => r.x > 0) });`);
  await why({ now: '2024-01-01' });
  expect(await why({ now: '2024-01-02' })).toEqual({
    node: expect.stringContaining('nodeFunction'),
    macro: expect.stringContaining('engineFunction'),
    query: expect.stringContaining('depends on random()'),
    clock: 'it reads the time of the run',
    own: 'it reads its own target, own.csv',
    adds: 'it appends to adds',
    looks: expect.stringContaining('no target'),
  });
  expect(await why({ now: '2024-01-02', job: 'clock' })).toEqual({ clock: 'none' });
});

test('a skipped job shows its last audits and metrics, and runs if any one of its targets is gone', async () => {
  const { etlc, folder, read } = project({
    'in.csv': 'x\n1\n-1\n',
    'a.etl.ts': `import { fromCsv, job, record, t, toCsv } from 'etlc';
      export default job('a', { plan: () => {
        const rows = fromCsv('in.csv', record({ x: t.int() }))
          .expect('positive', (r) => r.x > 0, { onFailure: toCsv('bad.csv') })
          .metrics((g) => ({ kept: g.count() }));
        return [rows.into(toCsv('one.csv')), rows.into(toCsv('two.csv'))];
      } });`,
  });
  const [first] = JSON.parse((await etlc('run', '.', '--json')).stdout);
  const { stdout, stderr } = await etlc('run', '.', '--json');
  expect(JSON.parse(stdout)).toMatchObject([{ work: 'none', audits: first.audits, metrics: { kept: 1 } }]);
  expect(stderr).toBe(
    [
      'a: skipped, since its plan, sources and targets are unchanged',
      'a: 0 of 1 audit passed when it last ran',
      'a: 1 row failed the audit "positive" (quarantine)',
      'a: kept = 1\n',
    ].join('\n'),
  );
  for (const name of ['two.csv', 'bad.csv']) {
    const before = read(name);
    rmSync(join(folder, name));
    expect((await etlc('run', '.')).stderr).toContain(`a: ran, since ${name} is not there`);
    expect(read(name)).toBe(before);
  }
});

test('a source that a hook changes is seen, and one that changes during the job is not recorded', async () => {
  const hooks = 'hooks: { beforeJob: () => globalThis.beforeC?.() },';
  const { why, write, text, options } = opened(copy('a', 'in') + copy('b', 'a') + copy('c', 'late', '', hooks), {
    'in.csv': 'x\n1\n',
    'late.csv': 'x\n1\n',
  });
  onTestFinished(() => void delete globalThis.beforeC);
  await why();
  globalThis.beforeC = () => write('late.csv', 'x\n2\n');
  expect(await why()).toEqual({ ...NONE, c: 'late.csv has changed' });
  delete globalThis.beforeC;

  write('in.csv', 'x\n3\n');
  process.stderr.write.mockImplementation((line) => line.includes('a: publish') && write('in.csv', 'x\n4\n'));
  const before = text('.a.csv.etlc-manifest');
  await why({ ...options, logLevel: 'debug', job: 'a' });
  expect([text('a.csv'), text('.a.csv.etlc-manifest')]).toEqual(['x\n3\n', before]);
  await why();
  expect(text('b.csv')).toBe('x\n4\n');
});

test('a variable that a hook sets is part of the plan', async () => {
  const hooks = 'hooks: { beforeJob: () => { rate = globalThis.fetchedRate; } },';
  const { why, text } = opened(`let rate = 1;\n${copy('a', 'in', '.map((r) => ({ x: r.x * rate }))', hooks)}`);
  onTestFinished(() => void delete globalThis.fetchedRate);
  globalThis.fetchedRate = 2;
  await why();
  expect(await why()).toEqual({ a: 'none' });
  globalThis.fetchedRate = 3;
  expect([await why(), text('a.csv')]).toEqual([{ a: 'its code or its parameters have changed' }, 'x\n3\n']);
});

test('a source is checked once at a version, and again once it has changed', async () => {
  const { make, run, said, write, folder } = opened(
    `export default job('both', { plan: () => fromParquet('p.parquet', X).union(fromParquet('q.parquet', X)).into(toCsv('both.csv')) });`,
  );
  const put = (name, cell) => {
    write('cell.csv', `x,y\n${cell},0\n`);
    return make(fromCsv(join(folder, 'cell.csv'), record({ x: t.int().nullable() })).into(toParquet(name)));
  };
  const checked = async (options) => {
    await run({ logLevel: 'trace', ...options });
    const checks = said().match(/both: check[\s\S]*?both: write/)?.[0] ?? '';
    return ['p.parquet', 'q.parquet'].filter((name) => checks.includes(`/${name}`));
  };
  await put('p.parquet', 1);
  await put('q.parquet', 2);
  expect(await checked()).toEqual(['p.parquet', 'q.parquet']);
  await put('q.parquet', 3);
  expect(await checked()).toEqual(['q.parquet']);
  rmSync(join(folder, '.etlc'), { recursive: true });
  write('both.csv', '');
  expect(await checked()).toEqual([]);
  expect(await checked({ force: true })).toEqual(['p.parquet', 'q.parquet']);
  await put('p.parquet', '');
  expect((await failureOf(run())).code).toBe('ETL402');
});

test('--resume and a run key make again what has changed, and repeat no append', async () => {
  const adds = `export const adds = job('adds', { plan: () => fromCsv('a.csv', X).into(toCsv('adds.csv', { mode: 'append' })) });`;
  const { why, write, text } = opened(
    copy('a', 'in') + copy('b', 'a') + copy('broken', 'none') + copy('c', 'c0') + adds,
    {
      'in.csv': 'x\n1\n',
      'c0.csv': 'x\n1\n',
    },
  );
  await failureOf(why());
  write('none.csv', 'x\n1\n');
  write('in.csv', 'x\n2\n');
  expect(Object.keys(await why({ resume: true })).sort()).toEqual(['a', 'adds', 'b', 'broken']);
  expect([text('b.csv'), text('adds.csv')]).toEqual(['x\n2\n', 'x\n1\n']);

  await why({ runKey: 'monday' });
  write('in.csv', 'x\n3\n');
  await why({ runKey: 'monday' });
  expect([text('b.csv'), text('adds.csv')]).toEqual(['x\n3\n', 'x\n1\n2\n']);
});

test('--resume makes again what has no manifest to tell that its input has changed', async () => {
  const same = '.map((r) => ({ x: same(r.x) }))';
  const { why, write, text, path } = opened(
    `const same = nodeFunction({ params: [t.int()], returns: t.int(), body: (x) => x });
    ${copy('node', 'in', same) + copy('clock', 'in', '.add(() => ({ at: now() }))') + copy('lost', 'in')}
    ${copy('gone', 'still', same) + copy('kept', 'still', same) + copy('broken', 'none')}
    export const looks = job('looks', { plan: () => fromCsv('in.csv', X).expect('some', (r) => r.x > 0) });`,
    { 'in.csv': 'x\n1\n', 'still.csv': 'x\n1\n' },
  );
  await failureOf(why({ now: '2024-01-01' }));
  for (const name of ['.lost.csv.etlc-manifest', 'gone.csv']) rmSync(path(name));
  for (const name of ['in', 'none']) write(`${name}.csv`, 'x\n2\n');
  const ran = Object.keys(await why({ resume: true, now: '2024-01-02' }));
  expect(ran.sort()).toEqual(['broken', 'clock', 'gone', 'looks', 'lost', 'node']);
  const firsts = ['node', 'clock', 'lost', 'gone'].map((name) => text(`${name}.csv`).split('\n')[1][0]);
  expect(firsts).toEqual(['2', '2', '2', '1']);
});

test('--resume runs a job again whose source has no version, if the job before it has run since', async () => {
  const { why, write, text } = opened(`${copy('broken', 'none')}
    export const table = job('table', { plan: () => fromCsv('in.csv', X).into(toTable('a')) });
    export const reader = job('reader', { plan: () =>
      fromSql(X, sql\`select x from a where random() < 2\`, { reads: ['a'] }).into(toCsv('out.csv')) });`);
  await failureOf(why());
  write('in.csv', 'x\n2\n');
  await why({ job: 'table' });
  write('none.csv', 'x\n1\n');
  expect(Object.keys(await why({ resume: true })).sort()).toEqual(['broken', 'reader']);
  expect(text('out.csv')).toBe('x\n2\n');
});

test('under a run key a replace is not repeated after a run that was cut off', async () => {
  const { why, options } = opened(`
    export const a = job('a', { plan: () => fromCsv('in.csv', X).into(toTable('a', { versioned: true })) });
    export const b = job('b', { plan: () => fromJob(a).into(toTable('b')) });`);
  const stop = new AbortController();
  await failureOf(why({ runKey: 'monday', signal: stop.signal, onJob: () => stop.abort() }));
  expect(await why({ runKey: 'monday' })).toEqual({ a: 'none', b: 'b is not there' });
  expect(await versions('jobs.etl.ts', { ...options, job: 'a' })).toHaveLength(1);
});

test('a view that checks its file, or joins it twice, is skipped with its reader', async () => {
  const { why, write, text } = opened(`const rows = fromCsv('in.csv', X);
    export const a = job('a', { plan: () =>
      rows.join(rows, { type: 'inner', on: ['x'], select: (l, r) => ({ x: l.x + r.x }) }).into(toView('a')) });
    export const b = job('b', { plan: () => fromJob(a).into(toCsv('b.csv')) });`);
  await why();
  expect(await why()).toEqual(NONE);
  write('in.csv', 'x\n2\n');
  expect([(await why()).b, text('b.csv')]).toEqual(['a has changed', 'x\n4\n']);
});

test('a glob through all folders is read after the jobs that write into them, and sees a new file', async () => {
  const { why, write, text } = opened(`
    export const a = job('a', { plan: () => fromCsv('all/**/*.csv', X).sort({ x: 'asc' }).into(toCsv('a.csv')) });
    export const b = job('b', { plan: () => fromCsv('in.csv', X).into(toCsv('all/deep/down')) });`);
  expect(Object.keys(await why())).toEqual(['b', 'a']);
  expect(await why()).toEqual(NONE);
  write('all/top.csv', 'x\n2\n');
  expect([(await why()).b, text('a.csv')]).toEqual(['none', 'x\n1\n2\n']);
});

test('under a run key a merge is not repeated over a later one, unless what it reads has changed', async () => {
  const { why, write, text, path } = opened(
    `export default job('m', { params: record({ file: t.string() }), plan: ({ file }) =>
      fromCsv(file, X.extend({ y: t.int() })).into(toCsv('m.csv', { mode: 'merge', key: ['x'] })) });`,
    { 'monday.csv': 'x,y\n1,1\n', 'tuesday.csv': 'x,y\n1,2\n' },
  );
  const merged = async (day) => [(await why({ runKey: day, params: { file: `${day}.csv` } })).m, text('m.csv').at(-2)];
  await merged('monday');
  await merged('tuesday');
  expect(await merged('monday')).toEqual(['none', '2']);
  write('monday.csv', 'x,y\n1,3\n');
  expect((await merged('monday'))[1]).toBe('3');
  rmSync(path('m.csv'));
  expect((await merged('tuesday'))[1]).toBe('2');
});

test('under a run key a merge is not repeated over a later one in a job that also appends', async () => {
  const { why, text } = opened(
    `export default job('m', { params: record({ y: t.int() }), plan: ({ y }) => {
      const rows = fromCsv('in.csv', X).add(() => ({ y }));
      return [rows.into(toCsv('m.csv', { mode: 'merge', key: ['x'] })), rows.into(toCsv('log.csv', { mode: 'append' }))];
    } });`,
  );
  for (const y of [1, 2, 1]) await why({ runKey: `day ${y}`, params: { y } });
  expect([text('m.csv'), text('log.csv')]).toEqual(['x,y\n1,2\n', 'x,y\n1,1\n1,2\n']);
});

test('--resume makes a target again that a run with other parameters has made since', async () => {
  const params = 'params: record({ n: t.int().default(0) }),';
  const { why, write, text, options } = opened(
    copy('a', 'in', '.map(() => ({ x: params.n }))', params) + copy('broken', 'none'),
  );
  await failureOf(why());
  await runFile('jobs.etl.ts', { ...options, job: 'a', params: { n: 5 } });
  write('none.csv', 'x\n1\n');
  await why({ resume: true });
  expect(text('a.csv')).toBe('x\n0\n');
});

test('a manifest that cannot be written costs one line', async () => {
  const { why, path, said } = opened(copy('a', 'in') + copy('b', 'a'));
  for (const name of ['a', 'b']) mkdirSync(path(`.${name}.csv.etlc-manifest/in-the-way`), { recursive: true });
  await why();
  said();
  expect(await why()).toEqual({ a: 'a.csv has no manifest', b: 'b.csv has no manifest' });
  expect(said()).toMatch(/^info: No manifest can be kept for a\.csv.*\n$/);
});

test('a run holds the database between jobs, and lets go of it for a hook', async () => {
  const table = (name, more = '') =>
    `export const ${name} = job('${name}', { ${more} plan: () => fromCsv('in.csv', X).into(toTable('${name}')) });\n`;
  const { run, url, folder } = opened(table('a') + table('b', 'hooks: { beforeJob: () => globalThis.beforeB() },'));
  const file = url.slice('duckdb:'.length).split('?')[0];
  const hasLog = () => readdirSync(folder).some((name) => name.endsWith('.wal'));
  const seen = [];
  const open = `require('@duckdb/node-api').DuckDBInstance.create(${JSON.stringify(file)})`;
  globalThis.beforeB = () => seen.push(execFileSync(process.execPath, ['-e', open], { cwd: ROOT }) && 'opened');
  onTestFinished(() => void delete globalThis.beforeB);
  // Closing the file takes its log in.
  await run({ onJob: () => seen.push(hasLog()) });
  expect([...seen, hasLog()]).toEqual([true, 'opened', true, false]);
});

test('a job with a fromSql is skipped until a table that only its text names has changed', async () => {
  const space = opened(`export const total = job('total', {
    plan: () => fromSql(X, sql\`select a.x + b.x as x from a, \${fromCsv('in.csv', X)} as b\`).into(toCsv('out.csv')),
  });`);
  const after = async (change) => {
    await change?.();
    return [(await space.why()).total === 'none', space.text('out.csv').split('\n')[1]];
  };
  expect(await after(() => space.sql('create table a as select 10 as x'))).toEqual([false, '11']);
  expect(await after()).toEqual([true, '11']);
  expect(await after(() => space.sql('update a set x = 20'))).toEqual([false, '21']);
  expect(await after(() => space.write('in.csv', 'x\n2\n'))).toEqual([false, '22']);
});

test('a rollback is undone, a secret is a change that is not stored, and a skip makes no version', async () => {
  const { why, text, options, folder } = opened(
    `export default job('v', { params: record({ token: t.string() }), plan: ({ token }) =>
      fromCsv('in.csv', X).map(() => ({ size: token.length }))
        .metrics((g) => ({ seen: g.max(() => token) })).into(toCsv('v.csv', { versioned: true })) });`,
  );
  const withToken = async (token) => (await why({ params: { token } })).v;
  await withToken('hunter2');
  expect(await withToken('hunter2-hunter2')).toBe('its code or its parameters have changed');
  expect(await withToken('hunter2-hunter2')).toBe('none');
  expect(await versions('jobs.etl.ts', { ...options, params: { token: 'any' } })).toHaveLength(2);
  await rollback('jobs.etl.ts', { ...options, params: { token: 'any' } });
  expect(await withToken('hunter2-hunter2')).toBe('v.csv is no longer as this job left it');
  expect(text('v.csv')).toContain('15');
  expect(text('.v.csv.etlc-manifest') + JSON.stringify(await runs({ cwd: folder }))).not.toContain('hunter2');
});

test('an instance in memory that serves again has nothing of its last use', async () => {
  const LEFT =
    'from duckdb_tables() select table_name union all from duckdb_views() select view_name where not internal';
  for (const made of ['table', 'or replace view', 'temporary table']) {
    await runSql('duckdb', [`create ${made} left_over as select 1`]);
    expect(await runSql('duckdb', [LEFT])).toEqual([]);
  }
});
