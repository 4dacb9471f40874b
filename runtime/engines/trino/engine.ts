import { print } from '../../../compiler/entry/statements.ts';
import { IN_UTC, inMicroseconds, trino } from '../../../compiler/entry/trino.ts';
import type { ConnectOptions, Engine } from '../../ground/engine.ts';
import { READS } from '../../ground/engine.ts';
import type { EngineAddress } from '../../ground/engine-address.ts';
import { actualColumns } from '../../ground/parse-type.ts';
import { decodeValue } from '../decode.ts';
import { Client } from './client.ts';
import type { ServerInfo } from './server-info.ts';
import { askServer } from './server-info.ts';

export async function connectTrino(address: EngineAddress, options: ConnectOptions): Promise<Engine & ServerInfo> {
  const client = new Client(address, options);
  const found = await askServer(client, address, options);
  const inHeaders = new Map<string, () => void>([[print(IN_UTC, trino), () => undefined]]);
  for (const catalog of Object.keys(found.server.connectors ?? {}))
    inHeaders.set(print(inMicroseconds(catalog), trino), () =>
      client.set(`${catalog}.timestamp_precision`, 'MICROSECONDS'),
    );
  return {
    runId: options.runId,
    ...found,
    runsSeveral: true,
    async execute(statement, how) {
      const setting = inHeaders.get(statement);
      setting?.();
      return setting ? [] : client.execute(statement, how);
    },
    async *fetch(query, schema) {
      for await (const page of client.pages(query, READS))
        yield page.map((row) => schema.map(({ type }, at) => decodeValue(row[at], type)));
    },
    async describe(query) {
      let described: string[][] = [];
      await client.execute(`${query} limit 0`, { ...READS, onColumns: (found) => (described = found) });
      return actualColumns(described);
    },
    validate: async (query) => void (await client.execute(`explain (type validate) ${query}`, READS)),
    close: async () => undefined,
  };
}
