// Decides how much of a job with no intervals must be done. Work is left out only on proof.

import { compareDigests } from '../../compiler/entry/compiling.ts';
import { Problem } from '../../compiler/entry/errors.ts';
import type { Fingerprint } from '../../compiler/entry/plans.ts';
import type { DataVersion, NoVersion } from '../ground/data-version.ts';
import type { JobGraph } from '../project/job-graph.ts';
import { loadsOf } from '../project/job-graph.ts';
import type { CheckedJob } from '../project/job-planner.ts';
import type { LoadedProject } from '../project/load-project.ts';
import { type Manifest, Manifests } from '../state/manifests.ts';
import { digestOf, fingerprintNow, type Place, type Places, placesOf, settingsDigest, whyAlwaysRun } from './inputs.ts';
import { type Inputs, ManifestRecorder } from './manifest-recorder.ts';
import type { SessionRequest } from './request.ts';
import type { RunEngine } from './run-engine.ts';
import type { Sandbox } from './sandbox/sandbox.ts';
import { placeOfTarget } from './with-destinations.ts';

export type Decision =
  | { readonly work: 'none'; readonly reason: string; readonly last: Manifest }
  | {
      readonly work: 'full';
      readonly reason: string;
      /** A source or a target is known to have changed since the same plan was run. */
      readonly isOutdated?: boolean;
      /** A target holds what a run with other code or parameters has made. */
      readonly isOfOtherPlan?: boolean;
      /** It runs for a source alone. */
      readonly isForSource?: true;
      /** Missing if the run can leave no manifest. */
      readonly recorder?: ManifestRecorder | undefined;
      /** Their versions, unless the job runs whatever those are. */
      readonly sources?: ReadonlyMap<Place, DataVersion>;
    };

interface Run extends Pick<SessionRequest, 'use' | 'force' | 'fullRefresh' | 'runKey' | 'signal'> {
  /** In the order in which they will begin. */
  readonly jobs: readonly CheckedJob[];
  readonly sandbox: Sandbox | undefined;
}

/** So much of a long run's manifests is lost if it is killed. */
const FLUSH_MILLISECONDS = 60_000;

export class Skipping {
  readonly manifests: Manifests;
  readonly #graph: JobGraph<CheckedJob>;
  readonly #settings: string;
  /** A hook may set a variable that a job's functions read. */
  readonly #hasHooks: boolean;
  readonly #undecided: Set<CheckedJob>;
  /** In a dry run. */
  readonly #wouldRun = new Set<CheckedJob>();
  /** The checks that sources have passed, in any job. */
  readonly #passed = new Set<string>();
  /** As they were seen since anything last wrote, by the key of their place. */
  #versions = new Map<string, DataVersion>();
  #skippedInARow = 0;
  #flushedAt = Date.now();

  constructor(
    private readonly loaded: LoadedProject,
    private readonly engine: RunEngine,
    private readonly run: Run,
  ) {
    this.#graph = loaded.graph;
    this.#settings = settingsDigest(loaded.engines[0]);
    this.#undecided = new Set(run.jobs.filter(({ declared }) => !declared.schedule));
    this.#hasHooks = [loaded.project.config, ...run.jobs.map(({ declared }) => declared)].some(
      ({ hooks = {} }) => Object.keys(hooks).length > 0,
    );
    let hasTold = false;
    this.manifests = new Manifests((target, error) => {
      if (hasTold || run.signal?.aborted) return;
      hasTold = true;
      loaded.log.info(
        `No manifest can be kept for ${target}, so its job will run in full each time: ${error.message.split('\n')[0]}`,
      );
    });
  }

  async decide(job: CheckedJob): Promise<Decision> {
    this.#undecided.delete(job);
    const decision = await this.#decide(job);
    if (decision.work === 'none') this.#skippedInARow++;
    return decision;
  }

  async #decide(job: CheckedJob): Promise<Decision> {
    const { force, fullRefresh, runKey } = this.run;
    const asked = fullRefresh ? 'a full refresh was asked for' : force ? 'it was forced' : undefined;
    const before = [...this.#graph.upstreamOf(job)].find((other) => this.#wouldRun.has(other));
    const fingerprint = this.#fingerprintOf(job);
    const always =
      whyAlwaysRun({ ...job, fingerprint: fingerprint ?? job.fingerprint }, this.#graph) ??
      (before && `"${before.name}" would run before it`);
    // A run key holds back a merge or the like only if it is made from the same, even in a job that always runs.
    const isKeyed = runKey !== undefined && loadsOf(job).some(({ target: { mode } }) => mode && mode !== 'append');
    const places = always && !isKeyed ? undefined : this.#placesOf(job);
    if (!places || !fingerprint)
      return { work: 'full', reason: asked ?? always ?? 'what it reads is not known beforehand' };

    const versions = await this.#look(job, places, (asked ?? always) === undefined);
    const versionOf = ({ key }: Place): DataVersion => versions.get(key) as DataVersion;
    const lacking = (place: Place): string => `${place.source.name} ${(versionOf(place) as NoVersion).reason}`;
    const sources = new Map(places.sources.map((place) => [place, versionOf(place)]));
    const unknown = places.sources.find((place) => versionOf(place).id === undefined);
    if (unknown && always) return { work: 'full', reason: asked ?? always };
    if (unknown) return { work: 'full', reason: asked ?? lacking(unknown), sources, isForSource: true };

    const inputs = this.#inputsOf(job, fingerprint, places, versions);
    const recorder = new ManifestRecorder(this.manifests, this.loaded, job, inputs, asked ? new Set() : this.#passed);
    if (always) return { work: 'full', reason: asked ?? always, recorder };
    const full = (reason: string, isOutdated = false): Extract<Decision, { work: 'full' }> => ({
      work: 'full',
      reason,
      isOutdated,
      recorder,
      sources,
    });
    if (asked) return full(asked);
    const gone = places.targets.find((place) => versionOf(place).id === undefined);
    if (gone) return full(lacking(gone), (versionOf(gone) as NoVersion).isMissing);

    const manifests = await this.#manifestsOf(job, places);
    for (const check of manifests.flatMap((manifest) => manifest?.checks ?? [])) this.#passed.add(check);
    for (const [at, place] of places.targets.entries()) {
      const manifest = manifests[at];
      const plan = compareDigests(manifest?.fingerprint, inputs.fingerprint);
      if (!manifest || plan === 'unknown') return full(`${place.source.name} has no manifest`);
      if (plan === 'changed')
        return {
          ...full('its code or its parameters have changed'),
          isOfOtherPlan: manifest.version === versionOf(place).id,
        };
      if (manifest.settings !== inputs.settings) return full('the engine’s settings have changed');
      if (manifest.time !== inputs.time)
        return full('it reads the time of the run', manifest.version !== versionOf(place).id);
      const changed = [...inputs.sources].find(([, digest]) => !manifest.sources.includes(digest));
      if (changed) return { ...full(`${changed[0].source.name} has changed`, true), isForSource: true };
      if (manifest.version !== versionOf(place).id)
        return full(`${place.source.name} is no longer as this job left it`, true);
    }
    return { work: 'none', reason: 'its plan, sources and targets are unchanged', last: manifests[0] as Manifest };
  }

  /**
   * A digest of the versions that a job's sources have, as far as they have any. It is for `--resume`, since a job may
   * end with no manifest. Asked just before `decide`, it costs nothing more for a job that can be skipped.
   */
  async sourcesNow(job: CheckedJob): Promise<string | undefined> {
    this.#undecided.delete(job);
    const places = this.#placesOf(job);
    if (!places) return undefined;
    const { force, fullRefresh } = this.run;
    const versions = await this.#look(job, places, !force && !fullRefresh && !whyAlwaysRun(job, this.#graph));
    const others = places.sources.filter(({ key }) => !places.targets.some((target) => target.key === key));
    const ids = others.map(({ key }) => versions.get(key)?.id);
    return digestOf(ids, job.holdsSecret ? job.name : undefined);
  }

  async lacksTarget(job: CheckedJob): Promise<boolean> {
    const places = this.#placesOf(job);
    if (!places) return false;
    const versions = await this.#look(job, places, true);
    return places.targets.some(({ key }) => (versions.get(key) as NoVersion).isMissing);
  }

  /** To be called after a job that did any work, however that ended. */
  async afterWork(job: CheckedJob): Promise<void> {
    if (this.run.use !== 'run') return void this.#wouldRun.add(job);
    this.forgetVersions();
    if (Date.now() - this.#flushedAt > FLUSH_MILLISECONDS) await this.flush();
  }

  /** For when anything may have been written, as by a hook. */
  forgetVersions(): void {
    [this.#versions, this.#skippedInARow] = [new Map(), 0];
  }

  /** Never rejects. */
  async flush(): Promise<void> {
    this.#flushedAt = Date.now();
    if (!this.manifests.hasUnwritten || this.run.signal?.aborted) return;
    await this.engine
      .use('manifests', ({ stores }) => this.manifests.flush(stores))
      .catch((error: Error) => this.loaded.log.debug(`The manifests were not written: ${error.message}`));
  }

  #fingerprintOf(job: CheckedJob): Fingerprint | undefined {
    const now = this.#hasHooks ? fingerprintNow(job, this.loaded.engines[0]) : job.fingerprint;
    // Only the text that a `fromSql` had at first is asked for its version.
    return now?.job !== job.fingerprint.job && now?.unpinned.some(({ kind }) => kind === 'fromSql') ? undefined : now;
  }

  /** Gives nothing if the sandbox refuses one, which the job itself will tell. */
  #placesOf(job: CheckedJob): Places | undefined {
    try {
      return placesOf(job, this.#graph, this.loaded.engines[0], this.run.sandbox?.redirectFor(job));
    } catch (error) {
      if (error instanceof Problem) return undefined;
      throw error;
    }
  }

  /** The more jobs have been skipped in a row, the more of those to come it asks about in the same statement. */
  #look(job: CheckedJob, own: Places, withTargets: boolean): Promise<ReadonlyMap<string, DataVersion>> {
    const all = (places: Places | undefined): Place[] => (places ? [...places.sources, ...places.targets] : []);
    const needed = withTargets ? all(own) : own.sources;
    const known = this.#versions;
    const hasAll = (): boolean => needed.every(({ key }) => known.has(key));
    if (hasAll()) return Promise.resolve(known);
    return this.engine.use(job.name, async ({ stores }) => {
      if (hasAll()) return known;
      const ahead = [...this.#undecided]
        .slice(0, this.#skippedInARow)
        .flatMap((other) => (whyAlwaysRun(other, this.#graph) ? [] : all(this.#placesOf(other))));
      const asked = [...new Map([...needed, ...ahead].map((place) => [place.key, place])).values()].filter(
        ({ key }) => !known.has(key),
      );
      const found = await stores.versionsOf(asked);
      for (const [at, { key }] of asked.entries()) known.set(key, found[at] as DataVersion);
      return known;
    });
  }

  #inputsOf(
    job: CheckedJob,
    fingerprint: Fingerprint,
    { sources }: Places,
    versions: ReadonlyMap<string, DataVersion>,
  ): Inputs {
    const salt = job.holdsSecret ? job.name : undefined;
    const digest = (...parts: readonly unknown[]): string => digestOf(parts, salt);
    const readsTime = fingerprint.unpinned.some(({ kind }) => kind === 'now');
    return {
      fingerprint: fingerprint.job,
      settings: this.#settings,
      time: readsTime ? this.loaded.runTime : undefined,
      sources: new Map(sources.map((place) => [place, digest(place.key, versions.get(place.key)?.id)])),
      digest,
      isPlanSame: () => this.#fingerprintOf(job)?.job === fingerprint.job,
    };
  }

  #manifestsOf(job: CheckedJob, { targets }: Places): Promise<(Manifest | undefined)[]> {
    const here = { address: this.loaded.engines[0], root: job.root };
    return this.engine.use(job.name, async ({ stores }) => {
      const found: (Manifest | undefined)[] = [];
      for (const [at, { target }] of loadsOf(job).entries()) {
        const { name } = (targets[at] as Place).source;
        found.push(await this.manifests.read(stores, placeOfTarget(here, { ...target, name })));
      }
      return found;
    });
  }
}
