// Functions that were loaded without their syntax: those of packages, and of CommonJS files.

import { types } from 'node:util';
import type { Span } from '../diagnostics/place.ts';
import { Problem } from '../diagnostics/problem.ts';
import type { Captured } from './captured.ts';
import type { CapturedClass } from './captured-class.ts';
import { scopesOf, sourceLocationOf } from './closure-variables.ts';
import type { ClassSyntax, FunctionSyntax, ModuleSyntax } from './syntax.ts';
import { SyntaxReader } from './syntax-reader.ts';
import { isCapturable, isClass, isFunction, parse } from './syntax-tree.ts';

/** A function's text is parsed alone, in one of these. */
const WRAPPINGS = [
  ['(', '\n)'],
  ['({', '\n})'],
] as const;

interface Parsed {
  readonly module: ModuleSyntax;
  readonly syntax: FunctionSyntax | ClassSyntax;
}

const parsed = new WeakMap<object, Parsed | null>();

/** Grows whenever code has run that could change a variable. */
let moment = 0;

export function noteNativeRun(): void {
  moment++;
}

function parsedOf(fn: object): Parsed | undefined {
  if (!parsed.has(fn))
    parsed.set(fn, (typeof fn === 'function' && !types.isProxy(fn) && scopesOf(fn) && read(fn)) || null);
  return parsed.get(fn) ?? undefined;
}

function read(fn: object): Parsed | undefined {
  const own = Function.prototype.toString.call(fn);
  for (const [before, after] of WRAPPINGS) {
    const text = before + own + after;
    const { nodes, errors } = parse('function.js', text, {
      sourceType: text.includes('import.meta') ? 'module' : 'script',
    });
    const node = nodes.findLast((each) => isFunction(each) || isClass(each));
    if (errors.length > 0 || !node) continue;
    if (!isClass(node) && !isCapturable(node)) return undefined;
    const reader = new SyntaxReader();
    const syntax = isClass(node) ? reader.classes[reader.indexOfClass(node)] : reader.functions[reader.indexOf(node)];
    // Asked once: an attempt that is taken back may report thousands of problems.
    let found: [ReturnType<typeof sourceLocationOf>] | undefined;
    const locateIn = (start: number, end: number): Span | undefined => {
      found ??= [sourceLocationOf(fn)];
      const [location] = found;
      const shift = location && location.source.text.lastIndexOf(own, location.offset) - before.length;
      return location && shift !== undefined && shift >= -before.length
        ? { source: location.source, start: start + shift, end: end + shift }
        : undefined;
    };
    const module = { file: '', text, functions: reader.functions, classes: reader.classes, calls: [], locateIn };
    return { module, syntax: syntax as Parsed['syntax'] };
  }
  return undefined;
}

/** Each reads a variable that `fn` can see, as it is then. */
function thunksFor(fn: object, names: readonly string[]): (() => unknown)[] {
  return names.map((name) => () => {
    if (name === 'this' || name === 'new.target')
      throw new Problem(
        'notCaptured',
        `etlc cannot see the ${name} of an arrow function that it did not load.`,
        'Call a plain function or a method.',
      );
    const known = scopes.get(fn);
    const current = known?.moment === moment ? known.scopes : (scopesOf(fn) ?? []);
    scopes.set(fn, { moment, scopes: current });
    const at = current.findIndex(({ description, object }) =>
      description === 'Global' ? name in object : Object.hasOwn(object, name),
    );
    const value = current[at]?.object[name];
    // V8 does not show the variable by which a function expression knows itself.
    const mayBeHidden = current
      .slice(0, at === -1 ? undefined : at)
      .some(({ description }) => description === `Closure (${name})`);
    if (mayBeHidden && (typeof value !== 'function' || value.name !== name))
      throw new Problem('notCaptured', `etlc cannot see what ${name} is here.`, 'Copy the function into your project.');
    if (at === -1) throw new ReferenceError(`${name} is not defined`);
    return value;
  });
}

const scopes = new WeakMap<object, { moment: number; scopes: NonNullable<ReturnType<typeof scopesOf>> }>();

export function inspectedOf(fn: object): Captured | undefined {
  const found = parsedOf(fn);
  return found && 'params' in found.syntax
    ? { module: found.module, syntax: found.syntax, free: thunksFor(fn, found.syntax.free) }
    : undefined;
}

export function inspectedClassOf(Class: object): CapturedClass | undefined {
  const found = parsedOf(Class);
  if (!found || 'params' in found.syntax) return undefined;
  const { module, syntax } = found;
  const indexes = [syntax.fields, ...(syntax.construct === undefined ? [] : [syntax.construct])];
  return {
    module,
    // Only code inside a class can touch those.
    syntax:
      syntax.privates.length > 0 ? { ...syntax, unsupported: 'private members, and etlc did not load it' } : syntax,
    free: Object.fromEntries(indexes.map((index) => [index, thunksFor(Class, module.functions[index]?.free ?? [])])),
    privates: [],
  };
}

/** Whether a function was written without `'use strict'`. */
export const isSloppy = (fn: object): boolean => Object.hasOwn(fn, 'caller');
