// Builds each release from the repository's history, with its own dependencies, for the tests of its promises.
import { execFileSync, spawnSync } from 'node:child_process';
import { existsSync, mkdirSync, mkdtempSync, renameSync, rmSync } from 'node:fs';
import { join } from 'node:path';
import { CACHE } from './engines/settings.mjs';
import { run } from './engines/tools.mjs';

/** The commits that count as released. */
export const RELEASES = ['ed6f0df', 'c42e7c0'];

const ROOT = join(import.meta.dirname, '..');

/** Gives the folder of a release, which is built the first time. */
export function installRelease(commit) {
  const home = join(CACHE, 'releases', commit);
  if (existsSync(home)) return home;
  if (spawnSync('git', ['cat-file', '-e', `${commit}^{commit}`], { cwd: ROOT }).status !== 0)
    throw new Error(`The release ${commit} is not in this clone. Fetch its history with git fetch --unshallow.`);
  mkdirSync(join(CACHE, 'releases'), { recursive: true });
  const partial = mkdtempSync(`${home}.partial-`);
  try {
    const archive = execFileSync('git', ['archive', commit], { cwd: ROOT, maxBuffer: 1 << 28 });
    execFileSync('tar', ['-x', '-C', partial], { input: archive });
    run('npm', ['run', '--silent', 'setup'], { cwd: partial });
    // Another process may have built it meanwhile.
    if (!existsSync(home)) renameSync(partial, home);
  } finally {
    rmSync(partial, { recursive: true, force: true });
  }
  return home;
}

if (process.argv[1] === import.meta.filename) for (const commit of RELEASES) installRelease(commit);
