import { Problem } from '../../compiler/entry/errors.ts';
import type { ActualColumn, CompiledPlan, PlanSource, SourceFacts, StoredSource } from '../../compiler/entry/plans.ts';
import { placeKey, sourceKey } from '../../compiler/entry/plans.ts';
import type { Logger } from '../../dsl/observe.ts';
import { Overtaken } from '../ground/destination.ts';
import type { Engine } from '../ground/engine.ts';
import { EngineError, READS } from '../ground/engine.ts';
import { pathResolver } from '../ground/engine-address.ts';
import { versionNamed } from '../publish/history.ts';
import { isPending, settled } from './known-values.ts';
import type { Session } from './session.ts';

/** What the sources of a job really are: their columns, files and partitions. */
export class InspectedSources {
  readonly #facts = new Map<string, SourceFacts>();
  readonly #empty = new Set<string>();

  /** The Parquet files, which each load may read for itself. Nothing, if they cannot be relied on to stay the same. */
  watched: readonly string[] | undefined = [];

  readonly #queried = new Map<string, readonly ActualColumn[]>();

  /** Looks at each source, and at the bad rows of one only after it. */
  async take(session: Session, { sources, queries = [] }: CompiledPlan): Promise<void> {
    const isRejects = ({ source }: PlanSource): number => Number('rejectsOf' in source);
    for (const entry of sources.toSorted((a, b) => isRejects(a) - isRejects(b))) {
      const { source, place } = entry;
      const facts = await session.during({ title: `open ${source.name}`, place }, () => this.#inspect(session, entry));
      if (facts) this.#facts.set(sourceKey(source), facts);
      if (!facts || facts.access?.files?.length === 0) this.#empty.add(sourceKey(source));
      if (facts && source.kind === 'file' && source.format === 'parquet') {
        const files = session.restart.isThorough ? undefined : facts.access?.files;
        this.watched = files && this.watched?.concat(files);
      }
    }
    await this.#measure(session, sources);
    for (const { name, probe, place } of queries) {
      const describe = (): Promise<ActualColumn[]> => describeQuery(session.engine, name, probe);
      this.#queried.set(probe, await session.during({ title: `read the query ${name}`, place }, describe));
    }
  }

  /** Computes the values that the filters of tables wait for, and looks at those again. Gives whether there were any. */
  async narrow(session: Session, { sources }: CompiledPlan): Promise<boolean> {
    const waiting = sources.filter(({ conditions }) => conditions?.some(isPending));
    for (const entry of waiting)
      await session.during({ title: `open ${entry.source.name}`, place: entry.place }, async () => {
        const ask = (query: string): Promise<unknown[][]> => session.engine.execute(query, READS);
        const condition = await settled({ kind: 'or', terms: entry.conditions ?? [] }, ask);
        const facts = await this.#inspect(session, { ...entry, conditions: [condition ?? { kind: 'or', terms: [] }] });
        const { statistics } = this.factsOf(entry.source) ?? {};
        if (facts) this.#facts.set(sourceKey(entry.source), { statistics, ...facts });
      });
    return waiting.length > 0;
  }

  /** Does `work`, in which several loads read the files. If one changes meanwhile, the job must begin again. */
  async whileUnchanged(session: Session, work: () => Promise<void>): Promise<void> {
    const files = this.watched ?? [];
    if (files.length === 0 || session.loads.length < 2) return work();
    const sources = files.map((name) => ({
      source: { kind: 'file', format: 'parquet', name } as const,
      location: name,
    }));
    // A load that keeps files of its own target links them.
    const look = async (): Promise<string> =>
      (await session.engine.stores.versionsOf(sources))
        .map((version) => ('stamp' in version ? version.stamp : version.id))
        .join();
    const looking = { title: 'look at the sources' };
    const before = await session.during(looking, look);
    await work();
    await session.during(looking, async () => {
      if ((await look()) === before) return;
      session.restart.isThorough = true;
      throw new Overtaken('a source');
    });
  }

  columnsOf(probe: string): readonly ActualColumn[] | undefined {
    return this.#queried.get(probe);
  }

  factsOf(source: StoredSource): SourceFacts | undefined {
    return this.#facts.get(sourceKey(source));
  }

  isEmpty(source: StoredSource): boolean {
    return this.#empty.has(sourceKey(source));
  }

  some(test: (facts: SourceFacts) => boolean | undefined): boolean {
    return [...this.#facts.values()].some(test);
  }

  /** Logs what was inferred, and what looks wrong. */
  tell(log: Logger | undefined): void {
    const all = [...this.#facts.values()].flatMap(({ access }) => access ?? []);
    for (const note of new Set(all.flatMap(({ notes = [] }) => notes))) log?.info(note);
    for (const warning of new Set(all.flatMap(({ warnings = [] }) => warnings))) log?.warn(warning);
  }

  async #measure(session: Session, sources: readonly PlanSource[]): Promise<void> {
    const wanted = sources.flatMap((entry) => {
      const facts = this.factsOf(entry.source);
      return entry.wantsSizes && facts && !facts.statistics ? [[entry, facts] as const] : [];
    });
    if (wanted.length === 0) return;
    const measured = await session.during({ title: 'look at the sources' }, () =>
      session.engine.stores.measure(wanted),
    );
    for (const [at, [{ source }]] of wanted.entries()) this.#facts.set(sourceKey(source), measured[at] as SourceFacts);
  }

  /** Gives nothing for a job's own target that is not there yet. */
  async #inspect(
    { engine: { stores }, destinations, loads, request, restart }: Session,
    entry: PlanSource,
  ): Promise<SourceFacts | undefined> {
    const { source } = entry;
    const isTable = source.kind === 'table';
    if (source.kind === 'file' && source.rejectsOf !== undefined) {
      const access = this.#facts.get(source.rejectsOf)?.access?.rejects;
      return access && { access };
    }
    if (request.planned?.includes(source.name)) return undefined;
    const location = isTable ? source.name : pathResolver(request.address, request.root)(source.name);
    restart.watch(stores.watch(source, location));
    if (source.version !== undefined) {
      const { versions } = await stores.destination({
        name: source.name,
        location,
        layout: isTable ? 'table' : 'folder',
      });
      const history = await versions.read();
      const version = versionNamed(source.name, history, source.version);
      const found = history && versions.find(history, version);
      if (found?.location) return stores.inspect(entry, found.location, restart.isThorough);
      return {
        access: { query: found?.query },
        schema: { columns: version.columns.map(({ name, type }) => ({ name, type, typeName: type.kind })) },
      };
    }
    const own = loads.find(
      ({ target }) => placeKey(source.name, isTable) === placeKey(target.name, target.layout === 'table'),
    );
    if (own && !(await destinations.exists(own.target))) return undefined;
    return stores.inspect(entry, location, restart.isThorough);
  }
}

export async function describeQuery(engine: Engine, name: string, probe: string): Promise<ActualColumn[]> {
  return engine.describe(probe).catch((error: unknown) => {
    if (!(error instanceof EngineError)) throw error;
    throw new Problem(
      'source',
      `The engine refuses the query "${name}": ${error.message.split('\n').slice(0, 3).join(' ')}`,
      `Mend the SQL. A dry run can go without it: give rows for ${JSON.stringify(name)} in its inputs.`,
    );
  });
}
