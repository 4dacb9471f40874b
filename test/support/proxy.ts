// Stand-ins for a faulty network. They listen on loopback, and close after the test.
import { once } from 'node:events';
import { createServer as createHttpServer, request as httpRequest } from 'node:http';
import { connect, createServer } from 'node:net';
import { onTestFinished } from 'vitest';

export async function listen(server) {
  const sockets = new Set();
  server.on('connection', (socket) => sockets.add(socket.on('error', () => {})));
  await once(server.listen(0, '127.0.0.1'), 'listening');
  onTestFinished(() => {
    for (const socket of sockets) socket.destroy();
    server.close();
  });
  return server.address().port;
}

/** The URL of an engine, but through another port. */
export function through(url, port, settings = {}) {
  const changed = new URL(url);
  changed.host = `127.0.0.1:${port}`;
  for (const [name, value] of Object.entries(settings)) changed.searchParams.set(name, value);
  return changed.href;
}

/** Passes HTTP on to a server. `intercept` may answer in its place, and then returns true. */
export function httpProxy(url, intercept) {
  const { host } = new URL(url);
  return listen(
    createHttpServer(async (request, response) => {
      const body = Buffer.concat(await request.toArray()).toString();
      const headers = Object.entries(request.headers).filter(([name]) => name.startsWith('x-trino'));
      const forward = () =>
        fetch(`http://${host}${request.url}`, { method: request.method, headers, body: body || undefined });
      if (await intercept({ request, response, body, forward })) return;
      const reply = await forward();
      response
        .writeHead(reply.status, [...reply.headers].filter(([name]) => name.startsWith('x-trino')).flat())
        .end(await reply.text());
    }),
  );
}

/** Passes bytes on to a server. `handle` gets each piece that the client sends, and decides when to `pass` it. */
export function relay(url, handle = ({ pass }) => pass()) {
  const { hostname, port } = new URL(url);
  return (client) => {
    const server = connect(Number(port), hostname).on('error', () => {});
    server.pipe(client.on('error', () => {}));
    client.on('close', () => server.end());
    client.on('data', (data) =>
      handle({ text: data.toString('latin1'), client, server, pass: () => server.write(data) }),
    );
  };
}

export const relayProxy = (url, handle) => listen(createServer(relay(url, handle)));

/** Cuts the connection just after any bytes for which `cutsAfter` holds. */
export const tcpProxy = (url, cutsAfter = () => false) =>
  relayProxy(url, ({ text, client, pass }) => pass() && cutsAfter(text) && client.destroy());

/**
 * Passes signed HTTP on as it is. `fate` may answer a request with a status, `{ status, code }` or `{ etag }`,
 * or have its connection `'cut'` before it is passed on,
 * `'lost'` after it was carried out, or `'halved'` in the middle of the answer.
 */
export async function faultyProxy(url, fate) {
  const { hostname, port } = new URL(url);
  const server = createHttpServer(async (request, response) => {
    const body = Buffer.concat(await request.toArray());
    const chosen = await fate(request, body);
    if (chosen === 'cut') return request.socket.destroy();
    if (typeof chosen === 'number' || typeof chosen === 'object') {
      const code = chosen === 503 ? 'SlowDown' : 'Refused';
      const own = typeof chosen === 'number' ? { status: chosen, code } : chosen;
      if (own.etag) return response.writeHead(200, { etag: own.etag }).end();
      return response.writeHead(own.status).end(`<Error><Code>${own.code}</Code></Error>`);
    }
    const sent = httpRequest({ hostname, port, method: request.method, path: request.url, headers: request.headers });
    const [reply] = await once(sent.end(body), 'response').catch(() => []);
    if (!reply) return request.socket.destroy();
    const answer = Buffer.concat(await reply.toArray());
    if (chosen === 'lost') return request.socket.destroy();
    response.writeHead(reply.statusCode, reply.headers);
    if (chosen === 'halved') response.write(answer.subarray(0, answer.length / 2), () => request.socket.destroy());
    else response.end(answer);
  });
  return `http://127.0.0.1:${await listen(server)}`;
}
