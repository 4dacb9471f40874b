import type { EngineKind } from '../../compiler/engine-kind.ts';
import type { EngineAddress } from '../project/engine-address.ts';
import type { ConnectOptions, Engine } from './engine.ts';

type Connector = (address: EngineAddress, options: ConnectOptions) => Promise<Engine>;

/** Each client is loaded only when it is used. */
const CONNECTORS: Readonly<Record<EngineKind, () => Promise<{ connect: Connector }>>> = {
  duckdb: () => import('./duckdb/engine.ts'),
  trino: () => import('./trino/engine.ts'),
  spark: () => import('./spark/engine.ts'),
};

export async function connect(address: EngineAddress, options: ConnectOptions): Promise<Engine> {
  return (await CONNECTORS[address.kind]()).connect(address, options);
}
