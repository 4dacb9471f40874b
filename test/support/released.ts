// A user's folder that an earlier release works in, until etlc is upgraded.
import { mkdirSync, rmSync, symlinkSync } from 'node:fs';
import { join } from 'node:path';
import { expect } from 'vitest';
import { installRelease, RELEASES } from '../../scripts/releases.mjs';
import { ROOT, start } from './project.ts';

export const releases = RELEASES.map((commit) => ({ commit, home: installRelease(commit) }));

export function install(folder, home) {
  mkdirSync(join(folder, 'node_modules'), { recursive: true });
  rmSync(join(folder, 'node_modules/etlc'), { force: true });
  symlinkSync(home, join(folder, 'node_modules/etlc'));
}

export function withRelease(home, folder) {
  install(folder, home);
  const attempt = (...args) => start(process.execPath, [join(home, 'dist/cli/main.js'), ...args], { cwd: folder }).done;
  return {
    attempt,
    /** Runs a command of the release that must succeed, and gives what it printed. */
    async released(...args) {
      const { code, stdout, stderr } = await attempt(...args);
      expect(code, stderr).toBe(0);
      return stdout;
    },
    upgrade: () => install(folder, ROOT),
  };
}
