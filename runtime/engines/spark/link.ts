import { isIP, type Socket } from 'node:net';
import hive from 'hive-driver';
import { Problem } from '../../../compiler/entry/errors.ts';
import type { EngineAddress } from '../../ground/engine-address.ts';
import { Again, isBusyStatus, retrying } from '../../ground/retrying.ts';
import { CONNECT_SECONDS, isThisMachine, type Login, unreachable } from '../login.ts';
import { httpConnection } from './http-connection.ts';

export const { TCLIService_types: Thrift } = hive.thrift;

type Driver = InstanceType<typeof hive.HiveDriver>;

/** A server that expects the other authentication says nothing at all, so the greeting has less time. */
const GREETING_SECONDS = 5;

/** The socket failed. What that means depends on what was being sent. */
export class LinkLost extends Error {}

interface HttpFailure extends NodeJS.ErrnoException {
  readonly statusCode?: number;
  readonly response?: { readonly headers: Readonly<Record<string, string>> };
}

interface CallOptions {
  /** It may be Infinity for a call that waits on a running query. */
  readonly seconds?: number | undefined;
  /** It does no harm if it arrives twice, and so is sent again when a gateway is busy. */
  readonly isRepeatable?: boolean;
}

/** Unless the user says otherwise, no secret leaves this machine unencrypted. */
export function usesTls({ tls, auth, httpPath }: EngineAddress, { host, ca, password, token }: Login): boolean {
  const secret = httpPath === undefined ? auth !== 'none' && password : (token ?? password);
  return tls ?? Boolean(ca || (secret && !isThisMachine(host)));
}

/** One connection to the Thrift server. A call on it fails when the socket does, and never hangs. */
export class Link {
  #sockets: { destroy(): void } | undefined;
  #driver: Driver | undefined;
  #lost: Error | undefined;
  readonly #waiting = new Set<(error: Error) => void>();

  constructor(
    private readonly address: EngineAddress,
    private readonly login: Login,
  ) {}

  /** Connects and makes the first call, since only its answer shows that both sides speak alike. */
  async open<T>(greet: (driver: Driver) => Promise<T>): Promise<T> {
    const { address, login } = this;
    const { httpPath, port = httpPath ? 10001 : 10000, auth = 'plain' } = address;
    const tls = usesTls(address, login);
    const host = login.host.replace(/^\[|\]$/g, '');
    const inner =
      auth === 'none'
        ? new hive.auth.NoSaslAuthentication()
        : new hive.auth.PlainTcpAuthentication({ username: address.user ?? 'etlc', password: login.password });
    let hasConnected = false;
    const authenticate: typeof inner.authenticate = (transport) => {
      const done = inner.authenticate(transport);
      const socket = transport.getTransport() as Socket;
      this.#sockets = socket;
      socket.on(tls ? 'secureConnect' : 'connect', () => (hasConnected = auth === 'plain' || !socket.connecting));
      socket
        .on('error', (error) => this.#lose(error))
        .on('close', () => this.#lose(new Error('the server closed the connection')));
      return done;
    };
    const client = new hive.HiveClient(hive.thrift.TCLIService, Thrift).on('error', (error: Error) =>
      this.#lose(error),
    );
    // The driver verifies no certificate unless it is told to.
    const options = tls
      ? { ssl: true, ca: login.ca, rejectUnauthorized: true, servername: isIP(host) ? undefined : host }
      : {};
    const http = httpPath === undefined ? undefined : httpConnection(address, login, tls);
    this.#sockets = http?.agent;
    try {
      await this.#guard(
        http
          ? client.connect({ host, port, options: http.options }, http.connection, {
              authenticate: async (same) => same,
            })
          : client.connect({ host, port, options }, new hive.connections.TcpConnection(), { authenticate }),
        address.connectTimeout ?? GREETING_SECONDS,
      );
      this.#driver = new hive.HiveDriver(Thrift, client.getClient());
      return await this.call(greet, { isRepeatable: true });
    } catch (error) {
      this.close();
      const { code, message, statusCode } = (error instanceof LinkLost ? error.cause : error) as HttpFailure;
      const where = `Spark at ${host}:${port}`;
      const checkLogin = `Check the user, and set ${address.passwordEnv ?? 'ETLC_PASSWORD'}.`;
      if (statusCode === 401 || statusCode === 403)
        throw new Problem('connection', `${where} refused the login: HTTP ${statusCode}.`, checkLogin);
      if (statusCode)
        throw new Problem(
          'connection',
          `${where} answered with HTTP ${statusCode}.`,
          isBusyStatus(statusCode)
            ? 'The server, or a gateway before it, is busy or down. Try again later, or raise connectTimeout.'
            : 'Check the engine’s httpPath setting; it is cliservice on most servers.',
        );
      if (tls && !address.tls && !login.ca && /^(EPROTO|ECONNRESET|ERR_SSL)/.test(code ?? ''))
        throw new Problem(
          'connection',
          `${where} does not answer in TLS, so the login was not sent.`,
          'Turn TLS on there. If the network is safe, give the engine the setting tls: false.',
        );
      if (!hasConnected || /CERT|SIGNED|ISSUER|SSL/.test(code ?? ''))
        throw unreachable(where, { code, message: login.redact(message) });
      if (/^Authentication error: ./.test(message))
        throw new Problem('connection', `${where} refused the login. ${login.redact(message)}`, checkLogin);
      const other =
        auth === 'plain'
          ? "If it runs with NOSASL, set the engine’s auth setting to 'none' (?auth=none in a URL)"
          : "If it uses SASL, as it does by default, set the engine’s auth setting to 'plain'";
      throw new Problem(
        'connection',
        `${where} did not accept the authentication "${auth}": ${login.redact(message)}.`,
        `${other}. If it speaks HTTP, set httpPath. Check the tls setting too.`,
      );
    }
  }

  call<T>(work: (driver: Driver) => Promise<T>, { seconds, isRepeatable }: CallOptions = {}): Promise<T> {
    const { connectTimeout = CONNECT_SECONDS } = this.address;
    const attempt = (): Promise<T> => {
      if (this.#lost) throw new LinkLost(this.#lost.message, { cause: this.#lost });
      return this.#guard(work(this.#driver as Driver), seconds ?? connectTimeout).catch((error: LinkLost) => {
        const { response } = error.cause as HttpFailure;
        throw isRepeatable && !this.#lost && response ? new Again(error, response.headers['retry-after']) : error;
      });
    };
    return retrying(attempt, { seconds: connectTimeout });
  }

  close(): void {
    this.#sockets?.destroy();
  }

  #guard<T>(work: Promise<T>, seconds: number): Promise<T> {
    return new Promise((resolve, reject) => {
      const fail = (cause: Error): void => reject(new LinkLost(cause.message, { cause }));
      const timer = Number.isFinite(seconds)
        ? setTimeout(() => this.#lose(new Error(`no answer in ${seconds} seconds`)), seconds * 1000)
        : undefined;
      const settle = (): void => {
        clearTimeout(timer);
        this.#waiting.delete(lost);
      };
      const lost = (cause: Error): void => {
        settle();
        fail(cause);
      };
      this.#waiting.add(lost);
      work.then(resolve, fail).finally(settle);
    });
  }

  #lose(error: HttpFailure): void {
    // A busy gateway fails the calls that are under way, and the session behind it lives on.
    if (!isBusyStatus(error.statusCode ?? 0)) this.#lost ??= error;
    for (const fail of this.#waiting) fail(this.#lost ?? error);
    if (this.#lost) this.close();
  }
}
