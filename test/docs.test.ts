// The manual's examples are run, and its lists are compared with the code.
import { existsSync, readdirSync, readFileSync, symlinkSync } from 'node:fs';
import { dirname, join } from 'node:path';
import * as api from 'etlc/api';
import { globSync } from 'tinyglobby';
import { expect, test } from 'vitest';
import * as library from '../dist/dsl/index.js';
import { project, ROOT, start } from './support/project.ts';
import { REVENUE } from './support/revenue.ts';

const read = (path) => readFileSync(join(ROOT, path), 'utf8');
const blocksOf = (text, language) =>
  [...text.matchAll(new RegExp(`^\`\`\`(?:${language})\n([\\s\\S]*?)^\`\`\``, 'gm'))].map(([, code]) => code);
const nameOf = (code) => /^(?:\/\/|#) (\S+\.\w+)\n/.exec(code)?.[1];
const pages = [
  'README.md',
  ...readdirSync(join(ROOT, 'docs')).flatMap((name) => (name.endsWith('.md') ? `docs/${name}` : [])),
];

const DATA = {
  ...REVENUE,
  'data/flights/2001-01-01.csv': 'departure,delay,origin\n2001-01-01 00:01:00,5,SFO\n',
  'data/airports.csv': 'iata,state\nSFO,CA\n',
  'data/targets.xlsx': readFileSync(join(ROOT, 'examples/lake/targets.xlsx')),
  'data/sales.csv': 'id,agentId,amount,soldAt,Shop name\ns1,a1,10.10,31-01-2024 10:30,Lyon\n',
};

function withVitest(files) {
  const own = project(files);
  for (const name of ['vitest', 'es-toolkit', 'esbuild', 'zod', 'drizzle-orm', 'drizzle-zod'])
    symlinkSync(join(ROOT, 'node_modules', name), join(own.folder, 'node_modules', name));
  return { ...own, vitest: () => own.node('node_modules/vitest/vitest.mjs', 'run', '--no-color') };
}

/** Each has the named files of its page beside it. The tutorial and the page of the stores have tests of their own. */
const examples = pages
  .filter((page) => !/tutorial|stores/.test(page))
  .flatMap((page) => {
    const blocks = blocksOf(read(page), 'ts|yaml');
    const files = Object.fromEntries(blocks.filter(nameOf).map((code) => [nameOf(code), code]));
    return blocks.map((code, at) => [`${page} ${at + 1}`, nameOf(code) ?? 'example.etl.ts', code, files]);
  });

test.each(examples)('the example %s runs', async (_, name, code, files) => {
  const isAlone = name.endsWith('.etl.ts') && !files['etlc.config.ts']?.includes('timeZone');
  const { etlc, node, vitest } = withVitest({ ...DATA, ...(isAlone ? {} : files), [name]: code });
  const command = /\.(etl\.ts|pipeline\.yaml|odcs\.yaml)$/.test(name)
    ? etlc('run', name, ...(code.includes('toTable(') ? ['--engine', 'duckdb:example.db'] : []))
    : name === 'etlc.config.ts'
      ? etlc('check', ...(code.includes('environments') ? ['--env', 'prod'] : []))
      : name.endsWith('.yaml')
        ? etlc('list')
        : name.endsWith('.test.ts')
          ? vitest()
          : node('--import', 'etlc/register', name);
  const { code: exit, stdout, stderr } = await command;
  expect(exit, stdout + stderr).toBe(0);
});

test('the tutorial works, step by step', async () => {
  const tutorial = read('docs/tutorial.md');
  const { etlc, write, read: own, vitest } = withVitest({ 'package.json': '{ "dependencies": { "etlc": "*" } }' });
  await etlc('init', '--no-install');
  let printed = '';
  for (const block of blocksOf(tutorial, 'csv|ts|sh')) {
    if (block.includes('etlc load'))
      write(
        'jobs/orders.etl.ts',
        own('jobs/orders.etl.ts')
          .replace("fromCsv('data/orders.csv'", "fromTable('orders'")
          .replace(/toParquet\(.*?\)/, "toTable('revenue')")
          .replace('fromCsv', 'fromTable')
          .replace('toParquet', 'toTable'),
      );
    if (!/^np[mx] /.test(block)) write(nameOf(block) ?? 'data/orders.csv', block);
    else
      for (const line of block.trim().split('\n')) {
        const { code, stdout, stderr } = await (line === 'npm test' ? vitest() : etlc(...line.split(' ').slice(2)));
        expect(code, line + stdout + stderr).toBe(0);
        printed += stdout + stderr;
      }
  }
  expect(printed).toMatch(
    /01 +small +19\.9[\s\S]*Tests +3 passed[\s\S]*wrote 2 rows to out\/sales[\s\S]*wrote 3 rows to revenue/,
  );
});

test('the README shows the SQL and the error that its example really gives', async () => {
  const readme = read('README.md');
  const [first, job] = blocksOf(readme, 'ts');
  expect(first).toBe(`// delays.etl.ts\n${read('examples/next-day/delays.etl.ts')}`);
  const { etlc, read: built, write } = project({ 'large.etl.ts': job });
  await etlc('build');
  expect(built('build/duckdb/large.sql').replace(/^ +/gm, '')).toContain(
    blocksOf(readme, 'sql')[0].replace(/^ +/gm, '').trim(),
  );
  write('large.etl.ts', job.replace('sale.amount >', 'sale.amuont >'));
  expect((await etlc('check')).stderr).toBe(blocksOf(readme, 'text')[0]);
});

const comments = [
  ...globSync('{dsl,compiler,runtime}/**/*.ts', { cwd: ROOT })
    .map(read)
    .join('\n')
    .matchAll(/@example\n([\s\S]*?)\*\//g),
].map(([, code]) => code.replace(/^ *\* ?/gm, ''));

test('the examples in the API’s comments type-check', async () => {
  const imports = `import { type Dataset, ${Object.keys(library)} } from 'etlc'; import { ${Object.keys(api)} } from 'etlc/api';
    import { checkAgreement, dryRun, sqlOf } from 'etlc/testing'; import { etlc } from 'etlc/vitest';\n`;
  const { node } = project({
    'tsconfig.json': JSON.stringify({
      compilerOptions: { strict: true, noEmit: true, skipLibCheck: true, module: 'preserve', target: 'es2023' },
    }),
    ...Object.fromEntries(comments.map((code, at) => [`example${at}.ts`, imports + code])),
  });
  expect(comments.length).toBeGreaterThan(60);
  expect(await node(join(ROOT, 'node_modules/typescript/bin/tsc'))).toEqual({ code: 0, stdout: '', stderr: '' });
});

test('those that state a result give it', () => {
  const stated = [...comments.join('\n').matchAll(/^ *(\w+\(.*\)); \/\/ (.*)$/gm)].filter(
    ([, call]) => /^\w+/.exec(call)[0] in library,
  );
  const evaluate = (code) => new Function(...Object.keys(library), `return ${code}`)(...Object.values(library));
  expect(stated.length).toBeGreaterThan(15);
  for (const [, call, result] of stated) expect(evaluate(call), call).toEqual(evaluate(result));
});

test('the references are as the code would generate them: npm run docs', async () => {
  expect(await start(process.execPath, ['scripts/docs.mjs', '--check'], { cwd: ROOT }).done).toEqual({
    code: 0,
    stdout: '',
    stderr: '',
  });
});

test('each link leads to a file and a heading, and the README lists each page', () => {
  const anchorsOf = (path) =>
    [...read(path).matchAll(/^#+ (.*)/gm)].map(([, title]) =>
      title
        .toLowerCase()
        .replace(/[^\w -]/g, '')
        .replaceAll(' ', '-'),
    );
  const broken = pages.flatMap((page) =>
    [...read(page).matchAll(/\]\((?!https?:)([^)#]*)(?:#([^)]*))?\)/g)].flatMap(([link, path, anchor]) => {
      const target = path ? join(dirname(page), path) : page;
      return existsSync(join(ROOT, target)) && (!anchor || anchorsOf(target).includes(anchor))
        ? []
        : `${page}: ${link}`;
    }),
  );
  expect(broken).toEqual([]);
  expect(pages.slice(1).filter((page) => !read('README.md').includes(`(${page})`))).toEqual([]);
});
