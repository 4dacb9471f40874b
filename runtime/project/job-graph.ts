// The order of jobs, from what each reads and writes, and the checks between them.

import type { Place } from '../../compiler/entry/errors.ts';
import { type Diagnostic, diagnostic, Problem } from '../../compiler/entry/errors.ts';
import type { CompiledPlan, LoadStep, PlanSource } from '../../compiler/entry/plans.ts';
import { isGlob, placeKey, storedSchema, tableName } from '../../compiler/entry/plans.ts';
import { matchColumn } from '../../compiler/entry/statements.ts';
import { columnName, describeType } from '../../dsl/data-type.ts';
import { matchNames } from '../files/match-names.ts';
import { type EngineAddress, pathResolver } from '../ground/engine-address.ts';
import { ENGINE_TRAITS } from '../ground/engine-traits.ts';
import { located } from './located.ts';

export interface GraphJob {
  readonly name: string;
  readonly root: string;
  readonly place: Place | undefined;
  readonly plans: readonly CompiledPlan[];
  /** Something in its plans was made from a secret parameter. */
  readonly holdsSecret?: boolean | undefined;
}

/** One job reads what another writes. */
export interface Link<J> {
  readonly writer: J;
  readonly load: LoadStep;
  readonly reader: J;
  readonly source: PlanSource;
}

export const loadsIn = (plan: CompiledPlan | undefined): LoadStep[] =>
  plan?.steps.filter((step) => step.kind === 'load') ?? [];

export const loadsOf = ({ plans }: Pick<GraphJob, 'plans'>): LoadStep[] => loadsIn(plans[0]);
export const sourcesOf = ({ plans }: Pick<GraphJob, 'plans'>): PlanSource[] =>
  plans[0]?.sources.filter(({ source }) => !('rejectsOf' in source)) ?? [];

const patternOf = (glob: string): string =>
  glob
    .replace(/[\\^$.+()[\]{}|]/g, '\\$&')
    .replace(/\*\*\/|\*|\?/g, (mark) => (mark === '?' ? '[^/]' : mark === '*' ? '[^/]*' : '(.*/)?'));

export class JobGraph<J extends GraphJob> {
  readonly #links = new Map<J, readonly Link<J>[]>();
  readonly #writers = new Map<string, { job: J; load: LoadStep }[]>();
  readonly #upstream = new Map<J, Set<J>>();
  readonly #downstream = new Map<J, Set<J>>();

  constructor(
    readonly jobs: readonly J[],
    private readonly address: EngineAddress,
  ) {
    for (const job of jobs) {
      this.#upstream.set(job, new Set());
      this.#downstream.set(job, new Set());
      for (const load of loadsOf(job)) {
        const key = this.keyOf(job, load.target.name, load.target.layout === 'table');
        this.#writers.set(key, [...(this.#writers.get(key) ?? []), { job, load }]);
      }
    }
    for (const reader of jobs)
      for (const source of sourcesOf(reader))
        for (const { job: writer, load } of this.writersOf(
          this.keyOf(reader, source.source.name, source.source.kind === 'table'),
        )) {
          if (writer === reader) continue;
          this.#links.set(reader, [...this.linksInto(reader), { writer, load, reader, source }]);
          this.#upstream.get(reader)?.add(writer);
          this.#downstream.get(writer)?.add(reader);
        }
  }

  /** Equal for all the ways to name one table or path on this engine. */
  keyOf({ root }: Pick<GraphJob, 'root'>, name: string, isTable: boolean): string {
    if (!isTable) return placeKey(pathResolver(this.address, root)(name).replaceAll('\\', '/'), false);
    const { kind, path } = this.address;
    const session = ENGINE_TRAITS[kind].defaultSchema(path);
    const parts = tableName(name);
    return placeKey([...session.slice(0, 3 - parts.length), ...parts].join('.'), true);
  }

  linksInto(reader: J): readonly Link<J>[] {
    return this.#links.get(reader) ?? [];
  }

  upstreamOf(job: J): ReadonlySet<J> {
    return this.#upstream.get(job) as Set<J>;
  }

  /** The nearest jobs upstream that count, however many others lie between. */
  upstreamAmong(job: J, counts: (other: J) => boolean): J[] {
    const reached = new Set(this.upstreamOf(job));
    for (const other of reached) if (!counts(other)) for (const next of this.upstreamOf(other)) reached.add(next);
    return [...reached].filter(counts);
  }

  /** These jobs, and all that they lead to in one direction. */
  reach(start: Iterable<J>, direction: 'upstream' | 'downstream'): Set<J> {
    const found = new Set(start);
    for (const job of found)
      for (const next of (direction === 'upstream' ? this.#upstream : this.#downstream).get(job) ?? []) found.add(next);
    return found;
  }

  /** Each job after those that it reads from. Those in a cycle, and beyond it, are left out. */
  get order(): J[] {
    const waiting = new Map(this.jobs.map((job) => [job, this.upstreamOf(job).size]));
    const order = this.jobs.filter((job) => waiting.get(job) === 0);
    for (const job of order)
      for (const next of this.#downstream.get(job) ?? []) {
        waiting.set(next, (waiting.get(next) as number) - 1);
        if (waiting.get(next) === 0) order.push(next);
      }
    return order;
  }

  problems(): Diagnostic[] {
    return [
      ...this.#duplicateNames(),
      ...this.#writeConflicts(),
      ...this.cycle(),
      ...[...this.#links.values()].flat().flatMap((link) => this.#schemaMismatches(link)),
    ];
  }

  writersOf(key: string): { job: J; load: LoadStep }[] {
    const around = this.#writersAround(key);
    if (key.startsWith('table ') || (around.length > 0 && !isGlob(key))) return around;
    // A glob reaches a file that it matches, and a folder whose files it could.
    const [whole, folders] = [
      new RegExp(`^${patternOf(key)}`),
      new RegExp(`^${patternOf(key.replace(/[^/]*\/$/, ''))}$`),
    ];
    return [
      ...new Set([
        ...around,
        ...[...this.#writers].flatMap(([other, writers]) =>
          whole.test(other) || (isGlob(key) && writers[0]?.load.target.layout === 'folder' && folders.test(other))
            ? writers
            : [],
        ),
      ]),
    ];
  }

  /** Those that write this place, or a folder that holds it. */
  #writersAround(key: string): { job: J; load: LoadStep }[] {
    return [...key.matchAll(/\//g)].flatMap(({ index }) => this.#writers.get(key.slice(0, index + 1)) ?? []);
  }

  /** Each job gets a file, and file systems may ignore case. */
  #duplicateNames(): Diagnostic[] {
    const first = new Map<string, J>();
    return this.jobs.flatMap((job) => {
      const taken = first.get(job.name.toLowerCase());
      first.set(job.name.toLowerCase(), taken ?? job);
      return taken
        ? this.#both(
            diagnostic('noJob', `Another job is also named "${taken.name}".`, 'Give each job a name of its own.'),
            job,
            job.place,
            taken,
            taken.place,
            'The other is here.',
          )
        : [];
    });
  }

  /** Several jobs may append to one target, since none undoes another's work. */
  #writeConflicts(): Diagnostic[] {
    return [...this.#writers].flatMap(([key, writers]) =>
      writers.flatMap(({ job, load }, at) => {
        const others = this.#writersAround(key).filter(
          (other) => other.job !== job && !writers.slice(at).includes(other),
        );
        const conflicting = others.find(
          (other) => other.load.target.mode !== 'append' || load.target.mode !== 'append' || !writers.includes(other),
        );
        if (!conflicting) return [];
        const found = diagnostic(
          'acrossJobs',
          `The jobs "${conflicting.job.name}" and "${job.name}" both write ${load.target.name}.`,
          'Give each a target of its own, or make one job of them with union().',
        );
        return this.#both(
          found,
          job,
          load.place,
          conflicting.job,
          conflicting.load.place,
          `"${conflicting.job.name}" writes it here.`,
        );
      }),
    );
  }

  cycle(): Diagnostic[] {
    const placed = new Set(this.order);
    const path: J[] = [];
    let job = this.jobs.find((each) => !placed.has(each));
    for (; job && !path.includes(job); job = [...this.upstreamOf(job)].find((each) => !placed.has(each)))
      path.push(job);
    if (!job) return [];
    const cycle = path.slice(path.indexOf(job));
    const links = cycle.map(
      (reader, at) => this.linksInto(reader).find((link) => link.writer === cycle[(at + 1) % cycle.length]) as Link<J>,
    );
    const told = ({ reader, writer, source }: Link<J>): string =>
      `"${reader.name}" reads ${source.source.name} from "${writer.name}"`;
    const [first, ...others] = links as [Link<J>, ...Link<J>[]];
    return [
      {
        ...diagnostic(
          'acrossJobs',
          `These jobs form a cycle: ${links.map(told).join(', and ')}.`,
          'None of them can run first. Have one read or write something else.',
        ),
        ...located(first.reader.root, first.source.place),
        related: others.map((link) => ({
          message: `${told(link)} here.`,
          ...located(link.reader.root, link.source.place),
        })),
      },
    ];
  }

  #schemaMismatches({ writer, load, reader, source: entry }: Link<J>): Diagnostic[] {
    const { source } = entry;
    const format = source.kind === 'table' ? 'table' : source.format;
    // An older version has the columns of its time, and an update knows only its own.
    if (
      load.target.mode === 'update' ||
      source.version !== undefined ||
      format !== load.target.format ||
      (source.kind === 'file' && source.reading?.header === false)
    )
      return [];
    const stored = storedSchema(load.schema, load.target.mode);
    const isText = format === 'csv' || format === 'json' || format === 'excel';
    const matched = isText
      ? matchNames(
          entry.fields,
          stored.map(({ name }) => name),
        )
      : undefined;
    const columns = stored.map(({ name, type }) => ({ name, type, typeName: describeType(type) }));
    return entry.fields.flatMap((field) => {
      try {
        if (!matched?.has(field)) matchColumn(load.target.name, field, columns);
        return [];
      } catch (error) {
        if (!(error instanceof Problem)) throw error;
        const found = diagnostic(
          'acrossJobs',
          `Job "${reader.name}" reads "${columnName(field)}", which job "${writer.name}" does not write so: ${error.message}`,
          error.hint,
        );
        return this.#both(found, reader, entry.place, writer, load.place, `"${writer.name}" writes it here.`);
      }
    });
  }

  #both(
    found: Diagnostic,
    job: J,
    place: Place | undefined,
    other: J,
    otherPlace: Place | undefined,
    message: string,
  ): Diagnostic {
    return { ...found, ...located(job.root, place), related: [{ message, ...located(other.root, otherPlace) }] };
  }
}
