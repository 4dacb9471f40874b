// Which targets of other jobs a plan reads, whether or not those jobs are part of this run.

import { posix, relative } from 'node:path';
import { type CompileOptions, compile } from '../../../compiler/entry/compiling.ts';
import type { CompiledPlan, LoadStep, PlanSource, StoredSource, Target } from '../../../compiler/entry/plans.ts';
import {
  hasScheme,
  isGlob,
  layoutOf,
  looksLikeFolder,
  placeKey,
  withoutSlash,
  writtenName,
} from '../../../compiler/entry/plans.ts';
import { isDate } from '../../../dsl/calendar.ts';
import type { NamedField } from '../../../dsl/data-type.ts';
import { dateAdd, toTimestamp } from '../../../dsl/functions/time.ts';
import type { Schedule } from '../../../dsl/interval.ts';
import type { Step } from '../../../dsl/step.ts';
import { noVersionAfter } from '../../ground/data-version.ts';
import type { TargetPlace } from '../../ground/stores.ts';
import { loadsOf } from '../../project/job-graph.ts';
import type { CheckedJob } from '../../project/job-planner.ts';
import { IntervalRecord } from '../../state/intervals.ts';
import { ALL_TIME, freshIn, joined } from '../../state/progress.ts';
import { slowDigest } from '../../state/slow-digest.ts';
import { mayBeSame } from '../session.ts';
import { placeOfTarget } from '../with-destinations.ts';
import type { Seen, Windows } from './dependence.ts';
import type { IntervalJob } from './interval-run.ts';
import type { Awaited } from './scheduler.ts';
import { type Connection, digestAt, excuseMaintenance, sight } from './sighting.ts';

/** One place that a plan reads. */
export interface Reading {
  /** Equal for all the names of the place, on any machine. */
  readonly key: string;
  /** The whole target, under the name that this run reads it by. */
  readonly source: StoredSource;
  readonly windows: Windows;
  /** Those that are known to this run. */
  readonly writers: readonly { readonly job: CheckedJob; readonly load: LoadStep }[];
  /** No job writes it. */
  readonly isOutside?: boolean;
  /** A job with no intervals reads it, and this one reads that job. */
  readonly isIndirect?: boolean;
  /** Those that the plan has for it. */
  readonly fields?: readonly NamedField[];
  /** Rows may leave it with no word from a job that has intervals. */
  readonly mayDropRows?: boolean;
}

type Maker = 'plain' | 'intervals' | 'none';

export class Upstreams {
  /** By name: the kind of job that has made it. */
  readonly #makers = new Map<string, Maker>();
  readonly #behind = new Map<string, StoredSource[]>();

  constructor(
    private readonly context: IntervalJob,
    private readonly options: CompileOptions,
  ) {}

  async readBy(plan: CompiledPlan, connection: Connection): Promise<Reading[]> {
    const found: Reading[] = [];
    for (const [at, entry] of plan.sources.entries())
      if (!('rejectsOf' in entry.source))
        found.push(...(await this.#resolve(entry, plan.interval?.reads[at] ?? {}, connection)));
    return found;
  }

  /** Gives nothing for a named version that is no longer kept. */
  async look(source: StoredSource, connection: Connection): Promise<Seen | undefined> {
    const { destinations } = connection;
    const place = this.#placeOf(source);
    const expected = source.version === undefined && this.context.expected.get(this.keyOf(source));
    if (expected) return expected;
    if (source.version !== undefined) {
      const history = await (await destinations.of(place)).versions.read();
      const id = history?.versions.find(({ name }) => name === source.version)?.id;
      return id === undefined ? undefined : { stamp: 0, version: id };
    }
    const record = await IntervalRecord.open(destinations, place);
    const seen = await sight(connection, place, this.options.engine, true);
    if (record.latest === 0) {
      const unknown = `unknown ${connection.engine.runId}`;
      return { stamp: 0, version: seen.isThere ? (seen.version ?? unknown) : 'missing' };
    }
    await excuseMaintenance(connection, place, record, seen);
    const { job, graph } = this.context;
    // A job with no intervals may have appended while the record's own were at work.
    const writers = graph.writersOf(graph.keyOf(job, source.name, source.kind === 'table'));
    const isShared = writers.some((writer) => !writer.job.declared.schedule);
    const version = isShared || record.differsFrom(seen) ? seen.version : undefined;
    const { disturbed } = record.body;
    record.reconcile(seen);
    return { stamp: record.latest, version, record: { ...record.body, disturbed } };
  }

  async digestOf(source: StoredSource, seen: Seen, connection: Connection): Promise<string | undefined> {
    if (seen.record || source.version !== undefined || seen.version === 'missing') return undefined;
    const place = this.#placeOf(source);
    const digest = await digestAt(connection, place, { scans: true });
    // A write since it was seen must not pass for what the intervals have read.
    const isSame = digest && (await sight(connection, place, this.options.engine, true)).version === seen.version;
    return isSame ? digest.id : undefined;
  }

  /** The jobs with intervals that write what is read, with the columns that tell their intervals. */
  awaitedIn({ writers }: Reading, { record, version }: Seen): (Awaited & { readonly times: readonly string[] })[] {
    const jobs = record?.jobs ?? {};
    const doneBy = (job: string): Awaited['done'] => (jobs[job] ? joined(freshIn(jobs[job])) : []);
    if (writers.length > 0)
      return writers.flatMap(({ job, load }) => {
        const { schedule } = job.declared;
        const times = job.plans[0]?.interval?.times[loadsOf(job).indexOf(load)] ?? [];
        return schedule ? { job: job.name, ...schedule, done: doneBy(job.name), times } : [];
      });
    // Something else has written it since, so its record may be of a job that is no more.
    if (version !== undefined && !version.startsWith('version ')) return [];
    return Object.entries(jobs).flatMap(([job, { schedule, spans, times = [] }]) => {
      const known = schedule ?? (spans[0] && ({ every: 'day', start: spans[0].start } as Schedule));
      return known ? { job, ...known, done: doneBy(job), times } : [];
    });
  }

  keyOf({ kind, name, version }: StoredSource): string {
    const { job, graph, request } = this.context;
    const { location } = placeOfTarget(request, { name, layout: 'folder' });
    const path = hasScheme(location) ? location : relative(request.root, location).replaceAll('\\', '/');
    const place = kind === 'table' ? graph.keyOf(job, name, true) : placeKey(path, false);
    const key = version === undefined ? place : `${place}@${version}`;
    return job.holdsSecret ? slowDigest(key, 'input') : key;
  }

  async #resolve(entry: PlanSource, given: Windows, connection: Connection): Promise<Reading[]> {
    const { source, record: fields = entry.fields } = entry;
    const { job, graph } = this.context;
    const isTable = source.kind === 'table';
    const writers = graph.writersOf(graph.keyOf(job, source.name, isTable));
    const windows = isTable ? given : { ...windowsInPath(source.name), ...given };
    if (source.version !== undefined) return [{ key: this.keyOf(source), source, windows: {}, writers: [] }];
    if (writers.some((writer) => writer.job === job) && writers.length === 1) return [];
    if (writers.length === 0)
      return (await this.#discover(source, windows, connection)).map((reading) => ({ ...reading, fields }));

    const found: Reading[] = [];
    for (const { job: writer, load } of writers.filter((each) => each.job !== job)) {
      const { target } = load;
      const timed = graph.upstreamAmong(writer, ({ declared }) => declared.schedule !== undefined);
      const isReplaced = target.mode === undefined || target.missing === 'delete';
      const mayDropRows = isReplaced && !writer.declared.schedule && timed.length === 0;
      found.push({ ...this.#readingOf(writer, target, target.view ? {} : windows), fields, mayDropRows });
      if (target.view)
        for (const [inner, own] of this.#through(writer, load, windows))
          found.push(...(await this.#resolve(inner, own, connection)));
      else if (!writer.declared.schedule)
        for (const other of timed)
          for (const each of loadsOf(other))
            found.push({ ...this.#readingOf(other, each.target, {}), isIndirect: true });
    }
    return found;
  }

  #readingOf(writer: CheckedJob, { name, format, layout }: Target, windows: Windows): Reading {
    const { graph, request } = this.context;
    const named = sourceAt(request.redirect?.source(name, layout === 'table') ?? name, format);
    // A folder of partitions may be named like a file.
    const source = layoutByName(named) === layout ? named : sourceAt(`${named.name}/`, format);
    const writers = graph.writersOf(graph.keyOf(writer, name, layout === 'table'));
    return { key: this.keyOf(source), source, windows, writers };
  }

  /** What a view reads of its sources, when these windows are read of it. */
  #through(view: CheckedJob, load: LoadStep, windows: Windows): [PlanSource, Windows][] {
    const sink = view.bound.sinks.find((each) => each.load?.target === load.target.name);
    const step = load.schema.reduce((input: Step | undefined, { name, type }): Step | undefined => {
      const window = Object.hasOwn(windows, name.toLowerCase()) ? windows[name.toLowerCase()] : undefined;
      if (!input || !window) return input;
      const [start, end] = [window.from ?? ALL_TIME.start, window.to ?? ALL_TIME.end].map((time) =>
        type.kind === 'date' ? time.slice(0, 10) : time,
      ) as [string, string];
      return { kind: 'within', time: name, spans: [{ start, end }], input, site: undefined } as Step;
    }, sink?.step);
    let plan = view.plans[0] as CompiledPlan;
    try {
      const { interval } = this.context.job.bound;
      if (step) plan = compile(view.name, [{ step }], { ...this.options, ...view.bound, interval, use: 'preview' });
    } catch {
      // Then all of its sources count, whole.
    }
    return plan.sources.map((entry, at) => [entry, plan.interval?.reads[at] ?? {}]);
  }

  /** A job that is not loaded is known by what it has left beside its target. */
  async #discover(source: StoredSource, windows: Windows, connection: Connection): Promise<Reading[]> {
    const reading = (place: StoredSource, own: Windows): Reading => ({
      key: this.keyOf(place),
      source: place,
      windows: own,
      writers: [],
      mayDropRows: this.#makers.get(place.name) === 'plain',
    });
    const format = source.kind === 'table' ? 'table' : source.format;
    const found: Reading[] = [];
    for (const name of source.kind === 'table' ? [source.name] : placesAround(source.name))
      if (found.length === 0 && (await this.#isMadeByJob(sourceAt(name, format), connection)))
        found.push(reading(sourceAt(name, format), windows));
    if (source.kind === 'table' && !this.#behind.has(source.name)) {
      const names = await connection.engine.stores.tablesBehind([source.name]);
      this.#behind.set(
        source.name,
        names.map((name) => sourceAt(writtenName(name), 'table')),
      );
    }
    for (const table of source.kind === 'table' ? (this.#behind.get(source.name) ?? []) : [])
      if (this.keyOf(table) !== this.keyOf(source) && (await this.#isMadeByJob(table, connection)))
        found.push(reading(table, {}));
    return found.length > 0
      ? found
      : [{ key: source.name, source, windows, writers: [], isOutside: true, mayDropRows: true }];
  }

  async #isMadeByJob(source: StoredSource, { destinations, engine: { stores } }: Connection): Promise<boolean> {
    const { job, manifests } = this.context;
    if (loadsOf(job).some(({ target }) => mayBeSame(source, target))) return false;
    const place = this.#placeOf(source);
    const look = async (): Promise<Maker> => {
      if ((await IntervalRecord.open(destinations, place)).latest > 0) return 'intervals';
      const left = (await manifests.read(stores, place)) ?? (await manifests.formulaOf(stores, place));
      return left === undefined ? 'none' : 'plain';
    };
    // The right to read a source need not reach what lies beside it.
    const maker =
      this.#makers.get(source.name) ?? (await look().catch((error: unknown): Maker => noVersionAfter(error) && 'none'));
    this.#makers.set(source.name, maker);
    return maker !== 'none';
  }

  #placeOf(source: StoredSource): TargetPlace {
    return placeOfTarget(this.context.request, { name: source.name, layout: layoutByName(source) });
  }
}

const layoutByName = (source: StoredSource): Target['layout'] =>
  layoutOf(source.kind === 'table' ? 'table' : (source.format as Target['format']), source.name, false);

type Format = Extract<StoredSource, { kind: 'file' }>['format'] | 'table';

const sourceAt = (name: string, format: Format): StoredSource =>
  format === 'table' ? { kind: 'table', name } : { kind: 'file', format, name };

/** The paths that a target could have which holds these files: its own, and that of the folder above its partitions. */
function placesAround(path: string): string[] {
  if (/^https?:/i.test(path)) return [];
  const parts = withoutSlash(path).split('/');
  const inner = parts.findIndex((part) => isGlob(part) || part.includes('='));
  const folder = inner >= 0 ? parts.slice(0, inner).join('/') : looksLikeFolder(path) ? '' : posix.dirname(path);
  return [isGlob(path) ? '' : withoutSlash(path), folder].filter(
    (place) => !/^(\.{0,2}|\/|\w+:\/\/[^/]*)$/.test(place),
  );
}

/** A folder such as `day=2024-01-31` holds that day alone. */
function windowsInPath(path: string): Windows {
  return Object.fromEntries(
    [...path.matchAll(/(?<=\/)([^/=]+)=([\d-]{10})(?=\/|$)/g)].flatMap(([, column = '', day = '']) =>
      isDate(day) && day < '9999'
        ? [[column.toLowerCase(), { from: toTimestamp(day), to: toTimestamp(dateAdd(day, 1, 'day')) }]]
        : [],
    ),
  );
}
