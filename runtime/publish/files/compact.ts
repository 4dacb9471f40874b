// Each run links all the files that it keeps. So that their number does not grow with the runs, small ones are joined.

import { appendFileSync, readdirSync, readFileSync, renameSync, statSync } from 'node:fs';
import { join } from 'node:path';
import type { Target } from '../../../compiler/entry/plans.ts';
import type { FileEngine } from '../../stores/files/file-engine.ts';
import { isDuckdbOutput } from '../../stores/files/output-files.ts';
import { remove } from '../../stores/local/place.ts';

/** So many files of about one size become one. A row is thus written again only a few times in all. */
const GROUP = 8;
const SMALLEST_BYTES = 64 * 1024;
const LARGEST_BYTES = 4 * 1024 * 1024;

const classOf = (bytes: number): number =>
  Math.floor(Math.log(Math.max(1, (GROUP * bytes) / SMALLEST_BYTES)) / Math.log(GROUP));

/** `folder` is staged, so no reader sees the steps. The files in `except` stay as they are. */
export async function compactFiles(
  engine: FileEngine,
  folder: string,
  format: Target['format'],
  except: ReadonlySet<string>,
): Promise<void> {
  const classes = new Map<number, string[]>();
  for (const file of readdirSync(folder)
    .filter(isDuckdbOutput)
    .sort()
    .map((name) => join(folder, name))) {
    const { size } = statSync(file);
    if (size < LARGEST_BYTES && !except.has(file))
      classes.set(classOf(size), [...(classes.get(classOf(size)) ?? []), file]);
  }
  for (const files of [...classes.values()].filter(({ length }) => length >= GROUP)) {
    // A name of its own, since a reader that has listed the old files may still open them by theirs.
    const joined = (files.at(-1) as string).replace(
      /_(\d+)(\.\w+)$/,
      (_, number, extension) => `_${Number(number) + 1000}${extension}`,
    );
    const staged = `${joined}.new`;
    if (!(await joinFiles(engine, files, staged, format))) continue;
    files.forEach(remove);
    renameSync(staged, joined);
  }
}

async function joinFiles(
  engine: FileEngine,
  files: readonly string[],
  to: string,
  format: Target['format'],
): Promise<boolean> {
  if (format === 'parquet') {
    if (/[*?[]/.test(to)) return false;
    await engine.joinParquet(files, to);
    return true;
  }
  const contents = files.map((file) => readFileSync(file));
  const headers = contents.map((bytes) => bytes.subarray(0, format === 'csv' ? bytes.indexOf('\n') + 1 : 0));
  const [header] = headers as [Buffer];
  if (!headers.every((other) => other.equals(header))) return false;
  for (const [at, bytes] of contents.entries()) appendFileSync(to, bytes.subarray(at === 0 ? 0 : header.length));
  return true;
}
