import { readdirSync, readFileSync } from 'node:fs';
import { dirname, join, relative } from 'node:path';
import { globSync } from 'tinyglobby';
import { describe, expect, test } from 'vitest';
import { ENGINE_KINDS } from '../dist/compiler/engine-kind.js';
import { ROOT } from './support/project.ts';

const ROOMS = ['dsl', 'compiler', 'runtime', 'cli'];

const imports = globSync(`{${ROOMS}}/**/*.ts`, { cwd: ROOT }).flatMap((file) =>
  [
    ...readFileSync(join(ROOT, file), 'utf8').matchAll(
      /(?:^import .*?from |^declare module |^} from |^export .*?from |import\()'([^']+)'/gm,
    ),
  ].map(([, target]) => ({
    file,
    target: target.startsWith('.') ? relative(ROOT, join(ROOT, dirname(file), target)) : target,
  })),
);
const roomOf = (path) => ROOMS.indexOf(path.split('/')[0]);

test('imports point one way', () => {
  expect(imports.length).toBeGreaterThan(500);
  expect(imports.filter(({ file, target }) => roomOf(target) > roomOf(file))).toEqual([]);
});

/** Each room's folders from the top down. Those on one floor may not import each other. */
const FLOORS = {
  runtime: [
    'index.ts testing',
    'commands',
    'execute',
    'project',
    'observe',
    'connect state',
    'publish',
    'stores',
    'engines',
    'files',
    'ground',
  ],
  compiler: [
    'entry',
    'incremental',
    'load compile',
    'params optimize',
    'sql',
    'plan',
    'lift',
    'expression',
    'functions',
    'terms capture compiled-plan.ts',
    'diagnostics engine-kind.ts json-text.ts',
  ],
};

describe.each(Object.entries(FLOORS))('in %s/', (room, floors) => {
  const folderOf = (path) => path.split('/')[1];
  const floorOf = (path) => floors.findIndex((floor) => floor.split(' ').includes(folderOf(path)));

  test('every folder has a floor, which the manual shows', () => {
    const folders = readdirSync(join(ROOT, room));
    expect(folders.toSorted()).toEqual(floors.flatMap((floor) => floor.split(' ')).sort());
    const manual = readFileSync(join(ROOT, 'docs/architecture.md'), 'utf8');
    expect(folders.filter((name) => !manual.includes(name.includes('.') ? `\`${name}\`` : `\`${name}/\``))).toEqual([]);
  });

  test('imports between folders go down', () => {
    const between = imports.filter(
      ({ file, target }) =>
        [file, target].every((path) => path.startsWith(`${room}/`)) && folderOf(file) !== folderOf(target),
    );
    expect(between.length).toBeGreaterThan(100);
    expect(between.filter(({ file, target }) => floorOf(target) <= floorOf(file))).toEqual([]);
  });
});

test('the compiler is reached through its entry files', () => {
  const entering = imports.filter(
    ({ file, target }) => !file.startsWith('compiler/') && target.startsWith('compiler/'),
  );
  expect(entering.filter(({ target }) => !target.startsWith('compiler/entry/'))).toEqual([]);
});

test('no engine imports another, and publish/ and files/ import none', () => {
  const engineOf = (path) => /\/(duckdb|trino|spark)(\/|\.ts$)/.exec(path)?.[1];
  const isBound = (file) => engineOf(file) || /^runtime\/(publish|files|ground|execute)\//.test(file);
  expect(
    imports.filter(
      ({ file, target }) =>
        isBound(file) && !target.startsWith('@') && engineOf(target) && engineOf(target) !== engineOf(file),
    ),
  ).toEqual([]);
});

test('only connect/ and publish/ import a store, and only connect/ and stores/ an engine', () => {
  const reaching = (folder, allowed) =>
    imports.filter(({ file, target }) => target.startsWith(`runtime/${folder}/`) && !allowed.test(file));
  expect(reaching('stores', /^runtime\/(connect|publish|stores)\//)).toEqual([]);
  expect(reaching('engines', /^runtime\/(connect|stores|engines)\//)).toEqual([]);
});

test('the publisher for tables knows the stores by their interfaces alone', () => {
  const stores = imports.filter(
    ({ file, target }) => /^runtime\/publish\/tables\//.test(file) && /^runtime\/stores\//.test(target),
  );
  expect(stores.length).toBeGreaterThan(10);
  expect(stores.filter(({ target }) => !/^runtime\/stores\/[\w-]+\.ts$/.test(target))).toEqual([]);
});

test('the language imports no other room and no I/O, and only the compiler’s load stage touches files', () => {
  expect(
    imports.filter(
      ({ file, target }) => file.startsWith('dsl/') && !target.startsWith('dsl/') && target !== 'node:crypto',
    ),
  ).toEqual([]);
  expect(
    imports.filter(({ file, target }) => /^compiler\/(?!load\/)/.test(file) && /^node:(fs|net|http)/.test(target)),
  ).toEqual([]);
});

test('nothing compares an engine’s name, since a new engine would then take some other’s way', () => {
  const name = `['"\`](?:${ENGINE_KINDS.join('|')})['"\`]`;
  const comparison = new RegExp(
    [
      `[!=]==?\\s*${name}`,
      `${name}\\s*[!=]=`,
      `case ${name}`,
      `\\.(?:includes|has|startsWith)\\(${name}`,
      `${name}[^\\n\\]]*\\]\\)?\\.(?:includes|has)\\(`,
      `/\\^?\\(?(?:${ENGINE_KINDS.join('|')})[|$)][^\\n/]*/i?\\.test\\(`,
    ].join('|'),
    'g',
  );
  const samples = [
    "a !== 'trino'",
    '"spark" == a',
    "case 'duckdb':",
    "a.includes('spark')",
    "['trino', 'spark'].includes(a)",
    '/trino|spark/.test(a)',
  ];
  expect(samples.filter((sample) => !sample.match(comparison))).toEqual([]);
  const found = globSync(`{${ROOMS}}/**/*.ts`, { cwd: ROOT }).flatMap((file) =>
    (readFileSync(join(ROOT, file), 'utf8').match(comparison) ?? []).map((text) => `${file}: ${text}`),
  );
  // That one is a kind of server in a data contract.
  expect(found).toEqual(["compiler/load/pipelines/contract-server.ts: === 'duckdb'"]);
});
