// Copies a file into a table on any engine.

import { failure, Problem, suggest } from '../../compiler/entry/errors.ts';
import { createModuleLoader, findFiles, type ModuleLoader } from '../../compiler/entry/loading.ts';
import type { LoadStep } from '../../compiler/entry/plans.ts';
import { STRING, tableName, VALIDITY, writtenName } from '../../compiler/entry/plans.ts';
import { DIALECTS, print, qualified, rowInserts, selectNoRows, sql } from '../../compiler/entry/statements.ts';
import { DeclarationError } from '../../dsl/call-site.ts';
import { columnName, describeType, type NamedField } from '../../dsl/data-type.ts';
import type { Dataset } from '../../dsl/dataset.ts';
import { type LoadOptions, toTable } from '../../dsl/loads.ts';
import type { LoadSummary, Logger } from '../../dsl/observe.ts';
import type { FileOptions } from '../../dsl/read-options.ts';
import type { RecordType } from '../../dsl/record.ts';
import { fromCsv, fromExcel, fromJson, fromParquet, fromTable } from '../../dsl/sources.ts';
import { IN_MEMORY } from '../connect/files.ts';
import { explaining } from '../execute/explain-failure.ts';
import { InsertBatches } from '../execute/insert-batches.ts';
import { fetchRows } from '../execute/read-rows.ts';
import type { EngineOptions, SessionRequest } from '../execute/request.ts';
import { runJob } from '../execute/run-job.ts';
import { SandboxGuard } from '../execute/sandbox/guard.ts';
import type { Session } from '../execute/session.ts';
import { streamSession } from '../execute/with-session.ts';
import type { Inferred } from '../files/infer-record.ts';
import { matchNames } from '../files/match-names.ts';
import { WRITES } from '../ground/engine.ts';
import { serverOf } from '../ground/engine-address.ts';
import { newRunId } from '../ground/run-id.ts';
import { sameName } from '../ground/same-name.ts';
import { stopwatch } from '../ground/stopwatch.ts';
import type { Stores } from '../ground/stores.ts';
import { resolveEngine } from '../project/resolve-engine.ts';
import { type OpenOptions, openWorkspace } from '../project/workspace.ts';
import { type DataFormat, formatOf, locationOf, recordOfFile, recordOfTable } from './describe-source.ts';
import type { RunOptions } from './run-options.ts';

export interface LoadFileOptions
  extends OpenOptions,
    Pick<RunOptions, 'fullRefresh'>,
    EngineOptions,
    Pick<LoadOptions, 'mode' | 'key' | 'partitionBy' | 'versioned' | 'allow'> {
  /** By default the file's extension tells. */
  readonly format?: DataFormat;
  /** `file.ts#Name`, an exported record. By default the table's own columns, or if there is no table what the file holds. */
  readonly record?: string;
  /** As for `fromCsv`, `fromJson` or `fromExcel`. */
  readonly read?: FileOptions;
}

/**
 * Reads a file as a source does, and publishes its rows as a load does.
 *
 * @example
 * await load('data/sales.csv', 'sales', { engine: 'duckdb:shop.db' });
 */
export async function load(file: string, table: string, options: LoadFileOptions = {}): Promise<LoadSummary> {
  const elapsed = stopwatch();
  const { cwd = process.cwd(), mode, key, partitionBy, versioned, allow, read = {}, signal, onProgress } = options;
  const loader = createModuleLoader();
  const { project, log } = await openWorkspace(cwd, options, loader);
  const address = resolveEngine(options.engine, project);
  const location = locationOf(file, cwd);
  return explaining({ job: 'load', engine: address.kind, root: project.root }, `load ${file}`, async () => {
    const format = options.format ?? (await formatOf(file, location));
    const lacking = async (columns: readonly string[]): Promise<string[]> => {
      const wanted = columns.map((name) => ({ name, type: STRING }));
      const found = matchNames(
        wanted,
        (await recordOfFile(file, location, format, read, signal)).fields.map(columnName),
      );
      return wanted.flatMap((field) => (found.has(field) ? [] : field.name));
    };
    const known = options.record
      ? await namedRecord(options.record, cwd, loader)
      : storedRecord(await recordOfTable(address, table, lacking), mode);
    const untouched = known && mode === 'update' && !options.record ? await lacking(known.map(columnName)) : [];
    const { fields, options: reading }: { fields: readonly NamedField[]; options: FileOptions } = known
      ? { fields: known.filter((field) => !untouched.includes(columnName(field))), options: read }
      : await inferred(file, location, format, read, log, signal);
    const [rows, into] = declaring(
      () =>
        [
          { csv: fromCsv, excel: fromExcel, json: fromJson, parquet: fromParquet }[format](
            file,
            { fields } as RecordType,
            reading,
          ) as Dataset<unknown>,
          toTable(table, { mode, key, partitionBy, versioned, allow }),
        ] as const,
    );
    const request = {
      job: 'load',
      address: { ...address, dataRoot: undefined },
      root: cwd,
      use: 'run' as const,
      guard: (stores: Stores) =>
        new SandboxGuard({ address, root: cwd }).check(stores, [{ name: table, isTable: true }]),
      fullRefresh: options.fullRefresh,
      signal,
      onProgress,
      log,
    };
    const { loads } = await runJob(
      DIALECTS[address.kind].changesFiles
        ? { ...request, sinks: [rows.into(into)] }
        : uploading(request, rows, fields, into),
    );
    return { ...(loads[0] as LoadSummary), seconds: elapsed() };
  });
}

/** The rows go into a table beside the target, and that is the source of the load. */
function uploading(
  request: Omit<SessionRequest, 'sinks'>,
  rows: Dataset<unknown>,
  fields: readonly NamedField[],
  into: ReturnType<typeof toTable>,
): SessionRequest {
  const runId = newRunId();
  const dialect = DIALECTS[request.address.kind];
  const upload = [...(serverOf(request.address).staging ?? tableName(into.target).slice(0, -1)), `${runId}_upload`];
  const schema = fields.map(({ name, type }) => ({ name, type }));
  const reading: SessionRequest = {
    ...request,
    address: IN_MEMORY,
    onProgress: undefined,
    use: 'fetch',
    sinks: [{ step: rows.cache().step }],
  };

  const createSource = async (session: Session): Promise<void> => {
    const send = (statement: string): Promise<unknown> =>
      session.during({ title: `upload the rows for ${into.target}` }, () => session.engine.execute(statement, WRITES));
    for (const step of session.steps('setup')) await send(step.sql);
    session.undoAtEnd(print(sql`drop table if exists ${qualified(upload)}`, dialect));
    await send(dialect.createIfMissing(print(selectNoRows(dialect, schema), dialect), upload, session.engine.server));
    let [sent, total] = [0, 0];
    const inserts = new InsertBatches(
      rowInserts(dialect, print(qualified(upload), dialect), schema),
      async (statement, count) => {
        await send(statement);
        sent += count;
        request.onProgress?.({
          job: request.job,
          step: `${sent.toLocaleString('en-US')} of ${total.toLocaleString('en-US')} rows sent`,
          fraction: sent / (total || 1),
        });
      },
    );
    const batches = streamSession(reading, async function* (local) {
      await local.runChecks();
      const step = local.loads[0] as LoadStep;
      total = Number((await local.engine.execute(`select count(*) from (${step.sql})`))[0]?.[0]);
      yield* fetchRows(local, step);
    });
    for await (const batch of batches) for (const row of batch) await inserts.add(row);
    await inserts.flush();
  };

  return {
    ...request,
    runId,
    createSource,
    sinks: [fromTable(writtenName(upload), { fields: schema } as unknown as RecordType).into(into)],
  };
}

/** The notes on a typed source name the columns that would be lost. */
function requireAllColumns({ notes }: Inferred): void {
  if (notes.length > 0)
    throw new Problem(
      'source',
      notes.join(' ').replaceAll('is left out', 'cannot be loaded'),
      'To load the others, name them with --record.',
    );
}

function storedRecord(found: Inferred | undefined, mode: LoadOptions['mode']): NamedField[] | undefined {
  if (found) requireAllColumns(found);
  const added = mode === 'history' ? VALIDITY : [];
  return found?.fields
    .map(({ column, ...field }) => ({ ...field, name: column ?? field.name }))
    .filter((field) => !added.some(({ name }) => sameName(name, field.name)));
}

async function inferred(
  file: string,
  location: string,
  format: DataFormat,
  read: FileOptions,
  log: Logger,
  signal?: AbortSignal,
): Promise<Inferred> {
  const found = await recordOfFile(file, location, format, read, signal);
  const { fields, notes, doubt } = found;
  if (doubt) throw doubt;
  if (format === 'parquet') requireAllColumns(found);
  for (const note of notes) log.warn(note);
  if (format !== 'parquet')
    log.info(
      `The columns are taken to be ${fields.map(({ name, type }) => `${name} ${describeType(type)}`).join(', ')}. To say otherwise, pass --record.`,
    );
  return found;
}

async function namedRecord(given: string, cwd: string, loader: ModuleLoader): Promise<readonly NamedField[]> {
  const [path = '', name] = given.split('#');
  const exported = Object.entries(await loader(findFiles([path], cwd)[0] as string)).filter(([, value]) =>
    Array.isArray((value as RecordType | undefined)?.fields),
  );
  const found = exported.find(([own]) => (name === undefined ? exported.length === 1 : own === name));
  if (found) return (found[1] as RecordType).fields;
  throw failure(
    'usage',
    `${given} does not name one exported record.`,
    `Write file.ts#Name. ${suggest(
      name ?? '',
      exported.map(([own]) => own),
      'records',
    )}`,
  );
}

/** Here the options come from flags, so a wrong one is wrong usage. */
function declaring<T>(declare: () => T): T {
  try {
    return declare();
  } catch (error) {
    throw error instanceof DeclarationError ? failure('usage', error.message, error.hint) : error;
  }
}

/** The table that is named after a data file; nothing for another kind of file. */
export function tableForFile(name: string): string | undefined {
  return /^(?!~\$).*\.(csv|tsv|json|jsonl|ndjson|parquet|xlsx)(\.gz|\.zst)?$/is.test(name)
    ? name.replace(/\..*/, '').replace(/\W/g, '_')
    : undefined;
}
