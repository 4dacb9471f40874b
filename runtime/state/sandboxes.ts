// What a sandbox holds. Each of its schemas, and its folder, keeps an inventory of its own.

import { hash } from 'node:crypto';
import type { Target } from '../../compiler/entry/plans.ts';
import type { Destination } from '../ground/destination.ts';
import type { StateStore } from '../ground/state-store.ts';
import type { TargetPlace } from '../ground/stores.ts';
import type { Destinations } from '../publish/destinations.ts';
import { Document, readDocument } from './document.ts';

export interface SandboxEntry {
  /** Equal for all the ways to name the target in production. */
  readonly key: string;
  /** As the job wrote it. */
  readonly target: string;
  /** Its name in the sandbox. */
  readonly name: string;
  readonly layout: Target['layout'];
  /** Of what the sandbox left there. It is missing while a run writes, and so after a kill; and from early releases. */
  readonly seal?: string | undefined;
}

export interface Inventory {
  readonly entries: readonly SandboxEntry[];
}

/** The name after which the inventory and its lock are named. */
export const INVENTORY_NAME = 'etlc';

const INVENTORY = { name: 'sandbox', title: 'the sandbox at', formatVersion: 1 };

export function openInventory(destinations: Destinations, inventoryAt: TargetPlace): Promise<Document<Inventory>> {
  return Document.open(destinations, inventoryAt, INVENTORY);
}

/** `store` is that of a whole schema, or else of the inventory in a folder. */
export async function entriesIn(store: StateStore, isSchema: boolean): Promise<readonly SandboxEntry[]> {
  const kind = isSchema ? { ...INVENTORY, name: `_${INVENTORY_NAME}_${INVENTORY.name}` } : INVENTORY;
  return (await readDocument<Inventory>(store, kind, INVENTORY_NAME))?.entries ?? [];
}

/** It is empty if nothing is there. */
export async function sealOf(destination: Destination): Promise<string> {
  return (await destination.exists()) ? hash('sha256', await destination.fingerprint()).slice(0, 16) : '';
}

/** Whether something lies at an entry's place that the sandbox did not leave there. */
export async function isSealBroken({ seal }: SandboxEntry, destination: Destination): Promise<boolean> {
  return seal !== undefined && ![seal, ''].includes(await sealOf(destination));
}
