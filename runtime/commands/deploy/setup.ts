// Readies an engine and Airflow for a pipeline, and verifies what the pipeline has written.

import { hash } from 'node:crypto';
import { homedir } from 'node:os';
import { join } from 'node:path';
import type { Span } from '../../../compiler/entry/errors.ts';
import { diagnostic, EtlcError, failure, Problem, reporting } from '../../../compiler/entry/errors.ts';
import { createModuleLoader, readText } from '../../../compiler/entry/loading.ts';
import { withEngine } from '../../connect/connect.ts';
import type { EngineOptions } from '../../execute/request.ts';
import type { ExecuteOptions } from '../../ground/engine.ts';
import { type Engine, EngineError, READS } from '../../ground/engine.ts';
import { type EngineAddress, isInMemory } from '../../ground/engine-address.ts';
import { resolveEngine } from '../../project/resolve-engine.ts';
import { type OpenOptions, openWorkspace, type Workspace } from '../../project/workspace.ts';
import { setupLedger } from '../../state/ledgers.ts';
import { type LoadFileOptions, load } from '../load-file.ts';
import { type AirflowOptions, generateDag } from './airflow.ts';
import { type PipelineFolder, readPipelineFolder, sqlFiles } from './pipeline-folder.ts';
import { statementsIn } from './sql-script.ts';

export interface SetupOptions
  extends Omit<AirflowOptions, 'out'>,
    OpenOptions,
    EngineOptions,
    Pick<LoadFileOptions, 'allow'> {
  /** Airflow's folder of DAGs. By default that of `AIRFLOW__CORE__DAGS_FOLDER`, or `dags` in `AIRFLOW_HOME`. */
  readonly dags?: string;
  /** Runs the init SQL again, though it has run before. */
  readonly force?: boolean;
}

interface Opened extends Workspace {
  readonly pipeline: PipelineFolder;
  readonly address: EngineAddress;
  readonly where: Pick<SetupOptions, 'engine' | 'env' | 'cwd'>;
}

const SAMPLE_ROWS = 5;

/**
 * Runs a pipeline's init SQL, loads its data and installs its DAG. It is safe to repeat. Gives the DAG's path.
 *
 * @example
 * await setup('pipelines/vehicles', { engine: 'duckdb:vehicles.db' });
 */
export function setup(path: string, options: SetupOptions = {}): Promise<string> {
  return reporting(async () => {
    const opened = await open(path, options);
    const { pipeline, address, where, log } = opened;
    const { signal, onProgress, logLevel, logFormat, allow } = options;
    const needsTables = pipeline.tables.length + sqlFiles(pipeline, address.kind, 'init').length > 0;
    if (needsTables && isInMemory(address))
      throw failure(
        'usage',
        'What is set up would be lost: this DuckDB is in memory.',
        'Name an engine in pipeline.yaml, or pass --engine duckdb:file.db.',
      );
    if (needsTables)
      await withEngine(address, { readOnly: false, signal }, (engine) =>
        runInit(engine, opened, options.force ?? false),
      );
    for (const [table, file] of pipeline.tables) {
      const { rows = 0 } = await load(file, table, { ...where, signal, onProgress, logLevel, logFormat, allow });
      log.info(`Loaded ${rows.toLocaleString('en-US')} rows of ${file} into ${table}.`);
    }
    const { AIRFLOW__CORE__DAGS_FOLDER: stated, AIRFLOW_HOME: home = join(homedir(), 'airflow') } = process.env;
    return generateDag(path, { ...options, out: options.dags ?? stated ?? join(home, 'dags') });
  });
}

/**
 * Runs the queries of `sql/verify*.sql`. Each looks for faults, so one that gives a row fails. Gives their number.
 *
 * @example
 * await verify('pipelines/vehicles');
 */
export function verify(
  path: string,
  options: OpenOptions & Pick<EngineOptions, 'engine' | 'signal'> = {},
): Promise<number> {
  return reporting(async () => {
    const opened = await open(path, options);
    const queries = statementsOf(opened, 'verify');
    if (queries.length === 0)
      throw failure(
        'usage',
        `"${path}" has no sql/verify.sql.`,
        'Add one, with queries that give the rows that should not be there.',
      );
    const found = await withEngine(opened.address, { readOnly: true, signal: options.signal }, async (engine) => {
      const failures = [];
      for (const { sql: query, span } of queries) {
        const rows = await execute(engine, `select * from (\n${query}\n) as faults limit ${SAMPLE_ROWS}`, span, READS);
        if (rows.length > 0)
          failures.push(
            diagnostic(
              'audit',
              `This query finds rows:\n${rows.map((row) => `  ${row.map(String).join(', ')}`).join('\n')}`,
              'It is meant to find none.',
              span,
            ),
          );
      }
      return failures;
    });
    if (found.length > 0) throw new EtlcError(found);
    return queries.length;
  });
}

async function open(path: string, options: SetupOptions): Promise<Opened> {
  const pipeline = readPipelineFolder(path, options.cwd ?? process.cwd());
  const where = {
    engine: options.engine ?? pipeline.engine,
    env: options.env ?? pipeline.environment,
    cwd: pipeline.folder,
  };
  const workspace = await openWorkspace(pipeline.folder, { ...options, ...where }, createModuleLoader());
  return { ...workspace, pipeline, where, address: resolveEngine(where.engine, workspace.project) };
}

function statementsOf(
  { pipeline, address }: Opened,
  kind: 'init' | 'verify',
): (ReturnType<typeof statementsIn>[number] & { file: string })[] {
  return sqlFiles(pipeline, address.kind, kind).flatMap((file) =>
    statementsIn(readText(join(pipeline.folder, file)), address.kind).map((statement) => ({ ...statement, file })),
  );
}

async function runInit(engine: Engine, opened: Opened, force: boolean): Promise<void> {
  const statements = statementsOf(opened, 'init');
  if (statements.length === 0) return;
  // The script may change the session's schema, so the ledger has a connection of its own.
  await withEngine(opened.address, { readOnly: false }, async ({ stores }) => {
    const ledger = setupLedger(await stores.schemas.stateOf([]), opened.pipeline.name);
    const done = (await ledger.read()).map(({ statement }) => statement);
    // No statement may run that could not be noted.
    await ledger.add();
    const seen: string[] = [];
    for (const { sql: statement, span, file } of statements) {
      seen.push(statement);
      const key = hash('sha256', `${seen.filter((other) => other === statement).length} ${statement}`);
      const isForSession = /^(use|set)\b/i.test(statement);
      if (done.includes(key) && !force && !isForSession) continue;
      await execute(engine, statement, span).catch((error: Error) => {
        if (!/^create\b/i.test(statement) || !/already exists|ALREADY_EXISTS/i.test(error.message)) throw error;
      });
      if (!isForSession && !done.includes(key)) await ledger.add({ statement: key });
      opened.log.debug(`Ran a statement of ${file}.`);
    }
  });
}

function execute(engine: Engine, statement: string, span: Span, how?: ExecuteOptions): Promise<unknown[][]> {
  return engine.execute(statement, how).catch((error: unknown) => {
    throw error instanceof EngineError
      ? new Problem(
          'engine',
          `The engine refuses this statement: ${error.message}`,
          'Mend it. For SQL that only one engine takes, name the file like init.trino.sql.',
          span,
        )
      : error;
  });
}
