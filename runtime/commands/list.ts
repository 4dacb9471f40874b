import { resolve } from 'node:path';
import { failure, reporting } from '../../compiler/entry/errors.ts';
import { createModuleLoader, Section } from '../../compiler/entry/loading.ts';
import { Exports, exportedPart, findRegistry, REGISTRY_FILE, readRegistry } from '../../compiler/entry/pipelines.ts';
import { describeType } from '../../dsl/data-type.ts';

export interface ListOptions {
  /** Words that must all be in the name, the description, the author or the tags. */
  readonly search?: string;
  readonly tag?: string;
  /** By default the nearest `etlc.registry.yaml`. */
  readonly registry?: string;
  readonly cwd?: string;
}

export interface ListedTransformation {
  readonly name: string;
  readonly version: string | undefined;
  readonly description: string | undefined;
  readonly author: string | undefined;
  readonly tags: readonly string[];
  readonly module: string;
  /** Missing if it cannot be loaded, and then `error` says why. */
  readonly params?: readonly { readonly name: string; readonly type: string; readonly isRequired: boolean }[];
  readonly error?: string;
}

/**
 * The transformations of a registry, with their parameters.
 *
 * @example
 * for (const { name, version } of await list()) console.log(name, version);
 */
export function list({
  search = '',
  tag,
  registry,
  cwd = process.cwd(),
}: ListOptions = {}): Promise<ListedTransformation[]> {
  return reporting(async () => {
    const file = registry === undefined ? findRegistry(cwd) : resolve(cwd, registry);
    if (!file)
      throw failure('usage', `There is no ${REGISTRY_FILE} in this folder or above it.`, 'Name one with --registry.');
    const words = search.toLowerCase().split(/\s+/);
    const entries = readRegistry(file).filter(({ name, description, author, tags }) => {
      const text = [name, description, author, ...tags].join('\n').toLowerCase();
      return words.every((word) => text.includes(word)) && (tag === undefined || tags.includes(tag));
    });
    const exports = new Exports(createModuleLoader());
    return Promise.all(
      entries.map(async ({ reference, config, ...entry }) => ({
        ...entry,
        module: reference.module,
        ...(await exportedPart(exports, reference).then(
          ({ params }) => ({
            params: params.map(({ name, type, default: given }) => ({
              name,
              type: describeType(type),
              isRequired: !given && !type.nullable && !new Section(config, 'config').get(name),
            })),
          }),
          (error: Error) => ({ error: error.message }),
        )),
      })),
    );
  });
}
