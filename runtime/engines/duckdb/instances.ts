// A database file is open once in a process: a second instance would not see the first's lock, and would damage it.

import { existsSync, mkdirSync, realpathSync } from 'node:fs';
import { basename, dirname, join } from 'node:path';
import { DuckDBInstance } from '@duckdb/node-api';
import { DISABLED_OPTIMIZERS } from '../../../compiler/entry/duckdb.ts';
import { Problem } from '../../../compiler/entry/errors.ts';
import { spillFolder } from '../../files/scratch.ts';
import type { ConnectOptions } from '../../ground/engine.ts';
import type { EngineAddress } from '../../ground/engine-address.ts';
import { DEFAULT_LOCK_SECONDS } from '../../ground/engine-address.ts';
import { Again, retrying } from '../../ground/retrying.ts';
import { extensionsFolder } from './extensions.ts';

export interface Borrowed {
  readonly instance: DuckDBInstance;
  /** With `isClean`, nothing that the borrower did can show in a later use. */
  release(isClean: boolean): void;
}

interface Open {
  readonly instance: Promise<DuckDBInstance>;
  readonly readOnly: boolean;
  users: number;
}

/** A process may have two copies of etlc, and both must know what is open. */
const OPEN = Symbol.for('etlc.openDatabases');
const shared = globalThis as { [OPEN]?: Map<string, Open> };
shared[OPEN] ??= new Map();
const open = shared[OPEN];

interface Spare {
  readonly instance: DuckDBInstance;
  /** The settings that it was made with. */
  readonly made: string;
  readonly spill: string;
  readonly timer: NodeJS.Timeout;
}

/** Empty instances in memory, each kept for a moment: making one costs more than a small job. */
const spares = new Set<Spare>();
const SPARE_MILLISECONDS = 1000;

function takeSpare(made: string): Spare | undefined {
  const taken = [...spares].find((spare) => spare.made === made);
  if (taken) spares.delete(taken);
  clearTimeout(taken?.timer);
  return taken;
}

function keepSpare({ instance, made, spill }: Omit<Spare, 'timer'>): void {
  const close = (): void => void (spares.delete(spare) && instance.closeSync());
  const spare = { instance, made, spill, timer: setTimeout(close, SPARE_MILLISECONDS).unref() };
  spares.add(spare);
}

/** Waits while another process, or a reader in this one, is in the way. */
export async function borrowInstance(address: EngineAddress, options: ConnectOptions): Promise<Borrowed> {
  // Only looking must not create the file.
  const file = address.file && (!options.readOnly || existsSync(address.file)) ? realName(address.file) : undefined;
  const explain = ({ message }: Error): never => {
    if (!/set lock on file|is being read|used by another process/.test(message))
      throw new Problem(
        'connection',
        `DuckDB cannot open ${file}: ${message}`,
        'Check that its folder exists, and that it is a DuckDB database.',
      );
    throw new Again(
      new Problem(
        'connection',
        `DuckDB cannot open ${file}, since another run or program has it open: ${message}`,
        'Try again when that has ended, or raise the engine’s lockTimeout setting.',
      ),
    );
  };
  const seconds = address.lockTimeout ?? DEFAULT_LOCK_SECONDS;
  const backoff = { seconds, firstPauseMs: 10, longestPauseMs: 50, signal: options.signal };
  return retrying(() => borrow(file, address, options).catch(explain), backoff);
}

async function borrow(
  file: string | undefined,
  { memoryLimit, threads, tempDirectory }: EngineAddress,
  { readOnly }: ConnectOptions,
): Promise<Borrowed> {
  if (tempDirectory) mkdirSync(tempDirectory, { recursive: true });
  const settings = {
    ...(extensionsFolder() ? { autoinstall_known_extensions: 'false' } : {}),
    disabled_optimizers: DISABLED_OPTIMIZERS,
    temp_directory: spillFolder(tempDirectory),
    ...(memoryLimit ? { memory_limit: memoryLimit } : {}),
    ...(threads ? { threads: String(threads) } : {}),
    ...(file && readOnly ? { access_mode: 'READ_ONLY' } : {}),
  };
  if (!file) {
    const made = JSON.stringify([memoryLimit, threads, tempDirectory]);
    const { instance, spill } = takeSpare(made) ?? {
      instance: await DuckDBInstance.create(undefined, settings),
      spill: settings.temp_directory,
    };
    // Only closing removes the folder that it has spilled into.
    const release = (isClean: boolean): void =>
      isClean && !existsSync(spill) ? keepSpare({ instance, made, spill }) : instance.closeSync();
    return { instance, release };
  }
  const entry = open.get(file) ?? { instance: DuckDBInstance.create(file, settings), readOnly, users: 0 };
  if (entry.readOnly && !readOnly) throw new Error('it is being read');
  open.set(file, entry);
  entry.users++;
  const isLast = (): boolean => --entry.users === 0 && open.delete(file);
  const instance = await entry.instance.catch((error: unknown) => {
    isLast();
    throw error;
  });
  return { instance, release: () => void (isLast() && instance.closeSync()) };
}

function realName(file: string): string {
  if (existsSync(file)) return realpathSync(file);
  return existsSync(dirname(file)) ? join(realpathSync(dirname(file)), basename(file)) : file;
}
