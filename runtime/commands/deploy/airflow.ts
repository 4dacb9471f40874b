import { existsSync, mkdirSync, readFileSync, renameSync, writeFileSync } from 'node:fs';
import { dirname, join, resolve } from 'node:path';
import { failure, ownFolder, reporting } from '../../../compiler/entry/errors.ts';
import { normalizeKey } from '../../../compiler/entry/loading.ts';
import { jsonText } from '../../../compiler/entry/plans.ts';
import { Names } from '../../../compiler/entry/statements.ts';
import { now } from '../../../dsl/functions/zones.ts';
import type { Job } from '../../../dsl/job.ts';
import { MASK } from '../../observe/secrets.ts';
import { loadProject, type ProjectOptions } from '../../project/load-project.ts';
import { type PipelineFolder, readPipelineFolder, sqlFiles } from './pipeline-folder.ts';

export interface AirflowOptions extends Pick<ProjectOptions, 'env' | 'cwd' | 'paramFiles'> {
  readonly engine?: string;
  /** Passed to each job that has them. They are written into the DAG, so none may be secret. */
  readonly params?: Readonly<Record<string, string>>;
  /** The folder for the DAG, or its file; `dags` in the pipeline's folder by default. */
  readonly out?: string;
}

interface Task {
  readonly id: string;
  readonly args: readonly string[];
  readonly dateParameter: string | undefined;
  readonly hasIntervals: boolean;
  readonly after: readonly string[];
}

/**
 * Writes a static DAG with a task for each job of a pipeline's folder, and gives its path.
 *
 * @example
 * await generateDag('pipelines/vehicles');
 */
export function generateDag(path: string, options: AirflowOptions = {}): Promise<string> {
  return reporting(async () => {
    const { cwd = process.cwd(), params = {} } = options;
    const pipeline = readPipelineFolder(path, cwd);
    const { engine = pipeline.engine, env = pipeline.environment } = options;
    const paramFiles = options.paramFiles?.map((file) => resolve(cwd, file)) ?? [];
    const fieldOf = (job: Job, key: string): Job['params'][number] | undefined =>
      job.params.find(({ name }) => normalizeKey(name) === normalizeKey(key.split('.')[0] ?? ''));
    const offered = (job: Job): Record<string, string> =>
      fieldOf(job, pipeline.dateParameter) ? { [pipeline.dateParameter]: now().slice(0, 10) } : {};
    const { jobs, graph, engines, secrets, project } = await loadProject([pipeline.folder], [engine], {
      params,
      paramFiles,
      env,
      cwd: pipeline.folder,
      offered,
    });
    const partAt = (shown: unknown, name: string): unknown =>
      shown === MASK
        ? MASK
        : Object.entries(shown ?? {}).find(([other]) => normalizeKey(other) === normalizeKey(name))?.[1];
    const isMasked = (key: string): boolean =>
      jobs.some(({ shownParams }) => jsonText([key.split('.').reduce(partAt, shownParams)]).includes(`"${MASK}"`));
    const secret = Object.entries(params).find(
      ([key, value]) => secrets.redact(value) !== value || (value !== '' && (secrets.has(value) || isMasked(key))),
    );
    if (secret)
      throw failure(
        'usage',
        `The parameter "${secret[0]}" is secret, and would be written into the DAG.`,
        'Set it where Airflow runs, in a variable such as ETLC_PARAM_API_KEY.',
      );

    const where = [...(engine ? [`--engine=${engine}`] : []), ...(env ? [`--env=${env}`] : [])];
    const names = new Names();
    const ids = new Map(jobs.map((job) => [job, names.take(asId(job.name))]));
    const tasks: Task[] = jobs.map((job) => ({
      id: ids.get(job) as string,
      args: [
        'run',
        '.',
        `--job=${job.name}`,
        ...where,
        ...paramFiles.map((file) => `--params=${file}`),
        '--',
        ...Object.entries(params).flatMap(([key, value]) =>
          fieldOf(job.declared, key) && normalizeKey(key) !== normalizeKey(pipeline.dateParameter)
            ? `${key}=${value}`
            : [],
        ),
      ],
      dateParameter: fieldOf(job.declared, pipeline.dateParameter)?.name,
      hasIntervals: job.declared.schedule !== undefined,
      after: graph.upstreamAmong(job, (other) => ids.has(other)).map((other) => ids.get(other) as string),
    }));
    const last = tasks.filter(({ id }) => !tasks.some(({ after }) => after.includes(id))).map(({ id }) => id);
    if (sqlFiles(pipeline, engines[0].kind, 'verify').length > 0)
      tasks.push({
        id: names.take('verify'),
        args: ['verify', '.', ...where],
        dateParameter: undefined,
        hasIntervals: false,
        after: last,
      });

    const out = options.out === undefined ? join(pipeline.folder, 'dags') : resolve(cwd, options.out);
    const file = out.endsWith('.py') ? out : join(out, `${asId(pipeline.name).replace(/\W/g, '_')}.py`);
    install(file, dagOf(pipeline, tasks, project.timeZone));
    return file;
  });
}

const asId = (name: string): string => name.replace(/[^\w.-]/g, '_');

/** Airflow may read the folder at any time, so the file appears whole. */
function install(file: string, text: string): void {
  try {
    if (existsSync(file) && !readFileSync(file, 'utf8').startsWith(MARK))
      throw new Error('a DAG that etlc did not write is there');
    mkdirSync(dirname(file), { recursive: true });
    writeFileSync(`${file}.new`, text);
    renameSync(`${file}.new`, file);
  } catch (error) {
    throw failure(
      'publish',
      `${file} cannot be written: ${(error as Error).message}.`,
      'Choose another folder, or give the pipeline another name.',
    );
  }
}

const MARK = '# Written by etlc airflow generate.';

/** JSON's texts, numbers and lists are Python's too. */
const python = (value: unknown): string =>
  value === undefined
    ? 'None'
    : typeof value === 'boolean'
      ? value
        ? 'True'
        : 'False'
      : Array.isArray(value)
        ? `[${value.map(python).join(', ')}]`
        : JSON.stringify(value);

const WHEN = 'dag_run.logical_date or dag_run.run_after';

function dagOf(pipeline: PipelineFolder, tasks: readonly Task[], timeZone: string | undefined): string {
  const zone = timeZone === undefined ? 'timezone.utc' : `ZoneInfo(${python(timeZone)})`;
  // By default Airflow gives a run of a cron schedule a moment, and no interval.
  const isSpanned =
    tasks.some(({ hasIntervals }) => hasIntervals) && !/^(@once|@continuous|)$/.test(pipeline.schedule ?? '');
  return `${MARK} To change it, edit the pipeline and generate it again.
import json
import os
import subprocess
from datetime import datetime, timedelta, timezone
${timeZone === undefined ? '' : 'from zoneinfo import ZoneInfo\n'}
from airflow.providers.standard.operators.python import PythonOperator
from airflow.sdk import DAG
${isSpanned ? 'from airflow.timetables.interval import CronDataIntervalTimetable\n' : ''}
# Where Airflow runs elsewhere, set ETLC_COMMAND to a JSON list such as ["npx", "etlc"].
COMMAND = ${python([process.execPath, join(ownFolder(), 'dist/cli/main.js')])}
FOLDER = ${python(pipeline.folder)}


def span_of(dag_run):
    start, end = dag_run.data_interval_start, dag_run.data_interval_end
    # A run that has no interval computes all that is missing.
    if not start or start == end:
        return []
    first, last = (time.astimezone(${zone}) for time in (start, end - timedelta(seconds=1)))
    return [f"--from={first:%Y-%m-%dT%H:%M:%S}", f"--to={last:%Y-%m-%dT%H:%M:%S}", "--lookback", "--no-downstream"]


# The arguments are in no templated field and go through no shell, so each arrives as the text it is.
def etlc(arguments, date_parameter, has_intervals):
    def run(dag_run):
        when = ${timeZone === undefined ? WHEN : `(${WHEN}).astimezone(${zone})`}
        date = [f"{date_parameter}={when:%Y-%m-%d}"] if date_parameter else []
        # A task that is tried again leaves out the loads that have landed.
        key = [f"--run-key={dag_run.dag_id}/{dag_run.run_id}"] if arguments[0] == "run" else []
        span = span_of(dag_run) if has_intervals else []
        command = json.loads(os.environ.get("ETLC_COMMAND", "null")) or COMMAND
        with subprocess.Popen(
            command + arguments[:1] + key + span + arguments[1:] + date,
            cwd=FOLDER,
            stdout=subprocess.PIPE,
            stderr=subprocess.STDOUT,
            encoding="utf-8",
        ) as process:
            try:
                for line in process.stdout:
                    print(line, end="")
            except BaseException:
                process.terminate()
                raise
        if process.returncode != 0:
            raise RuntimeError(f"etlc ended with the code {process.returncode}")

    return run


with DAG(
    dag_id=${python(asId(pipeline.name))},
    description=${python(pipeline.description)},
    schedule=${isSpanned ? `CronDataIntervalTimetable(${python(pipeline.schedule)}, timezone=${python(timeZone ?? 'UTC')})` : python(pipeline.schedule)},
    start_date=datetime(${pipeline.startDate.split('-').map(Number).join(', ')}, tzinfo=${zone}),
    catchup=${python(pipeline.catchup)},
    max_active_runs=1,
    # The runs of a backfill do not count there, and would wait for each other's locks.
    default_args={
        "max_active_tis_per_dag": 1,
        "retries": ${pipeline.retries},
        "retry_delay": timedelta(seconds=${pipeline.retrySeconds}),
    },
    tags=["etlc"],
) as dag:
    tasks = {}
${tasks.map(({ id, args, dateParameter, hasIntervals }) => `    tasks[${python(id)}] = PythonOperator(\n        task_id=${python(id)},\n        python_callable=etlc(${python(args)}, ${python(dateParameter)}, ${python(hasIntervals)}),\n    )\n`).join('')}${tasks.flatMap(({ id, after }) => after.map((other) => `    tasks[${python(other)}] >> tasks[${python(id)}]\n`)).join('')}`;
}
