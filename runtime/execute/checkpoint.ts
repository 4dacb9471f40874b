// Which jobs of a run have ended well, so that the run can be resumed.

import { createHash } from 'node:crypto';
import { existsSync, readFileSync, writeFileSync } from 'node:fs';
import { jsonText } from '../../compiler/entry/plans.ts';
import { appendLine, stateFile } from '../observe/run-history.ts';
import type { CheckedJob, LoadedProject } from '../project/load-project.ts';

const digest = (value: unknown): string => createHash('sha256').update(jsonText(value)).digest('hex').slice(0, 16);

/** A job counts as done only as it was: with other code or parameters it has other SQL. */
const fingerprint = ({ name, plans }: CheckedJob): string =>
  digest([
    name,
    plans[0]?.sources.map(({ source }) => source),
    plans[0]?.steps.map((step) => [step.sql, step.kind === 'load' && step.target]),
  ]);

const entryOf = (job: CheckedJob): object => ({ formatVersion: 1, job: job.name, done: fingerprint(job) });

export class Checkpoint {
  readonly #name: string;

  /** Each set of paths has its own, on each engine. */
  constructor(
    private readonly loaded: LoadedProject,
    paths: readonly string[],
  ) {
    this.#name = `checkpoint-${digest([paths, loaded.engines, loaded.project.environment])}.jsonl`;
  }

  /** The jobs that the last run did not finish or that have changed since, and all after them. */
  remaining(): CheckedJob[] {
    const { jobs, graph } = this.loaded;
    const lines = new Set(this.#lines());
    const stale = graph.reach(
      jobs.filter((job) => !lines.has(JSON.stringify(entryOf(job)))),
      'downstream',
    );
    return jobs.filter((job) => stale.has(job));
  }

  /** Forgets the jobs that are about to run. */
  begin(toRun: readonly CheckedJob[]): void {
    const names = new Set(toRun.map(({ name }) => JSON.stringify(name)));
    this.#harmlessly(() => {
      const kept = this.#lines().filter((line) => !names.has(/"job":("[^"]*")/.exec(line)?.[1] ?? ''));
      writeFileSync(this.#file(true), kept.map((line) => `${line}\n`).join(''));
    });
  }

  note(job: CheckedJob): void {
    this.#harmlessly(() => appendLine(this.#file(true), entryOf(job)));
  }

  #file(create: boolean): string {
    return stateFile(this.loaded.project.root, this.#name, { create });
  }

  #lines(): string[] {
    return existsSync(this.#file(false)) ? readFileSync(this.#file(false), 'utf8').split('\n').filter(Boolean) : [];
  }

  #harmlessly(work: () => void): void {
    try {
      work();
    } catch (error) {
      this.loaded.log.debug(`This run cannot be resumed: ${(error as Error).message}`);
    }
  }
}
