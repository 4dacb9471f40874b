// Joins the compiled modules into the few files that the package exports. Node takes longer to open 400 files than a small build takes.
import { chmodSync, readdirSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { build } from 'rolldown';

const ENTRIES = {
  index: 'dsl/index',
  api: 'runtime/index',
  testing: 'runtime/testing/index',
  vitest: 'runtime/testing/vitest-plugin',
  'vitest-setup': 'runtime/testing/vitest-setup',
  esbuild: 'runtime/commands/esbuild-plugin',
  jest: 'runtime/testing/jest-transformer',
  register: 'compiler/load/register',
  hooks: 'compiler/load/hooks',
  'shard-worker': 'runtime/project/shard-worker',
  cli: 'cli/main',
};

/** The packages that every command loads, and that are many small files. All others stay installed beside etlc. */
const INLINED = [
  'kysely',
  'commander',
  'empathic',
  'import-meta-resolve',
  '@eslint-community/regexpp',
  'p-retry',
  'is-network-error',
  'p-limit',
  'yocto-queue',
  'magic-string',
  '@jridgewell/sourcemap-codec',
  'tinyglobby',
  'fdir',
  'picomatch',
  'picocolors',
  'fastest-levenshtein',
  // These two talk to a binary that stays installed, so package.json names their exact versions.
  'typescript',
  '@duckdb/node-api',
];

/** TypeScript's client finds its binary from where its own file lies. */
const besideTypeScript = {
  name: 'beside-typescript',
  transform: {
    filter: { id: /typescript.lib.getExePath\.js$/ },
    handler: (code) =>
      `import { createRequire } from 'node:module';
      import { pathToFileURL } from 'node:url';
      const ownUrl = () => new URL('lib/getExePath.js', pathToFileURL(createRequire(import.meta.url).resolve('typescript/package.json')));
      ${code.replaceAll('import.meta.url', 'ownUrl()')}`,
  },
};

/** From version 22 on, Node can keep the bundle's bytecode. That must be asked for before it is loaded. */
const COMMAND = `#!/usr/bin/env node
import module from 'node:module';
module.enableCompileCache?.();
await import('../bundle/cli.js');
`;

export async function bundle(root) {
  const dir = join(root, 'dist/bundle');
  const isInlined = (id) => INLINED.some((name) => id === name || id.startsWith(`${name}/`));
  await build({
    input: Object.fromEntries(Object.entries(ENTRIES).map(([name, path]) => [name, join(root, 'dist', `${path}.js`)])),
    platform: 'node',
    external: (id, _, isResolved) => !isResolved && /^[@a-z][^:]*$|^node:/.test(id) && !isInlined(id),
    plugins: [besideTypeScript],
    treeshake: { moduleSideEffects: (id) => !/node_modules.(kysely|typescript)/.test(id) },
    output: {
      dir,
      format: 'esm',
      keepNames: true,
      comments: false,
      // Node decodes and parses a file faster if all of it is ASCII.
      minify: { compress: false, mangle: false, codegen: { removeWhitespace: false, asciiOnly: true } },
      chunkFileNames: '[name]-[hash].js',
    },
  });
  const licences = INLINED.map((name) => {
    const folder = join(root, 'node_modules', name);
    const files = readdirSync(folder).filter((each) => /^(licen[sc]e|notice)/i.test(each));
    return [name, ...files.map((file) => readFileSync(join(folder, file), 'utf8'))].join('\n\n');
  });
  writeFileSync(join(dir, 'LICENSES.txt'), licences.join('\n\n'));
  // Generated DAGs have this path.
  const command = join(root, 'dist/cli/main.js');
  writeFileSync(command, COMMAND);
  chmodSync(command, 0o755);
}
