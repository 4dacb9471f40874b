// What a sandbox holds. Each of its schemas, and its folder, keeps an inventory of its own.

import type { Target } from '../../compiler/entry/plans.ts';
import type { TargetPlace } from '../ground/stores.ts';
import type { Destinations } from '../publish/destinations.ts';
import { Document } from './document.ts';

export interface SandboxEntry {
  /** Equal for all the ways to name the target in production. */
  readonly key: string;
  /** As the job wrote it. */
  readonly target: string;
  /** Its name in the sandbox. */
  readonly name: string;
  readonly layout: Target['layout'];
}

export interface Inventory {
  readonly entries: readonly SandboxEntry[];
}

/** The name after which the inventory and its lock are named. */
export const HOME = 'etlc';

export function openInventory(destinations: Destinations, home: TargetPlace): Promise<Document<Inventory>> {
  return Document.open(destinations, home, { name: 'sandbox', title: 'the sandbox at', formatVersion: 1 });
}
