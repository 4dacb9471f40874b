import { spawnSync } from 'node:child_process';
import {
  appendFileSync,
  cpSync,
  existsSync,
  mkdirSync,
  mkdtempSync,
  readFileSync,
  rmSync,
  writeFileSync,
} from 'node:fs';
import { tmpdir } from 'node:os';
import { basename, dirname, join, resolve } from 'node:path';
import { failure, ownFolder } from '../../../compiler/entry/errors.ts';
import { readManifest } from '../../../compiler/entry/loading.ts';
import { FILES, IGNORED, SCRIPTS } from './template.ts';

export interface InitOptions {
  /** With false, `npm install` is left to you. */
  readonly install?: boolean;
  readonly cwd?: string;
}

type Manifest = Partial<Record<'dependencies' | 'devDependencies' | 'scripts', Record<string, string>>> & {
  version?: string;
  files?: string[];
};

const OWN = ownFolder();
/** A project may have these already, and then keeps its own. */
const OPTIONAL = ['README.md', 'tsconfig.json', '.vscode/tasks.json'];

/**
 * Makes a project that runs and passes its test. It overwrites nothing, and gives the files that it wrote.
 *
 * @example
 * await init('pipelines', { install: false });
 */
export async function init(path = '.', options: InitOptions = {}): Promise<string[]> {
  return scaffold(FILES, path, options);
}

/** Writes these files, and makes their folder a package that has etlc. */
export function scaffold(
  files: Readonly<Record<string, string | Buffer>>,
  path: string,
  { install = true, cwd = process.cwd() }: InitOptions,
): string[] {
  const folder = resolve(cwd, path);
  const at = (name: string): string => join(folder, name);
  const clash = Object.keys(files).find((name) => !OPTIONAL.includes(name) && existsSync(at(name)));
  if (clash)
    throw failure(
      'usage',
      `${join(path, clash)} is already there. Nothing was changed.`,
      'Name a new folder: etlc init my-project.',
    );
  const own = readManifest<Manifest>(join(OWN, 'package.json')) as Manifest;
  const written = Object.keys(files).filter((name) => !existsSync(at(name)));
  try {
    const manifest =
      readManifest<Manifest>(at('package.json')) ??
      ({
        name:
          basename(folder)
            .toLowerCase()
            .replace(/[^\w.-]+/g, '-')
            .replace(/^[._-]+/, '') || 'pipelines',
        private: true,
        type: 'module',
      } as Manifest);
    const hasOwn = manifest.dependencies?.etlc ?? manifest.devDependencies?.etlc;
    const dependencies = hasOwn
      ? manifest.dependencies
      : { ...manifest.dependencies, etlc: `file:vendor/${vendor(own, at('vendor'))}` };
    // What `npm init` leaves for a test only fails.
    const scripts = {
      ...SCRIPTS,
      ...Object.fromEntries(
        Object.entries(manifest.scripts ?? {}).filter(([, script]) => !script.includes('no test specified')),
      ),
    };
    for (const name of written) {
      mkdirSync(dirname(at(name)), { recursive: true });
      writeFileSync(at(name), files[name] as string);
    }
    writeFileSync(
      at('package.json'),
      `${JSON.stringify({ ...manifest, scripts, dependencies, devDependencies: { '@types/node': own.dependencies?.['@types/node'], vitest: '^4.1.0', ...manifest.devDependencies } }, null, 2)}\n`,
    );
    const ignored = existsSync(at('.gitignore')) ? readFileSync(at('.gitignore'), 'utf8') : '';
    appendFileSync(
      at('.gitignore'),
      `${/[^\n]$/.test(ignored) ? '\n' : ''}${IGNORED.filter((line) => !ignored.split(/\r?\n/).includes(line))
        .map((line) => `${line}\n`)
        .join('')}`,
    );
  } catch (error) {
    throw failure(
      'publish',
      `The project cannot be written: ${(error as Error).message}`,
      'Check the folder, its permissions and its package.json.',
    );
  }
  if (install && npm('install --no-audit --no-fund --loglevel=error', folder) !== 0)
    throw failure(
      'config',
      'The project is written, but npm install failed.',
      'Mend what npm says above, and run it there again.',
    );
  return [...written, 'package.json', '.gitignore'];
}

/** etlc is on no registry, and the copy that is running may be a cache's, so the project gets a packed one. */
function vendor({ scripts, devDependencies, ...manifest }: Manifest, folder: string): string {
  const copy = mkdtempSync(join(tmpdir(), 'etlc-pack-'));
  const name = `etlc-${manifest.version}.tgz`;
  try {
    // Where an entry is a pattern, its folder is copied, and npm picks from that.
    for (const part of [...(manifest.files ?? []), 'README.md'].map((entry) => entry.replace(/\/\*.*/, '')))
      cpSync(join(OWN, part), join(copy, part), { recursive: true });
    writeFileSync(join(copy, 'package.json'), JSON.stringify(manifest, null, 2));
    if (npm('pack --silent', copy) !== 0) throw new Error('npm pack failed');
    cpSync(join(copy, name), join(folder, name));
  } finally {
    rmSync(copy, { recursive: true, force: true });
  }
  return name;
}

/** On Windows npm is a script, which needs a shell. The words are fixed. */
function npm(words: string, cwd: string): number | null {
  return spawnSync(`npm ${words}`, { cwd, shell: true, stdio: ['ignore', 'ignore', 'inherit'] }).status;
}
