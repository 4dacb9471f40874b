import { existsSync, readdirSync, realpathSync, statSync } from 'node:fs';
import { basename, dirname, join, relative, sep } from 'node:path';
import { unescape as decodeName } from 'node:querystring';
import { escapePath, globSync } from 'tinyglobby';
import { nearestName, Problem } from '../../../compiler/entry/errors.ts';
import { EXTENSIONS, isGlob } from '../../../compiler/entry/plans.ts';
import type { FileFormat } from '../../../dsl/step.ts';
import type { Listing } from '../../files/listing.ts';
import { FilePlace } from './file-place.ts';

/** The files that a path stands for. A name that exists is never taken for a glob. */
export function listFiles(name: string, location: string, format: FileFormat): Listing {
  // A folder that is exchanged meanwhile would be listed half old and half new.
  for (;;) {
    const before = identityOf(location);
    const place = new FilePlace(name, location);
    const listing = listOnce(name, place.isVersioned ? realpathSync(place.path) : location, format);
    if (identityOf(location) === before) return listing;
  }
}

/** Changes when a run publishes something else at the path, and not when a file is added to a folder. */
export function identityOf(location: string): string {
  try {
    const { ino, birthtimeNs } = statSync(isGlob(location) && !existsSync(location) ? baseOf(location) : location, {
      bigint: true,
    });
    return `${ino} ${birthtimeNs}`;
  } catch {
    return '';
  }
}

function baseOf(glob: string): string {
  return dirname(`${glob.slice(0, glob.search(/[*?]/))}_`);
}

function listOnce(name: string, location: string, format: FileFormat): Listing {
  const entry = statSync(location, { throwIfNoEntry: false });
  if (entry && !entry.isDirectory())
    return { isFolder: false, files: [location], partitionBy: [], partitionFolders: () => '.', nameOf: () => name };
  if (!entry && !isGlob(location)) throw missing(name, location);

  const base = entry ? location : baseOf(location);
  const pattern = entry
    ? '**/*'
    : relative(base, location)
        .split(/([*?])/)
        .map((part, at) => (at % 2 ? part : escapePath(part)))
        .join('');
  const found = globSync(pattern, { cwd: base, absolute: true, expandDirectories: false }).sort();
  const files = entry ? found.filter((file) => isData(relative(base, file), format)) : found;
  if (files.length === 0)
    throw new Problem(
      'source',
      `${name} ${entry ? `holds no ${format} files` : 'matches no files'}.`,
      `It was looked for at ${location}.`,
    );
  const keysOf = (file: string): string[] =>
    relative(base, dirname(file))
      .split(sep)
      .flatMap((part) => /^([^=]+)=/.exec(part)?.[1] ?? [])
      .map((key) => decodeName(key));
  const partitionBy = keysOf(files[0] as string);
  const odd = files.find((file) => keysOf(file).join('/') !== partitionBy.join('/'));
  if (odd)
    throw new Problem(
      'source',
      `The files of ${name} are partitioned in different ways: ${relative(base, files[0] as string)} and ${relative(base, odd)}.`,
      'Move one kind away, or name them with a glob.',
    );
  return {
    isFolder: Boolean(entry),
    files,
    partitionBy,
    partitionFolders: (file) => dirname(relative(base, file)),
    nameOf: (file) => join(entry ? name : baseOf(name), relative(base, file)),
  };
}

/** Writers mark their own bookkeeping with `_`. Trino's data files have no extension. */
function isData(path: string, format: FileFormat): boolean {
  // Excel keeps such a file beside each one that it has open.
  if (basename(path).startsWith('~$')) return false;
  if (path.split(sep).some((part) => part.startsWith('_') && !part.includes('='))) return false;
  const extension = /\.([^.]+?)(\.gz|\.zst)?$/i
    .exec(basename(path).replace(/\.snappy|\.c\d+/g, ''))?.[1]
    ?.toLowerCase();
  return extension === undefined || format === 'text' || (EXTENSIONS[format] as readonly string[]).includes(extension);
}

function missing(name: string, location: string): Problem {
  const folder = dirname(location);
  const nearest = statSync(folder, { throwIfNoEntry: false })?.isDirectory()
    ? nearestName(basename(location), readdirSync(folder))
    : undefined;
  const hint = nearest
    ? `Did you mean "${nearest}"?`
    : `It was looked for at ${location}. Relative paths resolve from the folder of etlc.config.ts, or else the working folder.`;
  return new Problem('source', `There is no file or folder ${name}.`, hint);
}
