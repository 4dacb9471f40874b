// The manual's examples are run, and its lists are compared with the code.
import { readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { globSync } from 'tinyglobby';
import { expect, test } from 'vitest';
import { CODES } from '../dist/compiler/diagnostics/codes.js';
import * as library from '../dist/dsl/index.js';
import { project, ROOT } from './support/project.ts';
import { REVENUE } from './support/revenue.ts';

const read = (path) => readFileSync(join(ROOT, path), 'utf8');
const blocksOf = (text, language) =>
  [...text.matchAll(new RegExp(`^\`\`\`${language}\n([\\s\\S]*?)^\`\`\``, 'gm'))].map(([, code]) => code);
const pages = ['README.md', ...readdirSync(join(ROOT, 'docs')).map((name) => `docs/${name}`)];
const examples = pages.flatMap((page) => blocksOf(read(page), 'ts').map((code, at) => [`${page} ${at + 1}`, code]));

const DATA = {
  ...REVENUE,
  'data/sales.csv': 'id,agentId,amount,soldAt,Shop name\ns1,a1,10.10,31-01-2024 10:30,Lyon\n',
};

test.each(examples)('the example %s runs', async (_, code) => {
  const name = /^\/\/ (\S+\.ts)\n/.exec(code)?.[1] ?? 'example.etl.ts';
  const { etlc, node } = project({ ...DATA, [name]: code });
  const command = name.endsWith('.etl.ts')
    ? etlc('run', name)
    : name === 'etlc.config.ts'
      ? etlc('check', '--env', 'prod')
      : node('--import', 'etlc/register', name);
  const { code: exit, stderr } = await command;
  expect(exit, stderr).toBe(0);
});

test('the README shows the SQL and the error that its example really gives', async () => {
  const readme = read('README.md');
  const [job] = blocksOf(readme, 'ts');
  const { etlc, read: built, write } = project({ 'large.etl.ts': job });
  await etlc('build');
  expect(built('build/duckdb/large.sql').replace(/^ +/gm, '')).toContain(
    blocksOf(readme, 'sql')[0].replace(/^ +/gm, '').trim(),
  );
  write('large.etl.ts', job.replace('sale.amount >', 'sale.amuont >'));
  expect((await etlc('check')).stderr).toBe(blocksOf(readme, 'text')[0]);
});

test('the examples in the API’s comments type-check', async () => {
  const sources = globSync('{dsl,runtime}/**/*.ts', { cwd: ROOT }).map(read).join('\n');
  const found = [...sources.matchAll(/@example\n([\s\S]*?)\*\//g)].map(([, code]) => code.replace(/^ *\* ?/gm, ''));
  const imports = `import { ${Object.keys(library).join(', ')} } from 'etlc'; import { dryRun } from 'etlc/testing'; import { etlc } from 'etlc/vitest';\n`;
  const { etlc } = project({
    ...REVENUE,
    ...Object.fromEntries(found.map((code, at) => [`example${at}.etl.ts`, imports + code])),
  });
  expect(found.length).toBeGreaterThan(10);
  expect(await etlc('check')).toMatchObject({ code: 0, stderr: expect.stringContaining('no errors') });
});

test('docs/errors.md lists the codes', () => {
  const page = readFileSync(join(ROOT, 'docs/errors.md'), 'utf8');
  const listed = [...page.matchAll(/^\| `(ETL\d+)` +\| (.*?) +\|$/gm)].map(([, code, meaning]) => [code, meaning]);
  expect(listed).toEqual(Object.values(CODES));
});
