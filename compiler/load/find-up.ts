import { existsSync } from 'node:fs';
import { dirname, join } from 'node:path';

/** The nearest file of this name in `folder` or above it. */
export function findUp(name: string, folder: string): string | undefined {
  const path = join(folder, name);
  if (existsSync(path)) return path;
  return dirname(folder) === folder ? undefined : findUp(name, dirname(folder));
}
