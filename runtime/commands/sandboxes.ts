import { dirname } from 'node:path';
import { failure, suggest } from '../../compiler/entry/errors.ts';
import { tableName } from '../../compiler/entry/plans.ts';
import { pieceStateOf } from '../execute/incremental/decide.ts';
import type { EngineOptions } from '../execute/request.ts';
import { type Named, SANDBOX_NAME, SandboxLayout, targetsOf } from '../execute/sandbox/layout.ts';
import { placeOfTarget, type Task, withDestinations } from '../execute/with-destinations.ts';
import { sameName } from '../ground/same-name.ts';
import { SANDBOX_MARKER } from '../ground/state-store.ts';
import type { Connected, TargetPlace } from '../ground/stores.ts';
import { loadProject, type ProjectOptions } from '../project/load-project.ts';
import type { Selection } from '../project/selection.ts';
import type { Destinations } from '../publish/destinations.ts';
import { type Inventory, isSealBroken, openInventory, type SandboxEntry } from '../state/sandboxes.ts';

export interface SandboxesOptions
  extends Omit<ProjectOptions, keyof Selection>,
    Pick<EngineOptions, 'engine' | 'signal'> {
  /** Deletes this sandbox, or these, and gives just those. What is no longer theirs stays, and it then rejects. */
  readonly drop?: string | readonly string[];
}

export interface SandboxInfo {
  readonly name: string;
  /** What stands there for each target. */
  readonly targets: readonly { readonly target: string; readonly name: string }[];
  /** Of one that was dropped: the files that its server cannot delete. */
  readonly left?: readonly string[];
}

/**
 * The sandboxes that lie beside the targets of some jobs.
 *
 * @example
 * for (const { name } of await sandboxes('.')) await sandboxes('.', { drop: name });
 */
export async function sandboxes(
  paths: string | readonly string[] = '.',
  options: SandboxesOptions = {},
): Promise<SandboxInfo[]> {
  const loaded = await loadProject([paths].flat(), [options.engine], options);
  const dropped = options.drop === undefined ? undefined : [options.drop].flat();
  const anywhere = new SandboxLayout('any', loaded);
  const title = dropped ? 'drop the sandbox' : 'list the sandboxes';
  const task = anywhere.task(loaded.jobs, { title, readOnly: !dropped, signal: options.signal });
  // A sandbox outlives the targets that it was made for.
  const everywhere = anywhere.hasFolder ? [true, false].map((isTable) => ({ name: 'any', isTable })) : [];
  return withDestinations(task, async (destinations, engine) => {
    const found = new Map<string, { inventoryAt: TargetPlace; inventory: Inventory }[]>();
    for (const { inventoryAt, names } of anywhere.inventoriesOf([...loaded.jobs.flatMap(targetsOf), ...everywhere]))
      for (const name of inventoryAt.layout === 'table'
        ? await engine.stores.schemas.holding(tableName(inventoryAt.name))
        : ((await engine.stores.folders?.beside(dirname(inventoryAt.location))) ?? [])) {
        const own = SANDBOX_NAME.test(name)
          ? new SandboxLayout(name, loaded).inventoryOf(names[0] as Named)
          : undefined;
        const inventory = own && (await openInventory(destinations, own)).body;
        const known = [...found.keys()].find((other) => sameName(other, name)) ?? name;
        if (own && inventory) found.set(known, [...(found.get(known) ?? []), { inventoryAt: own, inventory }]);
      }
    const stray = dropped?.find((name) => ![...found.keys()].some((other) => sameName(other, name)));
    if (stray !== undefined)
      throw failure('usage', `There is no sandbox "${stray}".`, suggest(stray, [...found.keys()], 'sandboxes'));

    const listed: SandboxInfo[] = [];
    const foreign: SandboxEntry[] = [];
    // With no seal to go by, what a job names is production's.
    const isForeign = async (entry: SandboxEntry): Promise<boolean> => {
      const destination = await destinations.of(placeOfTarget(task, entry));
      if (entry.seal !== undefined) return isSealBroken(entry, destination);
      return (
        anywhere.usedWithin({ name: entry.name, isTable: entry.layout === 'table' }) !== undefined &&
        destination.exists()
      );
    };
    for (const [name, parts] of [...found].sort(([a], [b]) => a.localeCompare(b))) {
      const targets = parts.flatMap(({ inventory }) => inventory.entries.map(({ target, name }) => ({ target, name })));
      if (!dropped) listed.push({ name, targets });
      else if (dropped.some((other) => sameName(other, name))) {
        const left: string[] = [];
        for (const { inventoryAt, inventory } of parts) {
          for (const entry of inventory.entries) if (await isForeign(entry)) foreign.push(entry);
          left.push(...(await drop(task, destinations, engine, inventoryAt, inventory, foreign)));
        }
        listed.push({ name, targets, left });
      }
    }
    if (foreign.length > 0)
      throw failure(
        'publish',
        `Refused to drop ${foreign.map(({ name }) => name).join(', ')}: that is no longer what the sandbox built, and may be production’s. The rest of the sandbox is gone.`,
        'If nobody needs it, delete it yourself. If production writes it, look for the sandbox’s rows in it.',
      );
    return listed;
  });
}

/** Deletes the inventory last, so that a drop that is cut off can be done again. */
async function drop(
  task: Task,
  destinations: Destinations,
  engine: Connected,
  inventoryAt: TargetPlace,
  { entries }: Inventory,
  foreign: readonly SandboxEntry[],
): Promise<string[]> {
  const left: string[] = [];
  for (const entry of entries.filter((each) => foreign.includes(each) && each.layout !== 'table'))
    if (engine.stores.folders) await (await destinations.of(placeOfTarget(task, entry))).state.remove(SANDBOX_MARKER);
  const places = entries.flatMap((entry) => (foreign.includes(entry) ? [] : placeOfTarget(task, entry)));
  for (const place of places) pieceStateOf(task, place).remove();
  for (const place of places) if (!(await (await destinations.of(place)).remove())) left.push(place.location);
  // What has the inventory's own name is someone else's.
  const { state } = await destinations.of(inventoryAt);
  for (const name of await state.list()) await state.remove(name);
  if (inventoryAt.layout === 'table') {
    const schema = tableName(inventoryAt.name).slice(0, -1);
    await (await engine.stores.schemas.manifestsOf(schema)).remove();
    await engine.stores.schemas.dropIfEmpty(schema);
  } else
    for (const { location } of [...places, inventoryAt])
      for (let folder = dirname(location); folder.startsWith(dirname(inventoryAt.location)); folder = dirname(folder))
        await engine.stores.folders?.dropIfEmpty(folder);
  return left;
}
