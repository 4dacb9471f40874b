import type { Redirect } from '../../../compiler/entry/compiling.ts';
import { failure, Problem } from '../../../compiler/entry/errors.ts';
import type { Target } from '../../../compiler/entry/plans.ts';
import type { LoadSummary } from '../../../dsl/observe.ts';
import type { CheckedJob } from '../../project/job-planner.ts';
import type { LoadedProject } from '../../project/load-project.ts';
import type { Destinations } from '../../publish/destinations.ts';
import { openInventory, type SandboxEntry } from '../../state/sandboxes.ts';
import { placeOfTarget, withDestinations } from '../with-destinations.ts';
import { type Named, namesIn, SandboxLayout, targetsOf } from './layout.ts';

interface SandboxUse {
  readonly jobs: readonly CheckedJob[];
  readonly writes: boolean;
  readonly signal?: AbortSignal | undefined;
}

/** Stands between jobs and production: they write only here, and read here what has been built here. */
export class Sandbox {
  readonly #entries = new Map<string, SandboxEntry>();
  readonly #built = new Set<string>();

  private constructor(
    private readonly layout: SandboxLayout,
    private readonly loaded: LoadedProject,
  ) {}

  /** With `writes`, it first gives each target of the jobs its place, and stores that. */
  static async open(name: string, loaded: LoadedProject, { jobs, writes, signal }: SandboxUse): Promise<Sandbox> {
    const layout = new SandboxLayout(name, loaded);
    layout.requireFree();
    const sandbox = new Sandbox(layout, loaded);
    const task = layout.task(jobs, { title: `open the sandbox ${name}`, readOnly: !writes, signal });
    const written = jobs.flatMap(targetsOf);
    const upstream = [...loaded.graph.reach(jobs, 'upstream')].flatMap(targetsOf);
    const homes = layout.homesOf([...written, ...jobs.flatMap(namesIn), ...upstream]);
    await withDestinations(task, async (destinations) => {
      const wanted = (names: readonly Named[]): typeof written => written.filter((target) => names.includes(target));
      if (writes)
        await destinations.lockAll(homes.flatMap(({ home, names }) => (wanted(names).length > 0 ? home : [])));
      for (const { home, names } of homes) {
        const inventory = await openInventory(destinations, home);
        const listed = inventory.body?.entries ?? [];
        const entries = [...listed];
        const keys = names.map((each) => layout.keyOf(each));
        for (const entry of entries) {
          sandbox.#entries.set(entry.key, entry);
          const matters = entry.layout !== 'table' || keys.includes(entry.key);
          if (matters && (await destinations.exists(placeOfTarget(task, entry)))) sandbox.#built.add(entry.key);
        }
        for (const target of wanted(names))
          if (!sandbox.#entries.has(layout.keyOf(target))) entries.push(await sandbox.#place(destinations, target));
        if (writes && entries.length > listed.length) await inventory.save({ entries });
      }
    });
    return sandbox;
  }

  /** The name of a target's rows here, if they have been built. */
  builtAs(target: Named): string | undefined {
    const key = this.layout.keyOf(target);
    return this.#built.has(key) ? this.#entries.get(key)?.name : undefined;
  }

  redirectFor(job: CheckedJob): Redirect {
    const { layout } = this;
    const own = new Set(targetsOf(job).map((target) => layout.keyOf(target)));
    return {
      target: (name, isTable) => {
        const entry = this.#entries.get(layout.keyOf({ name, isTable }));
        if (entry) return entry.name;
        throw failure(
          'usage',
          `Job "${job.name}" now writes ${name}, which has no place in the sandbox.`,
          'Let it write the same targets for every interval.',
        );
      },
      source: (name, isTable) => {
        const key = layout.keyOf({ name, isTable });
        const isHere = (other: string): boolean => own.has(other) || this.#built.has(other);
        if (isTable) return isHere(key) ? (this.#entries.get(key) as SandboxEntry).name : name;
        if ([...this.#entries.keys()].some((other) => key.startsWith(other) && isHere(other)))
          return layout.pathFor(name);
        const { graph } = this.loaded;
        const spanned = graph
          .writersOf(graph.keyOf(job, name, false))
          .find(({ load }) => this.builtAs({ name: load.target.name, isTable }));
        if (!spanned) return name;
        throw new Problem(
          'unsupported',
          `${name} takes in ${spanned.load.target.name}, which is built in the sandbox, and other files, which are not.`,
          'Name each path, or read the job with fromJob().',
        );
      },
    };
  }

  /** `loads` have the names that they were written under. */
  noteBuilt(loads: readonly LoadSummary[]): void {
    for (const { key, name } of this.#entries.values())
      if (loads.some(({ target }) => target === name)) this.#built.add(key);
  }

  /** What is there and not in the inventory is someone's own, and stays. */
  async #place(destinations: Destinations, target: Named & Pick<Target, 'layout'>): Promise<SandboxEntry> {
    const { layout } = this;
    const keyOf = (name: string): string => layout.keyOf({ ...target, name });
    const names = target.isTable ? layout.tablesFor(target.name) : [layout.pathFor(target.name)];
    for (const name of names) {
      const isTaken = [...this.#entries.values()].some(
        (other) => (other.layout === 'table') === target.isTable && keyOf(other.name) === keyOf(name),
      );
      if (isTaken || (await destinations.exists(placeOfTarget(layout, { ...target, name })))) continue;
      const entry = { key: layout.keyOf(target), target: target.name, name, layout: target.layout };
      this.#entries.set(entry.key, entry);
      return entry;
    }
    throw new Problem(
      'publish',
      `${names.at(-1)} is there already, and is not what this sandbox keeps for ${target.name}.`,
      'Choose another name for the sandbox.',
    );
  }
}
