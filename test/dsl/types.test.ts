import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { globSync } from 'tinyglobby';
import { API } from 'typescript/sync';
import { expect, test } from 'vitest';
import { project, ROOT, start } from '../support/project.ts';

const SOURCE = `import { columnsFor, filter, fromCsv, identity, job, joiner, mapping, record, type Row, t, toCsv, transform, type Dataset } from 'etlc';
import { dryRun } from 'etlc/testing';
declare function rowOf<R>(dataset: Dataset<R>): R;
const A = record({ id: t.int(), s: t.string().nullable(), k: t.enum(['x', 'y']) });
const B = record({ id: t.int(), tags: t.array(t.struct({ n: t.bigint() })) });
const [a, b] = [fromCsv('a', A), fromCsv('b', B)] as const;
const toB = mapping(A, B, (r) => ({ id: r.id, tags: [{ n: 1n }] }));
const withB = joiner(A, B, { type: 'left', on: { id: 'id' }, select: (l, r) => ({ k: l.k, count: r?.tags.length }) });
const hasId = filter(A.pick('id'), (r) => r.id > 0);
declare const declared: Row<typeof B>;
const shaped = rowOf(a.dropNulls('s').rename({ id: 'key' }).drop('k').add((r) => ({ key: String(r.key) })));
const piped = rowOf(a.pipe(hasId, identity(), transform(A, (rows) => rows.select('k', 'id')), hasId));
const mapped = rowOf(a.pipe(hasId.andThen(toB)));
const joined = rowOf(a.add(() => ({ more: 1 })).join(b, withB));
const full = rowOf(a.join(b, { type: 'full', on: (l, r) => l.id === r.id, select: (l, r) => ({ left: l?.id, right: r?.id ?? 0 }) }));
const grouped = rowOf(a.groupBy(['k'], (g) => ({ n: g.count(), top: g.max((r) => r.s), sum: g.sum((r) => r.id) })));
const tested = (await dryRun(job('j', { plan: () => [a.select('id').into(toCsv('1')), b.into(toCsv('2'))] }))).rows[0]!;
const withTwice = <R extends { id: number }>(rows: Dataset<R>) => rows.add((r) => ({ twice: r.id * 2 }));
const generic = rowOf(a.select('id', 's').pipe(withTwice));
const standalone = rowOf(a.pipe(hasId.andThen(transform(A).select('k').window({ orderBy: { k: 'asc' } }, (_, w) => ({ last: w.lag((r) => r.k) })))));
const merging = rowOf(a.drop('k').join(b, { type: 'left', on: ['id'] }));
const paired = rowOf(a.select('id').join(b.select('id'), { type: 'right', on: { id: 'id' } }));
const pivoted = rowOf(a.pivot(['id'], 'k', ['x', 'y'], (g) => g.count()).join(b, { type: 'anti', on: ['id'] }));
const flat = rowOf(b.flatMap((r) => r.tags).cast({ n: t.string() }));
const keyed = rowOf(a.groupBy(['k'], (g) => ({ span: g.max((r) => r.id) - g.min((r) => r.id), id: g.maxBy((r) => r.id).id, some: g.where((r) => r.id > 1).avg((r) => r.id) })));
const keyless = rowOf(a.groupBy([], (g) => ({ top: g.max((r) => r.id) })));
const prefixed = rowOf(a.select('id').join(b.select('id'), { type: 'left', on: ['id'], prefix: 'b_' }));
const rolled = rowOf(a.rollup(['k'], (g) => ({ all: g.isTotal('k'), ...columnsFor(['x', 'y'], (k) => [\`\${k}s\`, g.count()]) })));
const flagged = rowOf(a.select('id').add(() => ({ flag: null })).union(a.map((r) => ({ id: r.id, flag: r.id > 0 }))));
const idsOf = (rows: Dataset<{ id: number }>) => rows.select('id');
const narrower = rowOf(idsOf(a.join(b.drop('id'), { type: 'cross', flat: true })));
const lengthy: number = rowOf(a${Array.from({ length: 100 }, (_, at) => `.add((r) => ({ s${at}: r.${at ? `s${at - 1}` : 'id'} + 1 }))`).join('')}).s99;
const looped: number | undefined = rowOf(a.add((r) => Object.fromEntries(['x'].map((k) => [k, r.id]))).filter((r) => r.k === 'x')).x;
const timed = rowOf(fromCsv('c', record({ at: t.timestamp().nullable(), end: t.timestamp().nullable(), day: t.date() }))
  .dropNulls('at').map((r) => ({ at: r.at, end: r.end, last: r.end ?? r.at })));
mapping(record({ day: t.date() }), record({ at: t.timestamp() }), (r) => ({ at: \`\${r.day} 00:00:00\` as const }));
const inner: { id: number; n: number }[] = [
  rowOf(a.join(b, { on: { id: 'id' }, select: (l, r) => ({ id: l.id, n: r.id }) })),
  rowOf(a.join(b.add((r) => ({ n: r.id })), { on: ['id'] })),
  rowOf(a.join(b.rename({ id: 'n' }), { on: (l, r) => l.id < r.n, flat: true })),
  rowOf(a.join(b, { on: { id: 'id' } }).map(({ left, right }) => ({ id: left.id, n: right.id }))),
  rowOf(a.join(b, joiner(A, B, { on: ['id'], select: (l, r) => ({ id: l.id, n: r.id }) }))),
];
// @ts-expect-error There is no such column.
a.describe({ other: 'text' });
// @ts-expect-error The rows lack a column that the function needs.
idsOf(a.drop('id'));
// @ts-expect-error The load needs columns that the rows lack.
b.into(toB.andThen(toCsv('1')));
// @ts-expect-error The columns differ.
a.union(b);
// @ts-expect-error The rows lack what the mapping needs.
b.pipe(toB);
// @ts-expect-error The right side may be missing.
a.join(b, { type: 'left', on: { id: 'id' }, select: (_, r) => ({ id: r.id }) });
// @ts-expect-error The sides are swapped.
b.join(a, withB);
// @ts-expect-error There is no such parameter.
dryRun(job('j', { params: record({ n: t.int() }), plan: () => a.into(toCsv('1')) }), { params: { m: 1 } });
// @ts-expect-error The text is not in the enum.
mapping(A, A, (r) => ({ ...r, k: 'z' }));
`;

test('row types are inferred, and show as plain objects', () => {
  const { folder } = project({ 'types.ts': SOURCE });
  const file = join(folder, 'types.ts');
  const api = new API({ cwd: folder });
  const program = api.createProgram([file], { strict: true, target: 99, module: 200, skipLibCheck: true });
  const { checker } = program.getProject();
  // The order in which members show is the checker's own.
  const sorted = (text) =>
    text
      .split(/(?<=[{;] )/)
      .sort()
      .join('');
  const hover = (name) =>
    sorted(
      checker.typeToString(checker.getTypeAtPosition(file, SOURCE.indexOf(`const ${name}`) + 6)).replaceAll('"', "'"),
    );

  expect(program.getSemanticDiagnostics().map(({ text, pos }) => `${text} at ${SOURCE.slice(pos, pos + 40)}`)).toEqual(
    [],
  );
  expect(['declared', 'shaped', 'piped', 'mapped', 'joined', 'full', 'grouped', 'tested'].map(hover)).toEqual(
    [
      '{ id: number; tags: { n: bigint; }[]; }',
      '{ key: string; s: string; }',
      "{ id: number; k: 'x' | 'y'; }",
      '{ id: number; tags: { n: bigint; }[]; }',
      "{ k: 'x' | 'y'; count: number | null; }",
      '{ left: number | null; right: number; }',
      "{ k: 'x' | 'y'; n: number; top: string | null; sum: number; }",
      '{ id: number; }',
    ].map(sorted),
  );
  expect(hover('timed')).toBe(sorted('{ at: TimestampString; end: TimestampString | null; last: TimestampString; }'));
  expect(['generic', 'standalone', 'merging', 'paired', 'pivoted', 'flat'].map(hover)).toEqual(
    [
      '{ id: number; s: string | null; twice: number; }',
      "{ k: 'x' | 'y'; last: 'x' | 'y' | null; }",
      '{ id: number; s: string | null; tags: { n: bigint; }[] | null; }',
      '{ left: { id: number; } | null; right: { id: number; }; }',
      '{ id: number; x: number; y: number; }',
      '{ n: string; }',
    ].map(sorted),
  );
  expect(['keyed', 'keyless', 'prefixed', 'rolled', 'flagged', 'narrower'].map(hover)).toEqual(
    [
      "{ k: 'x' | 'y'; span: number; id: number; some: number | null; }",
      '{ top: number | null; }',
      '{ id: number; b_id: number | null; }',
      "{ k: 'x' | 'y' | null; all: boolean; xs: number; ys: number; }",
      '{ id: number; flag: boolean | null; }',
      '{ id: number; }',
    ].map(sorted),
  );
  api.close();
});

test('the queries of TPC-DS type-check within a budget of instantiations, with no any', async () => {
  const files = globSync('examples/tpcds/*.ts', { cwd: ROOT });
  const options = '--ignoreConfig --noEmit --strict --target es2023 --module preserve --allowImportingTsExtensions';
  // Each thread would count what it shares with the others again.
  const args = [...options.split(' '), '--singleThreaded', '--extendedDiagnostics', ...files];
  const { code, stdout } = await start(process.execPath, ['node_modules/typescript/bin/tsc', ...args], { cwd: ROOT })
    .done;
  expect(code, stdout).toBe(0);
  expect(Number(/Instantiations: +(\d+)/.exec(stdout)[1])).toBeLessThan(1_200_000);
  expect(files.filter((file) => /\bany\b|@ts-/.test(readFileSync(join(ROOT, file), 'utf8')))).toEqual([]);
});
