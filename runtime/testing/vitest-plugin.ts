import { existsSync } from 'node:fs';
import { isAbsolute, join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { up as findUp } from 'empathic/find';
import type {} from 'vitest';
import { capture, isCaptured, readManifest, withoutBom } from '../../compiler/entry/loading.ts';

declare module 'vitest' {
  // biome-ignore lint/suspicious/noExplicitAny: it must repeat Vitest's own declaration
  interface Matchers<T = any> {
    /**
     * Compares the rows of a dry run, and says how they differ. Their order counts only if the plan sorts.
     * A value may be a matcher such as `expect.closeTo(0.3)`.
     */
    toMatchRows(expected: readonly object[]): T;
  }
}

/** The part of Vite's plugin interface that is used here, so that etlc need not depend on Vite. */
export interface VitestPlugin {
  readonly name: string;
  readonly enforce: 'pre';
  config(config: { root?: string }): object;
  transform(code: string, id: string): { code: string; map: string } | undefined;
}

/**
 * Captures the functions of a project under Vitest, so that `dryRun` can compile them, and adds `toMatchRows`.
 *
 * @example
 * // vitest.config.ts
 * export default { plugins: [etlc()] };
 */
export function etlc(): VitestPlugin {
  return {
    name: 'etlc',
    enforce: 'pre',
    // Vitest leaves installed packages to Node, where no plugin sees them.
    config: ({ root = process.cwd() }) => ({
      test: {
        setupFiles: [fileURLToPath(new URL('vitest-setup.js', import.meta.url))],
        server: { deps: { inline: [...peerPackages(root)] } },
      },
    }),
    transform(code, id) {
      const file = id.replace(/\?.*$/, '');
      const captured = isAbsolute(file) && isCaptured(file) ? capture(file, withoutBom(code)) : undefined;
      if (!captured?.edits.hasChanged()) return undefined;
      const { edits, footer } = captured;
      return {
        code: edits.toString() + footer,
        map: edits.generateMap({ source: file, hires: 'boundary' }).toString(),
      };
    },
  };
}

type Manifest = Partial<Record<'dependencies' | 'devDependencies' | 'peerDependencies', Record<string, string>>>;

/** The installed packages that have etlc as a peer dependency, however they were reached. */
function peerPackages(folder: string, found = new Set<string>()): Set<string> {
  const manifestFile = findUp('package.json', { cwd: folder });
  const manifest = manifestFile ? readManifest<Manifest>(manifestFile) : undefined;
  for (const name of Object.keys({ ...manifest?.dependencies, ...manifest?.devDependencies })) {
    const installed = findUp(join('node_modules', name), { cwd: folder });
    const file = installed && join(installed, 'package.json');
    if (found.has(name) || !file || !existsSync(file) || !readManifest<Manifest>(file)?.peerDependencies?.etlc)
      continue;
    peerPackages(installed, found.add(name));
  }
  return found;
}
