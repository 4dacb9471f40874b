// The records of what must happen only once: a load under a run key, and a statement of a pipeline's set-up.

import { type Log, requireFormat, type StateStore } from '../ground/state-store.ts';

const FORMAT_VERSION = 1;

export interface Ledger<Entry> {
  read(): Promise<readonly Entry[]>;
  /** With no entry it still makes the ledger, and so finds out that it can. */
  add(...entries: Entry[]): Promise<void>;
}

/** How far one try to publish a load has come. */
export interface Attempt {
  readonly receipt: string;
  /** With `began`, the receipt is the digest of what the load is made from. */
  readonly state: 'began' | 'sent' | 'landed' | 'failed';
  /** The digest of the versions of the job's sources, where they are known. Only a checkpoint keeps it. */
  readonly sources?: string | undefined;
}

/** It is used with the target's lock held. */
export function runKeyLedger(store: StateStore, target: string, runKey: string, job: string): Ledger<Attempt> {
  const log = { name: 'loads', key: { run_key: runKey, job }, fields: ['receipt', 'state'], timeColumn: 'noted_at' };
  return ledger(store, log, `The record of the keyed runs into ${target}`);
}

/** Its entries are the digests of the statements that have run. */
export function setupLedger(store: StateStore, pipeline: string): Ledger<{ readonly statement: string }> {
  return ledger(store, { name: 'setup', key: { pipeline }, fields: ['statement'] }, 'The record of the set-up');
}

function ledger<Entry>(store: StateStore, log: Log, what: string): Ledger<Entry> {
  return {
    read: async () => (await store.entries(log)).map((entry) => requireFormat(what, entry, FORMAT_VERSION) as Entry),
    add: (...entries) =>
      store.append(
        log,
        entries.map((entry) => ({ formatVersion: FORMAT_VERSION, ...entry })),
      ),
  };
}
