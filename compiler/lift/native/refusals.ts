// Why a function cannot be given a row's value.

import { createRequire } from 'node:module';
import { basename } from 'node:path';
import { types } from 'node:util';
import { capturedOf } from '../../capture/captured.ts';
import { capturedClassOf } from '../../capture/captured-class.ts';
import { Problem } from '../../diagnostics/problem.ts';
import { whyNotModelled } from '../classes.ts';
import { rowLoop } from '../problems.ts';
import type { Fn } from '../value.ts';
import { isObject } from '../value.ts';
import { isStandard } from './standard.ts';

export function cannotTakeRow(fn: Fn, isNew: boolean): Problem {
  const isAccessor = /^[gs]et /.test(fn.name);
  const name = isAccessor
    ? `The native property ${fn.name.slice(4)}`
    : fn.name
      ? `${isNew ? 'new ' : ''}${fn.name}()`
      : 'This function';
  const refusal = (message: string, hint: string): Problem => new Problem('notCaptured', message, hint);
  if (fn === (Array as unknown)) return rowLoop('The length of this array');
  if (fn === (Date as unknown))
    return refusal(
      `${name} cannot take a row's value.`,
      'Dates and times are texts here. Use etlc’s functions, such as parseTimestamp() and toDate().',
    );
  const Class = capturedClassOf(fn);
  if (Class)
    return refusal(
      `${name} cannot take a row's value, since the class ${whyNotModelled(fn)}.`,
      'Use a plain class or a plain object.',
    );
  if (capturedOf(fn))
    return refusal(
      `${name} must run at build time here, but can reach a row's value.`,
      'Write it with if, loops and plain values.',
    );
  if (isStandard(fn) || Function.prototype.toString.call(fn).includes('[native code]')) {
    const hint = /^to(Fixed|Precision)$/.test(fn.name)
      ? 'round(x, places) from etlc gives the rounded number.'
      : fn.name.startsWith('bound ')
        ? 'Its source is hidden by bind(). Write (value) => fn(value).'
        : isNew
          ? 'Use plain objects and arrays.'
          : 'See docs/javascript.md for the methods that compile.';
    return refusal(`${name} has no translation to SQL, so it cannot take a row's value.`, hint);
  }
  return refusal(`${name} is given a row's value, but etlc cannot see its source.`, whyUnseen(fn));
}

/** What to do about a function that was loaded without its syntax. */
export function whyUnseen(fn: object): string {
  if (types.isAsyncFunction(fn) || types.isGeneratorFunction(fn))
    return 'Write a plain function (not async, and no generator): SQL has neither.';
  const runner = process.versions.bun ? 'Bun' : process.env.JEST_WORKER_ID ? 'Jest' : undefined;
  const loaders = 'the etlc command, Vitest with the plugin etlc(), or node --import etlc/register';
  if (runner) return `${runner} loads modules without their source for etlc. Run this with ${loaders}.`;
  const file = commonJsFileOf(fn);
  if (file && !file.includes('node_modules'))
    return `It comes from ${basename(file)}, which is CommonJS. Make that an ES module: a .ts or .mjs file that uses export.`;
  return `etlc sees the ES modules of your project, and of packages that have etlc as a peer dependency, when they are loaded by ${loaders}.`;
}

function commonJsFileOf(fn: object): string | undefined {
  const exportsIt = (exported: unknown): boolean =>
    exported === fn ||
    (isObject(exported) && Object.values(Object.getOwnPropertyDescriptors(exported)).some(({ value }) => value === fn));
  return Object.values(createRequire(import.meta.url).cache).find((module) => exportsIt(module?.exports))?.filename;
}
