import { existsSync, statSync } from 'node:fs';
import { join, resolve } from 'node:path';
import { up as findUp } from 'empathic/find';
import { failure } from '../../../compiler/entry/errors.ts';
import { createModuleLoader } from '../../../compiler/entry/loading.ts';
import { withEngine } from '../../connect/connect.ts';
import { explaining } from '../../execute/explain-failure.ts';
import type { EngineOptions } from '../../execute/request.ts';
import { findConfig } from '../../project/config-file.ts';
import { openWorkspace } from '../../project/workspace.ts';
import { scaffold } from '../init/init.ts';
import { FILES } from '../init/template.ts';
import { readDbtProject } from './dbt-project.ts';
import { addressOf, CONFIG, configCode, environmentOf } from './environments.ts';
import type { Environment, Origin } from './nodes.ts';
import { type Files, type Imported, settle, writeFiles } from './settle.ts';
import { readSqlFile } from './sql-file.ts';
import { PROBES_FILE } from './writer.ts';

export interface ImportOptions extends EngineOptions {
  /** The folder to write into. */
  readonly out: string;
  /** With false, no rows are compared. */
  readonly compare?: boolean;
  /** With false, `npm install` is left to you. */
  readonly install?: boolean;
  readonly cwd?: string;
}

/**
 * Writes a project from a compiled dbt project, or from one `.sql` file, and compares its rows with theirs. It
 * overwrites nothing.
 */
export async function importProject(path: string, options: ImportOptions): Promise<Imported> {
  const { cwd = process.cwd(), signal } = options;
  const [from, out] = [resolve(cwd, path), resolve(cwd, options.out)];
  const isFolder = statSync(from, { throwIfNoEntry: false })?.isDirectory();
  if (!isFolder && !(isFolder === false && /\.sql$/i.test(path)))
    throw failure(
      'usage',
      `${path} is neither a folder nor a .sql file.`,
      'Name a dbt project, or a file with one query.',
    );
  const { project } = await openWorkspace(cwd, { cwd }, createModuleLoader());

  return explaining({ job: 'import', engine: 'duckdb', root: cwd }, `read ${path}`, async () => {
    const given = options.engine !== undefined || !isFolder ? environmentOf(options.engine, project) : undefined;
    let origin: Origin;
    if (isFolder) {
      const read = readDbtProject(from, path);
      origin = given ? { ...read, environments: [given] } : read;
    } else {
      const address = addressOf(given as Environment, project);
      const nodes = await withEngine(address, { readOnly: true, signal }, (engine) =>
        readSqlFile(from, address.kind, engine),
      );
      origin = { adapter: address.kind, nodes, environments: [given as Environment], notes: [] };
    }
    // One query may be added to a project that is there.
    const refuseClashes = (files: Files): void => {
      const clash = [...files.keys()].find((file) => (isFolder || file !== CONFIG) && existsSync(join(out, file)));
      if (clash)
        throw failure(
          'usage',
          `${join(options.out, clash)} is already there. Nothing was changed.`,
          'Name a new folder with --out.',
        );
    };
    const { files, ...imported } = await settle(origin, project, options, refuseClashes);
    files.delete(PROBES_FILE);
    files.set(CONFIG, configCode(origin, out));
    if (!isFolder && findConfig(out, out)) files.delete(CONFIG);
    if (findUp('node_modules/etlc', { cwd: out })) writeFiles(out, files);
    else {
      const { 'tsconfig.json': types = '', 'vitest.config.mts': tests = '' } = FILES;
      const beside: Record<string, string> = existsSync(join(out, 'package.json'))
        ? {}
        : { 'tsconfig.json': types, 'vitest.config.mts': tests };
      scaffold({ ...beside, ...Object.fromEntries(files) }, options.out, options);
    }
    return imported;
  });
}
