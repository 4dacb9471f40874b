// Faults of the network, which no real server makes on demand.
import { createServer as createHttpServer } from 'node:http';
import { createServer } from 'node:net';
import { describe, expect, test, vi } from 'vitest';
import { loginFor, requireEncrypted } from '../../dist/runtime/engines/login.js';
import { rowsOf } from '../../dist/runtime/engines/spark/columns.js';
import { usesTls } from '../../dist/runtime/engines/spark/link.js';
import { Client } from '../../dist/runtime/engines/trino/client.js';
import { download } from '../../dist/runtime/stores/web/download.js';
import { addressOf, failureOf, runSql, workspace } from '../support/engine.ts';
import { listen } from '../support/proxy.ts';

describe('Trino', () => {
  /** A server that gives these replies in turn: a page, an HTTP status, or `cut`. */
  async function scripted(replies, settings = '') {
    const requests = [];
    const port = await listen(
      createHttpServer((request, response) => {
        requests.push({ method: request.method, url: request.url, authorization: request.headers.authorization });
        const reply = request.method === 'DELETE' ? 204 : replies.shift();
        if (reply === 'cut') return request.socket.destroy();
        if (typeof reply === 'number') return response.writeHead(reply).end();
        if (reply)
          response.end(
            JSON.stringify({
              id: 'q1',
              ...(replies.length > 0 ? { nextUri: `http://internal.invalid/v1/${requests.length}` } : {}),
              ...reply,
            }),
          );
      }),
    );
    const client = new Client(addressOf(`trino://me@127.0.0.1:${port}/c/s${settings}`), {
      runId: 'x',
      onProgress() {},
    });
    return { client, requests, posts: () => requests.filter(({ method }) => method === 'POST').length };
  }
  const error = { message: 'it broke', errorName: 'GENERIC_INTERNAL_ERROR' };

  test.each([[[{ error }]], [[{}, { data: [[1]] }, { error }]]])(
    'a failure is never taken for the end',
    async (replies) => {
      expect(
        (await failureOf((await scripted(replies)).client.execute('select 1', { effect: 'reads' }))).message,
      ).toContain('it broke');
    },
  );

  test('a busy gateway or a cut connection costs no row, and the statement is not sent again', async () => {
    const { client, posts, requests } = await scripted([{ data: [[1]] }, {}, 503, 'cut', 429, { data: [[2]] }]);
    expect(await client.execute('select 1', { effect: 'reads' })).toEqual([[1], [2]]);
    expect([posts(), requests.slice(2).map(({ url }) => url)]).toEqual([1, ['/v1/2', '/v1/2', '/v1/2', '/v1/2']]);
  });

  test.each([502, 503, 'cut'])('after %s a write is not sent again: its outcome is unknown', async (fault) => {
    const { client, posts } = await scripted([fault, { data: [[1]] }]);
    expect(await failureOf(client.execute('create table t as select 1'))).toMatchObject({
      message: expect.stringContaining('outcome unknown'),
      hint: expect.stringContaining('system.runtime.queries'),
    });
    expect(posts()).toBe(1);
  });

  test('a write that is turned away with 429 is sent again', async () => {
    const { client, posts } = await scripted([429, { data: [[1]] }]);
    expect([await client.execute('create table t as select 1'), posts()]).toEqual([[[1]], 2]);
  });

  test('a query that changes nothing is sent again', async () => {
    expect(await (await scripted([503, { data: [[1]] }])).client.execute('select 1', { effect: 'reads' })).toEqual([
      [1],
    ]);
  });

  test('a silent server is given up on', async () => {
    expect(
      (await failureOf((await scripted([], '?connectTimeout=0.2')).client.execute('select 1', { effect: 'reads' })))
        .message,
    ).toMatch(/cannot be reached: timeout/);
  });

  test('a password is neither sent in the clear nor shown', async () => {
    vi.stubEnv('ETLC_PASSWORD', 'hunter2');
    const { client, requests } = await scripted(
      [{ error: { ...error, message: 'no such user hunter2' } }],
      '?tls=false',
    );
    vi.unstubAllEnvs();
    expect((await failureOf(client.execute('select 1', { effect: 'reads' }))).message).toContain('no such user ***');
    expect(requests[0].authorization).toBeUndefined();
  });

  test('a password is not handed to a proxy', async () => {
    const seen = [];
    const proxy = await listen(createHttpServer((request, response) => seen.push(request.url) && response.end()));
    for (const name of ['https_proxy', 'HTTPS_PROXY']) vi.stubEnv(name, `http://127.0.0.1:${proxy}`);
    for (const name of ['no_proxy', 'NO_PROXY', 'npm_config_no_proxy']) vi.stubEnv(name, '');
    vi.stubEnv('ETLC_PASSWORD', 'hunter2');
    const { hint } = await failureOf((await scripted([])).client.execute('select 1', { effect: 'reads' }));
    expect([seen, hint]).toEqual([[], expect.stringContaining('One side uses TLS')]);
  });
});

describe('Spark', () => {
  test('a short null bitmap marks only its own rows', () => {
    const values = Array.from({ length: 20 }, (_, at) => String(at));
    expect(rowsOf([{ boolVal: null, stringVal: { values, nulls: Buffer.from([1]) } }]).flat()).toEqual([
      null,
      ...values.slice(1),
    ]);
  });

  test('SASL against a server that waits for something else names the setting', async () => {
    const port = await listen(createServer((socket) => socket.resume()));
    expect((await failureOf(runSql(`spark://me@127.0.0.1:${port}?connectTimeout=0.3`, []))).hint).toContain(
      "auth setting to 'none'",
    );
  });

  test('a login for another machine turns TLS on, unless the user says no', () => {
    const decide = (rest, env) => {
      vi.stubEnv('ETLC_PASSWORD', env.password ?? '');
      vi.stubEnv('ETLC_TOKEN', env.token ?? '');
      const address = addressOf(`spark://me@${rest}`);
      return usesTls(address, loginFor(address));
    };
    const [password, token] = [{ password: 'hunter2' }, { token: 'abc' }];
    for (const [rest, env, isEncrypted] of [
      ['spark.invalid', password, true],
      ['127.0.0.1.invalid', password, true],
      ['spark.invalid?httpPath=cliservice&auth=none', password, true],
      ['spark.invalid?httpPath=cliservice', token, true],
      ['spark.invalid?tls=false', password, false],
      ['spark.invalid?auth=none', password, false],
      ['spark.invalid', token, false],
      ['spark.invalid', {}, false],
      ['localhost', password, false],
      ['[::1]', password, false],
    ])
      expect(decide(rest, env), rest).toBe(isEncrypted);
  });

  test('a gateway that stays busy is asked again, and then said to be busy', async () => {
    let asked = 0;
    const port = await listen(createHttpServer((_, response) => ++asked && response.writeHead(503).end('<p>Later')));
    const { message, hint } = await failureOf(runSql(`spark://me@127.0.0.1:${port}?httpPath=x&connectTimeout=0.5`, []));
    expect([message, hint, asked > 1]).toEqual([expect.stringContaining('503'), expect.stringContaining('busy'), true]);
  });

  test('a port where nothing listens is an error, not a crash', async () => {
    const server = createServer();
    const port = await listen(server);
    server.close();
    for (const auth of ['plain', 'none'])
      expect((await failureOf(runSql(`spark://me@127.0.0.1:${port}?auth=${auth}`, []))).message).toContain(
        'ECONNREFUSED',
      );
  });
});

describe('a secret over plain HTTP', () => {
  test('stays on this machine, unless the user says otherwise', () => {
    expect(() => requireEncrypted('http://other.invalid/?a=b', undefined, 'it')).toThrow('to http://other.invalid.');
    requireEncrypted('http://other.invalid', false, 'it');
    requireEncrypted('https://other.invalid', undefined, 'it');
    requireEncrypted('http://127.0.0.1:1', undefined, 'it');
  });

  test('does not follow a redirect, and a password in an address is neither sent nor shown', async () => {
    const seen = [];
    const port = await listen(
      createHttpServer(({ url }, response) => {
        seen.push(url);
        response.writeHead(url === '/old.csv' ? 302 : 200, { location: '/new.csv?access_token=hunter2' }).end('n');
      }),
    );
    const get = (login, tls) => download(`http://${login}127.0.0.1:${port}/old.csv`, workspace().folder, { tls });
    // With `tls: true` this machine is no exception.
    expect((await failureOf(get('', true))).message).toContain('would go unencrypted');
    expect((await failureOf(get('me:hunter2 é@'))).message).toMatch(/^(?!.*hunter2).*no user or password/);
    await get('', false);
    expect(seen).toEqual(['/old.csv', '/old.csv', '/new.csv?access_token=hunter2']);
  });
});
