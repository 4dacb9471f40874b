import { dirname, resolve } from 'node:path';
import { up as findUp } from 'empathic/find';
import type { Span } from '../../diagnostics/place.ts';
import { Problem } from '../../diagnostics/problem.ts';
import { Section, type Setting } from '../../params/setting.ts';
import { readDocument } from '../documents/read-document.ts';
import type { ExportReference } from './exports.ts';

export const REGISTRY_FILE = 'etlc.registry.yaml';
export const REGISTRY_ENTRY_KEYS = [
  'name',
  'version',
  'description',
  'author',
  'tags',
  'module',
  'package',
  'export',
  'config',
];

export interface RegistryEntry {
  readonly name: string;
  readonly version: string | undefined;
  readonly description: string | undefined;
  readonly author: string | undefined;
  readonly tags: readonly string[];
  readonly reference: ExportReference;
  /** Defaults for its parameters. */
  readonly config: Setting | undefined;
}

export function findRegistry(folder: string): string | undefined {
  return findUp(REGISTRY_FILE, { cwd: folder });
}

export function readRegistry(file: string): RegistryEntry[] {
  const registry = new Section(readDocument(file), 'A registry', ['transformations', '$schema']);
  const seen = new Set<string>();
  return registry.sections('transformations', 'A transformation', REGISTRY_ENTRY_KEYS).map((entry) => {
    const [name, version, module, installed] = [
      entry.required('name'),
      entry.text('version'),
      entry.text('module'),
      entry.text('package'),
    ];
    if ((module === undefined) === (installed === undefined))
      throw entry.refuse(
        `"${name}" needs either a module or a package.`,
        'Add module: ./file.ts, or package: with the name of an installed one.',
      );
    if (seen.has(`${name}@${version}`))
      throw entry.refuse(
        `"${name}" is listed twice.`,
        'Give each a name or a version of its own.',
        entry.spanOf('name'),
      );
    seen.add(`${name}@${version}`);
    return {
      name,
      version,
      description: entry.text('description'),
      author: entry.text('author'),
      tags: entry.texts('tags'),
      reference: {
        from: file,
        module: (module ?? installed) as string,
        isPackage: module === undefined,
        name: entry.text('export'),
        span: entry.spanOf(module ? 'module' : 'package'),
      },
      config: new Section(entry.get('config'), 'config').without(),
    };
  });
}

/** `name@version` is that version, and the bare name the highest. */
export function findEntry(
  entries: readonly RegistryEntry[],
  wanted: string,
  span: Span | undefined,
): RegistryEntry | undefined {
  const [, name, version] = /^(.+?)(?:@([^@]+))?$/.exec(wanted) ?? [];
  const named = entries
    .filter((entry) => entry.name === name)
    .sort((a, b) => (b.version ?? '').localeCompare(a.version ?? '', 'en', { numeric: true }));
  const found = version === undefined ? named[0] : named.find((entry) => entry.version === version);
  if (found || named.length === 0) return found;
  throw new Problem(
    'document',
    `"${name}" has no version ${version}.`,
    `Its versions are: ${named.map((entry) => entry.version).join(', ')}.`,
    span,
  );
}

/** The one that a document names, or else the nearest above it. */
export function registryFor(file: string, named: string | undefined): RegistryEntry[] {
  const found = named === undefined ? findRegistry(dirname(file)) : resolve(dirname(file), named);
  return found ? readRegistry(found) : [];
}
