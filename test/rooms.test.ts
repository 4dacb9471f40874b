import { readFileSync } from 'node:fs';
import { dirname, join, relative } from 'node:path';
import { globSync } from 'tinyglobby';
import { expect, test } from 'vitest';
import { ROOT } from './support/project.ts';

const ROOMS = ['dsl', 'compiler', 'runtime', 'cli'];

const imports = globSync(`{${ROOMS}}/**/*.ts`, { cwd: ROOT }).flatMap((file) =>
  [
    ...readFileSync(join(ROOT, file), 'utf8').matchAll(
      /(?:^import .*?from |^} from |^export .*?from |import\()'([^']+)'/gm,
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
