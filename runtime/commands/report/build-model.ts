import { basename, relative, sep } from 'node:path';
import { compile } from '../../../compiler/entry/compiling.ts';
import { EtlcError } from '../../../compiler/entry/errors.ts';
import { readText } from '../../../compiler/entry/loading.ts';
import type { LoadStep, PlanStep } from '../../../compiler/entry/plans.ts';
import { ENGINE_KINDS, type EngineKind, storedSchema } from '../../../compiler/entry/plans.ts';
import { columnName, describeType, type NamedField } from '../../../dsl/data-type.ts';
import { dateDiff, toTimestamp } from '../../../dsl/functions/time.ts';
import type { Schedule } from '../../../dsl/interval.ts';
import { boundary } from '../../../dsl/interval.ts';
import { settledTime } from '../../../dsl/local-zone.ts';
import type { RunRecord } from '../../../dsl/observe.ts';
import type { TimestampString } from '../../../dsl/row-types.ts';
import { matchNames } from '../../files/match-names.ts';
import { ENGINE_TRAITS } from '../../ground/engine-traits.ts';
import { loadsOf, sourcesOf } from '../../project/job-graph.ts';
import { type CheckedJob, ownLoads } from '../../project/job-planner.ts';
import type { LoadedProject } from '../../project/load-project.ts';
import { covers, describeRange, intervalsUntil, joined } from '../../state/progress.ts';
import type { ColumnModel, DatasetModel, IntervalsModel, JobModel, ReportModel } from './model.ts';

const RECENT_RUNS = 10;

type Draft = Omit<DatasetModel, 'columns' | 'description'> & {
  description?: string | undefined;
  columns: (Omit<ColumnModel, 'description' | 'from'> & {
    description?: string | undefined;
    from: [number, number][];
  })[];
};

export function buildModel(loaded: LoadedProject, runs: readonly RunRecord[]): ReportModel {
  const { graph, project, secrets } = loaded;
  const datasets: Draft[] = [];
  const positions = new Map<string, number>();
  const datasetFor = (job: CheckedJob, name: string, format: string, notes: string[] = []): number => {
    const key = graph.keyOf(job, name, format === 'table');
    if (!positions.has(key)) positions.set(key, datasets.push({ name, format, notes, columns: [] }) - 1);
    return positions.get(key) as number;
  };
  const columnFor = (dataset: number, field: NamedField): number => {
    const { columns } = datasets[dataset] as Draft;
    const known = matchNames(
      [field],
      columns.map(({ name }) => name),
      3,
    ).get(field)?.[0];
    const at =
      known ??
      columns.push({
        name: columnName(field),
        type: describeType(field.type),
        nullable: field.type.nullable,
        from: [],
      }) - 1;
    (columns[at] as Draft['columns'][number]).description ??= field.description;
    return at;
  };

  // Writers come before their readers, so a column's description is there by the time that it is passed on.
  const jobs = loaded.jobs.map((job): JobModel => {
    const read = new Map<string, [number, number]>();
    const reads = sourcesOf(job).flatMap((entry) => {
      const { source, fields } = entry;
      const written = graph
        .linksInto(job)
        .filter((link) => link.source === entry)
        .map(({ writer, load }) => datasetFor(writer, load.target.name, load.target.format, notesOf(load)));
      const own =
        written.length > 0
          ? written
          : [datasetFor(job, source.name, source.kind === 'table' ? 'table' : source.format)];
      for (const field of fields)
        for (const dataset of own)
          read.set(`${source.name}\0${columnName(field)}`, [dataset, columnFor(dataset, field)]);
      return own;
    });
    const find = ({ source, column }: LoadStep['lineage'][string][number]): [number, number][] =>
      [read.get(`${source}\0${column}`) ?? []].filter((found): found is [number, number] => found.length > 0);
    const writes = loadsOf(job).map((load) => {
      const dataset = datasetFor(job, load.target.name, load.target.format, notesOf(load));
      if (ownLoads(job).includes(load)) (datasets[dataset] as Draft).description ??= job.declared.description;
      for (const field of storedSchema(load.schema, load.target.mode)) {
        const column = datasets[dataset]?.columns[columnFor(dataset, field)] as Draft['columns'][number];
        column.from.push(
          ...(Object.hasOwn(load.lineage, field.name) ? (load.lineage[field.name] ?? []) : []).flatMap(find),
        );
        const [copied] = load.copies?.includes(field.name) ? column.from : [];
        column.description ??= copied && datasets[copied[0]]?.columns[copied[1]]?.description;
      }
      return dataset;
    });
    const own = runs.filter((run) => run.job === job.name && run.sandbox === undefined).slice(0, RECENT_RUNS);
    const audits = job.plans[0]?.steps.filter((step) => step.kind === 'audit') ?? [];
    return {
      name: job.name,
      description: job.declared.description,
      file: pathOf(job),
      line: job.place?.file === job.file ? job.place.line : 1,
      tags: job.declared.tags,
      intervals:
        job.declared.schedule &&
        intervalsOf(job.declared.schedule, own, settledTime(loaded.runTime, job.bound.timeZone)),
      reads: [...new Set(reads)],
      writes,
      sql: Object.fromEntries(ENGINE_KINDS.map((engine) => [ENGINE_TRAITS[engine].label, sqlFor(job, engine)])),
      audits: audits.map(({ name, onFailure }) => ({
        name,
        onFailure,
        failures: own[0]?.audits.find((audit) => audit.name === name)?.failures,
      })),
      runs: own.map(({ start, status, work, reason, seconds, loads, metrics, error }) => ({
        start,
        status,
        work: work ? `${work === 'none' ? 'skipped' : work}, since ${reason}` : '',
        seconds,
        rows: loads.reduce((sum, { rows = 0 }) => sum + rows, 0),
        note:
          error?.message ??
          Object.entries(metrics)
            .map(([name, value]) => `${name} = ${value}`)
            .join(', '),
      })),
    };
  });
  const files = Object.fromEntries(loaded.jobs.map((job) => [pathOf(job), readText(job.file).text]));
  return secrets.scrub({ title: basename(project.root), jobs, datasets, files });
}

const pathOf = ({ root, file }: CheckedJob): string => relative(root, file).replaceAll(sep, '/');

function intervalsOf(schedule: Schedule, runs: readonly RunRecord[], now: TimestampString): IntervalsModel {
  const { every, start, lookback } = schedule;
  const recorded = runs.find(({ intervals }) => intervals)?.intervals?.done;
  const done = recorded?.map((span) => ({ start: toTimestamp(span.start), end: toTimestamp(span.end) }));
  const all = done ? intervalsUntil(schedule, now) : [];
  const spans = [true, false].flatMap((isDone) =>
    joined(all.filter((interval) => covers(done ?? [], interval) === isDone)).map((span) => ({ span, isDone })),
  );
  return {
    schedule: `Every ${every} from ${describeRange({ start, end: boundary(start, every, 1) }, every)}${lookback > 0 ? `, with a lookback of ${lookback}` : ''}.`,
    spans: spans
      .sort((a, b) => a.span.start.localeCompare(b.span.start))
      .map(({ span, isDone }) => ({
        text: describeRange(span, every),
        count: dateDiff(span.start, span.end, every),
        isDone,
      })),
  };
}

function notesOf({ target: { mode = 'replace', key, partitionBy, versioned, view } }: LoadStep): string[] {
  return [
    view ? 'view' : key ? `${mode} by ${key.join(', ')}` : mode,
    ...(partitionBy.length > 0 ? [`partitioned by ${partitionBy.join(', ')}`] : []),
    ...(versioned ? ['versioned'] : []),
  ];
}

const MAKES_ROWS: readonly PlanStep['kind'][] = ['store', 'loop', 'load'];

/** The job's queries, without the statements that only store their rows. Those that make the rows come first. */
function sqlFor(job: CheckedJob, engine: EngineKind): JobModel['sql'][string] {
  const {
    name,
    bound,
    root,
    plans: [own],
  } = job;
  if (job.holdsSecret) return { text: 'Its SQL holds a secret, and so is not shown.', isError: true };
  try {
    const { steps } = own?.engine === engine ? own : compile(name, bound.sinks, { ...bound, engine, root });
    const texts = steps
      .toSorted((a, b) => Number(MAKES_ROWS.includes(b.kind)) - Number(MAKES_ROWS.includes(a.kind)))
      .map((step) => {
        const statements = step.kind === 'loop' ? (step.rounds[0]?.statements ?? []) : [step.sql];
        return `-- ${step.title.replace(/\p{Cc}/gu, ' ')}\n${statements.join(';\n')};`;
      });
    return { text: texts.join('\n\n'), isError: false };
  } catch (error) {
    if (!(error instanceof EtlcError)) throw error;
    return { text: error.diagnostics.map(({ message, hint }) => `${message}\n${hint}`).join('\n\n'), isError: true };
  }
}
