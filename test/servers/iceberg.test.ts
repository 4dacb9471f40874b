// Tables of a REST catalog, made and looked at through its own protocol.

import { execFile, execFileSync } from 'node:child_process';
import { readFileSync } from 'node:fs';
import { createServer } from 'node:http';
import { join } from 'node:path';
import { createServer as createTlsServer } from 'node:tls';
import { promisify } from 'node:util';
import { fromParquet, fromRows, fromSql, fromTable, record, sql, t, toParquet, toTable } from 'etlc';
import { pull } from 'etlc/api';
import { describe, expect, test, vi } from 'vitest';
import { storeVariables, URLS } from '../../scripts/engines/settings.mjs';
import { addressOf, failureOf, workspace } from '../support/engine.ts';
import { ROOT } from '../support/project.ts';
import { faultyProxy, listen, relay } from '../support/proxy.ts';
import { restCatalog, sqlText } from '../support/stores.ts';

const R = record({ k: t.int(), v: t.string().nullable() });
const given = (...keys) =>
  fromRows(
    R,
    keys.map((k) => ({ k, v: `v${k}` })),
  );
const MERGE = { mode: 'merge', key: ['k'] };

function lake() {
  const space = workspace();
  const name = `lake.default.${space.id}`;
  return {
    ...space,
    name,
    keys: async () => (await space.read(fromTable(name, R).sort({ k: 'asc' }))).map(({ k }) => k),
    metadata: async () => (await restCatalog(`namespaces/default/tables/${space.id}`)).metadata,
    /** Runs with other settings of the catalog. */
    runWith: (settings, output, more) =>
      space.run(output, {
        address: { ...addressOf(space.url), catalogs: [{ name: 'lake', type: 'iceberg', ...settings }] },
        ...more,
      }),
  };
}

const isCommitOf = (id, { method, url }, body) =>
  method === 'POST' &&
  /commit$|tables\/\w+$/.test(url) &&
  body.includes('add-snapshot') &&
  (url + body).includes(`${id}/`);

test('a table that was there keeps its definition through each mode', async () => {
  const { id, name, run, keys, metadata, folder, url } = lake();
  await run(given().into(toTable(`${name}_first`)));
  await restCatalog('namespaces/default/tables', {
    name: id,
    schema: {
      type: 'struct',
      fields: [
        { id: 1, name: 'k', required: true, type: 'long', doc: 'theirs' },
        { id: 2, name: 'v', required: false, type: 'string' },
      ],
    },
    'stage-create': false,
    'partition-spec': {
      'spec-id': 0,
      fields: [{ 'field-id': 1000, 'source-id': 1, name: 'k_bucket', transform: 'bucket[2]' }],
    },
    'write-order': {
      'order-id': 1,
      fields: [{ 'source-id': 2, transform: 'identity', direction: 'asc', 'null-order': 'nulls-first' }],
    },
    properties: { team: 'sales' },
  });
  const definition = async () => {
    const found = await metadata();
    return ['table-uuid', 'schemas', 'partition-specs', 'sort-orders', 'properties'].map((key) => found[key]);
  };
  const before = await definition();
  await run(given(1, 2).into(toTable(name, { mode: 'append' })));
  await run(given(2, 3).into(toTable(name, MERGE)));
  expect(await keys()).toEqual([1, 2, 3]);
  await run(given(4).into(toTable(name)));
  expect((await failureOf(run(given(5).select('v').into(toTable(name))))).message).toContain(
    'partitioning, order or key needs it',
  );
  expect([await keys(), await definition()]).toEqual([[4], before]);
  expect((await pull(name, { cwd: folder, engine: url })).code).toContain('k: t.long()');
});

test('a new table gets its partitions, order, properties and descriptions', async () => {
  const { name, run, metadata } = lake();
  const Day = record({ day: t.date().describe('when'), n: t.int() });
  await run(
    fromRows(Day, [{ day: '2024-01-01', n: 1 }]).into(
      toTable(name, { partitionBy: ['month(day)'], sortBy: ['n'], properties: { team: "o'k" } }),
    ),
  );
  const found = await metadata();
  expect([
    found['partition-specs'].at(-1).fields[0].transform,
    found['sort-orders'].at(-1).fields.length,
    found.properties.team,
    found.schemas.at(-1).fields[0].doc,
  ]).toEqual(['month', 1, "o'k", 'when']);
});

describe.each([
  ['no table', undefined],
  ['a table with no snapshot', []],
  ['a table with rows', [1]],
])('loads whose commits reach %s at once', (_, before) => {
  const OWN_KEYS = [10, 20, 30];

  async function keysAfter(options) {
    const space = lake();
    if (before) await space.run(given(...before).into(toTable(space.name)));
    if (before?.length === 0) expect((await space.metadata()).snapshots).toEqual([]);
    const held = [];
    const url = await faultyProxy(URLS.iceberg, async (request, body) => {
      if (!isCommitOf(space.id, request, body) || held.length === OWN_KEYS.length) return;
      await new Promise((release) => {
        if (held.push(release) === OWN_KEYS.length) for (const each of held) each();
      });
    });
    await Promise.all(OWN_KEYS.map((own) => space.runWith({ url }, given(2, own).into(toTable(space.name, options)))));
    expect(held).toHaveLength(OWN_KEYS.length);
    return space.keys();
  }

  test('all land, as appends', async () => {
    expect(await keysAfter({ mode: 'append' })).toEqual([...(before ?? []), 2, 2, 2, ...OWN_KEYS]);
  });

  test('all land, as merges, and have their shared key once', async () => {
    expect(await keysAfter(MERGE)).toEqual([...(before ?? []), 2, ...OWN_KEYS]);
  });

  test('leave the rows of one, as replacements', async () => {
    expect(await keysAfter({})).toEqual([2, expect.toBeOneOf(OWN_KEYS)]);
  });
});

describe('a commit', () => {
  test.each([
    ['an append', (space) => given(3).into(toTable(space.name, { mode: 'append' })), [1, 2, 3, 3]],
    ['a merge', (space) => given(3, 4).into(toTable(space.name, MERGE)), [1, 2, 3, 4]],
    [
      'a rewrite',
      (space) =>
        fromTable(space.name, R)
          .filter(({ k }) => k > 1)
          .into(toTable(space.name)),
      [2, 3],
    ],
  ])('of %s that collides is tried again, on the new rows', async (_, output, keys) => {
    const space = lake();
    await space.run(given(1, 2).into(toTable(space.name)));
    let commits = 0;
    const url = await faultyProxy(URLS.iceberg, async (request, body) => {
      if (isCommitOf(space.id, request, body) && commits++ === 0)
        await space.run(given(3).into(toTable(space.name, { mode: 'append' })));
    });
    await space.runWith({ url }, output(space));
    expect([commits > 1, await space.keys()]).toEqual([true, keys]);
  });

  test('is one request, with its columns, its deletes, its rows and its receipt', async () => {
    const space = lake();
    await space.run(given(1).select('k').into(toTable(space.name)));
    const requests = [];
    const url = await faultyProxy(URLS.iceberg, (request, body) => {
      if (isCommitOf(space.id, request, body)) requests.push(JSON.parse(body).updates.map(({ action }) => action));
    });
    await space.runWith({ url }, given(2).into(toTable(space.name)));
    expect(requests).toEqual([expect.arrayContaining(['add-schema', 'add-snapshot', 'set-properties'])]);
    expect(await space.keys()).toEqual([2]);
  });

  test('whose answer is lost lands once', async () => {
    const space = lake();
    await space.run(given(1).into(toTable(space.name)));
    let commits = 0;
    const url = await faultyProxy(URLS.iceberg, (request, body) =>
      isCommitOf(space.id, request, body) && commits++ === 0 ? 'lost' : undefined,
    );
    await space.runWith({ url }, given(2).into(toTable(space.name, { mode: 'append' })));
    expect([commits > 0, await space.keys()]).toEqual([true, [1, 2]]);
  });
});

test.each(['a token', 'a client’s secret'])('%s opens the catalog, and goes into no log', async (login) => {
  const space = lake();
  const said = [];
  const log = Object.fromEntries(['trace', 'debug', 'info', 'warn'].map((level) => [level, (line) => said.push(line)]));
  const url = await faultyProxy(URLS.iceberg, ({ headers }) =>
    headers.authorization === 'Bearer t0ken-of-lake' ? undefined : 401,
  );
  const output = given(1).into(toTable(space.name));
  expect((await failureOf(space.runWith({ url }, output))).message).toMatch(/status 401.*tokenEnv/s);
  const issuer = createServer(async (request, response) => {
    const form = new URLSearchParams(Buffer.concat(await request.toArray()).toString());
    const isKnown = form.get('client_id') === 'me' && form.get('client_secret') === 't0ken:&';
    response.writeHead(isKnown ? 200 : 401).end(JSON.stringify(isKnown ? { access_token: 't0ken-of-lake' } : {}));
  });
  const settings =
    login === 'a token'
      ? { tokenEnv: 'LAKE' }
      : { credentialEnv: 'LAKE', tokenUrl: `http://127.0.0.1:${await listen(issuer)}` };
  vi.stubEnv('LAKE', login === 'a token' ? 't0ken-of-lake' : 'me:t0ken:&');
  await space.runWith({ url, ...settings }, output, { log });
  expect([await space.keys(), said.length > 0, said.join().includes('t0ken')]).toEqual([[1], true, false]);
});

/** A catalog that passes requests on to the real one. `amend` may change an answer, or give a status and a body. */
async function amendedCatalog(amend) {
  const server = createServer(async (request, response) => {
    const { method, url } = request;
    const sent = Buffer.concat(await request.toArray()).toString();
    const pass = async () => {
      const reply = await fetch(URLS.iceberg + url, {
        method,
        body: sent || undefined,
        headers: { 'content-type': 'application/json' },
      });
      return [reply.status, await reply.text()];
    };
    const [status, body] = (await amend(request, sent, pass)) ?? (await pass());
    response.writeHead(status).end(body);
  });
  return `http://127.0.0.1:${await listen(server)}`;
}

test('a login with rights on one table can read it and merge into it', async () => {
  const space = lake();
  await space.run(given(1).into(toTable(space.name)));
  const url = await faultyProxy(URLS.iceberg, ({ url }) =>
    url.endsWith('/config') || url.endsWith(space.id) ? undefined : 403,
  );
  await space.runWith({ url }, given(2).into(toTable(space.name, MERGE)));
  await space.runWith({ url }, fromTable(space.name, R).into(toParquet('copy.parquet')));
  expect(await space.read(fromParquet('copy.parquet', R))).toHaveLength(2);
});

test('a catalog that answers as Polaris does is asked for its own scope, and then for no credentials', async () => {
  const space = lake();
  const url = await amendedCatalog(({ url, headers }, sent) => {
    if (url.endsWith('/oauth/tokens'))
      return new URLSearchParams(sent).get('scope') === 'PRINCIPAL_ROLE:ALL'
        ? [200, '{"access_token":"granted"}']
        : [400, '{"error":"invalid_scope","error_description":"The scope is invalid"}'];
    if (headers['x-iceberg-access-delegation']) return [400, '{"error":{"message":"no credentials are available"}}'];
  });
  vi.stubEnv('LAKE', 'me:secret');
  for (const k of [1, 2])
    await space.runWith({ url, credentialEnv: 'LAKE' }, given(k).into(toTable(space.name, MERGE)));
  expect(await space.keys()).toEqual([1, 2]);
});

test.each([
  ['config', (config) => ({ config }), true],
  ['storage-credentials', (config) => ({ 'storage-credentials': [{ prefix: 's3://', config }] }), true],
  ['other settings', () => ({ config: { 's3.path-style-access': 'true' } }), false],
])('with %s from the catalog, the files are reached by the right credentials', async (_, vended, isUsed) => {
  const space = lake();
  const { AWS_ACCESS_KEY_ID, AWS_SECRET_ACCESS_KEY } = storeVariables();
  const more = vended({ 's3.access-key-id': AWS_ACCESS_KEY_ID, 's3.secret-access-key': AWS_SECRET_ACCESS_KEY });
  const url = await amendedCatalog(async ({ headers }, _sent, pass) => {
    const [status, body] = await pass();
    const isAsked = headers['x-iceberg-access-delegation'] && body.includes('"metadata":');
    return [
      status,
      isAsked ? `${body.slice(0, -1).replace(/,"config":\{.*?\}/, '')},${JSON.stringify(more).slice(1)}` : body,
    ];
  });
  if (isUsed) vi.stubEnv('AWS_SECRET_ACCESS_KEY', 'of another account');
  for (const k of [1, 2])
    await space.runWith({ url }, given(1, k + 1).into(toTable(space.name, MERGE)), { runKey: `${k}` });
  vi.unstubAllEnvs();
  expect(await space.keys()).toEqual([1, 2, 3]);
});

test('a proxy that the environment names does not get DuckDB’s requests for the catalog', async () => {
  const space = lake();
  const paths = [];
  const proxy = await faultyProxy(URLS.s3, ({ url }) => void paths.push(url));
  vi.stubEnv('HTTP_PROXY', proxy);
  await space.run(given(1).into(toTable(space.name)));
  expect([await space.keys(), paths.filter((path) => path.includes('/v1/'))]).toEqual([[1], []]);
});

test('a merge that changes nothing sends no commit', async () => {
  const space = lake();
  await space.run(given(1, 2).into(toTable(space.name)));
  const before = await space.metadata();
  await space.run(given(1, 2).into(toTable(space.name, MERGE)));
  await space.run(given(2).into(toTable(space.name, { mode: 'update', key: ['k'] })));
  expect(await space.metadata()).toEqual(before);
});

test('a keyed append sends as many requests after earlier ones, and lands once', async () => {
  const space = lake();
  let requests = 0;
  const count = () => void requests++;
  const url = await faultyProxy(URLS.iceberg, count);
  vi.stubEnv('AWS_ENDPOINT_URL', await faultyProxy(URLS.s3, count));
  const costs = [];
  for (const k of [1, 2, 3, 4, 1]) {
    requests = 0;
    // All that a file's bounds hold of the keys is the same, and ends within a character.
    await space.runWith({ url }, given(k).into(toTable(space.name, { mode: 'append' })), {
      runKey: `${'a'.repeat(15)}é${k}`,
    });
    costs.push(requests);
  }
  expect([costs[3], await space.keys()]).toEqual([costs[1], [1, 2, 3, 4]]);
});

test('a table of format 3 takes each mode', async () => {
  const space = lake();
  await space.run(given(1, 2, 3).into(toTable(space.name, { properties: { 'format-version': '3' } })));
  for (const k of [1, 2]) await space.run(fromRows(R, [{ k, v: null }]).into(toTable(space.name, MERGE)));
  expect(await space.keys()).toEqual([1, 2, 3]);
  await space.run(given(4).into(toTable(space.name)));
  expect([await space.keys(), (await space.metadata())['format-version']]).toEqual([[4], 3]);
});

test('SQL that would miss a time before 1970 is refused, and finds it in a dataset', async () => {
  const space = lake();
  const Born = record({ k: t.int(), born: t.timestamp() });
  const born = '1965-03-04 12:30:00';
  await space.run(fromRows(Born, [{ k: 1, born }]).into(toTable(space.name, { partitionBy: ['day(born)'] })));
  const read = (query) => space.read(fromSql(record({ k: t.int() }), query));
  const named = sqlText(`select k from ${space.name} where born = '${born}'`);
  expect((await failureOf(read(named))).message).toContain('would miss rows');
  const dataset = sql`select k from ${fromTable(space.name, Born)} where born = '1965-03-04 12:30:00'`;
  expect(await read(dataset)).toEqual([{ k: 1 }]);
});

test('a catalog is trusted by the authority in NODE_EXTRA_CA_CERTS, and only so', async () => {
  const space = lake();
  const [key, cert] = ['key.pem', 'cert.pem'].map((name) => join(space.folder, name));
  const subject = ['-subj', '/CN=localhost', '-addext', 'subjectAltName=DNS:localhost'];
  execFileSync('openssl', ['req', '-x509', '-newkey', 'ed25519', '-nodes', '-keyout', key, '-out', cert, ...subject], {
    stdio: 'ignore',
  });
  const port = await listen(createTlsServer({ key: readFileSync(key), cert: readFileSync(cert) }, relay(URLS.iceberg)));
  const catalogs = { lake: { type: 'iceberg', url: `https://localhost:${port}` } };
  space.write('etlc.config.ts', `export default ${JSON.stringify({ engines: { tls: { url: 'duckdb', catalogs } } })};`);
  space.write('rows.csv', 'k,v\n1,a\n');
  const load = (env) =>
    promisify(execFile)(
      process.execPath,
      [join(ROOT, 'dist/cli/main.js'), 'load', 'rows.csv', space.name, '--engine', 'tls'],
      { cwd: space.folder, env: { ...process.env, ...env } },
    );
  await expect(load({})).rejects.toThrow('NODE_EXTRA_CA_CERTS');
  await load({ NODE_EXTRA_CA_CERTS: cert });
  expect((await space.metadata()).snapshots).toHaveLength(1);
});
