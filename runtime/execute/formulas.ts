import { hash } from 'node:crypto';
import { readFileSync, writeFileSync } from 'node:fs';
import { ownVersion } from '../../compiler/entry/errors.ts';
import type { Params } from '../../compiler/entry/loading.ts';
import { jsonText } from '../../compiler/entry/plans.ts';
import { boundary, type Schedule, timeFrom } from '../../dsl/interval.ts';
import type { TimestampString } from '../../dsl/row-types.ts';
import { parseStored } from '../ground/state-store.ts';
import { stateFile } from '../observe/run-history.ts';
import { MASK } from '../observe/secrets.ts';
import { type CheckedJob, ownLoads } from '../project/job-planner.ts';
import type { Formula } from '../state/progress.ts';
import { slowDigest } from '../state/slow-digest.ts';

// Tells whether stored rows were made by the formulas that a job has now.

function digestOf(job: CheckedJob, salt: string | undefined): string {
  const kept = ownLoads(job).flatMap(({ target, digests }) =>
    target.mode ? [digests?.rows, Object.entries(digests?.columns ?? {}).sort()] : [],
  );
  const text = JSON.stringify(kept);
  return salt === undefined ? hash('sha256', text).slice(0, 12) : slowDigest(text, salt);
}

/** Whether a hint may speak of a full refresh. A table may be another program's, whose rows and columns it would drop. */
export function mayRefresh(job: CheckedJob): boolean {
  return ownLoads(job).every(({ target }) => target.layout !== 'table');
}

/** The one of `known` that the job still has, or else a new one. */
export function currentFormula(job: CheckedJob, runTime: TimestampString, known: readonly Formula[]): Formula {
  // It is not random, since runs that begin side by side must come to one id.
  const salt = job.holdsSecret ? `${job.name} ${ownVersion()}` : undefined;
  const isSame = (formula: Formula): boolean => {
    // Another release may translate the same code in other words.
    if (formula.release !== ownVersion() || formula.id === digestOf(job, formula.salt)) return true;
    try {
      const plannedAt = (schedule: Schedule): TimestampString =>
        boundary(formula.start ?? schedule.start, schedule.every);
      return digestOf(job.under({ ...formula, plannedAt }), formula.salt) === formula.id;
    } catch {
      return false;
    }
  };
  const jobs = new Set([job]);
  for (const each of jobs) for (const other of each.references) jobs.add(other);
  const openParams = ({ name, shownParams }: CheckedJob): [string, Params] => [
    name,
    Object.fromEntries(
      Object.entries(JSON.parse(jsonText(shownParams))).filter(([, value]) => !JSON.stringify(value).includes(MASK)),
    ),
  ];
  const start = timeFrom(job.bound.interval?.start) ?? undefined;
  return (
    known.findLast(isSame) ?? {
      id: digestOf(job, salt),
      salt,
      release: ownVersion(),
      runTime,
      start,
      params: Object.fromEntries([...jobs].map(openParams)),
    }
  );
}

const FORMAT_VERSION = 1;

/** For a job with no intervals the formula is kept in the project's folder, so that its load needs no helper table. */
export class StoredFormula {
  readonly #name: string;
  readonly #stored: Formula | undefined;
  readonly #current: Formula;

  /** `targets` tell its targets from those of other engines and sandboxes. */
  constructor(
    private readonly job: CheckedJob,
    runTime: TimestampString,
    targets: unknown,
  ) {
    const key = jsonText([job.name, targets]);
    this.#name = `formula-${job.writesToSecret ? slowDigest(key, job.name) : hash('sha256', key).slice(0, 16)}.json`;
    try {
      this.#stored = parseStored<Formula & { formatVersion: number }>(
        job.name,
        () => readFileSync(stateFile(job.root, this.#name), 'utf8'),
        FORMAT_VERSION,
      );
    } catch {
      // It serves a warning alone.
    }
    this.#current = currentFormula(job, runTime, this.#stored ? [this.#stored] : []);
  }

  get hasChanged(): boolean {
    return this.#stored !== undefined && this.#stored !== this.#current;
  }

  /** Notes that all the stored rows have the formula of now. */
  save(): void {
    if (this.#stored === this.#current) return;
    try {
      writeFileSync(
        stateFile(this.job.root, this.#name, { create: true }),
        JSON.stringify({ formatVersion: FORMAT_VERSION, ...this.#current }),
      );
    } catch {
      // A folder that cannot be written must not fail a run that has landed.
    }
  }
}
