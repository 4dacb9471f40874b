// All that asks whether a job has changed gives one answer.
import { readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { fromCsv, record, t } from 'etlc';
import { build, diff } from 'etlc/api';
import { expect, test } from 'vitest';
import { failureOf, workspace } from '../support/engine.ts';
import { jobsIn } from '../support/jobs.ts';

/** Each has the steps of a job before and after an edit, and the value that it then gives. */
const EDITS = {
  sorted: [(way) => `rows().sort({ n: '${way}' }).limit(1).map((r) => ({ v: String(r.n) }))`, 'asc', 'desc', '3'],
  nulls: [
    (none) =>
      `rows().filter((r) => r.n === 1).map((r) => ({ s: r.n > 1 ? 'x' : ${none} })).map((r) => ({ v: r.s ?? 'none' }))`,
    "''",
    'null',
    'none',
  ],
  closed: [(rate) => `rows().filter((r) => r.n === 1).map((r) => ({ v: times${rate}(r.n) }))`, 2, 5, '5'],
  read: [(footer) => `rows({ skipFooter: ${footer} }).aggregate((g) => ({ v: String(g.count()) }))`, 0, 1, '2'],
  framed: [
    (from) =>
      `rows().window({ orderBy: { n: 'asc' } }, (_, g) => ({ sum: g.rows(${from}, 0).sum((r) => r.n) })).filter((r) => r.n === 3).map((r) => ({ v: String(r.sum) }))`,
    -1,
    -2,
    '6',
  ],
};
const NAMES = Object.keys(EDITS).sort();

/** `side` is 1 before the edits, and 2 after. The job `kept` only moves. */
const project = (side, schedule, load, more = '') => `import { nodeFunction } from 'etlc';${'\n'.repeat(side)}
  const rows = (options) => fromCsv('in.csv', record({ n: t.int() }), options);
  const times = (rate) => nodeFunction({ params: [t.int()], returns: t.string(), body: (n) => String(n * rate) });
  const [times2, times5] = [times(2), times(5)];
  ${Object.entries({
    ...EDITS,
    kept: [(name) => `rows().limit(9).map((${name}) => ({ v: times2(${name}.n) }))`, 'a', 'b'],
  })
    .map(
      ([name, edit]) => `export const ${name} = job('${name}', { ${schedule} plan: (_, { interval }) =>
        ${edit[0](edit[side])}.add(() => ({ day: toDate(interval?.start ?? '2024-01-01') })).into(toCsv('out/${name}', { ${load} })) });`,
    )
    .join('\n')}${more}`;

function open() {
  const space = workspace({ 'in.csv': 'n\n1\n2\n3\n' });
  const valueIn = async (path) =>
    (await space.read(fromCsv(path, record({ v: t.string() }), { ignoreUnknown: true })))[0].v;
  const expectEdited = async (folder) => {
    for (const name of NAMES) expect([name, await valueIn(`${folder}/${name}`)]).toEqual([name, EDITS[name][3]]);
  };
  return { space, expectEdited, ...jobsIn(space) };
}
const namesOf = (jobs) => jobs.map(({ job }) => job).sort();

test('diff, --changed and --resume see each edit, and no move', async () => {
  const { space, define, run, options, expectEdited } = open();
  const last = `export const last = job('last', { plan: () => fromCsv('late.csv', record({ n: t.int() })).into(toCsv('last.csv')) });`;
  define(project(1, '', '', last));
  await build('.', options);
  await failureOf(run());

  define(project(2, '', '', last));
  space.write('late.csv', 'n\n1\n');
  expect(namesOf((await diff('build', options)).jobs)).toEqual(NAMES);
  expect(namesOf(await run({ changed: 'build', dryRun: true }))).toEqual(NAMES);
  expect(namesOf(await run({ resume: true }))).toEqual([...NAMES, 'last'].sort());
  await expectEdited('out');
});

test('a secret that a nodeFunction closes over is a change, is built, and has no fast digest', async () => {
  const { space, define, options } = open();
  const code = (name) => `import { nodeFunction } from 'etlc';
    export default job('signed', { params: record({ ${name}: t.string() }), plan: ({ ${name}: key }, { log }) => {
      const sign = nodeFunction({ params: [t.int()], returns: t.string(), body: (n) => (log.debug('signing'), key + n) });
      return fromCsv('in.csv', record({ n: t.int() })).add((r) => ({ v: sign(r.n) })).into(toCsv('out.csv'));
    } });`;
  const built = async (name, value) => {
    define(code(name));
    await build('.', { ...options, params: { [name]: value } });
    return JSON.parse(readFileSync(join(space.folder, 'build/duckdb/signed.plan.json'), 'utf8')).fingerprint;
  };
  const [plain, secret] = [await built('word', 'made-up-1'), await built('token', 'made-up-1')];
  const digestsOf = ({ job, loads: [{ whole, formula, columns }] }) => [job, whole, formula, columns.v];
  expect(digestsOf(secret).filter((each) => digestsOf(plain).includes(each))).toEqual([]);
  expect(secret.loads[0].columns.n).toBe(plain.loads[0].columns.n);
  const changes = async (token) =>
    (await diff('build', { ...options, params: { token } })).jobs.flatMap((job) => job.changes);
  expect(await changes('made-up-1')).toEqual([]);
  expect(await changes('made-up-2')).toMatchObject([{ column: 'v' }]);
});

test('a constant that a nodeFunction imports is seen, also from a generator', async () => {
  const { space, define, options } = open();
  define(`import { nodeFunction } from 'etlc';
    import { RATE as rate } from './rate.ts';
    function* rates() { yield rate; }
    const [plain, lazy] = [() => rate, () => [...rates()][0]].map((body) => nodeFunction({ params: [t.int()], returns: t.int(), body }));
    export default job('rated', { plan: () => fromCsv('in.csv', record({ n: t.int() })).add((r) => ({ a: plain(r.n), b: lazy(r.n) })).into(toCsv('out.csv')) });`);
  const changed = async (code) => {
    space.write('rate.ts', code);
    return (await diff('build', options)).jobs.flatMap(({ changes }) => changes.map(({ column }) => column));
  };
  space.write('rate.ts', 'export const RATE = 1;');
  await build('.', options);
  expect(await changed('export const RATE = 1, OTHER = 2;')).toEqual([]);
  expect(await changed('export const RATE = 2;')).toEqual(['a', 'b']);
});

test('--resume after an upgrade does not apply a job to its own target twice', async () => {
  const { space, define, run } = open();
  space.write('count.csv', 'n\n1\n');
  define(`const N = record({ n: t.int() });
    export const first = job('first', { plan: () => fromCsv('count.csv', N).map(({ n }) => ({ n: n + 1 })).into(toCsv('count.csv')) });
    export const last = job('last', { plan: () => fromCsv('late.csv', N).into(toCsv('last.csv')) });`);
  await failureOf(run());
  const file = `.etlc/${readdirSync(join(space.folder, '.etlc')).find((name) => name.startsWith('checkpoint'))}`;
  const notes = readFileSync(join(space.folder, file), 'utf8');
  // As a release left it that digested other SQL.
  space.write(file, notes.replace(/"(of|done)":"[^"]*"/g, '"$1":"0123456789abcdef"'));
  space.write('late.csv', 'n\n1\n');
  expect(namesOf(await run({ resume: true }))).toEqual(['first', 'last']);
  expect(await space.read(fromCsv('count.csv', record({ n: t.int() })))).toEqual([{ n: 2 }]);
});

test('a sandbox computes the intervals of each edited job again', async () => {
  const { define, run, expectEdited } = open();
  const daily = (side) => project(side, "every: 'day', start: '2024-01-01',", "mode: 'replaceInterval', time: 'day'");
  const options = { sandbox: 'box', now: '2024-01-02' };
  define(daily(1));
  await run(options);
  define(daily(2));
  const summaries = await run(options);
  expect(namesOf(summaries.filter(({ intervals }) => intervals?.length > 0))).toEqual(NAMES);
  await expectEdited('box/out');
});
