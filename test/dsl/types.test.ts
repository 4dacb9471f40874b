import { join } from 'node:path';
import { API } from 'typescript/sync';
import { expect, test } from 'vitest';
import { project } from '../support/project.ts';

const SOURCE = `import { filter, fromCsv, identity, job, joiner, mapping, record, type Row, t, toCsv, transform, type Dataset } from 'etlc';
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
  api.close();
});
