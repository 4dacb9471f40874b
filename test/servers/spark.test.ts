import { execFileSync, spawnSync } from 'node:child_process';
import { readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { createServer } from 'node:tls';
import { engineFunction, fromCsv, fromRows, fromTable, record, t, toTable } from 'etlc';
import { expect, test, vi } from 'vitest';
import { connect } from '../../dist/runtime/connect/connect.js';
import { SHARED_FILES } from '../../scripts/engines/settings.mjs';
import { sparkHome } from '../../scripts/engines/spark.mjs';
import { expectAgreement } from '../support/agree.ts';
import { addressOf, engine, failureOf, recording, rowsOf, runSql, workspace } from '../support/engine.ts';
import { project, until } from '../support/project.ts';
import { listen, relay, relayProxy, tcpProxy, through } from '../support/proxy.ts';

const X = record({ x: t.long() });
const one = (x) => fromRows(X, [{ x }]);

test('no SASL against a SASL server is a quick error that names the setting', async () => {
  expect((await failureOf(runSql(`${engine}?auth=none`, []))).hint).toContain("auth setting to 'plain'");
});

test('TLS is verified, against a given authority if there is one', async () => {
  const { folder } = project();
  const [key, cert] = [join(folder, 'key.pem'), join(folder, 'cert.pem')];
  execFileSync(
    'openssl',
    [
      'req',
      '-x509',
      '-newkey',
      'rsa:2048',
      '-nodes',
      '-subj',
      '/CN=test',
      '-addext',
      'subjectAltName=IP:127.0.0.1',
      '-keyout',
      key,
      '-out',
      cert,
    ],
    { stdio: 'ignore' },
  );
  const port = await listen(createServer({ key: readFileSync(key), cert: readFileSync(cert) }, relay(engine)));
  expect(await rowsOf(one(1), { engine: through(engine, port, { ca: cert }) })).toEqual([{ x: 1 }]);
  expect((await failureOf(rowsOf(one(1), { engine: through(engine, port, { tls: true }) }))).message).toContain(
    'is not trusted',
  );
});

test('a write whose connection is cut is not sent again', async () => {
  const { id, run, url } = workspace();
  let writes = 0;
  const port = await tcpProxy(engine, (data) => data.includes('create or replace table') && ++writes > 0);
  expect((await failureOf(run(one(1).into(toTable(`iceberg.default.${id}`)), {}, through(url, port)))).message).toMatch(
    /ETL410.*outcome unknown/,
  );
  expect(writes).toBe(1);
});

/** A proxy that hands each request to close a session to `handle`, with a function that passes it on. */
const closingThrough = (handle) =>
  relayProxy(engine, (sent) => (sent.text.includes('CloseSession') ? handle(sent) : sent.pass()));

test.each([
  ['hangs up', ({ client }) => client.destroy()],
  ['never answers', () => {}],
])('work that is done stands, if the server %s as the session is closed', async (_, fail) => {
  const handle = vi.fn(fail);
  const patient = through(engine, await closingThrough(handle), { connectTimeout: 3600 });
  expect(await runSql(patient, ["select 'done'"])).toEqual([['done']]);
  expect(handle).toHaveBeenCalledOnce();
});

test('sessions that end together are closed one at a time', async () => {
  const events = [];
  const port = await closingThrough(({ server, pass }) => {
    events.push('asked');
    server.prependOnceListener('data', () => events.push('answered'));
    setTimeout(pass, 100);
  });
  const options = { runId: 'etlc_test', readOnly: true, onProgress() {} };
  const sessions = await Promise.all([1, 2].map(() => connect(addressOf(through(engine, port)), options)));
  await Promise.all(sessions.map((session) => session.close()));
  expect(events).toEqual(['asked', 'answered', 'asked', 'answered']);
});

test('a path that the server cannot see says so', async () => {
  expect((await failureOf(workspace().read(fromCsv('nowhere.csv', X)))).message).toContain(
    'The server finds nothing at',
  );
});

test('a failure after many rows is an error', async () => {
  const { id, sql, read } = workspace();
  await sql(`create view ${id} as select id as x from range(0, 300000, 1, 6)`);
  expect(
    (await failureOf(read(fromTable(id, X).map((r) => ({ x: (r.x > 260_000 ? 2 ** 52 : 0) * r.x }))))).message,
  ).toContain('overflow');
  await sql(`drop view ${id}`);
});

test.each(['run', 'preview'])('Ctrl-C during %s frees the server', async (command) => {
  const { id, sql } = workspace();
  await sql(`create view ${id} as select id as x from range(0, 1000000000000, 1, 2)`);
  const source = `import { fromTable, job, record, t, toTable } from 'etlc';
    export default job('slow', { plan: () => fromTable('${id}', record({ x: t.long().nullable() })).filter((r) => \`\${r.x}\` === 'never').into(toTable('${id}_out')) });`;
  const { child, output, done } = project({ 'slow.etl.ts': source }).launch([
    command,
    'slow.etl.ts',
    '--engine',
    engine,
    '--log-level',
    'debug',
  ]);
  await until(() => output.stderr.includes(`${id}_out`));
  // The job has a task for each of the server's two slots, so another query waits for as long as it runs.
  let waiting;
  await until(() => {
    waiting = sql('select max(id) from range(4)');
    return Promise.race([waiting.then(() => false), new Promise((resolve) => setTimeout(resolve, 3000, true))]);
  });
  child.kill('SIGINT');
  expect(await done).toMatchObject({ code: 1, stderr: expect.stringContaining('ETL408') });
  expect(await waiting).toHaveLength(1);
  expect((await sql(`show tables like '${id}*'`)).map(([, name]) => name)).toEqual([id]);
  await sql(`drop view ${id}`);
});

test.skipIf(process.env.ETLC_TEST_SPARK)('the emitted file runs in Beeline, with its texts intact', async () => {
  const { id, read, sql } = workspace();
  const text = "it's ${env:HOME}; -- C:\\new\n😀";
  const { etlc, folder } = project({
    'x.etl.ts': `import { fromRows, job, record, t, toTable } from 'etlc';
      export default job('x', { plan: () => fromRows(record({ s: t.string() }), [{ s: ${JSON.stringify(text)} }]).into(toTable('${id}')) });`,
  });
  await etlc('build', '--engine', 'spark');
  const beeline = spawnSync(
    join(sparkHome(), 'bin/beeline'),
    ['-u', `jdbc:hive2://${new URL(engine).host}`, '-n', 'etlc', '-f', 'build/spark/x.sql'],
    {
      cwd: folder,
      encoding: 'utf8',
      env: { ...process.env, SPARK_HOME: sparkHome(), LC_ALL: 'C.UTF-8' },
    },
  );
  expect(beeline.status, beeline.stderr).toBe(0);
  expect(await read(fromTable(id, record({ s: t.string() })))).toEqual([{ s: text }]);
  await sql(`drop table ${id}`);
});

test('a function from a real JAR runs', async () => {
  const { folder } = workspace();
  const classes = join(folder, 'classes');
  execFileSync('javac', [
    '--release',
    '17',
    '-proc:none',
    '-cp',
    join(sparkHome(), 'jars/*'),
    '-d',
    classes,
    join(import.meta.dirname, 'Shout.java'),
  ]);
  execFileSync('jar', ['cf', join(folder, 'shout.jar'), '-C', classes, '.']);
  const shout = engineFunction({
    params: [t.string().nullable(), t.int()],
    returns: t.string().nullable(),
    body: (text, marks) => text && text.toUpperCase() + '!'.repeat(marks),
    spark: { jar: join(folder, 'shout.jar'), class: 'Shout' },
  });
  await expectAgreement(record({ s: t.string().nullable() }), [{ s: 'hey' }, { s: null }], ({ s }) => ({
    loud: shout(s, 2),
  }));
});

test('the session’s settings go with the connection, and hold', async () => {
  const { id, run, sql } = workspace();
  const { sent, log } = recording();
  await run(one(1).into(toTable(id)), { log });
  expect(sent.filter((statement) => /^(set|use) /.test(statement))).toEqual([]);
  const own = `${engine}?session.spark.sql.shuffle.partitions=3&session.spark.sql.ansi.enabled=false`;
  const valueOn = async (key) => (await runSql(own, [`set ${key}`]))[0][1];
  // The SQL depends on etlc's own.
  expect([await valueOn('spark.sql.shuffle.partitions'), await valueOn('spark.sql.ansi.enabled')]).toEqual([
    '3',
    'true',
  ]);
  await sql(`drop table ${id}`);
});

test('a catalog that keeps the files of dropped tables has none of a run’s helpers', async () => {
  const { id, run, sql } = workspace();
  const name = `listed.${id}.rows`;
  for (const n of [1, 2]) await run(one(n).into(toTable(name, { mode: 'append' })), { runKey: String(n) });
  const files = readdirSync(join(SHARED_FILES, 'spark-listed', id), { recursive: true, withFileTypes: true }).filter(
    (entry) => entry.isFile(),
  );
  const tables = new Set(files.map((file) => /rows\w*/.exec(file.parentPath)[0]));
  expect([...tables].sort()).toEqual(['rows', 'rows__etlc_loads']);
  await sql(`drop table ${name} purge`, `drop table ${name}__etlc_loads purge`);
});
