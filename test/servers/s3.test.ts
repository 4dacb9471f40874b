import { hash } from 'node:crypto';
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { fromCsv, fromExcel, fromParquet, fromRows, fromSql, record, sql, t, toCsv, toParquet } from 'etlc';
import { load, pull, sandboxes } from 'etlc/api';
import { describe, expect, test, vi } from 'vitest';
import { addressing } from '../../dist/runtime/stores/s3/store.js';
import { BUCKET, URLS } from '../../scripts/engines/settings.mjs';
import { failureOf, workspace } from '../support/engine.ts';
import { jobsIn } from '../support/jobs.ts';
import { project } from '../support/project.ts';
import { faultyProxy } from '../support/proxy.ts';
import { getObject, keysUnder, putObject, s3, sqlText } from '../support/stores.ts';
import { workbook } from '../support/workbook.ts';

const N = record({ n: t.int() });
const given = (...values) =>
  fromRows(
    N,
    values.map((n) => ({ n })),
  );
const numbers = async (space, source) => (await space.read(source.select('n').sort({ n: 'asc' }))).map(({ n }) => n);

/** Sends the product's requests, and not the test's, through a faulty network. */
async function withFaults(fate) {
  const { client } = await s3();
  await client.headBucket({ Bucket: BUCKET });
  vi.stubEnv('AWS_ENDPOINT_URL', await faultyProxy(URLS.s3, fate));
}

describe('sources', () => {
  test('a listing goes past 1,000 keys', async () => {
    const space = workspace();
    await Promise.all(
      [0, 1, 2, 3].map(async (part) => {
        for (let n = part; n < 1100; n += 4) await putObject(`${space.id}/in/${n}.csv`, `n\n${n}\n`);
      }),
    );
    const total = fromCsv('in', N).aggregate((g) => ({ rows: g.count(), sum: g.sum(({ n }) => n) }));
    expect(await space.read(total)).toEqual([{ rows: 1100, sum: (1099 * 1100) / 2 }]);
  });

  test('a partition that a filter rules out is never fetched', async () => {
    const space = workspace({
      'in/day=2024-01-01/a.csv': 'n\n1\n',
      'in/day=2024-01-02/a.csv': 'n\n2\n',
      'in/_SUCCESS': '',
    });
    const Daily = N.extend({ day: t.date() });
    await space.run(fromCsv('in', Daily).into(toParquet('out', { partitionBy: ['day'] })));
    const asked = [];
    await withFaults(({ url }) => void asked.push(decodeURIComponent(url)));
    for (const source of [fromCsv('in', Daily), fromParquet('out', Daily), fromParquet('out/*/*.parquet', Daily)])
      expect(
        await numbers(
          space,
          source.filter(({ day }) => day > '2024-01-01'),
        ),
      ).toEqual([2]);
    expect(asked.filter((url) => url.includes('day=2024-01-02')).length).toBeGreaterThan(2);
    expect(asked.filter((url) => url.includes('day=2024-01-01'))).toEqual([]);
  });

  test('a file is inferred, and refused, as a local one is', async () => {
    const space = workspace({
      'in/a b+é[1].csv': '\uFEFFTitle\n\nN;Price\n1;1.234,5\n',
      'bad/a.csv': 'n\n1\nx\n',
      'book.xlsx': workbook({ Sheet: [['n'], [7]] }),
    });
    expect(await space.read(fromCsv('in', N.extend({ price: t.double() })))).toEqual([{ n: 1, price: 1234.5 }]);
    expect(await numbers(space, fromExcel('book.xlsx', N))).toEqual([7]);
    expect((await failureOf(space.read(fromCsv('bad', N)))).message).toContain(
      'bad/a.csv, line 3, column n: expected an int',
    );

    const [url, options] = [
      `s3://${BUCKET}/${space.id}`,
      { cwd: space.folder, engine: `duckdb:${space.folder}/own.db` },
    ];
    expect((await pull(`${url}/in`, options)).fields.map(({ name }) => name)).toEqual(['N', 'price']);
    expect(await load(`${url}/book.xlsx`, 'book', options)).toMatchObject({ rows: 1 });
  });

  test('a partition’s folder may hold any character', async () => {
    const space = workspace();
    await space.make(given(1).into(toParquet('own.parquet')));
    const bodies = { csv: 'n\n1\n', parquet: readFileSync(join(space.folder, 'own.parquet')) };
    for (const values of [
      ['q?r', 'q*r', 'q[r]', 'qxr', 'a=b'],
      ['a b', 'a#b', 'a&b', 'a+b', 'é'],
    ])
      for (const [format, from] of Object.entries({ csv: fromCsv, parquet: fromParquet })) {
        const folder = `${format}${values[0][0]}`;
        for (const value of values) await putObject(`${space.id}/${folder}/p=${value}/a.${format}`, bodies[format]);
        const rows = await space.read(from(folder, N.extend({ p: t.string() })));
        expect(rows.map(({ p }) => p).sort(), format).toEqual(values.toSorted());
      }
  });

  test('on Amazon, a bucket with a dot is not named in the host', () => {
    const styles = ['my.data', 'data', undefined].map((bucket) => addressing(undefined, bucket).url_style);
    expect(styles).toEqual(['path', undefined, 'path']);
  });

  test('SQL of the user’s reaches it too', async () => {
    const space = workspace({ 'in.csv': 'n\n4\n' });
    const query = sqlText(`select n from read_csv('s3://${BUCKET}/${space.id}/in.csv')`);
    expect(await numbers(space, fromSql(N, query))).toEqual([4]);
  });

  test('what is not there is named', async () => {
    const space = workspace();
    expect((await failureOf(space.read(fromCsv('s3://no-such-bucket/a.csv', N)))).message).toContain(
      'has no bucket "no-such-bucket"',
    );
    expect((await failureOf(space.read(fromCsv('none/*.csv', N)))).message).toContain('matches no files');
  });
});

describe('loads', () => {
  test('a query that fails midway, or an audit, leaves the object as it was', async () => {
    const space = workspace({ 'in.csv': `n\n${'1\n'.repeat(400_000)}x\n` });
    await space.run(given(7).into(toCsv('out.csv')));
    for (const rows of [fromCsv('in.csv', N), given(1).expect('large', ({ n }) => n > 1)])
      expect((await failureOf(space.run(rows.into(toCsv('out.csv'))))).code).toMatch(/ETL4(02|11)/);
    expect(await getObject(`${space.id}/out.csv`)).toBe('n\n7\n');
    expect(
      (await (await s3()).client.listMultipartUploads({ Bucket: BUCKET, Prefix: `${space.id}/out.csv` })).Uploads,
    ).toBeUndefined();
  });

  test('a file of several parts arrives whole', async () => {
    const space = workspace();
    const Wide = N.extend({ text: t.string() });
    await space.run(
      fromSql(Wide, sql`select range::int as n, repeat('x', 100) as text from range(200000)`).into(toCsv('out.csv')),
    );
    const lines = (await getObject(`${space.id}/out.csv`)).split('\n');
    expect([lines.length, new Set(lines).size, lines.filter((line) => !line.endsWith('x'.repeat(100)))]).toEqual([
      200_002,
      200_002,
      ['n,text', ''],
    ]);
  });

  test('the files of others are never taken away, nor a neighbour’s', async () => {
    const space = workspace({ 'out/theirs.parquet': 'x', 'own2/data_0.parquet': 'x' });
    expect((await failureOf(space.run(given(1).into(toParquet('out'))))).message).toContain('theirs.parquet');
    for (const n of [1, 2]) await space.run(given(n).into(toParquet('own')));
    expect((await keysUnder(`${space.id}/o`)).sort()).toEqual([
      expect.stringMatching(/^ut.theirs/),
      expect.stringMatching(/^wn.data_/),
      'wn2/data_0.parquet',
    ]);
  });

  test('of two runs that both think they hold the lock, one wins', async () => {
    const space = workspace();
    const add = (n) => space.run(given(n).into(toParquet('out', { mode: 'append', versioned: true })));
    await add(1);
    let hasStruck = false;
    await withFaults(async ({ method, url }, body) => {
      if (hasStruck || method !== 'PUT' || !url.includes('etlc-state') || body.includes('pending')) return;
      hasStruck = true;
      // Its lock is lost just as it commits.
      for (const key of (await keysUnder(`${space.id}/`)).filter((each) => each.includes('_lock_')))
        await (await s3()).client.deleteObject({ Bucket: BUCKET, Key: `${space.id}/${key}` });
      await add(3);
    });
    const outcome = await add(2).then(
      () => [1, 2, 3],
      () => [1, 3],
    );
    expect([hasStruck, await numbers(space, fromParquet('out', N))]).toEqual([true, outcome]);
  });

  test('a plain folder changes in one step, or only with the job’s consent', async () => {
    const space = workspace();
    const write = (values, options) =>
      space.run(
        given(...values)
          .add(({ n }) => ({ p: n % 2 }))
          .into(toParquet('out', { partitionBy: ['p'], ...options })),
      );
    const dataKeys = () => keysUnder(`${space.id}/out/`);
    const partitions = { mode: 'replacePartitions' };
    await write([], partitions);
    await write([1, 2], partitions);
    const counts = new Set();
    await withFaults(async () => void counts.add((await dataKeys()).length));
    await write([3], partitions);
    for (const [values, options] of [[[5, 6], partitions], [[5]]])
      expect((await failureOf(write(values, options))).message).toMatch(/ETL405.*allow: \['nonAtomic'\]/s);
    // At no request, and so after no kill, did other programs see an old file beside its successor.
    expect([[...counts], await numbers(space, fromParquet('out', N))]).toEqual([[2], [2, 3]]);
    await write([7, 8], { mode: 'append' });
    await write([5, 6], { allow: ['nonAtomic'] });
    expect([(await dataKeys()).length, await numbers(space, fromParquet('out', N))]).toEqual([2, [5, 6]]);
  });

  test('a folder’s one file stays in sight while it is overwritten, and a retry knows that it was', async () => {
    const space = workspace();
    const add = () =>
      space.run(
        fromParquet('out', N)
          .map(({ n }) => ({ n: n + 1 }))
          .into(toParquet('out')),
        { runKey: 'once' },
      );
    await space.run(given(1).into(toParquet('out')));
    let [isCutOff, seen] = [undefined, undefined];
    await withFaults(async ({ method, url }) => {
      if (isCutOff) return 403;
      if (isCutOff === false || method !== 'POST' || !url.includes('uploadId')) return;
      seen = await numbers(space, fromParquet('out', N));
      isCutOff = true;
      return 'lost';
    });
    await failureOf(add());
    isCutOff = false;
    await add();
    expect([seen, await numbers(space, fromParquet('out', N))]).toEqual([[1], [2]]);
  });

  test('each upload has the checksum that Object Lock demands', async () => {
    const space = workspace();
    await withFaults(({ method, headers }, body) =>
      method === 'PUT' && headers['content-md5'] !== hash('md5', body, 'base64') ? 400 : undefined,
    );
    await space.run(given(1).into(toParquet('out', { versioned: true })), { runKey: 'a' });
    expect(await numbers(space, fromParquet('out', N))).toEqual([1]);
  });

  test('a server that ignores the conditions of a write is refused, unless the job accepts that', async () => {
    const space = workspace();
    // The signature covers those headers, so this server is played by sending the write again without them.
    await withFaults(async ({ method, url, headers }, body) => {
      if (method !== 'PUT' || !(headers['if-match'] ?? headers['if-none-match'])) return;
      const Key = new URL(url, URLS.s3).pathname.slice(BUCKET.length + 2);
      return { etag: (await (await s3()).client.putObject({ Bucket: BUCKET, Key, Body: body })).ETag };
    });
    const write = (options) => space.run(given(1).into(toParquet('out.parquet', options)));
    expect((await failureOf(write())).message).toContain("allow: ['lostUpdate']");
    expect(await keysUnder(`${space.id}/out`)).toEqual([]);
    await write({ allow: ['lostUpdate'] });
    expect(await numbers(space, fromParquet('out.parquet', N))).toEqual([1]);
  });

  test('a sandbox is listed and dropped', async () => {
    const space = workspace();
    const { define, run, options } = jobsIn(space);
    define(`export default job('one', { plan: () => fromRows(record({ n: t.int() }), [{ n: 1 }]).into(toParquet('out/rows')) });`);
    await run({ sandbox: 'mine' });
    expect(await numbers(space, fromParquet('mine/out/rows', N))).toEqual([1]);
    expect((await sandboxes('.', options)).map(({ name }) => name)).toEqual(['mine']);
    await sandboxes('.', { ...options, drop: 'mine' });
    expect(await keysUnder(`${space.id}/`)).toEqual([]);
  });

  test('a sandbox and production do not meet', async () => {
    const space = workspace();
    const { define, run, options } = jobsIn(space);
    const top = `s3://${BUCKET}/${space.id}`;
    const writing = (...paths) =>
      define(`export default job('one', { plan: () => ${JSON.stringify(paths)}.map((path) =>
        fromRows(record({ n: t.int() }), [{ n: 1 }]).into(toParquet(path))) });`);
    await space.run([given(2).into(toParquet('sales/eu.parquet')), given(3).into(toParquet('sales/us.parquet'))]);
    writing(`${top}/sales/eu.parquet`, 'out/rows', 'one.parquet');
    await run({ sandbox: 'mine' });
    for (const path of [`${top}/sales`, top, `${top}/**/*.parquet`])
      expect(await numbers(space, fromParquet(path, N))).toEqual([2, 3]);

    writing(`${top}/mine/out/rows`);
    expect((await failureOf(run())).message).toContain('belongs to the sandbox "mine"');
    await space.run(given(7).into(toParquet('mine/one.parquet')));
    expect((await failureOf(sandboxes('.', { ...options, drop: 'mine' }))).message).toContain('drop mine/one.parquet:');
    expect(await numbers(space, fromParquet(top, N))).toEqual([2, 3, 7]);
  });
});

test.each([503, 'cut', 'lost', 'halved'])(
  'a request whose fate is %s is tried again, and nothing lands twice',
  async (fate) => {
    const space = workspace({ 'in.csv': 'n\n1\n2\n' });
    await space.read(fromCsv('in.csv', N));
    const seen = new Map();
    // Each request fails at its first try.
    await withFaults(({ method, url, headers }, body) => {
      const key = [method, url, headers.range, body].join();
      seen.set(key, !seen.get(key));
      return seen.get(key) && (fate !== 'halved' || method === 'GET') ? fate : undefined;
    });
    const outputs = [
      ['one.parquet', false],
      ['plain', false],
      ['kept', true],
    ];
    for (const [path, versioned] of outputs)
      for (const _ of [1, 2])
        await space.run(fromCsv('in.csv', N).into(toParquet(path, { mode: 'append', versioned })));
    for (const [path] of outputs) expect(await numbers(space, fromParquet(path, N))).toEqual([1, 1, 2, 2]);
  },
);

test('a commit whose every answer is lost is found to have landed', async () => {
  const space = workspace();
  for (const _ of [1, 2]) await space.run(given(1).into(toParquet('out', { mode: 'append' })));
  let lost = 0;
  await withFaults(({ method, url }, body) =>
    method === 'PUT' && url.includes('etlc-state') && body.includes('"obsolete":["') && ++lost ? 'lost' : undefined,
  );
  await space.run(given(2).into(toParquet('out', { allow: ['nonAtomic'] })));
  expect([lost, await numbers(space, fromParquet('out', N))]).toEqual([6, [2]]);
  expect(await keysUnder(`${space.id}/out/`)).toHaveLength(1);
});

describe('credentials', () => {
  const secret = process.env.AWS_SECRET_ACCESS_KEY;
  const NONE = { AWS_ACCESS_KEY_ID: '', AWS_SECRET_ACCESS_KEY: '' };
  const runWith = async (env, files = {}) => {
    const target = `s3://${BUCKET}/${workspace().id}/out`;
    const own = project({
      ...files,
      'j.etl.ts': `import { fromRows, job, record, t, toParquet } from 'etlc';
        export default job('j', { plan: () => fromRows(record({ n: t.int() }), [{ n: 1 }]).into(toParquet('${target}', { mode: 'merge', key: ['n'] })) });`,
    });
    const all = { HOME: own.folder, ...env };
    const results = [];
    for (const command of [['build'], ['run'], ['run', '--force']])
      results.push(await own.launch([...command, '.', '--log-level', 'trace'], { env: all }).done);
    const written = own.textIn('build', '.etlc');
    expect(JSON.stringify([results, written])).not.toContain(env.AWS_SECRET_ACCESS_KEY || secret);
    return results[2].code === 0 ? 'ran' : results[2].stderr;
  };

  test('come from variables or a profile, and reach no file and no log', async () => {
    expect(await runWith({})).toBe('ran');
    const files = { '.aws/credentials': `[work]\naws_access_key_id = etlc\naws_secret_access_key = ${secret}\n` };
    expect(await runWith({ ...NONE, AWS_PROFILE: 'work' }, files)).toBe('ran');
  });

  /** Temporary ones from the server, with rights on these keys alone. */
  async function assumeRole(keys) {
    const Resource = [`arn:aws:s3:::${BUCKET}`, `arn:aws:s3:::${BUCKET}/${keys}`];
    const Policy = JSON.stringify({
      Version: '2012-10-17',
      Statement: [{ Effect: 'Allow', Action: ['s3:*'], Resource }],
    });
    const body = String(new URLSearchParams({ Action: 'AssumeRole', Version: '2011-06-15', Policy }));
    const headers = { host: new URL(URLS.s3).host, 'content-type': 'application/x-www-form-urlencoded' };
    const signer = await (await s3()).client.config.signer();
    const signed = await signer.sign({ method: 'POST', path: '/', headers, body }, { signingService: 'sts' });
    const answer = await (await fetch(URLS.s3, signed)).text();
    const [AccessKeyId, SecretAccessKey, SessionToken] = ['AccessKeyId', 'SecretAccessKey', 'SessionToken'].map(
      (name) => new RegExp(`<${name}>(.*?)<`).exec(answer)[1],
    );
    return () => {
      vi.stubEnv('AWS_ACCESS_KEY_ID', AccessKeyId);
      vi.stubEnv('AWS_SECRET_ACCESS_KEY', SecretAccessKey);
      vi.stubEnv('AWS_SESSION_TOKEN', SessionToken);
    };
  }

  test('with rights inside a folder alone read it, and are told what a load needs', async () => {
    const space = workspace();
    await space.run(given(1).into(toParquet('orders')));
    (await assumeRole(`${space.id}/orders/*`))();
    for (const path of ['orders', 'orders/', 'orders/*.parquet'])
      expect(await numbers(space, fromParquet(path, N))).toEqual([1]);
    expect((await failureOf(space.read(fromParquet('other.parquet', N)))).message).toContain('status 403');
    expect((await failureOf(space.run(given(2).into(toParquet('orders'))))).message).toContain('/.orders.etlc-* too');
  });

  test('that expire in every scan of DuckDB’s are renewed, and those that cannot be are said to have expired', async () => {
    const space = workspace();
    await space.run(given(1, 2).into(toParquet('in')));
    const [first, renewed] = [await assumeRole('*'), await assumeRole('*')];
    first();
    const old = process.env.AWS_SESSION_TOKEN;
    let [hasExpired, renew] = [false, renewed];
    await withFaults(({ method, headers }) => {
      const isScan = method === 'GET' && /duckdb/i.test(headers['user-agent']);
      if (isScan) renew();
      hasExpired ||= isScan;
      if (isScan || (hasExpired && headers['x-amz-security-token'] === old))
        return { status: 400, code: 'ExpiredToken' };
    });
    expect(await numbers(space, fromParquet('in', N))).toEqual([1, 2]);
    renew = first;
    first();
    expect((await failureOf(space.read(fromParquet('in/', N)))).message).toMatch(/ExpiredToken.*Renew the AWS/s);
  });

  test('that are wrong or missing are said to be', async () => {
    expect(await runWith({ AWS_SECRET_ACCESS_KEY: 'not-the-secret' })).toMatch(
      /status 403.*Check the AWS credentials/s,
    );
    expect(await runWith(NONE)).toContain('No AWS credentials were found');
  });
});
