import { existsSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { build, check, explain, generateDag, preview } from 'etlc/api';
import { globSync } from 'tinyglobby';
import { expect, test } from 'vitest';
import { failureOf, workspace } from '../support/engine.ts';
import { jobsIn } from '../support/jobs.ts';

const KEY = 'sk_live_Hush77word';
const BASE64 = Buffer.from(KEY).toString('base64');
const ONE = 'fromRows(record({ s: t.string() }), [{ s: "a" }])';
const SECRET = 'key: t.string().secret()';
const jobWith = (fields, body) =>
  `export default job('j', { params: record({ ${fields} }), plan: (p) => { ${body} } });`;
const using = (value, load = "toCsv('out.csv')") =>
  `const v = ${value}; return ${ONE}.map((r) => ({ s: r.s + v })).into(${load});`;
const keptIn = ({ folder }) =>
  globSync('**', { cwd: folder, dot: true, absolute: true, ignore: ['node_modules'] })
    .map((file) => readFileSync(file, 'latin1'))
    .join('\n');

const FLOWS = [
  ['as it is', SECRET, KEY, 'p.key'],
  ['too short to be searched for', SECRET, 'q7', 'p.key'],
  ['in part', SECRET, KEY, 'p.key.slice(-6)'],
  ['as Base64', SECRET, KEY, "Buffer.from(p.key).toString('base64')"],
  ['behind a test of its start', SECRET, KEY, "p.key.startsWith('sk_live_') ? p.key.slice(8) : p.no.such"],
  ['behind a test of all of it', SECRET, KEY, `p.key === '${KEY}' ? p.key.slice(8) : p.no.such`],
  ['a number', 'key: t.int().secret()', 7319, 'p.key * 2'],
  ['by its name', 'key: t.struct({ password: t.string() })', { password: KEY }, 'p.key.password'],
  ['in a URL', 'key: t.string()', 'https://me:Hush77@localhost/x', 'p.key'],
  ['an element', 'key: t.array(t.string().secret())', [KEY], 'p.key[0]'],
  ['in an array of structs', 'key: t.array(t.struct({ a: t.string().secret() }))', [{ a: KEY }], 'p.key[0].a'],
  [
    'in one case of a union',
    "key: t.union('type', { x: { a: t.string().secret() }, y: { a: t.string() } })",
    { type: 'x', a: KEY },
    'p.key.a',
  ],
];

test.each(FLOWS)('no build and no view holds a secret: %s', async (_, field, key, value) => {
  const space = workspace();
  const { define, run, options } = jobsIn(space);
  define(jobWith(field, using(value)));
  expect((await failureOf(build('.', { ...options, params: { key } }))).message).toContain('would hold a secret');
  expect(existsSync(join(space.folder, 'build'))).toBe(false);
  define(jobWith(field, using(value, "toView('seen')")));
  expect((await failureOf(run({ params: { key } }))).message).toContain('would be stored with the view seen');
});

test.each([
  ['a property', `return ${ONE}.into(toTable('x', { properties: { k: p.key } }));`],
  ['a version', `return ${ONE}.into(toTable('x', { versioned: true, version: p.key }));`],
  ['a column’s name', `return ${ONE}.rename({ s: p.key }).into(toTable('x'));`],
])('a secret is refused as %s', async (_, body) => {
  const { define, run } = jobsIn(workspace());
  define(jobWith(SECRET, body));
  expect((await failureOf(run({ params: { key: KEY } }))).message).toContain('would be stored with x');
});

test('a job is built if its secret reaches no SQL, or is only a setting with such a name', async () => {
  const { define, options } = jobsIn(workspace());
  const fields = `${SECRET}, maxTokens: t.int().default(9), useToken: t.boolean().default(true)`;
  define(jobWith(fields, using("[p.key !== '', p.maxTokens, p.useToken].join()")));
  expect((await build('.', { ...options, params: { key: KEY } }))[0].sql).toContain('true,9,true');
});

test('a secret at any depth, and what a plan makes of it, is in no record and no log', async () => {
  const space = workspace();
  const { define, run, options, said } = jobsIn(space);
  define(`export default job('j', {
    every: 'day', start: '2024-01-01',
    params: record({ copy: t.string(), logins: t.array(t.struct({ user: t.string(), code: t.string().secret() })) }),
    plan: ({ logins: [{ code }] }, { interval }) => {
      const encoded = Buffer.from(code).toString('base64');
      return ${ONE}.filter((r) => r.s !== encoded && r.s !== code).add(() => ({ day: interval.start }))
        .into(toCsv('out', { mode: 'replaceInterval', time: 'day', versioned: true }));
    } });`);
  const params = { copy: KEY, logins: [{ user: 'ann', code: KEY }] };
  await run({ params, now: '2024-01-02', logLevel: 'trace' });
  const shown = said() + JSON.stringify(await explain('.', { ...options, params })) + keptIn(space);
  expect(shown).toContain('{"user":"ann","code":"***"}');
  expect(shown).toContain("'***'");
  expect([shown.includes('Hush77'), shown.includes(BASE64)]).toEqual([false, false]);
});

test('no command’s error shows a secret', async () => {
  const { define, run, options } = jobsIn(workspace());
  define(jobWith(SECRET, "return fromCsv(p.key.slice(8) + '.csv', record({ s: t.string() })).into(toCsv('out.csv'));"));
  const given = { ...options, params: { key: KEY } };
  for (const command of [
    () => run(given),
    () => run({ ...given, dryRun: true }),
    () => check('.', { ...given, live: true }),
    async () => (await preview('.', given)).exact()[Symbol.asyncIterator]().next(),
  ])
    expect((await failureOf(command())).message).toContain('no file or folder ***.csv');
});

test('no DAG holds a secret that lies deep in a parameter', async () => {
  const space = workspace({ 'pipeline.yaml': 'name: p\nstart-date: 2024-01-01\n' });
  jobsIn(space).define(jobWith('key: t.array(t.struct({ a: t.string().secret() }))', using("'v'")));
  const made = generateDag('.', { cwd: space.folder, params: { key: '[{"a":"q7"}]' } });
  expect((await failureOf(made)).message).toContain('"key" is secret');
});

test('what a plan throws is shown without its secret, and not stored', async () => {
  const space = workspace();
  const { define, run } = jobsIn(space);
  define(jobWith(SECRET, "throw new Error('bad ' + p.key + ' ' + p.key.slice(8));"));
  expect((await failureOf(run({ params: { key: KEY } }))).message).toContain('bad ***');
  expect(keptIn(space)).toContain('ETL102');
  expect(keptIn(space)).not.toContain('Hush77');
});
