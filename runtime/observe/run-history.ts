// The project's own list of runs: a line as each starts, and another as it ends.
import { appendFileSync, createReadStream, existsSync, mkdirSync, writeFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { createInterface } from 'node:readline';
import type { RunRecord } from '../../dsl/observe.ts';
import { hasEnded, type Owner, THIS_PROCESS } from '../ground/owner.ts';

/** The folder of what etlc keeps for a project. Git ignores it. */
export function stateFile(root: string, name: string, { create = false } = {}): string {
  const folder = join(root, '.etlc');
  if (create && mkdirSync(folder, { recursive: true })) writeFileSync(join(folder, '.gitignore'), '*\n');
  return join(folder, name);
}

export function appendLine(file: string, value: unknown): void {
  mkdirSync(dirname(file), { recursive: true });
  appendFileSync(file, `${JSON.stringify(value)}\n`);
}

export function recordRun(root: string, run: RunRecord): void {
  appendLine(
    stateFile(root, 'runs.jsonl', { create: true }),
    run.status === 'running' ? { ...run, owner: THIS_PROCESS } : run,
  );
}

/** Newest first. */
export async function readRuns(root: string): Promise<RunRecord[]> {
  const file = stateFile(root, 'runs.jsonl');
  const runs = new Map<string, RunRecord & { owner?: Owner }>();
  for await (const line of existsSync(file) ? createInterface({ input: createReadStream(file) }) : []) {
    // A full disk can cut a line short, and the next record then follows it on the same line.
    const run = parseLine(line) ?? parseLine(line.slice(line.lastIndexOf('{"formatVersion"')));
    if (run?.formatVersion === 1) runs.set(run.id, run);
  }
  return [...runs.values()]
    .reverse()
    .map(({ owner, ...run }) =>
      owner && hasEnded(owner)
        ? { ...run, status: 'failed', error: { message: 'Its process ended before the run did.' } }
        : run,
    );
}

function parseLine(line: string): RunRecord | undefined {
  try {
    return JSON.parse(line);
  } catch {
    return undefined;
  }
}
