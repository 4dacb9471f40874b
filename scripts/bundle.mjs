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
];

export async function bundle(root) {
  const dir = join(root, 'dist/bundle');
  const isInlined = (id) => INLINED.some((name) => id === name || id.startsWith(`${name}/`));
  await build({
    input: Object.fromEntries(Object.entries(ENTRIES).map(([name, path]) => [name, join(root, 'dist', `${path}.js`)])),
    platform: 'node',
    external: (id, _, isResolved) => !isResolved && /^[@a-z][^:]*$|^node:/.test(id) && !isInlined(id),
    output: { dir, format: 'esm', keepNames: true, chunkFileNames: '[name]-[hash].js' },
  });
  const licences = INLINED.map((name) => {
    const folder = join(root, 'node_modules', name);
    const file = readdirSync(folder).find((each) => /^licen[sc]e/i.test(each));
    return `${name}\n\n${readFileSync(join(folder, file), 'utf8')}`;
  });
  writeFileSync(join(dir, 'LICENSES.txt'), licences.join('\n\n'));
  // Generated DAGs have this path.
  const command = join(root, 'dist/cli/main.js');
  writeFileSync(command, "#!/usr/bin/env node\nimport '../bundle/cli.js';\n");
  chmodSync(command, 0o755);
}
