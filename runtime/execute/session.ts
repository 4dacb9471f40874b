import { setTimeout as sleep } from 'node:timers/promises';
import { compile, type Sink } from '../../compiler/compile/compile.ts';
import type { CompileOptions } from '../../compiler/compile/options.ts';
import type { Use } from '../../compiler/compile/uses.ts';
import type { CompiledPlan, LoadStep, PlanSource, PlanStep, StoredSource } from '../../compiler/compiled-plan.ts';
import { type SourceFacts, sourceKey } from '../../compiler/plan/source-facts.ts';
import { placeKey } from '../../compiler/sql/locations.ts';
import { now } from '../../dsl/functions/zones.ts';
import type { Logger } from '../../dsl/observe.ts';
import { connect } from '../engines/connect.ts';
import { type Engine, EngineError } from '../ground/engine.ts';
import { type EngineAddress, pathResolver, serverOf } from '../ground/engine-address.ts';
import { newRunId } from '../ground/run-id.ts';
import { Claims } from '../publish/claims.ts';
import { versionNamed } from '../publish/history.ts';
import { type Activity, explainFailure } from './explain-failure.ts';
import { runLoop } from './iterate.ts';

export interface Progress {
  readonly job: string;
  /** What is being done, such as `write out/revenue`. */
  readonly step: string;
  /** From 0 to 1, where the engine can tell. */
  readonly fraction: number | undefined;
}

/** What the functions that use an engine take. */
export interface EngineOptions {
  /** `duckdb` by default; or a URL, or a name from the config. */
  readonly engine?: string;
  /** Cancels the work, on the server too. */
  readonly signal?: AbortSignal;
  readonly onProgress?: (progress: Progress) => void;
}

export interface SessionRequest
  extends Pick<EngineOptions, 'signal' | 'onProgress'>,
    Pick<CompileOptions, 'root' | 'fixtureFor' | 'optimize' | 'runTime' | 'earlierRows'> {
  readonly job: string;
  readonly sinks: readonly Sink[];
  readonly address: EngineAddress;
  /** Only `run` takes the targets and writes. */
  readonly use: Exclude<Use, 'build'>;
  /** Its rows are handed on as they come, so it cannot begin again once the first have gone. */
  readonly streams?: boolean;
  readonly log?: Logger;
  readonly runId?: string;
  /** Sources to take for empty, since the jobs that write them are only being validated. */
  readonly planned?: readonly string[];
  /** Makes a source, once the targets are held. */
  readonly supply?: (session: Session) => Promise<void>;
}

/** What a session hands on to the one that begins again in its place. */
interface Memory {
  /** Whether a guess from the first rows of a file has proved wrong. */
  isThorough: boolean;
}

/** What DuckDB says when a text file is not as its first rows were. */
const MISREAD = /^(Invalid Input|Conversion|Invalid) Error|\b(CSV|JSON)\b/;

/** How often work begins again because another run replaced a source under it. */
const MOST_RESTARTS = 30;

/** One job on one connection, from taking its targets to removing its helper objects. */
export class Session {
  readonly runTime: string;
  /** Cleared by whoever has done what cannot be done twice. */
  mayRestart = true;
  readonly #facts = new Map<string, SourceFacts>();
  /** Each tells whether a failure came from a source being replaced. */
  readonly #watches: ((error: unknown) => Promise<boolean>)[] = [];
  readonly #undo: string[] = [];
  #activity = '';
  #plan: CompiledPlan;
  #engine: Engine | undefined;
  #claims: Claims | undefined;
  #mustRestart = false;

  private constructor(
    readonly request: SessionRequest,
    private readonly memory: Memory,
  ) {
    this.runTime = request.runTime ?? now();
    this.#plan = this.#compile([]);
  }

  /** Connects, looks at the sources, compiles for what they really are, readies the session, and does `work` in it. */
  static async use<T>(request: SessionRequest, work: (session: Session) => Promise<T>): Promise<T> {
    let result: T | undefined;
    for await (const only of Session.stream(request, async function* (session) {
      yield await work(session);
    }))
      result = only;
    return result as T;
  }

  /** As `use`, for work that gives its results bit by bit. */
  static async *stream<T>(request: SessionRequest, work: (session: Session) => AsyncIterable<T>): AsyncGenerator<T> {
    const memory: Memory = { isThorough: false };
    for (let restarts = 0; ; restarts++) {
      const session = new Session(request, memory);
      try {
        await session.#prepare();
        for await (const result of work(session)) {
          session.mayRestart = false;
          yield result;
        }
        return;
      } catch (error) {
        if (!session.#mustRestart || restarts === MOST_RESTARTS) throw error;
        request.log?.debug('A source was replaced, or is not as it seemed. Beginning again.');
      } finally {
        if (!session.#mustRestart) session.#tell();
        await session.#close();
      }
      await sleep(Math.random() * 20 * restarts);
    }
  }

  get engine(): Engine {
    return this.#engine as Engine;
  }

  get claims(): Claims {
    return this.#claims as Claims;
  }

  get loads(): LoadStep[] {
    return this.steps('load');
  }

  steps<Kind extends PlanStep['kind']>(kind: Kind): Extract<PlanStep, { kind: Kind }>[] {
    return this.#plan.steps.filter((step): step is Extract<PlanStep, { kind: Kind }> => step.kind === kind);
  }

  /** Runs all that comes before the loads: the checks, and the rows that they share. */
  async runChecks(): Promise<void> {
    for (const step of this.#plan.steps)
      if (step.kind === 'check' || step.kind === 'store' || step.kind === 'loop') await this.#execute(step);
  }

  undoAtEnd(sql: string): void {
    this.#undo.push(sql);
  }

  /** Does one step's work, and explains its failure. */
  async during<T>(activity: Activity, work: () => Promise<T>): Promise<T> {
    if (activity.title !== this.#activity) this.request.log?.debug(`${this.request.job}: ${activity.title}`);
    this.#activity = activity.title;
    try {
      return await work();
    } catch (error) {
      for (const wasReplaced of this.mayRestart ? this.#watches : [])
        this.#mustRestart ||= await wasReplaced(error).catch(() => false);
      if (
        this.mayRestart &&
        error instanceof EngineError &&
        MISREAD.test(error.message) &&
        [...this.#facts.values()].some(({ isGuess }) => isGuess)
      )
        this.#mustRestart = this.memory.isThorough = true;
      throw await this.explain(error, activity);
    }
  }

  explain(error: unknown, activity: Activity): Promise<unknown> {
    return explainFailure(error, activity, {
      plan: this.#plan,
      root: this.request.root,
      locate: async ({ source, field }) =>
        field && this.engine.locate?.(source, field, this.#facts.get(sourceKey(source)) ?? {}),
    });
  }

  /** Only once it is sure that the session will not begin again, so that nothing is said twice. */
  #tell(): void {
    const all = [...this.#facts.values()];
    for (const note of new Set(all.flatMap(({ notes = [] }) => notes))) this.request.log?.info(note);
    for (const warning of new Set(all.flatMap(({ warnings = [] }) => warnings))) this.request.log?.warn(warning);
  }

  async #execute(step: PlanStep): Promise<void> {
    if ('undo' in step && step.undo) this.#undo.push(step.undo);
    await (step.kind === 'loop' ? runLoop(this, step) : this.during(step, () => this.engine.execute(step.sql)));
  }

  /** Never rejects: a failure to tidy up must not hide how the job went. */
  async #close(): Promise<void> {
    for (const sql of this.#undo.splice(0).reverse())
      await this.#engine?.execute(sql, { evenIfCancelled: true }).catch(() => undefined);
    await this.#claims?.release();
    await this.#engine?.close().catch(() => undefined);
  }

  async #prepare(): Promise<void> {
    const { address, job, use, signal, onProgress, log } = this.request;
    const readOnly = use !== 'run';
    const options = {
      runId: this.request.runId ?? newRunId(),
      readOnly,
      signal,
      onProgress: (fraction: number | undefined) => onProgress?.({ job, step: this.#activity, fraction }),
      onStatement: (sql: string) => log?.trace(sql),
    };
    this.#engine = await this.during({ title: `connect to ${address.kind}` }, () => connect(address, options));
    this.#claims = new Claims(this.#engine, { lockTimeout: address.lockTimeout, signal, log });
    // In one order, so that two jobs never wait for each other.
    for (const load of readOnly ? [] : this.loads.toSorted((a, b) => (a.target.location < b.target.location ? -1 : 1)))
      await this.during(load, () => this.claims.take(load.target));

    await this.request.supply?.(this);
    const absent: StoredSource[] = [];
    const isRejects = ({ source }: PlanSource): number => Number('rejectsOf' in source);
    for (const entry of this.#plan.sources.toSorted((a, b) => isRejects(a) - isRejects(b))) {
      const { source, place } = entry;
      const facts = await this.during({ title: `open ${source.name}`, place }, () => this.#inspect(entry));
      if (facts) this.#facts.set(sourceKey(source), facts);
      if (!facts || facts.files?.length === 0) absent.push(source);
    }
    this.#plan = this.#compile(absent);
    for (const step of this.steps('setup')) await this.#execute(step);
  }

  /** Gives nothing for a job's own target that is not there yet. */
  async #inspect(entry: PlanSource): Promise<SourceFacts | undefined> {
    const { source } = entry;
    const { engine, memory } = this;
    if (source.kind === 'file' && source.rejectsOf !== undefined) return this.#facts.get(source.rejectsOf)?.rejects;
    if (this.request.planned?.includes(source.name)) return undefined;
    const location =
      source.kind === 'file' ? pathResolver(this.request.address, this.request.root)(source.name) : source.name;
    const watch = engine.watch(source, location);
    this.#watches.push(watch);
    if (source.version !== undefined) {
      const { versions } = engine.destination({
        name: source.name,
        location,
        layout: source.kind === 'table' ? 'table' : 'folder',
      });
      const history = await versions?.read();
      const version = versionNamed(source.name, history, source.version);
      const found = history && versions?.find(history, version);
      if (found?.location) return engine.inspect(entry, found.location, memory.isThorough);
      return {
        query: found?.query,
        columns: version.columns.map(({ name, type }) => ({ name, type, typeName: type.kind })),
      };
    }
    const own = this.loads.find(({ target }) => keyOf(source) === placeKey(target.name, target.layout === 'table'));
    if (own && !(await this.claims.destination(own.target).exists())) return undefined;
    return engine.inspect(entry, location, memory.isThorough);
  }

  #compile(absent: readonly StoredSource[]): CompiledPlan {
    const { job, sinks, address, root, use, fixtureFor, optimize, earlierRows, streams } = this.request;
    // Files that another run may take away, or that may need a second look, are read to the end before the first row is handed on.
    const isBuffered = streams && [...this.#facts.values()].some(({ mayVanish, isGuess }) => mayVanish || isGuess);
    const buffered = sinks.map((sink) =>
      isBuffered ? { ...sink, step: { kind: 'cache', input: sink.step, site: undefined } as const } : sink,
    );
    return compile(job, buffered, {
      engine: address.kind,
      root,
      use,
      optimize,
      runTime: this.runTime,
      earlierRows,
      fixtureFor: (source, span) => ('rejectsOf' in source ? undefined : fixtureFor?.(source, span)),
      isEmpty: (source) => absent.some((other) => sourceKey(other) === sourceKey(source)),

      isOwnTarget: (source) => isTargetOf(sinks, source),

      server: this.#engine?.server ?? serverOf(address),
      locate: pathResolver(address, root),
      facts: (source) => this.#facts.get(sourceKey(source)),
    });
  }
}

const keyOf = ({ name, kind }: StoredSource): string => placeKey(name, kind === 'table');

export function isTargetOf(sinks: readonly Sink[], source: StoredSource): boolean {
  return (
    source.version === undefined &&
    sinks.some(({ load }) => load && placeKey(load.target, load.format === 'table') === keyOf(source))
  );
}
