// Notes what one job's loads were made from, once they have landed.

import type { CheckStep, LoadStep, StoredSource } from '../../compiler/entry/plans.ts';
import { Overtaken, type StagedLoad } from '../ground/destination.ts';
import type { CheckedJob } from '../project/job-planner.ts';
import type { LoadedProject } from '../project/load-project.ts';
import type { Manifest, Manifests } from '../state/manifests.ts';
import type { Findings } from './audit.ts';
import { type Place, placeOf } from './inputs.ts';
import type { Session } from './session.ts';

/** What a job is about to be run with. */
export interface Inputs extends Pick<Manifest, 'fingerprint' | 'settings' | 'time'> {
  /** The digest of each with its version, which was taken before any was read. */
  readonly sources: ReadonlyMap<Place, string>;
  digest(...parts: readonly unknown[]): string;
  /** The hook of a job that runs beside it may change its plan. */
  isPlanSame(): boolean;
}

export class ManifestRecorder {
  readonly #checks = new Set<string>();
  #hasLeftOutChecks = false;
  /** A source is known to have changed since its version was taken. */
  #isOvertaken = false;

  /** `passed` has the checks that need not be made again, and gains this job's. */
  constructor(
    private readonly manifests: Manifests,
    private readonly loaded: LoadedProject,
    private readonly job: CheckedJob,
    private readonly inputs: Inputs,
    private readonly passed: Set<string>,
  ) {}

  /** Equal for two tries that read the same. */
  get sourcesDigest(): string {
    return this.inputs.digest([...this.inputs.sources.values()].sort());
  }

  /** The same, if the job is the same too. */
  get inputsDigest(): string {
    return this.inputs.digest(this.inputs.fingerprint, this.inputs.settings, this.sourcesDigest);
  }

  /** An earlier session may have ended before its checks did. */
  begin(): void {
    this.#checks.clear();
    this.#hasLeftOutChecks = false;
  }

  /** What is left of a check once the parts that their sources have passed at this version are taken out. */
  remainderOf({ sql, parts }: CheckStep, { server }: Session['engine']): string | undefined {
    const left = parts?.filter(({ source, sql: part }) => {
      const version = this.#digestOf(source);
      const check = this.inputs.digest(version, this.inputs.settings, part.replaceAll(server.runId, ''));
      this.#checks.add(check);
      return this.#isOvertaken || version === undefined || !this.passed.has(check);
    });
    if (!left || left.length === parts?.length) return sql;
    this.#hasLeftOutChecks = true;
    return left.map((part) => `(\n${part.sql}\n)`).join('\nunion all\n') || undefined;
  }

  /** Has the job begin again, with all its checks, if a source that went unchecked may have changed. */
  async beforePublishing(session: Session): Promise<void> {
    if (!this.#hasLeftOutChecks || (await this.#areUnchanged(session))) return;
    this.#isOvertaken = true;
    throw new Overtaken('a source');
  }

  /** With the locks still held. It never rejects: the rows have landed. */
  async end(session: Session, landed: ReadonlyMap<LoadStep, StagedLoad>, findings: Findings): Promise<void> {
    const { log, secrets } = this.loaded;
    const { fingerprint, settings, time, sources } = this.inputs;
    const made = {
      ...{ fingerprint, settings, time, sources: [...new Set(sources.values())], checks: [...this.#checks] },
      ...{ audits: secrets.scrub(findings.audits), metrics: secrets.metrics(findings.metrics) },
    };
    try {
      const versions = new Map<LoadStep, string>();
      for (const [step, load] of landed) {
        const { id } = await load.versionMade();
        if (id !== undefined) versions.set(step, id);
      }
      if (versions.size === 0 || !this.inputs.isPlanSame() || !(await this.#areUnchanged(session))) return;
      for (const check of this.#checks) this.passed.add(check);
      for (const [{ target }, version] of versions)
        await this.manifests.note(session.engine.stores, target, { ...made, version });
    } catch (error) {
      log.debug(`${this.job.name}: no manifest was noted: ${(error as Error).message}`);
    }
  }

  /** The version from before would not do alone, since a source may come back to it, as by a rollback. */
  async #areUnchanged({ engine, read }: Session): Promise<boolean> {
    const { sources, digest } = this.inputs;
    if (this.#isOvertaken || read.some((source) => this.#digestOf(source) === undefined)) return false;
    const now = await engine.stores.versionsOf([...sources.keys()]);
    return [...sources].every(([{ key }, before], at) => digest(key, now[at]?.id) === before);
  }

  #digestOf(source: StoredSource): string | undefined {
    const { key } = placeOf(this.job, this.loaded.graph, this.loaded.engines[0], source);
    return [...this.inputs.sources].find(([place]) => place.key === key)?.[1];
  }
}
