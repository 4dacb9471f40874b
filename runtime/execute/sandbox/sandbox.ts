import type { Redirect } from '../../../compiler/entry/compiling.ts';
import { failure, Problem } from '../../../compiler/entry/errors.ts';
import { type Target, withoutSlash } from '../../../compiler/entry/plans.ts';
import { makesTarget } from '../../../dsl/loads.ts';
import type { LoadSummary } from '../../../dsl/observe.ts';
import { SANDBOX_MARKER } from '../../ground/state-store.ts';
import type { TargetPlace } from '../../ground/stores.ts';
import { type CheckedJob, ownLoads } from '../../project/job-planner.ts';
import type { LoadedProject } from '../../project/load-project.ts';
import type { Destinations } from '../../publish/destinations.ts';
import { isSealBroken, openInventory, type SandboxEntry, sealOf } from '../../state/sandboxes.ts';
import { placeOfTarget, withDestinations } from '../with-destinations.ts';
import { copyTarget } from './copy-target.ts';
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
  readonly #plainCopies = new Set<string>();
  /** The entries that this run may write, by the inventory that has them. */
  readonly #unsealed = new Map<TargetPlace, ReadonlySet<string>>();

  private constructor(
    private readonly layout: SandboxLayout,
    private readonly loaded: LoadedProject,
    private readonly jobs: readonly CheckedJob[],
  ) {}

  /** With `writes`, it gives each target of the jobs a place that is proved its own, and `seal` must follow. */
  static async open(name: string, loaded: LoadedProject, { jobs, writes, signal }: SandboxUse): Promise<Sandbox> {
    const layout = new SandboxLayout(name, loaded);
    layout.requireFree();
    const sandbox = new Sandbox(layout, loaded, jobs);
    const secretive = jobs.find(({ writesToSecret }) => writes && writesToSecret);
    if (secretive)
      throw failure(
        'parameter',
        `The name of a target of job "${secretive.name}" holds a secret, which the sandbox would store.`,
        'Keep the secret out of that name.',
      );
    const task = layout.task(jobs, { title: `open the sandbox ${name}`, readOnly: !writes, signal });
    const written = jobs.flatMap(targetsOf);
    const upstream = [...loaded.graph.reach(jobs, 'upstream')].flatMap(targetsOf);
    const inventories = layout.inventoriesOf([...written, ...jobs.flatMap(namesIn), ...upstream]);
    await withDestinations(task, async (destinations) => {
      const wanted = (names: readonly Named[]): typeof written => written.filter((target) => names.includes(target));
      if (writes)
        await destinations.lockAll(
          inventories.flatMap(({ inventoryAt, names }) => (wanted(names).length > 0 ? inventoryAt : [])),
        );
      const saves: (() => Promise<void>)[] = [];
      for (const { inventoryAt, names } of inventories) {
        const inventory = await openInventory(destinations, inventoryAt);
        const entries = (inventory.body?.entries ?? []).map((entry) => ({
          ...entry,
          key: layout.liesBeside(entry.target) ? layout.keyOf({ name: entry.target, isTable: false }) : entry.key,
        }));
        const keys = names.map((each) => layout.keyOf(each));
        for (const entry of entries) {
          sandbox.#entries.set(entry.key, entry);
          const matters = entry.layout !== 'table' || keys.includes(entry.key);
          if (matters && (await destinations.exists(placeOfTarget(task, entry)))) sandbox.#built.add(entry.key);
        }
        for (const target of wanted(names))
          if (!sandbox.#entries.has(layout.keyOf(target))) entries.push(await sandbox.#place(destinations, target));
        const own = new Set(wanted(names).map((target) => layout.keyOf(target)));
        if (!writes || own.size === 0) continue;
        for (const entry of entries) if (own.has(entry.key)) await sandbox.#claim(destinations, entry);
        sandbox.#unsealed.set(inventoryAt, own);
        const opened = entries.map((entry) => (own.has(entry.key) ? { ...entry, seal: undefined } : entry));
        saves.push(() => inventory.save({ entries: opened }));
      }
      // No seal is taken off until all are proved.
      for (const save of saves) await save();
    });
    return sandbox;
  }

  /** Notes what the run has left in its places, however it ended. It never rejects. */
  async seal(): Promise<void> {
    const { layout, loaded } = this;
    const task = layout.task(this.jobs, { title: `seal the sandbox ${layout.name}`, readOnly: false });
    await withDestinations(task, async (destinations) => {
      for (const [inventoryAt, own] of this.#unsealed) {
        // This may take long, so it comes before the lock.
        const seals = new Map<string, string>();
        for (const key of own)
          seals.set(
            key,
            await sealOf(await destinations.of(placeOfTarget(task, this.#entries.get(key) as SandboxEntry))),
          );
        await destinations.lockAll([inventoryAt]);
        const inventory = await openInventory(destinations, inventoryAt);
        const entries = inventory.body?.entries.map((entry) => ({
          ...entry,
          seal: seals.get(entry.key) ?? entry.seal,
        }));
        if (entries) await inventory.save({ entries });
        await destinations.release();
      }
    }).catch((error: Error) => loaded.log.warn(error.message));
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
      isPlainCopy: (name) => this.#plainCopies.has(name),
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
        const around = [...this.#entries.values()].find((entry) => key.startsWith(entry.key) && isHere(entry.key));
        if (around) {
          const path = `${withoutSlash(around.name)}/${key.slice(around.key.length)}`;
          return name.endsWith('/') ? path : withoutSlash(path);
        }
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

  /** An update needs rows to change, so it gets a copy of production's. */
  async copyUpdated(job: CheckedJob, signal: AbortSignal | undefined): Promise<void> {
    const { layout } = this;
    for (const { target } of ownLoads(job)) {
      if (makesTarget(target)) continue;
      const name = this.redirectFor(job).target(target.name, target.layout === 'table');
      const isPlain = await copyTarget(
        layout.task([job], { title: `copy ${target.name} into the sandbox`, readOnly: false, signal }),
        placeOfTarget(layout, target),
        placeOfTarget(layout, { ...target, name }),
      );
      if (isPlain) this.#plainCopies.add(name);
    }
  }

  /** `loads` have the names that they were written under. */
  noteBuilt(loads: readonly LoadSummary[]): void {
    for (const { key, name } of this.#entries.values())
      if (loads.some(({ target }) => target === name)) this.#built.add(key);
  }

  /** Refuses a place that someone else has written, and marks a path so that no source around it takes it in. */
  async #claim(destinations: Destinations, entry: SandboxEntry): Promise<void> {
    const { layout } = this;
    const place = placeOfTarget(layout, entry);
    const destination = await destinations.of(place);
    if (await isSealBroken(entry, destination))
      throw new Problem(
        'publish',
        `${entry.name} is no longer what the sandbox built, so it may be someone else’s. Nothing was changed.`,
        'Delete it yourself, or choose another name for the sandbox.',
      );
    if (entry.layout === 'table' || !layout.hasFolder || (await destination.state.list()).includes(SANDBOX_MARKER))
      return;
    await destinations.lockAll([place]);
    await destination.state.write(SANDBOX_MARKER, '');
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
