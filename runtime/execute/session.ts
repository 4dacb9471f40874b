import { basename } from 'node:path';
import { compilePlan, type IterableSource, iterablesOf, nodeFunctionsOf } from '../../compiler/entry/compiling.ts';
import type { CompiledPlan, LoadStep, PlanStep, StoredSource, Target } from '../../compiler/entry/plans.ts';
import { placeKey, tableName, writtenName } from '../../compiler/entry/plans.ts';
import type { Server } from '../../compiler/entry/statements.ts';
import { now } from '../../dsl/functions/zones.ts';
import type { UserFunction } from '../../dsl/step.ts';
import { connect } from '../connect/connect.ts';
import type { OpenTarget } from '../ground/destination.ts';
import { READS, WRITES } from '../ground/engine.ts';
import { type EngineAddress, serverOf } from '../ground/engine-address.ts';
import { ENGINE_TRAITS } from '../ground/engine-traits.ts';
import { newRunId } from '../ground/run-id.ts';
import { sameName } from '../ground/same-name.ts';
import type { Connected } from '../ground/stores.ts';
import { Destinations, inLockOrder } from '../publish/destinations.ts';
import { CleanUp } from './clean-up.ts';
import { CommitTracker } from './commit-tracker.ts';
import { type Activity, explainFailure } from './explain-failure.ts';
import { InspectedSources } from './inspected-sources.ts';
import { feed } from './iterables/feed.ts';
import { runLoop } from './iterate.ts';
import { runNodeCalls } from './node-calls.ts';
import { planRequest } from './plan-request.ts';
import type { SessionRequest, StateRecorder } from './request.ts';
import type { Restart } from './restart.ts';

/** A name may leave its schema out, and one catalog may lead to another's tables. */
export function mayBeSame(source: StoredSource, { layout, name }: Target): boolean {
  if (source.kind !== 'table')
    return layout !== 'table' && placeKey(source.name, false).startsWith(placeKey(name, false));
  if (layout !== 'table') return false;
  const [a, b] = [tableName(source.name), tableName(name)];
  const parts = Math.min(a.length, b.length, 2);
  return sameName(a.slice(-parts).join('.'), b.slice(-parts).join('.'));
}

/** Whether just one of two tables has its schema written out, and that is surely not the session's. */
function liesElsewhere(source: StoredSource, target: Target, { kind, file, path }: EngineAddress): boolean {
  const [bare, full] = [tableName(source.name), tableName(target.name)].sort((a, b) => a.length - b.length);
  if (source.kind !== 'table' || bare?.length !== 1 || full?.length === 1 || !(file || path.length > 0)) return false;
  // Before a table's name may stand that of the database.
  const own = [...ENGINE_TRAITS[kind].defaultSchema(path), ...basename(file ?? '').split('.')];
  return !own.some((name) => sameName(name, full?.at(-2) ?? ''));
}

/** One job on one connection. */
export class Session {
  readonly runTime: string;
  sources = new InspectedSources();
  readonly cleanUp = new CleanUp();
  readonly commits: CommitTracker = new CommitTracker(this);
  recorder: StateRecorder | undefined;
  #activity = '';
  readonly #targets = new Map<string, OpenTarget>();
  /** The tables that the job reads through views. */
  #behind: readonly StoredSource[] = [];
  #plan: CompiledPlan;
  /** The job's own, once a derived plan has taken its place. */
  #whole: CompiledPlan | undefined;
  #nodeFunctions: readonly UserFunction[] = [];
  #iterables: readonly IterableSource[] = [];
  #engine: Connected | undefined;
  #destinations: Destinations | undefined;

  constructor(
    readonly request: SessionRequest,
    readonly restart: Restart,
  ) {
    this.runTime = request.runTime ?? now();
    this.#plan = this.#compile(serverOf(request.address));
  }

  /** Connects, takes the targets, looks at the sources, compiles for what they really are, and runs the set-up. */
  async open(): Promise<void> {
    await this.#connect();
    const { use, openRecorder, guard } = this.request;
    if (guard) await this.during({ title: 'look for sandboxes' }, () => guard(this.engine.stores));
    const written = use === 'run' ? this.loads : [];
    await this.#lookBehindViews(written);
    for (const target of inLockOrder(written.map((load) => load.target))) {
      const load = written.find((each) => each.target === target) as LoadStep;
      await this.during(load, () => this.target(load));
    }
    if (openRecorder) this.recorder = await this.during({ title: 'read what is done' }, () => openRecorder(this));
    if (this.isDone) return;
    for (const load of written) await this.during(load, () => this.commits.recover(load));
    if (this.isDone) return;
    await this.request.createSource?.(this);
    if (!this.request.incremental) await this.prepare();
  }

  /** The end of `open`, which a job that may be computed in pieces puts off. */
  async prepare(): Promise<void> {
    await this.sources.take(this, this.#plan);
    this.#plan = this.#compile(this.engine.server);
    await this.#setUp();
    if (this.request.use !== 'validate' && (await this.sources.narrow(this, this.#plan)))
      this.#plan = this.#compile(this.engine.server);
  }

  /** In place of `prepare`: goes on with a plan that is derived from the job's own. */
  async adopt(plan: CompiledPlan, sources: InspectedSources): Promise<void> {
    this.#whole ??= this.#plan;
    [this.#plan, this.sources] = [plan, sources];
    await this.#setUp();
  }

  async #setUp(): Promise<void> {
    for (const step of this.steps('setup')) await this.#execute(step);
    if (this.restart.remedy) await this.#execute({ kind: 'setup', title: 'plan with care', ...this.restart.remedy });
  }

  /** Whether earlier tries have left nothing to do. Its sources need then not even be there. */
  get isDone(): boolean {
    if (this.request.openRecorder && !this.recorder) return true;
    return this.loads.length > 0 && this.loads.every((load) => this.commits.hasLanded(load));
  }

  /** Opens a load's target, once. */
  async target(load: LoadStep): Promise<OpenTarget> {
    const { runKey, createSource, openRecorder, use } = this.request;
    const { target } = load;
    const [isRead, writes] = [this.reads(target), use === 'run'];
    const needsLock = runKey !== undefined || createSource || openRecorder || isRead;
    // An append takes nothing from another run.
    const rereads = writes && isRead && target.mode !== 'append';
    const access = { writes, makesSchema: writes, rereads, unlocked: needsLock ? undefined : load };
    const opened = this.#targets.get(target.name) ?? (await this.destinations.open(target, access));
    this.#targets.set(target.name, opened);
    return opened;
  }

  reads(target: Target): boolean {
    const isQueried = (probe: string): boolean =>
      target.layout === 'table' && probe.toLowerCase().includes(tableName(target.name).at(-1)?.toLowerCase() ?? '');
    const isIt = (source: StoredSource): boolean =>
      mayBeSame(source, target) && !liesElsewhere(source, target, this.request.address);
    return (
      [...this.read, ...this.#behind].some(isIt) || (this.#plan.queries ?? []).some(({ probe }) => isQueried(probe))
    );
  }

  /** Whether a second commit would add to the first, or be refused. A side load goes with the job's own. */
  addsUp(load: LoadStep): boolean {
    const test = ({ target }: LoadStep): boolean =>
      target.mode === 'append' || target.version !== undefined || this.reads(target);
    const own = this.loads.slice(0, this.request.sinks.filter((sink) => sink.load).length);
    return test(load) || (own.length > 0 && own.every(test));
  }

  /** The sources, without the bad rows of any. */
  get read(): StoredSource[] {
    return (this.#whole ?? this.#plan).sources.flatMap(({ source }) => ('rejectsOf' in source ? [] : source));
  }

  get engine(): Connected {
    return this.#engine as Connected;
  }

  get destinations(): Destinations {
    return this.#destinations as Destinations;
  }

  get loads(): LoadStep[] {
    return this.steps('load');
  }

  steps<Kind extends PlanStep['kind']>(kind: Kind): Extract<PlanStep, { kind: Kind }>[] {
    return this.#plan.steps.filter((step): step is Extract<PlanStep, { kind: Kind }> => step.kind === kind);
  }

  /** Runs all that comes before the loads: the checks, and the rows that they share. */
  runChecks(): Promise<void> {
    return this.#runBeforeLoads(() => true);
  }

  /** As `runChecks` and then `work`, which must show no row. A server checks the sources meanwhile. */
  async checkedAround(work: () => Promise<void>): Promise<void> {
    const isBeside = (step: PlanStep): boolean =>
      this.engine.runsSeveral === true && step.kind === 'check' && step.isOfSources === true;
    const outcomes = await Promise.allSettled([
      this.#runBeforeLoads(isBeside),
      this.#runBeforeLoads((step) => !isBeside(step)).then(work),
    ]);
    // A bad source may be what failed the work, so its error comes first.
    for (const outcome of outcomes) if (outcome.status === 'rejected') throw outcome.reason;
  }

  async #runBeforeLoads(isWanted: (step: PlanStep) => boolean): Promise<void> {
    for (const step of this.#plan.steps.filter(isWanted))
      if (step.kind === 'check' || step.kind === 'store' || step.kind === 'loop') await this.#execute(step);
  }

  undoAtEnd(sql: string): void {
    this.cleanUp.add(() => this.engine.execute(sql, { ...WRITES, evenIfCancelled: true }));
  }

  /** Does one step's work, and explains its failure. */
  async during<T>(activity: Activity, work: () => Promise<T>): Promise<T> {
    if (activity.title !== this.#activity) this.request.log?.debug(`${this.request.job}: ${activity.title}`);
    this.#activity = activity.title;
    try {
      return await work();
    } catch (error) {
      await this.restart.consider(
        error,
        this.sources.some(({ access }) => access?.isGuess),
      );
      throw await this.explain(error, activity);
    }
  }

  explain(error: unknown, activity: Activity): Promise<unknown> {
    return explainFailure(error, activity, {
      plan: this.#plan,
      root: this.request.root,
      locate: async ({ source, field }) =>
        field && this.engine.stores.locate(source, field, this.sources.factsOf(source)?.access ?? {}),
    });
  }

  async #connect(): Promise<void> {
    const { address, job, use, signal, onProgress, log, createSource, runId = newRunId() } = this.request;
    const targets = this.loads.map(({ target }) => target).filter(({ layout }) => layout === 'table');
    const isOnlyRead = (source: StoredSource): boolean =>
      source.kind === 'table' &&
      source.version === undefined &&
      !createSource &&
      !targets.some((target) => mayBeSame(source, target));
    const options = {
      runId,
      tables: {
        read: [...new Set(this.#plan.sources.flatMap(({ source }) => (isOnlyRead(source) ? source.name : [])))],
        written: targets.map(({ name }) => name),
      },
      readOnly: use !== 'run',
      signal,
      onProgress: (fraction: number | undefined) => onProgress?.({ job, step: this.#activity, fraction }),
      onStatement: (sql: string) => log?.trace(sql),
      onNotice: log && ((message: string) => log.info(message)),
    };
    this.#engine = await this.during({ title: `connect to ${address.kind}` }, () => connect(address, options));
    this.cleanUp.add(() => this.engine.close());
    this.#destinations = new Destinations(this.#engine, { lockTimeout: address.lockTimeout, signal, log });
    this.cleanUp.add(() => this.destinations.release());
  }

  async #lookBehindViews(loads: readonly LoadStep[]): Promise<void> {
    const names = this.#plan.sources.flatMap(({ source }) => (source.kind === 'table' ? source.name : []));
    // Any other load takes the lock, and knows its outcome, whatever it reads.
    const isAtStake = ({ target }: LoadStep): boolean =>
      target.layout === 'table' && !target.view && !target.versioned && !this.reads(target);
    if (names.length === 0 || !loads.some(isAtStake)) return;
    const found = await this.during({ title: 'look behind views' }, () => this.engine.stores.tablesBehind(names));
    this.#behind = found.map((name) => ({ kind: 'table', name: writtenName(name) }));
  }

  #compile(server: Server): CompiledPlan {
    const plan = planRequest(this.request, { runTime: this.runTime, server, sources: this.sources });
    this.#nodeFunctions = nodeFunctionsOf(plan);
    this.#iterables = iterablesOf(plan);
    return compilePlan(plan);
  }

  async #execute(step: PlanStep): Promise<void> {
    if ('undo' in step && step.undo) this.undoAtEnd(step.undo);
    if (step.kind === 'store' && step.node)
      return runNodeCalls(this, { ...step, node: step.node }, this.#nodeFunctions);
    if (step.kind === 'store' && step.iterable)
      return feed(this, step, step.iterable, this.#iterables[step.iterable.position] as IterableSource);
    // A setting has nothing to undo, and like a check it can be sent again.
    const how = step.kind === 'check' || (step.kind === 'setup' && !step.undo) ? READS : WRITES;
    if (step.kind === 'loop') return runLoop(this, step);
    const { manifest } = this.request;
    const sql = step.kind === 'check' && manifest ? manifest.remainderOf(step, this.engine) : step.sql;
    if (sql !== undefined) await this.during(step, () => this.engine.execute(sql, how));
  }
}
