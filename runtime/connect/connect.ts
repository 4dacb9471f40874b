import type { EngineKind } from '../../compiler/entry/plans.ts';
import { DIALECTS, print } from '../../compiler/entry/statements.ts';
import type { ConnectOptions } from '../ground/engine.ts';
import { READS } from '../ground/engine.ts';
import type { EngineAddress } from '../ground/engine-address.ts';
import { newRunId } from '../ground/run-id.ts';
import type { Connected } from '../ground/stores.ts';

type Connector = (address: EngineAddress, options: ConnectOptions) => Promise<Connected>;

/** Each client is loaded only when it is used. */
const CONNECTORS: Readonly<Record<EngineKind, () => Promise<{ connect: Connector }>>> = {
  duckdb: () => import('./duckdb.ts'),
  trino: () => import('./trino.ts'),
  spark: () => import('./spark.ts'),
};

/** For work outside a job. `tables` are those that it touches, for which the session is set up. */
export async function withEngine<T>(
  address: EngineAddress,
  { tables = [], ...options }: Pick<ConnectOptions, 'readOnly' | 'signal'> & { readonly tables?: readonly string[] },
  work: (engine: Connected) => Promise<T>,
): Promise<T> {
  const engine = await connect(address, { ...options, runId: newRunId(), onProgress: () => undefined });
  try {
    const dialect = DIALECTS[address.kind];
    for (const setting of dialect.settings({ usesFiles: false, usesTimestamps: true, tables, server: engine.server }))
      await engine.execute(print(setting, dialect), READS);
    return await work(engine);
  } finally {
    await engine.close().catch(() => undefined);
  }
}

export async function connect(address: EngineAddress, options: ConnectOptions): Promise<Connected> {
  return (await CONNECTORS[address.kind]()).connect(address, options);
}
