import { randomBytes } from 'node:crypto';
import { compile, type Sink } from '../compiler/compile/compile.ts';
import type { CompileOptions } from '../compiler/compile/options.ts';
import type { CompiledPlan, LoadStep, PlanStep } from '../compiler/compiled-plan.ts';
import { type SourceFacts, sourceKey } from '../compiler/sql/source-facts.ts';
import { connect } from './engines/connect.ts';
import type { Engine } from './engines/engine.ts';
import { type Activity, explainFailure } from './explain-failure.ts';
import { type EngineAddress, pathResolver, serverOf } from './project/engine-address.ts';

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
    Pick<CompileOptions, 'root' | 'purpose' | 'fixtureFor' | 'optimize' | 'runTime'> {
  readonly job: string;
  readonly sinks: readonly Sink[];
  readonly address: EngineAddress;
  readonly readOnly: boolean;
}

/** One job on one connection, from looking at its sources to removing its helper objects. */
export class Session {
  readonly #facts = new Map<string, SourceFacts>();
  readonly #undo: string[] = [];
  #activity = '';
  #plan: CompiledPlan;
  #engine: Engine | undefined;

  private constructor(private readonly request: SessionRequest) {
    this.#plan = this.#compile();
  }

  /** Connects, looks at the sources, compiles for what they really are, and readies the session. */
  static async open(request: SessionRequest): Promise<Session> {
    const session = new Session(request);
    try {
      await session.#prepare();
      return session;
    } catch (error) {
      await session.close();
      throw error;
    }
  }

  get engine(): Engine {
    return this.#engine as Engine;
  }

  get loads(): LoadStep[] {
    return this.steps('load');
  }

  steps<Kind extends PlanStep['kind']>(kind: Kind): Extract<PlanStep, { kind: Kind }>[] {
    return this.#plan.steps.filter((step): step is Extract<PlanStep, { kind: Kind }> => step.kind === kind);
  }

  /** Runs all that comes before the loads: the checks, and the rows that they share. */
  async runChecks(): Promise<void> {
    for (const step of this.#plan.steps) if (step.kind === 'check' || step.kind === 'store') await this.#execute(step);
  }

  async #execute(step: PlanStep): Promise<void> {
    if ('undo' in step && step.undo) this.#undo.push(step.undo);
    await this.during(step, () => this.engine.execute(step.sql));
  }

  /** Does one step's work, and explains its failure. */
  async during<T>(activity: Activity, work: () => Promise<T>): Promise<T> {
    this.#activity = activity.title;
    try {
      return await work();
    } catch (error) {
      throw await explainFailure(error, activity, {
        plan: this.#plan,
        root: this.request.root,
        locate: async ({ source, field }) =>
          field && this.engine.locate?.(source, field, this.#facts.get(sourceKey(source)) ?? {}),
      });
    }
  }

  /** Never rejects: a failure to tidy up must not hide how the job went. */
  async close(): Promise<void> {
    for (const sql of this.#undo.splice(0).reverse())
      await this.#engine?.execute(sql, { evenIfCancelled: true }).catch(() => undefined);
    await this.#engine?.close().catch(() => undefined);
    this.#engine = undefined;
  }

  async #prepare(): Promise<void> {
    const { address, root, job, readOnly, signal, onProgress } = this.request;
    // The time in the name lets a later run tell a dead run's helper objects from a live one's.
    const runId = `etlc_${Math.floor(Date.now() / 1000).toString(36)}_${randomBytes(3).toString('hex')}`;
    const options = {
      runId,
      readOnly,
      signal,
      onProgress: (fraction: number | undefined) => onProgress?.({ job, step: this.#activity, fraction }),
    };
    this.#engine = await this.during({ title: `connect to ${address.kind}` }, () => connect(address, options));
    const locate = pathResolver(address, root);
    for (const entry of this.#plan.sources) {
      const { source, place } = entry;
      const facts = await this.during({ title: `open ${source.name}`, place }, () =>
        this.engine.inspect(entry, source.kind === 'file' ? locate(source.name) : source.name),
      );
      this.#facts.set(sourceKey(source), facts);
    }
    this.#plan = this.#compile();
    for (const step of this.steps('setup')) await this.#execute(step);
  }

  #compile(): CompiledPlan {
    const { job, sinks, address, root, purpose, fixtureFor, optimize, runTime, readOnly } = this.request;
    const server = this.#engine?.server ?? serverOf(address);
    return compile(job, sinks, {
      engine: address.kind,
      root,
      purpose,
      fixtureFor,
      optimize,
      runTime,
      // Validating computes nothing, so a query could not read a table of shared rows.
      mayStore: !readOnly || purpose === 'fetch',
      server,
      locate: pathResolver(address, root),
      facts: (source) => this.#facts.get(sourceKey(source)),
    });
  }
}
