import { type BigIntStats, statSync } from 'node:fs';
import { basename, join } from 'node:path';
import { isGlob } from '../../../compiler/entry/plans.ts';
import type { FileFormat } from '../../../dsl/step.ts';
import { type DataVersion, versionFrom, versionOfPieces } from '../../ground/data-version.ts';
import { fileVersion, outlastTick, stampOf } from '../../ground/file-times.ts';
import { listFiles } from './list-files.ts';

/** With `isRead`, the files are read next. A write that their times cannot show then comes before that read. */
export async function localVersion(
  name: string,
  location: string,
  format: FileFormat,
  isRead = true,
): Promise<DataVersion> {
  const { files, isFolder, partitionFolders } = listFiles(name, location, format);
  const innerOf = (file: string): string =>
    isFolder || isGlob(location) ? join(partitionFolders(file), basename(file)) : '';
  return versionOfFiles(files, innerOf, isRead);
}

export async function versionOfFiles(
  files: readonly string[],
  innerOf = (file: string): string => file,
  isRead = true,
): Promise<DataVersion> {
  const entries = files.map((file) => statSync(file, { bigint: true }));
  if (!entries.every((entry) => entry.isFile())) return { reason: 'is a pipe or a device' };
  if (isRead) await outlastTick(entries, 'ctimeMs');
  const pieces = new Map(files.map((file, at) => [innerOf(file), fileVersion(entries[at] as BigIntStats)]));
  return { ...versionOfPieces(pieces), stamp: versionFrom(entries.map(stampOf)).id };
}
