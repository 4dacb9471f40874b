import { dirname } from 'node:path';
import { failure, suggest } from '../../compiler/entry/errors.ts';
import { tableName } from '../../compiler/entry/plans.ts';
import type { EngineOptions } from '../execute/request.ts';
import { type Named, SANDBOX_NAME, SandboxLayout, targetsOf } from '../execute/sandbox/layout.ts';
import { placeOfTarget, type Task, withDestinations } from '../execute/with-destinations.ts';
import { sameName } from '../ground/same-name.ts';
import type { Connected, TargetPlace } from '../ground/stores.ts';
import { loadProject, type ProjectOptions } from '../project/load-project.ts';
import type { Selection } from '../project/selection.ts';
import type { Destinations } from '../publish/destinations.ts';
import { type Inventory, openInventory } from '../state/sandboxes.ts';

export interface SandboxesOptions
  extends Omit<ProjectOptions, keyof Selection>,
    Pick<EngineOptions, 'engine' | 'signal'> {
  /** Deletes this sandbox, or these, and gives just those. */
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
  return withDestinations(task, async (destinations, engine) => {
    const found = new Map<string, { home: TargetPlace; inventory: Inventory }[]>();
    for (const { home, names } of anywhere.homesOf(loaded.jobs.flatMap(targetsOf)))
      for (const name of home.layout === 'table'
        ? await engine.stores.schemas.holding(tableName(home.name))
        : ((await engine.stores.folders?.beside(dirname(home.location))) ?? [])) {
        const own = SANDBOX_NAME.test(name) ? new SandboxLayout(name, loaded).homeOf(names[0] as Named) : undefined;
        const inventory = own && (await openInventory(destinations, own)).body;
        const known = [...found.keys()].find((other) => sameName(other, name)) ?? name;
        if (own && inventory) found.set(known, [...(found.get(known) ?? []), { home: own, inventory }]);
      }
    const stray = dropped?.find((name) => ![...found.keys()].some((other) => sameName(other, name)));
    if (stray !== undefined)
      throw failure('usage', `There is no sandbox "${stray}".`, suggest(stray, [...found.keys()], 'sandboxes'));

    const listed: SandboxInfo[] = [];
    for (const [name, parts] of [...found].sort(([a], [b]) => a.localeCompare(b))) {
      const targets = parts.flatMap(({ inventory }) => inventory.entries.map(({ target, name }) => ({ target, name })));
      if (!dropped) listed.push({ name, targets });
      else if (dropped.some((other) => sameName(other, name))) {
        const left: string[] = [];
        for (const { home, inventory } of parts)
          left.push(...(await drop(task, destinations, engine, home, inventory)));
        listed.push({ name, targets, left });
      }
    }
    return listed;
  });
}

/** Deletes only what is in the inventory, and that last, so that a drop that is cut off can be done again. */
async function drop(
  task: Task,
  destinations: Destinations,
  engine: Connected,
  home: TargetPlace,
  { entries }: Inventory,
): Promise<string[]> {
  const left: string[] = [];
  const places = [...entries.map((entry) => placeOfTarget(task, entry)), home];
  for (const place of places) if (!(await (await destinations.of(place)).remove())) left.push(place.location);
  if (home.layout === 'table') await engine.stores.schemas.dropIfEmpty(tableName(home.name).slice(0, -1));
  else
    for (const { location } of places)
      for (let folder = dirname(location); folder.startsWith(dirname(home.location)); folder = dirname(folder))
        await engine.stores.folders?.dropIfEmpty(folder);
  return left;
}
