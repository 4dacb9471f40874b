// Thrift over HTTP, as gateways and managed servers offer it.
import { Agent } from 'node:http';
import { Agent as SecureAgent } from 'node:https';
import hive from 'hive-driver';
import type { EngineAddress } from '../../ground/engine-address.ts';
import type { Login } from '../login.ts';

/** The driver's options for a connection, and the pool of its sockets. */
export function httpConnection(
  { httpPath = '', user = 'etlc' }: EngineAddress,
  { ca, password, token }: Login,
  tls: boolean,
): { options: object; agent: Agent; connection: InstanceType<typeof hive.connections.HttpConnection> } {
  const agent = tls ? new SecureAgent({ keepAlive: true, ca }) : new Agent({ keepAlive: true });
  // Spark wants some password, even where it checks none.
  const basic = `Basic ${Buffer.from(`${user}:${password ?? 'none'}`).toString('base64')}`;
  return {
    agent,
    connection: new hive.connections.HttpConnection(),
    options: {
      https: tls,
      path: `/${httpPath.replace(/^\//, '')}`,
      headers: { Authorization: tls && token ? `Bearer ${token}` : basic },
      // The driver would turn the check of the certificate off.
      nodeOptions: { agent, rejectUnauthorized: true },
    },
  };
}
