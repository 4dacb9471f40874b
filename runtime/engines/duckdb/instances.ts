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

/** An empty instance in memory, kept for a moment: making one costs more than a test's whole query. */
let spare: { readonly instance: DuckDBInstance; readonly timer: NodeJS.Timeout } | undefined;
const SPARE_MILLISECONDS = 1000;

function takeSpare(): DuckDBInstance | undefined {
  const taken = spare;
  spare = undefined;
  clearTimeout(taken?.timer);
  return taken?.instance;
}

function keepSpare(instance: DuckDBInstance): void {
  takeSpare()?.closeSync();
  spare = { instance, timer: setTimeout(() => takeSpare()?.closeSync(), SPARE_MILLISECONDS).unref() };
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
  { runId, readOnly }: ConnectOptions,
): Promise<Borrowed> {
  const key = file ?? runId;
  if (tempDirectory) mkdirSync(tempDirectory, { recursive: true });
  const settings = {
    ...(extensionsFolder() ? { autoinstall_known_extensions: 'false' } : {}),
    disabled_optimizers: DISABLED_OPTIMIZERS,
    temp_directory: spillFolder(tempDirectory),
    ...(memoryLimit ? { memory_limit: memoryLimit } : {}),
    ...(threads ? { threads: String(threads) } : {}),
    ...(file && readOnly ? { access_mode: 'READ_ONLY' } : {}),
  };
  if (!file && readOnly && !(memoryLimit || threads || tempDirectory)) {
    const instance = takeSpare() ?? (await DuckDBInstance.create(undefined, settings));
    return { instance, release: (isClean) => (isClean ? keepSpare(instance) : instance.closeSync()) };
  }
  const entry = (file && open.get(key)) || { instance: DuckDBInstance.create(file, settings), readOnly, users: 0 };
  if (entry.readOnly && !readOnly) throw new Error('it is being read');
  open.set(key, entry);
  entry.users++;
  const isLast = (): boolean => --entry.users === 0 && open.delete(key);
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
