import { existsSync, readdirSync, realpathSync, statSync } from 'node:fs';
import { basename, dirname, join, relative, sep } from 'node:path';
import { unescape as decodeName } from 'node:querystring';
import { escapePath, globSync } from 'tinyglobby';
import { nearestName, Problem } from '../../../compiler/entry/errors.ts';
import { EXTENSIONS, hasScheme, isGlob, withoutSlash } from '../../../compiler/entry/plans.ts';
import type { FileFormat } from '../../../dsl/step.ts';
import type { Listing } from '../../files/listing.ts';
import { NoSuchFile } from '../../ground/data-version.ts';
import { isSandboxed } from '../files/sandboxed.ts';
import { FilePlace } from './place.ts';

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

/** A file's name among the pieces of its source. */
export const pieceOf = ({ partitionFolders }: Listing, file: string): string =>
  join(partitionFolders(file), basename(file));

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
    return listingOf({ name, location, format, kind: 'file', found: new Map([[location, basename(location)]]) });
  if (!entry && !isGlob(location)) throw missing(name, location);
  const base = entry ? location : baseOf(location);
  const pattern = entry ? '**/*' : globPattern(relative(base, location));
  const files = globSync(pattern, { cwd: base, absolute: true, expandDirectories: false });
  const found = new Map(files.map((file) => [file, relative(base, file).replaceAll(sep, '/')]));
  for (const [file, inner] of found)
    if (isSandboxed(inner, (marker) => existsSync(join(base, marker)))) found.delete(file);
  return listingOf({ name, location, format, kind: entry ? 'folder' : 'glob', found });
}

/** Only `*` and `?` are special in a source's path. */
export function globPattern(path: string): string {
  return path
    .split(/([*?])/)
    .map((part, at) => (at % 2 ? part : escapePath(part)))
    .join('');
}

export type PathKind = 'file' | 'folder' | 'glob';

interface Candidates {
  readonly name: string;
  readonly location: string;
  readonly format: FileFormat;
  readonly kind: PathKind;
  /** Each file, with its path below the source's. */
  readonly found: ReadonlyMap<string, string>;
}

export function listingOf({ name, location, format, kind, found }: Candidates): Listing {
  const all = [...found.keys()].sort();
  if (kind === 'file')
    return { isFolder: false, files: all, partitionBy: [], partitionFolders: () => '.', nameOf: () => name };
  const innerOf = (file: string): string => found.get(file) as string;
  const files = all.filter((file) => (kind === 'folder' ? isData(innerOf(file), format) : !isMarker(file)));
  const [first] = files;
  if (first === undefined)
    throw new Problem(
      'source',
      `${name} ${kind === 'folder' ? `holds no ${format} files` : 'matches no files'}.`,
      `It was looked for at ${location}.`,
    );
  const partitionBy = partitionsIn(innerOf(first));
  const odd = files.find((file) => partitionsIn(innerOf(file)).join('/') !== partitionBy.join('/'));
  if (odd)
    throw new Problem(
      'source',
      `The files of ${name} are partitioned in different ways: ${innerOf(first)} and ${innerOf(odd)}.`,
      'Move one kind away, or name them with a glob.',
    );
  const base = kind === 'folder' ? name : baseOf(name);
  return {
    isFolder: kind === 'folder',
    files,
    partitionBy,
    partitionFolders: (file) => join(dirname(innerOf(file))),
    nameOf: (file) => (hasScheme(base) ? `${withoutSlash(base)}/${innerOf(file)}` : join(base, innerOf(file))),
  };
}

/** The names of the `name=value` folders of a path. */
function partitionsIn(path: string): string[] {
  return path
    .split('/')
    .slice(0, -1)
    .flatMap((part) => /^([^=]+)=/.exec(part)?.[1] ?? [])
    .map((key) => decodeName(key));
}

/** What Excel keeps beside a file that it has open, and Hadoop beside those that it has written. */
const isMarker = (path: string): boolean => /^(~\$|_SUCCESS$)/.test(basename(path));

/** Writers mark their own bookkeeping with `_`. Trino's data files have no extension. */
export function isData(path: string, format: FileFormat): boolean {
  if (isMarker(path)) return false;
  if (path.split('/').some((part) => part.startsWith('_') && !part.includes('='))) return false;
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
  return new NoSuchFile(name, hint);
}
