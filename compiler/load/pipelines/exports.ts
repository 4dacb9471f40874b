// What documents name in modules and packages.

import { existsSync, realpathSync } from 'node:fs';
import { dirname, resolve } from 'node:path';
import type { NamedField } from '../../../dsl/data-type.ts';
import type { Span } from '../../diagnostics/place.ts';
import { Problem } from '../../diagnostics/problem.ts';
import { suggest } from '../../diagnostics/suggest.ts';
import { withoutMark } from '../load-mark.ts';
import type { ModuleLoader } from '../module-loader.ts';
import { thrownPlace } from '../thrown-place.ts';

export interface ExportReference {
  /** The document that names it. */
  readonly from: string;
  readonly module: string;
  readonly isPackage: boolean;
  /** Without it: the default export, or the only one that fits. */
  readonly name: string | undefined;
  readonly span: Span | undefined;
}

const LOCAL = /^\.{0,2}[/\\]|\.m?[jt]s$/;

export function isReference(text: string): boolean {
  return text.includes('#') || LOCAL.test(text);
}

/** `./file.ts#name`, or `package#name`. */
export function parseReference(text: string, from: string, span: Span | undefined): ExportReference {
  const [module = '', name] = text.split('#');
  return { from, module, isPackage: !LOCAL.test(module), name, span };
}

/** Loads exports, and notes the project's own modules among them, to have their types checked. */
export class Exports {
  readonly modules = new Set<string>();

  constructor(private readonly load: ModuleLoader) {}

  async find<T>(
    { from, module, isPackage, name, span }: ExportReference,
    what: string,
    fits: (value: unknown) => boolean,
  ): Promise<T> {
    const file = resolve(dirname(from), module);
    if (!isPackage && !existsSync(file))
      throw new Problem('document', `There is no module "${module}".`, `It was looked for at ${file}.`, span);
    if (!isPackage) this.modules.add(realpathSync(file));
    const exported = await (isPackage ? this.load(from, module) : this.load(realpathSync(file))).catch(
      (error: NodeJS.ErrnoException) => {
        if (
          isPackage &&
          error.code === 'ERR_MODULE_NOT_FOUND' &&
          error.message.includes(`'${module.split('/', module.startsWith('@') ? 2 : 1).join('/')}'`)
        )
          throw new Problem(
            'document',
            `The package "${module}" is not installed.`,
            `Run npm install ${module}.`,
            span,
          );
        throw new Problem(
          'loadFailed',
          `"${module}" could not be loaded: ${withoutMark(error.message)}`,
          'This code runs at build time, before any row. Mend it there.',
          thrownPlace(error) ?? span,
        );
      },
    );
    const fitting = Object.keys(exported).filter((key) => fits(exported[key]));
    const chosen = name ?? (fitting.length === 1 ? fitting[0] : 'default');
    if (chosen !== undefined && fitting.includes(chosen)) return exported[chosen] as T;
    throw new Problem(
      'document',
      name === undefined
        ? `"${module}" has no default export that is a ${what}.`
        : `"${module}" exports no ${what} "${name}".`,
      suggest(name ?? '', fitting, `${what}s that it exports`),
      span,
    );
  }

  async record(reference: ExportReference): Promise<readonly NamedField[]> {
    return (
      await this.find<{ fields: readonly NamedField[] }>(reference, 'record', (value) =>
        Array.isArray(Object(value).fields),
      )
    ).fields;
  }
}
