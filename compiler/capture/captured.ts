import type { CallSite } from '../../dsl/call-site.ts';
import type { Span } from '../diagnostics/place.ts';
import type { FunctionSyntax, Located, ModuleSyntax } from './syntax.ts';

export const CAPTURE_KEY = 'etlc.capture';

export const CAPTURE = Symbol.for(CAPTURE_KEY);

/** What the source transform leaves on a function. */
type Metadata = readonly [module: () => unknown, index: number, free: readonly (() => unknown)[]];

export interface Captured {
  readonly module: ModuleSyntax;
  readonly syntax: FunctionSyntax;
  /** Reads the current value of each of `syntax.free`. */
  readonly free: readonly (() => unknown)[];
}

const parsedModules = new WeakMap<() => unknown, ModuleSyntax>();

export function capturedOf(fn: object): Captured | undefined {
  if (!Object.hasOwn(fn, CAPTURE)) return undefined;
  const [json, index, free] = Reflect.get(fn, CAPTURE) as Metadata;
  const module = parseModule(json);
  return { module, syntax: module.functions[index] as FunctionSyntax, free };
}

export function spanIn(module: ModuleSyntax, { at }: Located): Span {
  return { source: module, start: at[0], end: at[1] };
}

/** The place of a call, or of the first of `words` that is written among its arguments. */
export function spanOfCall(site: CallSite | undefined, ...words: string[]): Span | undefined {
  if (!site) return undefined;
  const module = parseModule(site.module);
  const call = module.calls[site.index];
  if (!call) return undefined;
  const [found] = words.flatMap((wanted) => call.words.filter(([word]) => word === wanted));
  return spanIn(module, found ? { at: [found[1], found[2]] } : call);
}

/** A module that etlc itself has loaded gives its syntax as it is, and any other as JSON. */
export function parseModule(read: () => unknown): ModuleSyntax {
  const given = parsedModules.get(read) ?? read();
  const module: ModuleSyntax = typeof given === 'string' ? JSON.parse(given) : given;
  parsedModules.set(read, module);
  return module;
}

const BINDING = Symbol.for('etlc.binding');

/** Marks a getter that only reads an export of a module. */
export function markBinding(getter: object): void {
  Reflect.set(getter, BINDING, true);
}

export const isBinding = (getter: object): boolean => Object.hasOwn(getter, BINDING);
