// Checks a project again as its files change, each time only the files that a change touches.

import { existsSync, statSync } from 'node:fs';
import { basename, dirname, resolve } from 'node:path';
import type { Diagnostic } from '../../compiler/entry/errors.ts';
import { EtlcError } from '../../compiler/entry/errors.ts';
import { DOCUMENT, findFiles, Imports, lastingTypeChecker } from '../../compiler/entry/loading.ts';
import { findConfig } from '../project/config-file.ts';
import type { CheckedJob } from '../project/job-planner.ts';
import {
  checkFiles,
  type LoadedFiles,
  type LoadedProject,
  linkJobs,
  type ProjectOptions,
} from '../project/load-project.ts';

export interface WatchOptions extends ProjectOptions {
  /** Ends the watching. */
  readonly signal: AbortSignal;
}

/** Either `error`, or `project`. */
export interface Round {
  readonly error?: unknown;
  readonly project?: LoadedProject;
  /** The jobs that were compiled since the last round with no error. */
  readonly redone: readonly CheckedJob[];
  readonly seconds: number;
}

/** An editor saves a file in several steps. */
const SETTLE_MILLISECONDS = 15;
const IGNORED = /[\\/](node_modules|\.[^\\/]*)([\\/]|$)/;
const FOR_ALL = /^(pipeline\.(ya?ml|conf))$/;

/** `extra` gives more files that a change of should begin a round, such as data. */
export async function* watchProject(
  paths: readonly string[],
  engines: readonly (string | undefined)[],
  options: WatchOptions,
  extra: (project: LoadedProject) => readonly string[] = () => [],
): AsyncGenerator<Round> {
  const { cwd = process.cwd(), signal } = options;
  const state = new State(paths, engines, options);
  const configFile = findConfig(dirname(findFiles(paths, cwd)[0] as string), cwd);
  const folders = [
    ...new Set([
      ...paths.map((path) => resolve(cwd, path)).map((path) => (statSync(path).isDirectory() ? path : dirname(path))),
      ...(configFile ? [dirname(configFile)] : []),
    ]),
  ];
  const isIgnored = (path: string): boolean =>
    folders.some((folder) => path.startsWith(folder) && IGNORED.test(path.slice(folder.length)));
  const watcher = (await import('chokidar')).watch(folders, { ignoreInitial: true, ignored: isIgnored, atomic: false });
  const changes = new Map<string, string>();
  const watched = new Set<string>();
  let data: readonly string[] = [];
  let wake = (): void => {};
  watcher.on('all', (event, path) => {
    changes.set(path, changes.get(path) === 'add' ? 'add' : event);
    wake();
  });
  // A second write within moments of the first is reported only here.
  watcher.on('raw', (event, name, details) => {
    const { watchedPath } = details as { watchedPath?: string };
    if (event === 'change' && watchedPath && basename(watchedPath) === name && !changes.has(watchedPath))
      watcher.emit('all', 'change', watchedPath);
  });
  watcher.on('error', () => undefined);
  signal.addEventListener('abort', () => wake());
  try {
    await new Promise<void>((ready) => watcher.once('ready', ready));
    for (let isDue = true; !signal.aborted; ) {
      if (isDue) {
        const round = await state.round();
        data = round.project ? extra(round.project) : data;
        const outside = [...state.dependencies(), ...data].filter(
          (file) => !watched.has(file) && !folders.some((folder) => file.startsWith(folder)),
        );
        for (const file of outside) watched.add(file);
        watcher.add(outside);
        yield round;
      }
      if (changes.size === 0 && !signal.aborted) await new Promise<void>((woken) => (wake = woken));
      await new Promise((settled) => setTimeout(settled, SETTLE_MILLISECONDS));
      const batch = new Map(changes);
      changes.clear();
      isDue = state.note(batch) || [...batch.keys()].some((path) => data.some((place) => path.startsWith(place)));
    }
  } finally {
    await Promise.all([watcher.close(), state.close()]);
  }
}

class State {
  readonly #imports = new Imports();
  readonly #types = lastingTypeChecker();
  readonly #jobs = new Map<string, readonly CheckedJob[]>();
  /** The files to check in the next round: those that have changed, and those that have errors. */
  readonly #due = new Set<string>();
  readonly #redone = new Set<string>();
  readonly #named = new Set<string>();
  readonly #stamps = new Map<string, string>();
  #files: readonly string[] | undefined;
  #last: LoadedFiles | undefined;

  constructor(
    private readonly paths: readonly string[],
    private readonly engines: readonly (string | undefined)[],
    private readonly options: ProjectOptions,
  ) {}

  /** Gives whether any of the changes matters. */
  note(changes: ReadonlyMap<string, string>): boolean {
    const changed = new Set(
      [...changes.keys()].filter(
        (path) =>
          (/\.m?[jt]s$/.test(path) || (DOCUMENT.test(path) && !path.endsWith('.plan.json'))) && this.#hasChanged(path),
      ),
    );
    if (changed.size === 0) return false;
    const isTouched = (roots: readonly string[]): boolean =>
      [...this.#imports.closure(roots)].some((file) => changed.has(file));
    const isForAll = isTouched(this.#common()) || [...changed].some((path) => FOR_ALL.test(basename(path)));
    const isForDocuments =
      [...changed].some((path) => /\.(ya?ml|conf|hocon)$/.test(path)) || isTouched([...this.#named]);
    const touched = (this.#files ?? []).filter(
      (file) => isForAll || isTouched([file]) || (isForDocuments && DOCUMENT.test(file)),
    );
    for (const file of touched) this.#due.add(file);
    for (const path of changed) this.#imports.forget(path);
    const hasMoved = [...changed].some((path) => changes.get(path) === 'add' || !existsSync(path));
    if (hasMoved) {
      this.#imports.forget();
      this.#files = undefined;
    }
    return hasMoved || this.#due.size > 0;
  }

  async round(): Promise<Round> {
    const start = performance.now();
    const outcome = await this.#check().then(
      (project) => ({ project, redone: project.jobs.filter(({ file }) => this.#redone.has(file)) }),
      (error: unknown) => ({ error, redone: [] }),
    );
    if ('project' in outcome) this.#redone.clear();
    return { ...outcome, seconds: (performance.now() - start) / 1000 };
  }

  dependencies(): Set<string> {
    return this.#imports.closure([...(this.#files ?? []), ...this.#named, ...this.#common()]);
  }

  close(): Promise<void> {
    return this.#types.close();
  }

  async #check(): Promise<LoadedProject> {
    const files = this.#files ?? findFiles(this.paths, this.options.cwd ?? process.cwd());
    this.#files = files;
    const due = files.filter((file) => this.#due.has(file) || !this.#jobs.has(file));
    if (due.length > 0) {
      const { loaded, errors, hasSyntaxError } = await checkFiles(
        due,
        this.engines,
        { ...this.options, checkTypes: this.#types.check, isWatching: true },
        due.length < files.length,
      );
      for (const file of loaded.named) this.#named.add(file);
      this.#due.clear();
      for (const file of due) {
        this.#jobs.set(file, []);
        this.#redone.add(file);
      }
      for (const job of loaded.jobs) this.#jobs.set(job.file, [...(this.#jobs.get(job.file) ?? []), job]);
      for (const file of hasSyntaxError ? due : this.#blamed(due, errors)) this.#due.add(file);
      this.#last = { ...loaded, hasComponents: loaded.hasComponents || Boolean(this.#last?.hasComponents) };
      if (errors.length > 0) throw new EtlcError(errors);
    }
    // A job that two files export is one job.
    const jobs = new Map(
      files.flatMap((file) => this.#jobs.get(file) ?? []).map((job) => [JSON.stringify([job.name, job.place]), job]),
    );
    // Each round loads its own copy of the jobs that its files import.
    const names = new Set([...jobs.values()].map(({ name }) => name));
    const others = (found: readonly CheckedJob[]): CheckedJob[] =>
      found.filter(({ name }) => !names.has(name) && names.add(name));
    const last = this.#last as LoadedFiles;
    const referenced = others([...jobs.values()].flatMap(({ references }) => [...references]));
    return linkJobs({ ...last, files, jobs: [...jobs.values()], referenced, peers: others(last.peers) }, this.options);
  }

  /** An error that lies in none of their own files may be any file's. */
  #blamed(files: readonly string[], errors: readonly Diagnostic[]): readonly string[] {
    const guilty = errors.map(({ place }) =>
      files.filter((file) => place && this.#imports.closure([file]).has(place.file)),
    );
    return guilty.some((found) => found.length === 0) ? files : guilty.flat();
  }

  #common(): string[] {
    const { cwd = process.cwd(), paramFiles = [] } = this.options;
    return [
      this.#last?.project.configFile ?? findConfig(cwd, cwd) ?? [],
      ...paramFiles.map((file) => resolve(cwd, file)),
    ].flat();
  }

  /** One save may be reported twice. */
  #hasChanged(path: string): boolean {
    const entry = statSync(path, { throwIfNoEntry: false, bigint: true });
    const [stamp, before] = [`${entry?.mtimeNs} ${entry?.size}`, this.#stamps.get(path)];
    this.#stamps.set(path, stamp);
    return stamp !== before;
  }
}
