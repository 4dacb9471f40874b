// Tells that two calls of a job's plan have given the same datasets, without compiling either.

import { libraryName } from '../../dsl/functions/marks.ts';
import type { Interval } from '../../dsl/interval.ts';
import type { Load } from '../../dsl/loads.ts';
import { inputsOf, type Step } from '../../dsl/step.ts';
import { type Captured, capturedOf } from '../capture/captured.ts';
import { type Expression, type FunctionSyntax, namesIn, type Spread } from '../capture/syntax.ts';
import type { Sink } from './plan-job.ts';

/** All that the compiler could come upon, in a row: values, the code of functions, and what those close over. */
export type Outline = readonly unknown[];

const [START, END, INTERVAL, AGAIN, CLOSE] = ['start', 'end', 'interval', 'again', 'close'].map(Symbol);

export const isSameOutline = (a: Outline, b: Outline): boolean =>
  a.length === b.length && a.every((part, at) => Object.is(part, b[at]));

/**
 * With `interval`, a mark stands for each of its bounds that a filter does nothing with but compare it with a column.
 * Equal outlines then have plans that differ in those constants alone.
 */
export function outlineOf(root: unknown, interval?: Interval): Outline {
  const parts: unknown[] = [];
  const seen = new Map<object, number>();
  const pending = [root];
  const marked = (value: unknown): unknown => {
    if (value === interval?.start) return START;
    if (value === interval?.end) return END;
    const { start, end } = Object(value);
    return start === interval?.start && end === interval?.end ? INTERVAL : value;
  };
  const addFunction = (captured: Captured, compared: ReadonlySet<string>): void => {
    parts.push(captured.syntax);
    for (const [at, read] of captured.free.entries()) {
      const value = variableOf(read);
      pending.push(compared.has(captured.syntax.free[at] as string) ? marked(value) : value);
    }
  };
  while (pending.length > 0) {
    const value = pending.pop();
    if ((typeof value !== 'object' || value === null) && typeof value !== 'function') parts.push(value);
    else if (seen.has(value)) parts.push(AGAIN, seen.get(value));
    else {
      seen.set(value, seen.size);
      const captured = typeof value === 'function' && !libraryName(value) ? capturedOf(value) : undefined;
      const { kind, step, plan, fn } = typeof value === 'object' ? dataOf(value) : NO_DATA;
      if (captured) addFunction(captured, new Set());
      else if (kind === 'dataset' && step) pending.push(step);
      else if (typeof value === 'function' || (kind === 'job' && plan)) parts.push(value);
      else {
        // It may hold more than its properties.
        if (!PLAIN.includes(Object.getPrototypeOf(value))) parts.push(value);
        const filter = interval && kind === 'filter' && typeof fn === 'function' ? capturedOf(fn) : undefined;
        for (const key of ArrayBuffer.isView(value) ? [] : Reflect.ownKeys(value)) {
          const { value: own, get } = Object.getOwnPropertyDescriptor(value, key) as PropertyDescriptor;
          parts.push(key);
          if (filter && key === 'fn') addFunction(filter, onlyCompared(filter));
          else pending.push(get ?? own);
        }
        if (value instanceof Map || value instanceof Set) pending.push([...value]);
        parts.push(CLOSE);
      }
    }
  }
  return parts;
}

const PLAIN = [Object.prototype, Array.prototype, null];
const NO_DATA: Readonly<Record<string, unknown>> = {};

/** No getter of a user's is called. */
const dataOf = (object: object): typeof NO_DATA =>
  typeof Object.getOwnPropertyDescriptor(object, 'kind')?.value === 'string' ? (object as typeof NO_DATA) : NO_DATA;

/** A variable that is not set yet equals no other. */
function variableOf(read: () => unknown): unknown {
  try {
    return read();
  } catch {
    return Symbol();
  }
}

const OF_A_TIME = ['toDate', 'toTimestamp', 'dateTrunc', 'fromUtc', 'toUtc'];
const comparedBy = new WeakMap<FunctionSyntax, { names: string[]; callees: string[] }>();

/** The outer variables that a filter uses only as in `row.day >= start && row.day < interval.end`. */
function onlyCompared({ syntax, module, free }: Captured): Set<string> {
  const found = comparedBy.get(syntax) ?? readComparisons(syntax, module.functions);
  comparedBy.set(syntax, found);
  const isOfLibrary = (name: string): boolean => {
    const read = free[syntax.free.indexOf(name)];
    return OF_A_TIME.includes(libraryName(Object(read && variableOf(read))) ?? '');
  };
  return new Set(found.callees.every(isOfLibrary) ? found.names : []);
}

function readComparisons(
  { body, params, free }: FunctionSyntax,
  functions: readonly FunctionSyntax[],
): { names: string[]; callees: string[] } {
  const [only, second] = body;
  const callees: string[] = [];
  if (only?.kind !== 'return' || !only.value || second) return { names: [], callees };
  const own = params.items[0] ? namesIn(params.items[0].target) : [];
  const isOfRow = (part: Expression | Spread | undefined): boolean => {
    if (part?.kind === 'name') return own.includes(part.name);
    if (part?.kind === 'member') return isOfRow(part.object);
    if (part?.kind === 'assertPresent' || part?.kind === 'chain') return isOfRow(part.value);
    return (
      part?.kind === 'call' &&
      part.callee.kind === 'name' &&
      callees.push(part.callee.name) > 0 &&
      isOfRow(part.args[0])
    );
  };
  const isBound = (part: Expression): boolean =>
    part.kind === 'member'
      ? part.object.kind === 'name' && part.key.kind === 'constant' && /^(start|end)$/.test(String(part.key.value))
      : part.kind === 'name';
  const others: unknown[] = [params];
  const split = (part: Expression): void => {
    if (part.kind === 'binary' && part.operator === '&&') for (const side of [part.left, part.right]) split(side);
    else if (part.kind !== 'binary' || !/^[<>]=?$/.test(part.operator)) others.push(part);
    else if (isBound(part.right) && isOfRow(part.left)) others.push(part.left);
    else others.push(isBound(part.left) && isOfRow(part.right) ? part.right : part);
  };
  split(only.value);
  const used = new Set<string>();
  for (const part of others) {
    if (typeof part !== 'object' || part === null) continue;
    const node = part as Expression;
    if (node.kind === 'name') used.add(node.name);
    if (node.kind === 'function') for (const name of functions[node.index]?.free ?? []) used.add(name);
    others.push(...Object.values(part));
  }
  return { names: free.filter((name) => !used.has(name)), callees };
}

/** By target: the datasets of the loads that replace more than the rows which they bring. */
export function replacingLoads(sinks: readonly Sink[]): Map<string, Step[]> {
  const found = new Map<string, Step[]>();
  const add = (load: Load<never> | string | undefined, step: Step): void => {
    if (typeof load !== 'object') return;
    const { mode = 'replace', missing = 'keep' } = load.options;
    if (mode === 'replace' || mode === 'replacePartitions' || missing !== 'keep')
      found.set(load.target, [...(found.get(load.target) ?? []), step]);
  };
  for (const { load, step } of sinks) add(load, step);
  const steps = new Set(sinks.map(({ step }) => step));
  for (const step of steps) {
    add(step.kind === 'source' ? step.rejects : step.kind === 'expect' ? step.audit.onFailure : undefined, step);
    for (const input of inputsOf(step)) steps.add(input);
  }
  return found;
}
