import { readFileSync } from 'node:fs';
import { dirname } from 'node:path';
import { fileURLToPath, pathToFileURL } from 'node:url';
import { markBinding } from '../capture/captured.ts';
import type { Capture } from './capture.ts';
import { capture, HELPERS } from './capture.ts';
import { isCaptured, isInModulePackage, isInstalled } from './captured-files.ts';
import { LOAD_MARK } from './load-mark.ts';
import { Resolver } from './resolver.ts';
import { atTopLevel } from './top-level.ts';
import { asFunctionBody, stripTypes, withoutBom } from './transform.ts';

// Runs a project's modules in this thread, each as an async function. Node's own loader would need hooks on a second
// thread, and could never forget a module. Installed packages are left to Node.

type Namespace = Record<string, unknown>;

/** With `installed`, it loads that package, as an import in `file` would. */
export type ModuleLoader = (file: string, installed?: string) => Promise<Namespace>;

interface Loading {
  readonly exports: Namespace;
  done: Promise<unknown>;
  isDone: boolean;
  /** The module that its current import waits for. */
  waitsFor?: Loading | undefined;
}

const RUNNER = ['exports', 'import', 'dynamic_import', 'exportAll', 'import_meta'].map(
  (name) => `__vite_ssr_${name}__`,
);
const HELPER_NAMES = ['__etlc', '__etlcMethods', '__etlcClass', '__etlcAt'];

const AsyncFunction = (async () => {}).constructor as FunctionConstructor;
const helpersFor = new Function('__etlcSyntax', `${HELPERS}\nreturn [${HELPER_NAMES}];`) as (
  syntax: () => unknown,
) => unknown[];

/** Loads modules with their functions captured. Each loader sees the files as they are now. */
export function createModuleLoader(): ModuleLoader {
  const modules = new Modules();
  return (file, installed) =>
    installed === undefined ? modules.at(pathToFileURL(file).href) : modules.import(installed, file);
}

class Modules {
  readonly #loading = new Map<string, Loading>();
  readonly #resolver = new Resolver();
  readonly #native = new Map<string, Promise<Namespace>>();

  async import(specifier: string, parent: string, importer?: Loading): Promise<Namespace> {
    return this.at(this.#resolver.resolve(specifier, parent), importer);
  }

  /** `importer` is given for a static import, which may be part of a cycle. */
  async at(url: string, importer?: Loading): Promise<Namespace> {
    const module = this.#loading.get(url) ?? (this.#native.has(url) ? undefined : this.#begin(url));
    if (!module) return this.#natively(url);
    for (let waiter: Loading | undefined = module; waiter && importer; waiter = waiter.waitsFor)
      if (waiter === importer) return module.exports;
    if (importer) importer.waitsFor = module;
    await module.done;
    if (importer) importer.waitsFor = undefined;
    return module.exports;
  }

  #natively(url: string): Promise<Namespace> {
    const loaded =
      this.#native.get(url) ?? (url.endsWith('.json') ? import(url, { with: { type: 'json' } }) : import(url));
    this.#native.set(url, loaded);
    return loaded;
  }

  /** Gives nothing for a module that is Node's to load. */
  #begin(url: string): Loading | undefined {
    const file = url.startsWith('file:') ? fileURLToPath(url) : undefined;
    const isJson = file?.endsWith('.json') && !isInstalled(file);
    if (file === undefined || !(isJson || isCaptured(file))) return undefined;
    const text = withoutBom(readFileSync(file, 'utf8'));
    const captured = isJson ? undefined : capture(file, text);
    if (captured && !captured.isModule && !isInModulePackage(file)) return undefined;

    const exports: Namespace = Object.create(null, { [Symbol.toStringTag]: { value: 'Module' } });
    const module: Loading = { exports, done: Promise.resolve(), isDone: false };
    this.#loading.set(url, module);
    module.done = module.done.then(async () => {
      if (captured) await atTopLevel(() => this.#run(module, captured, url));
      else exports.default = parseJson(file, text);
      seal(exports);
      module.isDone = true;
    });
    return module;
  }

  async #run(module: Loading, captured: Capture, url: string): Promise<void> {
    const { syntax } = captured;
    const { file } = syntax;
    const { code } = asFunctionBody(file, stripTypes(captured, false));
    const body = new AsyncFunction(
      ...RUNNER,
      ...HELPER_NAMES,
      `'use strict';\n${code}\n//# sourceURL=${url.replace(/[?#].*/, '')}${LOAD_MARK}`,
    );
    const importAll = async (
      specifier: string,
      { importedNames = [] }: { importedNames?: string[] } = {},
    ): Promise<Namespace> => {
      const found = await this.import(specifier, file, module);
      const isWhole = this.#loading.get(this.#resolver.resolve(specifier, file))?.isDone ?? true;
      const missing = importedNames.find((name) => isWhole && !(name in found));
      if (missing === undefined) return found;
      throw new SyntaxError(`The requested module '${specifier}' does not provide an export named '${missing}'`);
    };
    const exportAll = (from: Namespace): void => {
      for (const name of Object.keys(from))
        if (name !== 'default' && !(name in module.exports))
          Object.defineProperty(module.exports, name, { enumerable: true, configurable: true, get: () => from[name] });
    };
    const meta = Object.assign(Object.create(null), {
      url,
      filename: file,
      dirname: dirname(file),
      resolve: (specifier: string) =>
        /^\.{0,2}\//.test(specifier) ? new URL(specifier, url).href : this.#resolver.resolve(specifier, file),
    });
    await body(
      module.exports,
      importAll,
      (specifier: unknown) => this.import(String(specifier), file),
      exportAll,
      meta,
      ...helpersFor(() => syntax),
    );
  }
}

/** As a real namespace: in the order of the names, and closed. */
function seal(exports: Namespace): void {
  for (const name of Object.keys(exports).sort()) {
    const descriptor = Object.getOwnPropertyDescriptor(exports, name) as PropertyDescriptor;
    if (descriptor.get) markBinding(descriptor.get);
    delete exports[name];
    Object.defineProperty(exports, name, descriptor);
  }
  Object.freeze(exports);
}

function parseJson(file: string, text: string): unknown {
  try {
    return JSON.parse(text);
  } catch (error) {
    throw new SyntaxError(`${file}: ${(error as Error).message}`);
  }
}
