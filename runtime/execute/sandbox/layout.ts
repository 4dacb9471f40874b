import { basename, isAbsolute, posix, relative, sep } from 'node:path';
import picomatch from 'picomatch';
import { failure } from '../../../compiler/entry/errors.ts';
import type { Target } from '../../../compiler/entry/plans.ts';
import { hasScheme, placeKey, tableName, withoutSlash, writtenName } from '../../../compiler/entry/plans.ts';
import { DIALECTS } from '../../../compiler/entry/statements.ts';
import { type EngineAddress, isInMemory, pathResolver } from '../../ground/engine-address.ts';
import { sameName } from '../../ground/same-name.ts';
import type { TargetPlace } from '../../ground/stores.ts';
import { loadsOf, sourcesOf } from '../../project/job-graph.ts';
import type { CheckedJob } from '../../project/job-planner.ts';
import type { LoadedProject } from '../../project/load-project.ts';
import { INVENTORY_NAME } from '../../state/sandboxes.ts';
import { placeOfTarget, type Task } from '../with-destinations.ts';

// Where a sandbox keeps what stands for each target.

/** A path or a table, as a job names it. */
export interface Named {
  readonly name: string;
  readonly isTable: boolean;
}

export const targetsOf = (job: CheckedJob): (Named & Pick<Target, 'layout'>)[] =>
  loadsOf(job).map(({ target: { name, layout } }) => ({ name, layout, isTable: layout === 'table' }));

export const namesIn = (job: CheckedJob): Named[] => [
  ...targetsOf(job),
  ...sourcesOf(job).map(({ source }) => ({ name: source.name, isTable: source.kind === 'table' })),
];

export const SANDBOX_NAME = /^[A-Za-z][\w-]{0,62}$/;

export class SandboxLayout {
  /** Its inventory lies in its own schema, where a search for sandboxes finds it. */
  readonly address: EngineAddress;
  readonly root: string;
  /** Whether etlc itself writes the files, and so can keep their inventory among them. */
  readonly hasFolder: boolean;

  constructor(
    readonly name: string,
    private readonly loaded: Pick<LoadedProject, 'engines' | 'project' | 'graph' | 'log'>,
  ) {
    if (typeof name !== 'string' || !SANDBOX_NAME.test(name))
      throw failure(
        'usage',
        `${JSON.stringify(name)} cannot name a sandbox.`,
        'Begin with a letter, and use letters, digits, "_" and "-".',
      );
    this.address = { ...loaded.engines[0], stagingSchema: undefined };
    this.root = loaded.project.root;
    this.hasFolder = DIALECTS[this.address.kind].changesFiles === true;
  }

  /** Work on inventories, which fails in the name of the first of `jobs`. */
  task(jobs: readonly CheckedJob[], more: Pick<Task, 'title' | 'readOnly' | 'signal'>): Task {
    return { job: jobs[0]?.name ?? '', address: this.address, root: this.root, log: this.loaded.log, ...more };
  }

  keyOf({ name, isTable }: Named): string {
    if (isTable) return this.loaded.graph.keyOf(this, name, true);
    // A path's key is the same on every machine.
    return placeKey(this.liesBeside(name) ? name : this.pathFor(name), false);
  }

  /** The source or target of production that is this path or table, or lies in it. */
  usedWithin(place: Named): string | undefined {
    const keyOf = ({ name, isTable }: Named): string => this.loaded.graph.keyOf(this, name, isTable).toLowerCase();
    return this.loaded.graph.jobs.flatMap(namesIn).find((each) => keyOf(each).startsWith(keyOf(place)))?.name;
  }

  /** Refuses a name that production uses. */
  requireFree(): void {
    const { name, address, loaded } = this;
    const partsOf = (path: string): string[] => loaded.graph.keyOf(this, path, false).split('/').filter(Boolean);
    const own = partsOf(name);
    // A server lists a source's files by itself, and would not leave the sandbox's out.
    const meets = (each: Named): boolean =>
      each.isTable
        ? this.keyOf(each) === this.keyOf({ name: this.tablesFor(each.name)[0] as string, isTable: true })
        : !this.hasFolder && partsOf(each.name).every((part, at) => picomatch.isMatch(own[at] ?? '', part) || !own[at]);
    const taken = this.usedWithin({ name, isTable: false }) ?? loaded.graph.jobs.flatMap(namesIn).find(meets)?.name;
    const databases = [
      basename(address.file ?? '').replace(/\..*/, ''),
      ...(address.catalogs ?? []).map((each) => each.name),
    ];
    if (taken !== undefined || databases.some((other) => sameName(other, name)))
      throw failure(
        'usage',
        `"${name}" cannot be a sandbox, since ${taken === undefined ? 'a database has that name' : `${taken} of production would meet it`}.`,
        'Choose another name.',
      );
  }

  /** The names that a table may get, the plainest first. Two schemas may have tables of one name. */
  tablesFor(name: string): string[] {
    const parts = tableName(name);
    const [table, schema = 'default'] = parts.toReversed();
    return [table, `${schema}_${table}`].map((own) => writtenName([...parts.slice(0, -2), this.name, own as string]));
  }

  /** A URL has no place in the sandbox's folder, and on a server no absolute path has. */
  liesBeside(path: string): boolean {
    return hasScheme(path) || (isAbsolute(path) && !this.hasFolder);
  }

  /** The sandbox's folder mirrors the project's. One that lies beside a target is hidden, so that readers skip it. */
  pathFor(path: string): string {
    const { address, root, name } = this;
    if (this.liesBeside(path)) return withoutSlash(path).replace(/[^/]*$/, (last) => `.sandbox-${name}/${last}`);
    const inside = isAbsolute(path) ? relative(pathResolver(address, root)('.'), path).replaceAll(sep, '/') : path;
    return `${name}/${posix.normalize(inside).replace(/(?<=^|\/)\.\.(?=\/)/g, '__')}`;
  }

  /** Where the inventory lies that would have this path or table. Nothing can have a table of a database in memory. */
  inventoryOf({ name, isTable }: Named): TargetPlace | undefined {
    if (!isTable && this.hasFolder)
      return placeOfTarget(this, { name: `${this.name}/${INVENTORY_NAME}`, layout: 'folder' });
    const catalog = isTable ? tableName(name).slice(0, -2) : [];
    const isElsewhere = this.address.catalogs?.some((other) => sameName(other.name, catalog[0] ?? ''));
    if (isInMemory(this.address) && !isElsewhere) return undefined;
    return placeOfTarget(this, { name: writtenName([...catalog, this.name, INVENTORY_NAME]), layout: 'table' });
  }

  /** Those of some jobs, each once, with what belongs to it. */
  inventoriesOf<T extends Named>(all: readonly T[]): { inventoryAt: TargetPlace; names: T[] }[] {
    const found = new Map<string, { inventoryAt: TargetPlace; names: T[] }>();
    for (const each of all) {
      const inventoryAt = this.inventoryOf(each);
      if (!inventoryAt) continue;
      const key = this.keyOf({ name: inventoryAt.name, isTable: inventoryAt.layout === 'table' });
      if (!found.get(key)?.names.push(each)) found.set(key, { inventoryAt, names: [each] });
    }
    return [...found.values()];
  }
}
