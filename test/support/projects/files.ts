// Data files as another program writes them, on this machine or on S3.
import { existsSync, mkdirSync, readdirSync, rmSync, statSync, utimesSync, writeFileSync } from 'node:fs';
import { dirname, join, relative } from 'node:path';
import { parquetWriteBuffer } from 'hyparquet-writer';
import { BUCKET } from '../../../scripts/engines/settings.mjs';
import { keysUnder, putObject, s3 } from '../stores.ts';
import { COLUMNS } from './rows.ts';

const LONG = [{ type: 'INT64' }, BigInt];
const DATE = [{ type: 'INT32', converted_type: 'DATE' }, (day) => new Date(day)];
const TEXT = [{ type: 'BYTE_ARRAY', converted_type: 'UTF8' }, String];
const PARQUET = { id: LONG, day: DATE, due: DATE, region: TEXT, amount: LONG };

export const ENCODERS = {
  Csv: (rows) =>
    [COLUMNS, ...rows.map((row) => COLUMNS.map((name) => row[name]))].map((cells) => `${cells}\n`).join(''),
  Json: (rows) => rows.map((row) => `${JSON.stringify(row)}\n`).join(''),
  Parquet: (rows) =>
    new Uint8Array(
      parquetWriteBuffer({
        columnData: COLUMNS.map((name) => ({ name, data: rows.map((row) => PARQUET[name][1](row[name])) })),
        schema: [
          { name: 'root', num_children: COLUMNS.length },
          ...COLUMNS.map((name) => ({ name, repetition_type: 'OPTIONAL', ...PARQUET[name][0] })),
        ],
      }),
    ),
};

/** Paths are relative to `folder`. `list` gives every file, the hidden ones too. */
export const localFiles = (folder) => ({
  async write(path, content) {
    const file = join(folder, path);
    mkdirSync(dirname(file), { recursive: true });
    writeFileSync(file, content);
    // As `cp -p` or `tar` would leave it, so that its time tells nothing.
    utimesSync(file, 1e9, 1e9);
  },
  remove: async (path) => rmSync(join(folder, path), { recursive: true, force: true }),
  async list(path) {
    const top = join(folder, path);
    if (!existsSync(top)) return [];
    if (statSync(top).isFile()) return [path];
    return readdirSync(top, { recursive: true, withFileTypes: true })
      .filter((entry) => entry.isFile())
      .map((entry) => relative(folder, join(entry.parentPath, entry.name)));
  },
  namesIn: async (path) => (existsSync(join(folder, path)) ? readdirSync(join(folder, path)) : []),
});

export function s3Files(prefix) {
  const list = async (path) =>
    (await keysUnder(`${prefix}/${path}`)).filter((rest) => !path || /^\/|^$/.test(rest)).map((rest) => path + rest);
  return {
    write: (path, content) => putObject(`${prefix}/${path}`, content),
    async remove(path) {
      const { client } = await s3();
      for (const key of await list(path)) await client.deleteObject({ Bucket: BUCKET, Key: `${prefix}/${key}` });
    },
    list,
    namesIn: async (path) => [...new Set((await list(path)).map((key) => key.slice(path.length + 1).split('/')[0]))],
  };
}
