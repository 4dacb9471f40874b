import { cpSync, mkdirSync, symlinkSync } from 'node:fs';
import { join } from 'node:path';
import { workspace } from './engine.ts';
import { ROOT } from './project.ts';

/** A copy of an example, in a folder that the engine can reach. */
export function example(name) {
  const space = workspace();
  cpSync(join(ROOT, 'examples', name), space.folder, {
    recursive: true,
    filter: (path) => !/\/(out|dags|\.etlc|\w+\.db)$/.test(path),
  });
  mkdirSync(join(space.folder, 'node_modules'));
  symlinkSync(ROOT, join(space.folder, 'node_modules/etlc'));
  return space;
}
