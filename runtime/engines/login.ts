import { readFileSync } from 'node:fs';
import { Problem } from '../../compiler/entry/errors.ts';
import type { EngineAddress } from '../ground/engine-address.ts';
import { ENGINE_TRAITS } from '../ground/engine-traits.ts';

export const CONNECT_SECONDS = 30;

export interface Login {
  readonly host: string;
  readonly password?: string;
  readonly token?: string;
  readonly ca?: Buffer;
  /** Takes the secrets out of a text from the server or the client library. */
  readonly redact: (text: string) => string;
}

export function loginFor(address: EngineAddress): Login {
  if (!address.host) {
    throw new Problem(
      'usage',
      `To run on ${address.kind}, etlc needs its address.`,
      `Pass --engine ${ENGINE_TRAITS[address.kind].exampleUrl}, or name it in etlc.config.ts.`,
    );
  }
  const [password, token] = [secret(address.passwordEnv, 'ETLC_PASSWORD'), secret(address.tokenEnv, 'ETLC_TOKEN')];
  const secrets = [password, token, password && Buffer.from(`${address.user}:${password}`).toString('base64')].filter(
    (value) => value !== undefined,
  );
  const redact = (text: string): string => secrets.reduce((clean, value) => clean.replaceAll(value, '***'), text);
  return {
    host: address.host,
    password,
    token,
    ca: address.ca === undefined ? undefined : readCertificate(address.ca),
    redact,
  };
}

export const isThisMachine = (host: string): boolean => /^(localhost|127(\.\d+){3}|\[?::1\]?)$/i.test(host);

/** Refuses to send a secret to another machine over plain HTTP, unless the `tls` setting of `owner` is false. */
export function requireEncrypted(url: string | URL, tls: boolean | undefined, owner: string): void {
  const { protocol, hostname, origin } = new URL(url);
  if (protocol === 'https:' || tls === false || (tls === undefined && isThisMachine(hostname))) return;
  throw new Problem(
    'connection',
    `A secret would go unencrypted to ${origin}. It was not sent.`,
    `Use an https:// address. If the network is safe, give ${owner} the setting tls: false.`,
  );
}

function secret(named: string | undefined, fallback: string): string | undefined {
  return named ? secretIn(named) : process.env[fallback] || undefined;
}

export function secretIn(variable: string): string {
  const value = process.env[variable];
  if (value) return value;
  throw new Problem(
    'connection',
    `The environment variable ${variable} is not set.`,
    'The engine’s config names it for the login. Set it.',
  );
}

function readCertificate(path: string): Buffer {
  try {
    return readFileSync(path);
  } catch (error) {
    throw new Problem(
      'connection',
      `The CA file cannot be read: ${(error as Error).message}`,
      'Correct the engine’s ca setting.',
    );
  }
}

export function unreachable(
  where: string,
  error: { readonly code?: string | undefined; readonly message: string },
): Problem {
  const detail = error.message.trim() || error.code || 'no answer';
  if (/CERT|SELF_SIGNED|UNABLE_TO_VERIFY|ISSUER/.test(error.code ?? '')) {
    return new Problem(
      'connection',
      `The certificate of ${where} is not trusted: ${detail}.`,
      'If a private authority signed it, give that authority’s PEM file as the engine’s ca setting.',
    );
  }
  const hint = /EPROTO|SSL|Parse Error|TLS/i.test(`${error.code} ${detail}`)
    ? 'One side uses TLS and the other does not. Check the port and the engine’s tls setting.'
    : 'Check the host, the port and the engine’s tls setting, and that the server is up.';
  return new Problem('connection', `${where} cannot be reached: ${detail}.`, hint);
}

export function outcomeUnknown(cause: string, howToCheck: string): Problem {
  return new Problem(
    'outcomeUnknown',
    `The connection failed during a write (${cause}): outcome unknown. The statement was not sent again.`,
    howToCheck,
  );
}

/** Where a server cannot find a path, says whether this machine can. */
export function notOnServer(name: string, location: string, isHere: boolean): Problem {
  if (!isHere)
    return new Problem(
      'source',
      `The server finds nothing at ${location}.`,
      `Check the path of ${name}, and the engine’s dataRoot setting.`,
    );
  const hint =
    'Put it where the server can reach it, such as s3://… or hdfs://…, and give that location or set the engine’s dataRoot. etlc load copies a local file into a table.';
  return new Problem('source', `${name} is on this machine only: the server cannot see ${location}.`, hint);
}
