import { readFile } from 'node:fs/promises';
import { capture, isCaptured, withoutBom } from '../../compiler/entry/loading.ts';

interface Loaded {
  readonly contents: string;
  readonly loader: 'ts' | 'js';
}

/** The part of esbuild's plugin interface that is used here, so that etlc need not depend on esbuild. */
export interface EsbuildPlugin {
  readonly name: string;
  setup(build: {
    onResolve(options: { filter: RegExp }, resolve: () => { external: boolean }): void;
    onLoad(
      options: { filter: RegExp; namespace: string },
      load: (module: { path: string }) => Promise<Loaded | undefined>,
    ): void;
  }): void;
}

/**
 * Captures a program's functions as esbuild bundles it. With `filter`, only those of the files whose paths match.
 * etlc itself stays out of the bundle, since DuckDB is a native library.
 */
export function etlc({ filter = /\.m?[jt]s$/ }: { readonly filter?: RegExp } = {}): EsbuildPlugin {
  return {
    name: 'etlc',
    setup(build) {
      build.onResolve({ filter: /^etlc(\/|$)/ }, () => ({ external: true }));
      build.onLoad({ filter, namespace: 'file' }, async ({ path }) => {
        const captured = isCaptured(path) ? capture(path, withoutBom(await readFile(path, 'utf8'))) : undefined;
        if (!captured?.edits.hasChanged()) return undefined;
        const { edits, footer } = captured;
        const map = edits.generateMap({ source: path, hires: 'boundary', includeContent: true });
        return {
          contents: `${edits}${footer}//# sourceMappingURL=${map.toUrl()}`,
          loader: path.endsWith('ts') ? 'ts' : 'js',
        };
      });
    },
  };
}
