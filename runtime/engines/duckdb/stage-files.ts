import { existsSync, mkdirSync, readdirSync, realpathSync, renameSync, rmdirSync, rmSync, statSync } from 'node:fs';
import { hostname } from 'node:os';
import { basename, dirname, join, relative } from 'node:path';
import type { LoadStep, Target } from '../../../compiler/compiled-plan.ts';
import { Problem } from '../../../compiler/diagnostics/problem.ts';
import { copyTo, onlyFileName, withoutRows } from '../../../compiler/sql/duckdb/write.ts';
import { hasScheme } from '../../../compiler/sql/locations.ts';
import type { StagedLoad } from '../engine.ts';
import { foreignFiles, isOutputFile } from '../output-files.ts';
import type { Connection } from './connection.ts';
import { swapFolder } from './swap.ts';

const HOST = hostname().replace(/\W/g, '');

/** Through a link, it is the real place that is replaced. */
const realPath = ({ location }: Target): string => (existsSync(location) ? realpathSync(location) : location);

export function checkFileTarget(target: Target): void {
  const { name, layout } = target;
  if (hasScheme(target.location))
    throw new Problem(
      'publish',
      `On DuckDB, etlc cannot replace ${name} safely.`,
      'Write to a local path and copy it from there.',
    );
  const path = realPath(target);
  const entry = onDisk(target, () => statSync(path, { throwIfNoEntry: false }));
  if (!entry) return;
  if (layout === 'file' ? !entry.isFile() : !entry.isDirectory()) {
    throw new Problem(
      'publish',
      `${name} is to be a ${layout}, but something else is there.`,
      'Move it away, or choose another path.',
    );
  }
  const foreign = layout === 'folder' ? findForeign(path) : undefined;
  if (foreign) throw foreignFiles(name, relative(path, foreign));
}

function findForeign(folder: string): string | undefined {
  for (const entry of readdirSync(folder, { withFileTypes: true })) {
    const path = join(folder, entry.name);
    const found =
      entry.isDirectory() && entry.name.includes('=')
        ? findForeign(path)
        : entry.isFile() && isOutputFile(entry.name)
          ? undefined
          : path;
    if (found) return found;
  }
  return undefined;
}

/** Writes beside the target. DuckDB's own overwrite deletes first, and a failure would leave nothing. */
export async function stageFiles(connection: Connection, load: LoadStep, runId: string): Promise<StagedLoad> {
  const { sql, target } = load;
  const path = realPath(target);
  const stem = join(dirname(path), `.${basename(path)}.etlc-${HOST}-`);
  const [staged, parked] = [`${stem}${process.pid}-${runId}.new`, `${stem}${process.pid}-${runId}.old`];
  const created = onDisk(target, () => mkdirSync(dirname(path), { recursive: true }));
  onDisk(target, () => clearLeftovers(path, stem));
  const cleanUp = async (): Promise<void> => {
    rmSync(staged, { recursive: true, force: true });
    if (existsSync(path)) rmSync(parked, { recursive: true, force: true });
    for (
      let folder = dirname(path);
      created && folder.startsWith(created) && readdirSync(folder).length === 0;
      folder = dirname(folder)
    )
      rmdirSync(folder);
  };

  try {
    const isPartitioned = target.partitionBy.length > 0;
    if (target.layout === 'folder') onDisk(target, () => mkdirSync(staged));
    const onlyFile = target.layout === 'file' ? staged : join(staged, onlyFileName(target));
    const [[rows] = []] = await connection.execute(copyTo(sql, target, isPartitioned ? staged : onlyFile));
    // With no rows there is no partition, and so no file that would tell a reader the columns.
    if (isPartitioned && Number(rows) === 0)
      await connection.execute(copyTo(withoutRows(load), { ...target, partitionBy: [] }, onlyFile));
    const publish = async (): Promise<number> => {
      checkFileTarget(target);
      onDisk(target, () => (target.layout === 'file' ? renameSync(staged, path) : swapFolder(staged, path, parked)));
      return Number(rows);
    };
    return { publish, cleanUp };
  } catch (error) {
    await cleanUp();
    throw error;
  }
}

/** Removes what killed runs left, and puts back an output that one of them had moved aside. */
function clearLeftovers(path: string, stem: string): void {
  for (const name of readdirSync(dirname(path))) {
    const leftover = join(dirname(path), name);
    const [, pid, kind] =
      (leftover.startsWith(stem) && /^(\d+)-\w+\.(new|old)$/.exec(leftover.slice(stem.length))) || [];
    if (!pid || isRunning(Number(pid))) continue;
    if (kind === 'old' && !existsSync(path)) renameSync(leftover, path);
    else rmSync(leftover, { recursive: true, force: true });
  }
}

function isRunning(pid: number): boolean {
  try {
    return process.kill(pid, 0);
  } catch (error) {
    return (error as NodeJS.ErrnoException).code === 'EPERM';
  }
}

function onDisk<T>({ name }: Target, work: () => T): T {
  try {
    return work();
  } catch (error) {
    throw new Problem(
      'publish',
      `${name} cannot be written: ${(error as Error).message}`,
      'Check the path, its permissions and the free space.',
    );
  }
}
