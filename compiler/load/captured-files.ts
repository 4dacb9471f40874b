import { existsSync, readFileSync } from 'node:fs';
import { basename, dirname, join, sep } from 'node:path';
import { up as findUp } from 'empathic/find';
import { withoutBom } from './transform.ts';

interface Manifest {
  readonly name?: string;
  readonly peerDependencies?: Readonly<Record<string, string>>;
}

const packages = new Map<string, { folder: string; manifest: Manifest } | undefined>();

/** A project's own modules are captured, and so are packages with etlc as a peer dependency. */
export function isCaptured(file: string): boolean {
  if (!/\.m?[jt]s$/.test(file) || /\.d\.m?ts$/.test(file)) return false;
  const owner = packageOf(dirname(file));
  if (isInstalled(file)) return owner?.manifest.peerDependencies?.etlc !== undefined;
  // A linked copy of etlc lies outside node_modules, but is no part of the project.
  return (
    owner?.manifest.name !== 'etlc' ||
    !['dist', 'dsl', 'compiler', 'runtime', 'cli'].some((room) => file.startsWith(join(owner.folder, room) + sep))
  );
}

/** Whether a `.js` file is an ES module even if it imports and exports nothing. */
export function isInModulePackage(file: string): boolean {
  const manifest = findUp('package.json', { cwd: dirname(file) });
  return manifest !== undefined && readManifest<{ type?: string }>(manifest)?.type === 'module';
}

export function isInstalled(file: string): boolean {
  return file.split(sep).includes('node_modules');
}

function packageOf(folder: string): { folder: string; manifest: Manifest } | undefined {
  if (packages.has(folder)) return packages.get(folder);
  const manifest = readManifest(join(folder, 'package.json'));
  const isTop = dirname(folder) === folder || basename(folder) === 'node_modules';
  // A nameless manifest only sets the module type of a folder inside a package.
  const found = manifest?.name !== undefined ? { folder, manifest } : isTop ? undefined : packageOf(dirname(folder));
  packages.set(folder, found);
  return found;
}

export function readManifest<T = Manifest>(path: string): T | undefined {
  return existsSync(path) ? JSON.parse(withoutBom(readFileSync(path, 'utf8'))) : undefined;
}
