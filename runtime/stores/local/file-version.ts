import { type BigIntStats, statSync } from 'node:fs';
import { isGlob } from '../../../compiler/entry/plans.ts';
import type { FileFormat } from '../../../dsl/step.ts';
import { type DataVersion, versionFrom, versionOfPieces } from '../../ground/data-version.ts';
import { fileVersion, outlastTick, stampOf } from '../../ground/file-times.ts';
import { originsAt } from './links.ts';
import { listFiles, pieceOf } from './list-files.ts';
import { FilePlace } from './place.ts';

/** With `isRead`, the files are read next. A write that their times cannot show then comes before that read. */
export async function localVersion(
  name: string,
  location: string,
  format: FileFormat,
  isRead = true,
): Promise<DataVersion> {
  const listing = listFiles(name, location, format);
  const innerOf = (file: string): string => (listing.isFolder || isGlob(location) ? pieceOf(listing, file) : '');
  const version = await versionOfFiles(listing.files, innerOf, isRead);
  if (!listing.isFolder || version.id === undefined) return version;
  const originOf = originsAt(new FilePlace(name, location));
  return { ...version, pieces: new Map([...(version.pieces ?? [])].map(([inner, each]) => [inner, originOf(each)])) };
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
  const bytes = new Map(files.map((file, at) => [innerOf(file), Number(entries[at]?.size)]));
  return { ...versionOfPieces(pieces), bytes, stamp: versionFrom(entries.map(stampOf)).id };
}
