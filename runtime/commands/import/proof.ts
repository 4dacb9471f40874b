// Decides, try by try, which form of each model is kept. Steps stay only if SQL does no better.
import type { EngineOptions } from '../../execute/request.ts';
import type { CheckedJob } from '../../project/job-planner.ts';
import type { LoadedFiles } from '../../project/load-project.ts';
import { ADAPTERS } from './adapters.ts';
import { type Comparison, compare, type Expected } from './compare.ts';
import type { Origin } from './nodes.ts';
import { tidied, withClockAt } from './query-text.ts';
import type { Written } from './writer.ts';

export interface Verdict extends Omit<Comparison, 'rows'> {
  /** `sameNow`: it reads the clock, and gives what dbt's SQL gives at the same moment. */
  readonly rows: Comparison['rows'] | 'sameNow';
  /** Another form of the model could not mend it. */
  readonly isSettled?: boolean;
}

export class Proof {
  /** Why a node is not written in its first form. */
  readonly setbacks = new Map<string, string>();
  readonly verdicts = new Map<string, Verdict>();
  readonly #byFingerprint = new Map<string, Verdict | undefined>();
  /** How the steps of a model differed, while its SQL is tried. */
  readonly #onTrial = new Map<string, Verdict>();
  readonly #tried = new Set<string>();

  constructor(
    private readonly origin: Origin,
    private readonly options: EngineOptions,
  ) {}

  /** Compares each job with dbt's rows. Says whether some node must be written anew. */
  async judge(loaded: LoadedFiles, written: ReadonlyMap<string, Written>): Promise<boolean> {
    const jobs = new Map(loaded.jobs.map((job) => [job.name, job]));
    // The code of an ephemeral model is part of its readers, so they wait until it stands.
    const unsettled = new Set<string>();
    let hasChanged = false;
    for (const [at, entry] of [...written.values()].entries()) {
      const { node, form, reads } = entry;
      const job = jobs.get(node.name);
      const isEphemeral = node.kind === 'model' && node.storage.as === 'ephemeral';
      if (!job || node.kind === 'test' || form === 'source') continue;
      let isOpen = reads.some((id) => unsettled.has(id));
      if (!isOpen) {
        this.options.onProgress?.({ job: node.name, step: 'compare its rows', fraction: at / written.size });
        const key = `${node.id} ${job.fingerprint.job}`;
        if (!this.#byFingerprint.has(key)) this.#byFingerprint.set(key, await this.#verdictOn(loaded, job, entry));
        isOpen = this.#decide(entry, this.#byFingerprint.get(key));
      }
      if (isOpen && isEphemeral) unsettled.add(node.id);
      hasChanged ||= isOpen;
    }
    return hasChanged;
  }

  async #verdictOn(loaded: LoadedFiles, job: CheckedJob, { node }: Written): Promise<Verdict | undefined> {
    const against = (expected: Expected): Promise<Comparison> => compare(loaded, job, expected, this.options);
    if (node.kind !== 'model') return node.kind === 'seed' ? against({ table: node.table }) : undefined;
    const { isNative, engine, instant } = ADAPTERS[this.origin.adapter];
    const hasTable = node.columns && node.storage.as !== 'history' && !node.readsItself;
    const withTable = hasTable ? await against({ table: node.table }) : undefined;
    if (!isNative || (withTable && withTable.rows !== 'differing')) return withTable;
    const sql = tidied(node.wholeSql, engine);
    const atRunTime = withClockAt(sql, engine, `cast('${loaded.runTime}' as ${instant})`);
    // Steps read the time of the run, and SQL reads the engine's clock.
    let withSql = await against({ sql: atRunTime });
    if (withSql.rows === 'differing' && atRunTime !== sql) withSql = await against({ sql });
    if (!withTable || withSql.rows === 'differing') return withTable ?? withSql;
    return atRunTime !== sql || /\bcurrent_date\b/i.test(sql)
      ? { rows: 'sameNow', columns: [] }
      : { ...withTable, isSettled: true, text: `${withTable.text}; dbt’s own SQL now gives the job’s rows` };
  }

  /** Says whether the node changes its form. */
  #decide({ node: { id, kind }, form }: Written, verdict: Verdict | undefined): boolean {
    if (!verdict) return false;
    this.verdicts.set(id, verdict);
    const asSteps = this.#onTrial.get(id);
    this.#onTrial.delete(id);
    if (verdict.rows !== 'differing' || verdict.isSettled) return false;
    if (asSteps) return asSteps.columns.every((name) => verdict.columns.includes(name)) && this.setbacks.delete(id);
    if (form !== 'steps' || this.#tried.has(id)) return false;
    this.#tried.add(id);
    this.#onTrial.set(id, verdict);
    this.setbacks.set(id, `${kind === 'seed' ? 'read from its file' : 'as steps'}, ${verdict.text}`);
    return true;
  }
}
