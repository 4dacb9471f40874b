// Why a function cannot be given a row's value.

import { types } from 'node:util';
import { capturedOf } from '../../capture/captured.ts';
import { inspectedOf } from '../../capture/inspected.ts';
import { Problem, WAY_OUT } from '../../diagnostics/problem.ts';
import { classSyntaxOf, whyNotModelled } from '../classes.ts';
import type { Fn } from '../value.ts';
import { isStandard } from './standard.ts';

export function cannotTakeRow(fn: Fn, isNew: boolean): Problem {
  const isAccessor = /^[gs]et /.test(fn.name);
  const name = isAccessor
    ? `The native property ${fn.name.slice(4)}`
    : fn.name
      ? `${isNew ? 'new ' : ''}${fn.name}()`
      : 'This function';
  const refusal = (message: string, hint: string): Problem => new Problem('notCaptured', message, `${hint} ${WAY_OUT}`);
  const Class = classSyntaxOf(fn);
  if (Class)
    return refusal(
      `${name} cannot take a row's value, since the class ${whyNotModelled(fn)}.`,
      'Use a plain class or a plain object.',
    );
  if (capturedOf(fn) ?? (isStandard(fn) ? undefined : inspectedOf(fn)))
    return refusal(
      `${name} must run at build time here, but can reach a row's value.`,
      'Write it with if, loops and plain values.',
    );
  if (isStandard(fn) || Function.prototype.toString.call(fn).includes('[native code]')) {
    const hint = fn.name.startsWith('bound ')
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
  if (Function.prototype.toString.call(fn).includes('[native code]'))
    return 'It is native or bound. Write (row) => fn(row).';
  return 'etlc reads the functions of packages through node:inspector, which this runtime does not offer. Run it with Node, and without --permission.';
}
