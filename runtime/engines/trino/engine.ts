import type { ConnectOptions, Engine } from '../../ground/engine.ts';
import type { EngineAddress } from '../../ground/engine-address.ts';
import { actualColumns } from '../../ground/parse-type.ts';
import { decodeValue } from '../decode.ts';
import { Client } from './client.ts';
import type { Survey } from './survey.ts';
import { survey } from './survey.ts';

export async function connectTrino(address: EngineAddress, options: ConnectOptions): Promise<Engine & Survey> {
  const client = new Client(address, options);
  return {
    runId: options.runId,
    ...(await survey(client, address, options)),
    runsSeveral: true,
    execute: (statement, how) => client.execute(statement, how),
    async *fetch(query, schema) {
      for await (const page of client.pages(query))
        yield page.map((row) => schema.map(({ type }, at) => decodeValue(row[at], type)));
    },
    async describe(query) {
      let described: string[][] = [];
      await client.execute(`${query} limit 0`, { onColumns: (found) => (described = found) });
      return actualColumns(described);
    },
    validate: async (query) => void (await client.execute(`explain (type validate) ${query}`)),
    close: async () => undefined,
  };
}
