import type { SessionSetting } from '../../../compiler/entry/spark.ts';
import type { ConnectOptions, Engine } from '../../ground/engine.ts';
import { READS } from '../../ground/engine.ts';
import { type EngineAddress, serverOf } from '../../ground/engine-address.ts';
import { actualColumns } from '../../ground/parse-type.ts';
import { helperPrefix } from '../../ground/run-id.ts';
import { decodeValue } from '../decode.ts';
import type { OpenSession } from './open-session.ts';
import { openSession } from './open-session.ts';

/** `settings` are the stores' own, for the session. */
export async function connectSpark(
  address: EngineAddress,
  options: ConnectOptions,
  settings: readonly SessionSetting[],
): Promise<Engine & Pick<OpenSession, 'columns' | 'catalog' | 'database'>> {
  const server = serverOf(address, helperPrefix(options.runId));
  const { client, major, ...found } = await openSession(address, options, server, settings);
  return {
    ...found,
    runId: options.runId,
    server: { ...server, major },
    runsSeveral: address.httpPath === undefined,
    execute: (statement, how) => client.execute(statement, how),
    async *fetch(query, schema) {
      // Otherwise the server gathers all rows in its memory before it sends the first.
      await client.set(['spark.sql.thriftServer.incrementalCollect', 'true']);
      for await (const batch of client.batches(query, READS))
        yield batch.map((row) => schema.map(({ type }, at) => decodeValue(row[at], type)));
    },
    describe: async (query) => actualColumns(await client.execute(`describe query ${query}`, READS)),
    // `explain` would succeed, and give the error as its rows.
    validate: async (query) => void (await client.execute(`describe query ${query}`, READS)),
    close: () => client.close(),
  };
}
