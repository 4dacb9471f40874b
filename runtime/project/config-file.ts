import { up as findUp } from 'empathic/find';

export const CONFIG_FILE = 'etlc.config.ts';

/** Finds the config at or above `near`, or else at or above the working folder. */
export function findConfig(near: string, cwd: string): string | undefined {
  return findUp(CONFIG_FILE, { cwd: near }) ?? findUp(CONFIG_FILE, { cwd: cwd });
}
