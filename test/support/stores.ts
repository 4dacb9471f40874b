// The stores as another program sees them.
import { execFileSync } from 'node:child_process';
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { sql } from 'etlc';
import { globSync } from 'tinyglobby';
import { postgresProgram } from '../../scripts/engines/postgres.mjs';
import { BUCKET, URLS } from '../../scripts/engines/settings.mjs';

let opening;

/** The SDK is loaded late, since `npm test` has no use for it. */
export function s3() {
  opening ??= import('@aws-sdk/client-s3').then((sdk) => ({ sdk, client: new sdk.S3({ forcePathStyle: true }) }));
  return opening;
}

export async function putObject(Key, Body) {
  await (await s3()).client.putObject({ Bucket: BUCKET, Key, Body });
}

export async function getObject(Key) {
  return (await (await s3()).client.getObject({ Bucket: BUCKET, Key })).Body.transformToString();
}

/** Without the prefix. */
export async function keysUnder(Prefix) {
  const { sdk, client } = await s3();
  const keys = [];
  for await (const { Contents = [] } of sdk.paginateListObjectsV2({ client }, { Bucket: BUCKET, Prefix }))
    keys.push(...Contents.map(({ Key }) => Key.slice(Prefix.length)));
  return keys;
}

/** Gives a function that uploads the data files which a folder has gained. */
export function mirror(folder, prefix) {
  const sent = new Set();
  return async () => {
    for (const path of globSync('**', { cwd: folder, ignore: ['node_modules/**', '*.ts', '*.notes'] }))
      if (!sent.has(path) && sent.add(path)) await putObject(`${prefix}/${path}`, readFileSync(join(folder, path)));
  };
}

/** Gives the lines that the statements print, with `|` between values and `∅` for null. */
export function psql(statements, url = URLS.postgres) {
  const flags = ['--no-psqlrc', '--quiet', '--no-align', '--tuples-only', '-P', 'null=∅', '-v', 'ON_ERROR_STOP=1'];
  const printed = execFileSync(postgresProgram('psql'), [...flags, url], { input: statements, stdio: 'pipe' });
  return printed.toString().split('\n').slice(0, -1);
}

export async function restCatalog(path, body) {
  const init = body && { method: 'POST', headers: { 'content-type': 'application/json' }, body: JSON.stringify(body) };
  return (await fetch(`${URLS.iceberg}/v1/${path}`, init)).json();
}

/** The tables of the schema in which the suites make theirs, for a store that can be asked without the engine. */
export async function tablesIn(store) {
  if (store === 'postgres') return psql("select tablename from pg_tables where schemaname = 'public'");
  if (store === 'iceberg')
    return ((await restCatalog('namespaces/default/tables')).identifiers ?? []).map(({ name }) => name);
}

/** SQL whose names the test has made. */
export const sqlText = (text) => sql(Object.assign([text], { raw: [text] }));
