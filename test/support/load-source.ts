import { mkdirSync, mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';

/** Inside the project, so that `etlc` resolves; ignored by git. */
export const SCRATCH = join(import.meta.dirname, '../../.scratch');

/** Imports generated source, captured as any module of the project is. */
export async function loadSource(source, extension = 'ts') {
  mkdirSync(SCRATCH, { recursive: true });
  const folder = mkdtempSync(join(SCRATCH, 'module-'));
  try {
    writeFileSync(join(folder, `generated.${extension}`), source);
    return await import(join(folder, `generated.${extension}`));
  } finally {
    rmSync(folder, { recursive: true });
  }
}
