import type { EngineKind } from '../../compiler/entry/plans.ts';
import { DIALECTS, print } from '../../compiler/entry/statements.ts';
import type { ConnectOptions, Engine } from '../ground/engine.ts';
import type { EngineAddress } from '../ground/engine-address.ts';
import { newRunId } from '../ground/run-id.ts';

type Connector = (address: EngineAddress, options: ConnectOptions) => Promise<Engine>;

/** Each client is loaded only when it is used. */
const CONNECTORS: Readonly<Record<EngineKind, () => Promise<{ connect: Connector }>>> = {
  duckdb: () => import('../engines/duckdb/engine.ts'),
  trino: () => import('../engines/trino/engine.ts'),
  spark: () => import('../engines/spark/engine.ts'),
};

/** For work outside a job. `tables` are those that it touches, for which the session is set up. */
export async function withEngine<T>(
  address: EngineAddress,
  { tables = [], ...options }: Pick<ConnectOptions, 'readOnly' | 'signal'> & { readonly tables?: readonly string[] },
  work: (engine: Engine) => Promise<T>,
): Promise<T> {
  const engine = await connect(address, { ...options, runId: newRunId(), onProgress: () => undefined });
  try {
    const dialect = DIALECTS[address.kind];
    for (const setting of dialect.settings({ usesFiles: false, usesTimestamps: true, tables, server: engine.server }))
      await engine.execute(print(setting, dialect));
    return await work(engine);
  } finally {
    await engine.close().catch(() => undefined);
  }
}

export async function connect(address: EngineAddress, options: ConnectOptions): Promise<Engine> {
  return (await CONNECTORS[address.kind]()).connect(address, options);
}
